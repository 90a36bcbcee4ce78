"""Listens to the board's receiver, and finds its baud rate if need be."""

from collections.abc import Iterator

from trigpoint.board.doctor.findings import Finding
from trigpoint.controller.fixes import ADVICE, CAUTIONS, decode_fix, describe_drops, quality_name
from trigpoint.controller.link import Link
from trigpoint.controller.link.client import Message
from trigpoint.receiver.line import BAUD_RATES
from trigpoint.terminal import Progress
from trigpoint_core.nmea.decimals import is_coarse, rounding_dmm, steps_dmm
from trigpoint_core.survey import status
from trigpoint_core.units import MINUTE

_LISTEN_MS = 2200  # two bursts of a 1 Hz receiver
_TRY_MS = 1500
DAMAGE = ("bad_checksum", "cut", "too_long", "malformed")
_MOST_DAMAGED = 0.02
_SET_UP = "Run trigpoint receiver setup, or"
_WIRING = (
    "Check its power, and that its TX goes to the board's RX and the grounds are joined. Some "
    "receivers are silent until you run trigpoint receiver setup"
)


def _listen(link: Link) -> dict[str, int]:
    return link.request("doctor", check="listen", ms=_LISTEN_MS)


def _find_baud(link: Link, baud: int, progress: Progress) -> int | None:
    rates = [rate for rate in BAUD_RATES if rate != baud]
    for tried, rate in enumerate(rates):
        progress(f"Trying {rate} baud", tried / len(rates))
        if link.request("doctor", check="baud", baud=rate, ms=_TRY_MS)["heard"]:
            return rate
    return None


def check_receiver(link: Link, facts: Message, progress: Progress) -> Iterator[Finding]:
    progress("Listening to the receiver", 0.0)
    baud, heard = facts["baud"], _listen(link)
    noise = sum(heard[kind] for kind in ("junk_bytes", *DAMAGE))
    found = None
    if baud and not heard["sentences"] and (found := _find_baud(link, baud, progress)):
        baud, heard = found, _listen(link)
    rover = link.request("status")["rover"]
    values = {"baud": baud, "baud_changed": bool(found), "heard": heard, "total": rover["counts"]}
    values["missed_epochs"] = rover["missed_epochs"]
    if warning := rover.get("setup_warning"):
        yield Finding("setup", warning, {"warning": warning}).warn(
            "Run trigpoint receiver setup. If this is another receiver, and one that it does not "
            "know, run trigpoint receiver forget"
            if "lost" in warning
            else "Run trigpoint receiver setup"
        )
    if not heard["sentences"]:
        rates = " at any baud rate" if baud else ""
        if noise:
            yield Finding("receiver", f"bytes come, but no NMEA{rates}", values).fail(
                f"{_SET_UP} set the receiver to send NMEA (GGA, RMC and GST) on this port, "
                "as 8N1. An RS-232 port needs a level converter"
            )
        else:
            advice = _WIRING if baud else "Give trigpoint sim a log with --gnss"
            yield Finding("receiver", f"nothing comes{rates}", values).warn(advice)
        return

    line = f"{baud} baud{' (found now, and kept)' if found else ''}" if baud else "no baud rate"
    finding = Finding(
        "receiver",
        f"{line}; {heard['sentences']} sentences and {heard['epochs']} epochs in "
        f"{_LISTEN_MS / 1000} s; dropped {describe_drops(heard)}",
        values,
    )
    if not heard["epochs"]:
        finding = finding.fail(f"None of them gives a position. {_SET_UP} switch on GGA")
    elif sum(heard[kind] for kind in DAMAGE) > max(1, _MOST_DAMAGED * heard["sentences"]):
        finding = finding.warn(
            "Sentences come damaged: shorten the cable, check the ground, or have fewer sent"
        )
    yield finding
    if heard["epochs"]:
        fix = decode_fix(rover["fix"])
        yield _check_fix(fix)
        if fix["lat"] is not None and heard.get("decimals"):
            yield _check_decimals(heard["decimals"], fix["lat"] // MINUTE)


def _check_decimals(decimals: int, lat_minutes: int) -> Finding:
    north, _, *heights = (step / 10 for step in steps_dmm(decimals, lat_minutes))
    values = {"position_step_mm": round(north, 3), "height_step_mm": round(max(heights), 3)}
    text = f"positions come in steps of {north:.3g} mm"
    if any(heights):
        text += f", and heights of {max(heights):g} mm"
    finding = Finding("decimals", text, values)
    rounding = rounding_dmm(decimals, lat_minutes)
    if rounding and is_coarse(decimals):
        return finding.warn(
            f"Rounding adds ±{max(rounding) / 10:.0f} mm. {_SET_UP} switch on the receiver's "
            "high-precision NMEA: 7 decimals of minutes, and 3 of heights"
        )
    return finding


def _check_fix(fix: Message) -> Finding:
    quality = quality_name(fix["quality"])
    values = {name: fix[name] for name in ("status", "quality", "satellites", "caution")}
    if fix["status"] == status.OK:
        finding = Finding("fix", f"{quality}, H = {fix['H_dmm'] / 1e4:.3f} m", values)
        if fix["caution"]:
            caution = CAUTIONS.get(fix["caution"], str(fix["caution"]))
            return finding.warn(caution[0].upper() + caution[1:])
        if fix["sigma_H_dmm"] is None:
            return finding.warn(f"Heights have no standard deviation. {_SET_UP} switch on GST")
        return finding
    advice = ADVICE.get(fix["status"], str(fix["status"]))
    advice += {
        status.NO_FIX: "; give its antenna open sky",
        status.STALE: "; check its cable",
        status.OUTSIDE_PACK: "; if you are on the site, push that site's pack",
    }.get(fix["status"], "")
    return Finding("fix", f"{quality}, but no height", values).warn(advice[0].upper() + advice[1:])
