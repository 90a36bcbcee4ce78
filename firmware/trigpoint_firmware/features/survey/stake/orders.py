"""Carries out a client's order to stake out: a new target, other offsets, or the next peg."""

from trigpoint_core.native import const
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.survey.stake.staking import Staking
from trigpoint_firmware.loader import Part, hold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.survey.survey import Survey

_LARGEST = const(1_000_000_000)
_LARGEST_OFFSET_DMM = const(10_000_000)
_CHOICES = ("height_offset_dmm", "offset_dmm", "interval")
_SHARED = ("core.design.point_target", "core.design.line")
_OF_LINES = ("offset_dmm", "interval", "station_dmm", "step")


async def stake(survey: "Survey", order: "Message") -> None:
    """docs/reference/link.md lists the keys. What is refused leaves the target as it was."""
    for name in _SHARED:
        hold(name, True)  # until the new target holds it
    try:
        await _stake(survey, order)
    finally:
        for name in _SHARED:
            hold(name, False)


async def _stake(survey: "Survey", order: "Message") -> None:
    survey.calibrator.pack()
    for key in _CHOICES + ("station_dmm", "region", "step"):
        value, limit = order.get(key), _LARGEST_OFFSET_DMM if "offset" in key else 100 * _LARGEST
        if value is not None and not (type(value) is int and abs(value) < limit):
            raise Refusal("%s is a whole number, smaller than %d" % (key, limit))
    if order.get("interval") is not None and order["interval"] < 10:
        raise Refusal("an interval is at least 0.010 %s." % survey.settings.values["units"])
    staking = survey.staking
    if "target" in order or "from" in order or "level_dmm" in order:
        survey.calibrator.check_reach(order.get("accept") or ())
        async with Part("features.survey.stake.subjects") as code:
            subject = await code.find_subject(survey, order)
        interval = 10_000 if survey.settings.values["units"] == "m" else 25_000
        choices = {"height_offset_dmm": 0, "offset_dmm": 0, "interval": interval, "peg": None}
        staking = Staking(survey, subject, choices)
    elif not staking:
        raise Refusal("nothing is being staked out")
    before = survey.staking
    try:
        changed = await _changed(survey, staking, order)
        if survey.staking is not before:
            raise Refusal("another client changed the target meanwhile")
    except BaseException:
        if staking is not before and staking.subject.file:
            staking.subject.file.close()
        raise
    if changed.subject.file:  # a design's line or surface needs all the memory that it can get
        survey.calibrator.drop_results()
    survey.set_staking(changed)


async def _changed(survey: "Survey", staking: Staking, order: "Message") -> Staking:
    choices, subject = dict(staking.choices), staking.subject
    choices.update({key: order[key] for key in _CHOICES if order.get(key) is not None})
    if not subject.line:
        if any(order.get(key) for key in _OF_LINES):
            raise Refusal("only a line has stations and offsets")
    elif "station_dmm" in order and order["station_dmm"] is None:
        choices["peg"] = None
    elif choices["peg"] or order.get("step") or "station_dmm" in order:
        unit, peg = survey.settings.values["units"], choices["peg"]
        async with Part("features.survey.stake.stepping") as code:
            if "station_dmm" in order:
                stop = code.at_station(
                    subject.line, order["station_dmm"], order.get("region"), unit
                )
            elif order.get("step"):
                stop = code.following(staking, order["step"] > 0, choices["interval"], unit)
            else:
                stop = peg.distance_dmm, peg.label
            choices["peg"] = code.peg_at(staking, choices, stop[0], stop[1], unit)
    changed = Staking(survey, subject, choices)
    if changed.point["easting_dmm"] is not None and survey.book.may_hold(changed.point["id"]):
        async with Part("features.survey.stake.history") as code:
            changed.ticked = (await code.tick(survey.book, [changed.point]))[0]
    return changed
