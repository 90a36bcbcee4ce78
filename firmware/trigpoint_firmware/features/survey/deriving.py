"""Work with stored points: offsets, intersections, means, inverses, areas, and use as control."""

from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_core.survey import status
from trigpoint_core.survey.stakeout import compass_axes
from trigpoint_core.topo import cogo, derived
from trigpoint_core.topo.edits import rests_on
from trigpoint_firmware.errors import Question, Refusal
from trigpoint_firmware.features.survey import wording
from trigpoint_firmware.features.survey.coding import Coding
from trigpoint_firmware.features.survey.records import checked_details, store
from trigpoint_firmware.features.survey.stored import StoredPoints, stands

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.survey.survey import Survey

MOST_CORNERS = const(50)
_SHORTEST_BASE_DMM = const(1000)  # the direction of a shorter line is mostly the error of RTK
# The schema of each method's recipe. A number is an integer's width in bits.
_FIGURES: "Message" = {
    "bearing": {"bearing": 48, "distance": range(1 << 29)},
    "vertical": {"up": 29},
    "line": {"along": 29, "across": 29},
    "tapes": {"distances": [29, 29], "right": bool},
    "bearings": {"bearings": [48, 48]},
    "intersection": {},
}


def _in_force(survey: "Survey") -> "tuple[Any, Any]":
    calibrator = survey.calibrator
    if calibrator.status == "stale":
        raise Refusal(wording.sentence(status.STALE_CALIBRATION))
    return calibrator.pack(), None if calibrator.number is None else calibrator.book.calibration


def grid_axes(survey: "Survey") -> "Sequence[str]":
    """Where easting and northing grow, as bearings are counted."""
    pack, calibration = _in_force(survey)
    return compass_axes(pack.info["crs"]["axes"], calibration)


def as_known(survey: "Survey", record: "Message") -> "Message":
    """A stored point as a target to check on or stake, in the coordinates now in force.

    Its ``stored`` goes into the record of a check or stake, which then follows the point's edits.
    """
    place = derived.place_of(record, *_in_force(survey))
    known = dict(zip(("easting_dmm", "northing_dmm", "H_dmm"), place))
    known["stored"] = {"n": record["n"], "rests_on": rests_on(record)}
    return dict(known, id=record["point"], code=record["code"], kind="stored")


def inverse(survey: "Survey", start: "Message", end: "Message") -> "Message":
    """The bearing, the distance and the rise from one stored point to another."""
    a, b = [derived.place_of(record, *_in_force(survey)) for record in (start, end)]
    at = derived.by_compass([a, b], grid_axes(survey))
    bearing, distance = cogo.inverse(*at) if at[0] != at[1] else (None, 0)
    rise = None if a[2] is None or b[2] is None else b[2] - a[2]
    return {"bearing": bearing, "distance_dmm": distance, "rise_dmm": rise}


def area(survey: "Survey", corners: "Sequence[Message]") -> "Message":
    """Of the figure with straight sides between these stored points."""
    size, perimeter = cogo.area([derived.place_of(each, *_in_force(survey)) for each in corners])
    return {"area_dmm2": size, "perimeter_dmm": perimeter}


def _store(survey: "Survey", record: "Message") -> "Message":
    record["calibration"] = survey.calibrator.number
    record["unit"] = survey.settings.values["units"]
    store(survey.book, record, survey.calibrator.pack())
    return record


