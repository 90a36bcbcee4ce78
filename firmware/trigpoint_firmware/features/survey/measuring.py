"""One measurement: from the crew's order, through the epochs, to a record on the flash."""

import asyncio

from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_core.survey import status
from trigpoint_core.survey.occupation import Occupation
from trigpoint_core.survey.reduction import misclosure, reduce
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import age_ms, ticks_ms
from trigpoint_firmware.errors import Question, Refusal
from trigpoint_firmware.features.survey import wording
from trigpoint_firmware.features.survey.coding import Coding
from trigpoint_firmware.features.survey.records import checked_details, store
from trigpoint_firmware.loader import Part, borrow, sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.survey.fix import Fix
    from trigpoint_firmware.features.survey.survey import Survey

_PATIENCE_MS = const(15_000)  # without an epoch that counts
_MOST_RESTARTS = const(4)
_COORDINATES = ("easting_dmm", "northing_dmm", "H_dmm")
# A schema, in which 48 is an integer of so many bits.
_TARGET = {"id": str, "easting_dmm": (48, None), "northing_dmm": (48, None), "H_dmm": (48, None)}


def is_within_tolerance(record: "Message") -> bool:
    """A stake is placed by position alone: its cut or fill is a result, and no fault."""
    east, north, up = misclosure(record)
    position_dmm, height_dmm = record["tolerance"]
    return bool(
        root_sum_square(east or 0, north or 0) <= position_dmm
        and (record["type"] == "point" or abs(up or 0) <= height_dmm)
    )


def _difference(earlier: "Message", later: "Message") -> "list[int | None]":
    return borrow("core.topo.derived").compare(earlier, later)  # type: ignore[no-any-return]


