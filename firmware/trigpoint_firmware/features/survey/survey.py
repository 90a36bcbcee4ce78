"""What the survey services share: whether the fix may be stored, and the work under way."""

from trigpoint_core.formats.settings import LONGEST_POLE_DMM, SHORTEST_POLE_DMM
from trigpoint_core.lengths import format_length
from trigpoint_core.survey.occupation import base_station, objection
from trigpoint_core.survey.status import SITE_CAUTIONS
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.survey import wording
from trigpoint_firmware.features.survey.book import FieldBook
from trigpoint_firmware.loader import Part, hold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.survey.fix import Fix
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.calibration.calibrator import Calibrator
    from trigpoint_firmware.features.site import Site


class Survey:
    """``measurement`` and ``staking`` are the work under way, or None. Any client may start either.

    ``progress`` is the state of the latest measurement, as the ``measurement`` event gives it.
    Each of ``before_record`` is given an observation's record just before it is stored.
    """

    def __init__(self, controller: "Controller") -> None:
        features = controller.features
        self.controller = controller
        self.site: Site = features["site"]
        self.calibrator: Calibrator = features["calibration"]
        self.fix: Fix = features["rover"].fix
        self.settings = controller.settings
        self.events = controller.events
        self.book = FieldBook(controller)
        self.objection = self.fix.status
        self.measurement: Any = None
        self.staking: Any = None
        self.walk: Any = None  # the logging that is under way
        self.checked_design: int | None = None  # the CRC of the design whose bytes were checked
        self.accepted_design: Message | None = None  # the design whose doubts the crew accepted
        self.progress: Message = {"serial": 0, "state": "none"}
        self.before_record: list[Callable[[Message], None]] = []
        self._base: int | None = None
        self._sigma_up_dmm: int | None = None
        features["rover"].judge = self._follow
        controller.settings.listeners.append(self._judge)
        controller.idle_checks += [self._check_not_logging, self.check_idle]
        controller.on_close.append(self.stop_staking)
        controller.reporters["field"] = self._report

    def _follow(self, fix: "Fix") -> None:
        self._sigma_up_dmm = fix.epoch.sigma_up_dmm
        self._judge()
        base = None if self.objection else base_station(fix)
        if base is not None and base != self._base:
            self._base = base
            if self.book.base not in (None, base):
                self.events.publish("base_changed", base)
        try:
            if self.measurement:
                self.measurement.follow(fix)
            if self.staking:
                self.staking.follow(fix)
        except MemoryError:  # the app goes on, but no mean may rest on half an epoch
            if self.measurement:
                self.measurement.cancel("the controller ran out of memory. Measure again.")

    def _judge(self) -> None:
        self.objection = objection(self.fix, self._sigma_up_dmm, self.settings.values)

    def _check_not_logging(self) -> None:
        if self.walk:
            raise Refusal("points are being logged; stop that first")

    def check_idle(self) -> None:
        if self.measurement:
            raise Refusal("a point is being measured; try again in a moment")

    async def measure(self, order: "Message", finish: "Any" = None) -> "Message":
        """Begin a measurement, and give its ``progress``, which is kept up to date until it ends.

        docs/reference/link.md lists an order's keys. A ``Question`` asks the crew to agree.
        ``finish`` may complete a point's or check's record, after it has its coordinates.
        """
        async with Part("features.survey.measuring") as code:
            return await code.Measurement(self, order, finish).begin()  # type: ignore[no-any-return]

    async def describe_measurement(self, request: "Message") -> "Message":
        return self.progress

    async def stake(self, order: "Message") -> None:
        """Guide the crew to a target in place of any other, or change the present one.

        docs/reference/link.md lists an order's keys. A ``Question`` asks the crew to agree.
        """
        async with Part("features.survey.stake.orders") as code:
            await code.stake(self, order)

    def set_staking(self, staking: "Any") -> None:
        old, self.staking = self.staking, staking
        if bool(old) != bool(staking):
            hold("core.design.point_target", not old)  # all kinds of target share parts of it
        if bool(old and old.subject.line) != bool(staking and staking.subject.line):
            hold("core.design.line", not (old and old.subject.line))
        file = old and old.subject.file
        # A measurement may still read it; then the collector closes it.
        if file and not (self.measurement or (staking and staking.subject.file is file)):
            file.close()
        if old or staking:
            self.events.publish("stakeout", staking and staking.report())

    def stop_staking(self) -> None:
        self.set_staking(None)

    def length(self, length_dmm: int | None, places: int = 3) -> str:
        """In the working unit."""
        return format_length(length_dmm, self.settings.values["units"], places) or "-"

    def with_unit(self, length_dmm: int | None, places: int = 3) -> str:
        return "%s %s" % (self.length(length_dmm, places), self.settings.values["units"])

    def pole_is_unset(self) -> bool:
        return not (self.settings.pole_is_set or self.settings.values["receiver_gives_tip"])

    def warnings(self) -> list[str]:
        """What the crew should know, each in a row of the screen."""
        book, fix = self.book, self.fix
        pole_dmm = self.settings.values["pole_height_dmm"]
        warnings = [warner() for warner in self.controller.warners]
        if self.pole_is_unset():
            warnings.append("Pole height not set")
        elif pole_dmm > LONGEST_POLE_DMM or 0 < pole_dmm < SHORTEST_POLE_DMM:
            warnings.append("Pole is %s?" % self.with_unit(pole_dmm, 2))
        if self.objection and fix.H_dmm is not None:
            warnings.append(wording.heading(self.objection))
        if fix.caution in SITE_CAUTIONS:
            warnings.append(wording.heading(fix.caution))
        if fix.extrapolated and self.calibrator.is_far:
            warnings.append("Far from the control")
        if book.outdated:
            warnings.append("Control edited: refit")
        if book.is_low():
            warnings.append("Room for %d points" % book.room if book.room else "FLASH FULL")
        if book.base is not None and self._base not in (None, book.base):
            warnings.append("Base %s, was %d" % (self._base, book.base))
        if self.controller.journal.lost:
            warnings.append("%d records damaged" % self.controller.journal.lost)
        return [warning for warning in warnings if warning]

    def _report(self) -> "Message":
        book = self.book
        return {
            "points": book.count,
            "next_id": book.next_id,
            "code": book.code,
            "strings": [state[0] for state in book.strings],
            "logging": self.walk and self.walk.progress,
            "room": book.room,
            "objection": self.objection,
            "warnings": self.warnings(),
            "target": self.staking and self.staking.point,
        }
