"""Corrected NMEA: a GGA whose altitude is H, and the receiver's sentences that hold no height."""

from trigpoint_core.native import micropython, ptr8
from trigpoint_core.nmea_scan import GGA, GGK, GNS, OTHER
from trigpoint_core.units import MINUTE, format_decimal, format_metres, format_utc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.fix import Fix

# Sentences with a talker that carry a height of their own. Most proprietary ones might.
_WITH_HEIGHT = (b"GGK", b"GGQ", b"GMP", b"LLK", b"LLQ")
_PROPRIETARY_WITHOUT = (b"PGRME,", b"PTNL,AVR,", b"PUBX,03,", b"PUBX,04,")


@micropython.viper
def _checksum(body: ptr8, length: int) -> int:
    checksum = 0
    while length > 0:
        length -= 1
        checksum ^= body[length]
    return checksum


def _sentence(body: bytes) -> bytes:
    return b"$" + body + ("*%02X\r\n" % _checksum(body, len(body))).encode()


def passed_on(kind: int, line: bytearray, length: int) -> bytes | None:
    """A sentence of the receiver's, whole again; None if it might hold an uncorrected height."""
    if kind in (GGA, GNS, GGK):
        return None
    body = bytes(memoryview(line)[:length])
    if kind == OTHER:
        if body[:1] == b"P":
            if not any(body.startswith(start) for start in _PROPRIETARY_WITHOUT):
                return None
        elif body[2:5] in _WITH_HEIGHT or body[5:6] != b",":
            return None
    return _sentence(body)


def _angle(minutes: int, fraction: int, layout: str, letters: str) -> str:
    negative = minutes < 0
    if negative:
        minutes, fraction = (-minutes - 1, MINUTE - fraction) if fraction else (-minutes, 0)
    return layout % (minutes // 60, minutes % 60, fraction, letters[negative])


def corrected_gga(fix: "Fix", talker: str) -> bytes:
    """Altitude plus separation is the ellipsoidal height of the pole's tip. No H, no altitude."""
    utc = format_utc(fix.utc_ms).replace(":", "")
    if utc.endswith("0"):
        utc = utc[:-1]
    place, hdop, heights, corrections = ",,,", "", ",,,", ","
    if fix.quality:
        epoch = fix.epoch
        place = _angle(fix.lat_minutes, fix.lat_fraction, "%02d%02d.%08d,%s,", "NS")
        place += _angle(fix.lon_minutes, fix.lon_fraction, "%03d%02d.%08d,%s", "EW")
        if epoch.hdop_e4 is not None:
            hdop = format_decimal((epoch.hdop_e4 + 50) // 100, 2)
        if fix.H_dmm is not None and fix.h_dmm is not None and not fix.caution:
            heights = "%s,M,%s,M" % (format_metres(fix.H_dmm), format_metres(fix.h_dmm - fix.H_dmm))
        if fix.correction_age_ms is not None:
            corrections = format_decimal((fix.correction_age_ms + 50) // 100, 1) + ","
        if epoch.station is not None:
            corrections += "%04d" % epoch.station
    satellites = "" if fix.satellites is None else "%02d" % fix.satellites
    fields = (talker, utc, place, fix.quality, satellites, hdop, heights, corrections)
    return _sentence(("%sGGA,%s,%s,%d,%s,%s,%s,%s" % fields).encode())