class Measurement:
    """Once begun, a measurement goes on by itself, whatever becomes of the client that ordered it.

    With ``is_due``, it takes a single epoch, for logging on a walk: the first that is within the
    limits and for which that function is true. Await ``task`` for its end.
    """

    def __init__(
        self, survey: "Survey", order: "Message", finish: "Any", is_due: "Any" = None
    ) -> None:
        self._finish = finish
        self._survey = survey
        self._accepted = order.get("accept") or ()
        self._kind = kind = order.get("kind", "point")
        self._target: Any = order.get("target")
        target = self._target
        if kind not in ("point", "check", "control"):
            raise Refusal("a measurement is of a point, a check or control")
        if (target or kind != "point") and not fits(target, _TARGET):
            raise Refusal("a check, a stake and control each need a known point")
        self._record: Message = {"type": kind}
        if kind == "point":
            book = survey.book
            code = target.get("code", "") if target else book.code
            self._record.update(
                checked_details(dict({"point": book.next_id, "code": code}, **order))
            )
        self._is_due = is_due
        self._coding: Any = None
        self._earlier: Any = None
        self._occupation = Occupation()
        self._left_out = self._restarts = 0
        self._caution = self._failure = ""
        self._cancelled = False
        self._ended = asyncio.Event()

    async def begin(self) -> "Message":
        survey, id = self._survey, self._record.get("point")
        self._check()
        if id and survey.book.may_hold(id):
            async with Part("features.survey.stored") as code:
                named = await code.StoredPoints(survey.book).named(id)
                self._earlier = ([None] + [each for each in named if code.stands(each)])[-1]
        if self._earlier and "duplicate_id" not in self._accepted:
            raise Question("duplicate_id", "Id in use", "Store a second point %s?" % id)
        if id:
            self._coding = await Coding(survey.book, self._record["code"]).look_up()
        self._check()
        if self._kind == "point":  # a check or control must be possible on a doubtful site
            survey.calibrator.check_reach(self._accepted)
        self._settings = survey.settings.values
        self._counted = ticks_ms()
        self._progress = survey.progress = {
            "serial": survey.progress["serial"] + 1,
            "state": "measuring",
            "kind": self._kind,
            "point": id or (self._target or {}).get("id"),
            "count": 0,
            "wanted": 1 if self._is_due else self._settings["epochs"],
        }
        self.task = asyncio.create_task(self._run())
        survey.measurement = self
        survey.events.publish("measurement", self._progress)
        return self._progress

    def cancel(self, failure: str = "") -> None:
        """With a ``failure`` it ends as refused, so that the crew is told."""
        self._cancelled, self._failure = not failure, failure
        self._ended.set()

    def follow(self, fix: "Fix") -> None:
        """Take a fix while it is being announced."""
        survey, occupation = self._survey, self._occupation
        if self._ended.is_set():
            return
        if self._is_due and (survey.objection or not self._is_due(fix)):
            return
        if survey.settings.values is not self._settings:
            self._failure = "the settings changed meanwhile."
        elif not survey.objection:
            before = occupation.count
            occupation.add(fix)
            self._caution = self._caution or fix.caution
            self._counted = ticks_ms()
            self._restarts += occupation.count <= before
            if self._restarts > _MOST_RESTARTS:
                self._failure = "the receiver's time or its base keeps changing, so no mean forms."
            self._progress["count"] = occupation.count
            survey.events.publish("measurement", self._progress)
        else:
            self._left_out += 1
            if fix.status == status.STALE or age_ms(self._counted) > _PATIENCE_MS:
                self._failure = self._objection()
        if self._failure or occupation.count >= self._progress["wanted"]:
            self._ended.set()

    def _objection(self) -> str:
        """Why the fix cannot be used, followed by each current warning, which may be the cause."""
        survey = self._survey
        causes = [warner() for warner in survey.controller.warners]
        return wording.sentence(survey.objection) + "".join([" %s." % c for c in causes if c])

    def _check(self) -> None:
        survey = self._survey
        survey.check_idle()
        self._check_calibration()
        survey.book.check_room()
        if survey.objection and not (self._is_due and survey.walk):
            raise Refusal(self._objection())

    def _check_calibration(self) -> None:
        if self._kind != "control" and self._survey.calibrator.status == "stale":
            raise Refusal(wording.sentence(status.STALE_CALIBRATION))

    async def _run(self) -> None:
        survey, progress = self._survey, self._progress
        try:
            await self._ended.wait()
            if self._cancelled:
                progress["state"] = "cancelled"
            elif self._failure:
                raise Refusal(self._failure)
            else:
                self._store()
        except Exception as error:  # every client must hear that it has ended, and why
            own = isinstance(error, ValueError)
            reason = str(error) if own else "the controller failed: %r" % error
            progress.update({"state": "refused", "reason": reason})
        survey.measurement = None
        sweep()  # the code that stored it, so that its result is shown from a heap with room
        survey.events.publish("measurement", progress)

    def _observation(self) -> "Message":
        survey, settings = self._survey, self._settings
        seen = self._occupation.observation()
        spread_dmm = max([spread or 0 for spread in seen["spread"]])
        if 0 < settings["max_spread_dmm"] < spread_dmm:
            spread = survey.with_unit(spread_dmm)
            raise Refusal("the epochs spread by %s. Hold the pole still." % spread)
        pole = [settings["pole_height_dmm"], settings["antenna_offset_dmm"]]
        seen["pole"] = [0, 0] if settings["receiver_gives_tip"] else pole
        seen["unit"] = settings["units"]
        other_base = seen["base"] is not None and survey.book.base not in (None, seen["base"])
        for key, value in (
            ("base_changed", other_base),
            ("pole_unset", survey.pole_is_unset()),
            ("caution", self._caution),
            ("left_out", self._left_out),
        ):
            if value:
                seen[key] = value
        return seen

    def _store(self) -> None:
        survey, record, target = self._survey, self._record, self._target
        calibrator, settings = survey.calibrator, self._settings
        self._check_calibration()
        record.update(self._observation())
        if self._kind == "control":
            survey.controller.supervisor.notify(survey.before_record, record)
            record = calibrator.measure(target, record)
        else:
            number, pack = calibrator.number, calibrator.pack()
            found = reduce(record, pack, None if number is None else calibrator.book.calibration)
            if found != status.OK:
                raise Refusal(wording.sentence(found))
            record["calibration"] = number
            if target:
                record["target"] = target["id"]
                record["known"] = [target[name] for name in _COORDINATES]
                if fits(target.get("stored"), {"n": 30, "rests_on": [[30, 48]]}):
                    record["known_from"] = target["stored"]
                record["tolerance"] = [
                    settings["tolerance_position_dmm"],
                    settings["tolerance_height_dmm"],
                ]
            if self._finish:
                self._finish(record)
            survey.controller.supervisor.notify(survey.before_record, record)
            if self._coding:
                self._coding.note(record)
            store(survey.book, record, pack)
            if self._earlier and self._earlier["pack"] == pack.crc:
                self._progress["repeat"] = _difference(self._earlier, record)
            if target:
                self._progress["passed"] = is_within_tolerance(record)
                self._progress["misclosure"] = misclosure(record)
        self._progress.update({"state": "stored", "record": record})
