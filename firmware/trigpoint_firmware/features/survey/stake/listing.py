"""The targets of the lists and of the design together, nearest first."""

from trigpoint_core.native import const
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.survey.known import KINDS, KnownPoints
from trigpoint_firmware.features.survey.stake.history import tick
from trigpoint_firmware.loader import Part
from trigpoint_firmware.store.job import DESIGN_FILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

MOST_LISTED = const(60)

_PAGE = const(12)
_ANY_DISTANCE_DMM = 1 << 40
_DESIGN_KINDS = ("point", "line", "surface")


def _row(point: "Message", kind: str, gap_dmm: int | None) -> "Message":
    return dict(point, kind=kind, distance_dmm=gap_dmm)


async def _of_lists(
    controller: "Controller", place: "Any", count: int, id: str
) -> "tuple[list[Message], int]":
    known = KnownPoints(controller, KINDS)
    await run_steps(known.open())
    if id:
        row = await run_steps(known.find(id))
        points = [] if row is None else known.page(row, 1)
    elif place:
        found = await run_steps(known.nearest(place[0], place[1], _ANY_DISTANCE_DMM, count))
        points = [point for _, point in found]
    else:
        points = known.page(0, count)
    listed = []
    for point in points:
        east, north = point["easting_dmm"], point["northing_dmm"]
        if east is not None:
            gap_dmm = root_sum_square(east - place[0], north - place[1]) if place else None
            listed.append(_row(point, point["kind"], gap_dmm))
    return listed, known.count


async def _of_design(
    controller: "Controller", place: "Any", count: int, kinds: "Any", text: str
) -> "tuple[list[Message], int]":
    if controller.storage.size(controller.job.file(DESIGN_FILE)) is None:
        return [], 0  # without reading the code for designs
    async with Part("features.survey.stake.design_file") as files:
        design = await files.open_design(controller)
    if design is None:
        return [], 0
    with design.file:
        async with Part("core.design.nearest") as code:
            found = await run_steps(code.nearest(design, place, count, kinds, text))
    names = ("id", "code", "easting_dmm", "northing_dmm", "H_dmm")
    rows = [_row(dict(zip(names, body + [None] * 3)), kind, gap) for gap, kind, body in found]
    return rows, design.count


async def _targets(controller: "Controller", request: "Message") -> "Message":
    """A page of targets. ``find`` is a listed point's id, or part of a name in the design."""
    survey, start = controller.features["survey"], request.get("start", 0)
    text, kinds = request.get("find", ""), request.get("kinds", _DESIGN_KINDS)
    if not (isinstance(start, int) and 0 <= start < MOST_LISTED and isinstance(text, str)):
        raise Refusal("start is below %d, and find is text" % MOST_LISTED)
    fix, end = survey.fix, start + _PAGE
    place = None if fix.easting_dmm is None else (fix.easting_dmm, fix.northing_dmm)
    rows: list[Message] = []
    listed = 0
    if "point" in kinds:
        rows, listed = await _of_lists(controller, place, end + 1, text)
    reply: Message = {}
    try:
        more, designed = await _of_design(controller, place, end + 1, kinds, text)
    except Refusal as refusal:  # the lists can still be staked
        more, designed, reply["fault"] = [], 0, str(refusal)
    rows += more
    order = sorted([(row["distance_dmm"] or 0, number) for number, row in enumerate(rows)])
    page = [rows[number] for _, number in order[start:end]]
    for row, ticked in zip(page, await tick(survey.book, page)):
        row["staked"] = ticked
        if row["kind"] == "surface":  # it is placed by its bounding box, which may be much nearer
            row["distance_dmm"] = None
    following = end if end < min(len(rows), MOST_LISTED) else None
    reply.update({"targets": page, "count": listed + designed, "next": following})
    return reply


HANDLERS = {"targets": _targets}