async def derive(
    survey: "Survey", points: StoredPoints, sources: "Sequence[Message]", order: "Message"
) -> "Message":
    """Store the point of the order's ``recipe``. Its other keys are as for a measurement."""
    book, given = survey.book, order["recipe"]
    figures = _FIGURES.get(given.get("method"))
    if figures is None or not fits(given, dict({"up": (29, None, ...)}, **figures)):
        raise Refusal("the recipe lacks a method, or one of its figures")
    recipe = {key: given[key] for key in given if key in figures or key in ("method", "up")}
    details = checked_details(dict({"point": book.next_id, "code": ""}, **order))
    id = details["point"]
    if "duplicate_id" not in (order.get("accept") or ()) and any(
        map(stands, await points.named(id))
    ):
        raise Question("duplicate_id", "Id in use", "Store a second point %s?" % id)
    coding = await Coding(book, details["code"]).look_up()
    survey.check_idle()
    book.check_room()
    pack, calibration = _in_force(survey)
    for pair in zip(sources[::2], sources[1::2]):
        ends = [derived.place_of(source, pack, calibration) for source in pair]
        if cogo.distance(*ends) < _SHORTEST_BASE_DMM:
            raise Refusal("the two points are at one place, or under 0.1 m apart")
    record = derived.derive(recipe, sources, pack, calibration, grid_axes(survey))
    record.update(details)
    coding.note(record)
    return _store(survey, record)


async def average(survey: "Survey", points: StoredPoints, id: str) -> "Message":
    """Store the mean of all occupations of an id, in their place."""
    sources = [r for r in await points.named(id) if not (r.get("deleted") or "recipe" in r)]
    survey.check_idle()
    survey.book.check_room()
    pack, calibration = _in_force(survey)
    record = derived.mean(sources, calibration)
    if record["pack"] != pack.crc:
        raise Refusal("they were measured with another pack. Average them with trigpoint edit.")
    return _store(survey, record)


def use_as_control(survey: "Survey", record: "Message", known: "Message") -> "Message":
    """Take a stored point as the observation of a known point, for the next fit."""
    if record["pack"] != survey.calibrator.pack().crc:
        raise Refusal("it was measured with another pack, perhaps in another frame.")
    seen = {key: record[key] for key in ("lat", "lon", "h_dmm", "epochs")}
    if record.get("no_height"):
        known = dict(known, H_dmm=None)
    seen.update({"rests_on": rests_on(record), "copy_of": record["n"]})
    return survey.calibrator.measure(known, seen)


async def _sources(controller: "Controller", ids: "Any") -> "tuple[Any, Any, list[Message]]":
    if not fits(ids, [str]) or not 0 < len(ids) <= MOST_CORNERS:
        raise Refusal("of is a list of the ids of at most %d stored points" % MOST_CORNERS)
    survey = controller.features["survey"]
    points, records = StoredPoints(survey.book), []
    for id in ids:
        records.append(await points.one(id))
    return survey, points, records


async def _derive(controller: "Controller", request: "Message") -> "Message":
    survey, points, sources = await _sources(controller, request["of"])
    try:
        return {"state": "stored", "record": await derive(survey, points, sources, request)}
    except Question as question:
        return {"state": "question", "question": question.code, "reason": str(question)}


async def _average(controller: "Controller", request: "Message") -> "Message":
    survey = controller.features["survey"]
    record = await average(survey, StoredPoints(survey.book), str(request["point"]))
    return {"state": "stored", "record": record}


async def _inverse(controller: "Controller", request: "Message") -> "Message":
    survey, _, records = await _sources(controller, request["of"])
    if len(records) != 2:
        raise Refusal("an inverse is between two points")
    return inverse(survey, records[0], records[1])


async def _area(controller: "Controller", request: "Message") -> "Message":
    survey, _, records = await _sources(controller, request["of"])
    return area(survey, records)


async def _as_known(controller: "Controller", id: str) -> "Message":
    survey, _, records = await _sources(controller, [id])
    return as_known(survey, records[0])


async def _use_as_control(controller: "Controller", request: "Message") -> "Message":
    survey, _, records = await _sources(controller, [request["point"]])
    known = request["known"]
    if isinstance(known, str):
        known = await controller.commands.run("lists:control", known)
    return {"record": use_as_control(survey, records[0], known)}


HANDLERS = {
    "derive": _derive,
    "average": _average,
    "inverse": _inverse,
    "area": _area,
    "use_as_control": _use_as_control,
    "as_known": lambda controller, request: _as_known(controller, request["point"]),
    "stored:known": _as_known,
}
