"""A caster's nearest mountpoints, for a phone with no PC.

The table is read a few rows at a time and only the nearest are kept, so its length costs no memory.
"""

from math import asin, cos, radians, sin, sqrt

from trigpoint_core.native import const
from trigpoint_core.ntrip import source_table, states
from trigpoint_core.ntrip.caster import MOST_BYTES, checked
from trigpoint_core.ntrip.reply import BadReply, Reply, request
from trigpoint_core.ntrip.words import WORDS
from trigpoint_core.units import DEGREE
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.ntrip.line import POLL_MS, Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_MOST_LISTED = const(30)
_ROW_BYTES = const(512)  # only a row's last remark is lost beyond these
_READ_BYTES = const(512)
_SILENCE_MS = const(10_000)
_MOST_MS = const(60_000)
_EARTH_KM = const(6371)
_UNPLACED_KM = const(99_999)


def _distance_km(start: "tuple[float, float]", end: "tuple[float, float]") -> float:
    """Along a great circle, which is within 0.6 % of the way on the ellipsoid."""
    north, east = [sin(radians(to - at) / 2) ** 2 for at, to in zip(start, end)]
    haversine = north + east * cos(radians(start[0])) * cos(radians(end[0]))
    return 2 * _EARTH_KM * asin(sqrt(min(1, haversine)))


class _Nearest:
    """Takes a table in any pieces. With no ``here``, it keeps the first rows."""

    def __init__(self, here: "tuple[float, float] | None") -> None:
        self.total = 0
        self.is_whole = self.is_banned = False
        self._here = here
        self._kept: list[tuple[float, int, str, str, str, bool]] = []
        self._open = b""

    def feed(self, data: bytes) -> None:
        lines = (self._open + data).replace(b"\r", b"\n").split(b"\n")
        self._open = lines.pop()[:_ROW_BYTES]
        for line in lines + [self._open]:
            self.is_whole |= line.startswith(source_table.END)
            self.is_banned |= not self.total and b"banned" in line.lower()
        for line in lines:
            row = line and source_table.read_row(line)
            if row and len(row["name"].encode()) <= MOST_BYTES:
                self._consider(row)

    def _consider(self, row: "Message") -> None:
        self.total += 1
        km: float = _UNPLACED_KM
        if self._here and row["lat"] is not None:
            km = _distance_km(self._here, (row["lat"], row["lon"]))
        if len(self._kept) < _MOST_LISTED or km < self._kept[-1][0]:
            entry = (km, self.total, row["name"], row["place"][:30], row["format"][:16])
            self._kept = sorted(self._kept + [entry + (row["network"],)])[:_MOST_LISTED]

    def listing(self) -> "Message":
        rows = []
        for km, _, name, place, form, network in self._kept:
            row = {"name": name, "place": place, "format": form, "network": network}
            rows.append(dict(row, distance_km=round(km, 1) if km < _UNPLACED_KM else None))
        return {"mountpoints": rows, "total": self.total, "whole": self.is_whole}


def _refusal(state: str) -> Refusal:
    return Refusal("no list of mountpoints. " + WORDS[state])


async def _read_table(
    network: "Any", caster: "Message", version: int, nearest: _Nearest
) -> int | None:
    """Ask in that version of NTRIP. Gives the reply's HTTP status, or None if there was none."""
    line, reply = Line(), Reply()
    try:
        failure = await line.reach(network, caster, lambda: sleep_ms(POLL_MS))
        if failure:
            raise _refusal(failure)
        line.queue(request(caster, version))
        began = heard = ticks_ms()
        while not (reply.ended or nearest.is_whole) and age_ms(began) < _MOST_MS:
            line.flush()
            data = line.read(_READ_BYTES)
            if data == b"" or (data is None and age_ms(heard) > _SILENCE_MS):
                break
            if data:
                heard = ticks_ms()
                nearest.feed(reply.feed(data))
            await line.rest(heard, data)
    except BadReply:
        raise _refusal(states.NOT_A_CASTER)
    except OSError:  # the caster has hung up
        pass
    finally:
        line.close()
    return reply.status


async def list_mountpoints(controller: "Controller", given: "Any") -> "Message":
    """``given`` has the caster's ``host``, ``port``, ``user``, ``password`` and ``tls``."""
    caster = checked(dict(given, mountpoint="-", send_gga=False, network=False))
    caster["mountpoint"] = ""
    if caster["tls"]:
        raise Refusal("a caster with TLS is listed from a PC. Here, type its mountpoint")
    network, fix = controller.features["wifi"].device, controller.features["rover"].fix
    here = (fix.lat / DEGREE, fix.lon / DEGREE) if fix.quality else None
    for version in (2, 1):
        nearest = _Nearest(here)
        status = await _read_table(network, caster, version, nearest)
        if status not in source_table.TRY_VERSION_1:
            break
    is_table = nearest.is_whole or nearest.total > 0
    state = source_table.failure(status, bool(caster["user"]), is_table, nearest.is_banned)
    if state:
        raise _refusal(state)
    return nearest.listing()
