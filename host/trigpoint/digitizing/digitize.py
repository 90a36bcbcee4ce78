"""Runs the firmware over a table's capture."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from trigpoint.desktop import DesktopBoard
from trigpoint.desktop.playback import Player
from trigpoint.digitizing import verdict
from trigpoint.digitizing.capture import read_capture, settle_setup
from trigpoint.digitizing.config import Setup
from trigpoint.digitizing.control import send_setup, send_sheet
from trigpoint.digitizing.reader import read_sheets
from trigpoint.digitizing.sheet import Sheet
from trigpoint.errors import TrigpointError
from trigpoint.job import read_job
from trigpoint.runtime import Runtime
from trigpoint.terminal import Progress, no_progress

_BLOCK = 4096


@dataclass(frozen=True)
class Digitized:
    """``job`` is the controller's journal, and ``state`` its report at the capture's end."""

    sheet: Sheet
    job: bytes
    sends: str
    state: dict[str, Any]
    warnings: list[str]


def digitize(
    capture: Path,
    sheet_record: dict[str, Any],
    setup: Setup,
    runtime: Runtime,
    progress: Progress = no_progress,
) -> Digitized:
    data = read_capture(capture)
    setup = settle_setup(data, capture, setup, sheet_record)
    refusals: list[tuple[str, int]] = []
    state = None
    with DesktopBoard(runtime, ["panel", "table"], ["puck"], recorded=True) as board:
        link = board.connect()
        send_setup(link, setup)
        send_sheet(link, sheet_record)
        blocks = (data[at : at + _BLOCK] for at in range(0, len(data), _BLOCK))
        player = Player(blocks, board.wires["puck"])
        while state is None:
            progress("Digitizing", player.sent / len(data))
            for topic, event in link.events():
                if topic == "end":
                    state = event
                else:
                    refusals.append(event)
        journal = board.flash / "journal.log"
        (sheet,) = read_sheets(read_job(journal))
        job = journal.read_bytes()
    if sheet.registration is None:
        if sheet.last_fit is not None:
            lost = state["damaged"] if setup["sends"] == "point" else state["ignored"]
            hint = f". Packets that may have been presses were dropped: {lost}" if lost else ""
            raise TrigpointError(f"the registration is refused: {verdict.refusal(sheet)}{hint}")
        format = setup["format"]
        cause = (
            f"it has {len(sheet.control)} presses for the {len(sheet_record['control'])} control "
            f"points (read as {format['name']}, in which key {format['first_key']} takes a point)"
        )
        raise TrigpointError(refusals[0][0] if "memory" in str(refusals) else cause, capture)
    warnings = verdict.warnings(sheet) + _stream_warnings(state, setup["sends"], refusals)
    return Digitized(sheet, job, setup["sends"], state, warnings + _stray_warnings(sheet))


def _stream_warnings(
    state: dict[str, Any], sends: str, refusals: list[tuple[str, int]]
) -> list[str]:
    warnings = []
    if state["damaged"]:
        lost = "; in point mode each may be a lost press" if sends == "point" else ""
        warnings.append(f"damaged packets dropped: {state['damaged']}{lost}")
    if state["ignored"]:
        warnings.append(
            f"lone packets with a key, not taken as presses: {state['ignored']}. "
            "If the table was in point mode, add --sends point"
        )
    first = dict(reversed(refusals))
    for reason, count in Counter(reason for reason, _ in refusals).items():
        warnings.append(f"presses refused ({reason}): {count}, first near packet {first[reason]}")
    if state["prompt"]:
        warnings.append(f"the capture ends while the controller waits: {state['prompt']}")
    if not state["nodes"]:
        warnings.append("the capture has nothing after the control points")
    return warnings


def _stray_warnings(sheet: Sheet) -> list[str]:
    """In point mode nothing shows a packet to be wild, except where it lands."""
    hull = shapely.MultiPoint([(point.x, point.y) for point in sheet.control]).convex_hull
    west, south, east, north = hull.bounds
    reach = hull.buffer(max(east - west, north - south) / 2)
    strays = [
        str(feature.id)
        for feature in sheet.features
        if not all(shapely.contains_xy(reach, *sheet.sheet_mm(node)) for node in feature.nodes)
    ]
    if not strays:
        return []
    named = ", ".join(strays[:8]) + (f" and {len(strays) - 8} more" if strays[8:] else "")
    return [f"far outside the control, and so weakly placed or not on the sheet: feature {named}"]
