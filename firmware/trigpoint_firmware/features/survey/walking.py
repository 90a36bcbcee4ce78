"""Logging while the crew walks: a point at every so many metres, or seconds."""

import asyncio

from trigpoint_core.formats.schema import fits
from trigpoint_core.nmea.reader import elapsed_ms
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import sleep_ms
from trigpoint_firmware.errors import Question, Refusal
from trigpoint_firmware.features.survey.measuring import Measurement

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.survey.fix import Fix
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.survey.survey import Survey

_ORDER = (
    {"distance_dmm": range(1000, 10_000_001), "interval_ms": ...},
    {"distance_dmm": ..., "interval_ms": range(1000, 3_600_001)},
)


class Walk:
    """Each point is one epoch that passes the usual limits. Epochs that fail them are waited out.

    ``progress`` is the ``logging`` event: its ``state`` ends as stopped, or refused with a reason.
    """

    def __init__(self, survey: "Survey", order: "Message") -> None:
        if not fits(order, _ORDER):
            raise Refusal("log by a distance from 0.1 to 1000 m, or by a time from 1 s to an hour")
        self.progress: Message = {"state": "logging", "points": 0}
        self._survey = survey
        self._order = order
        self._last: Message | None = None

    def _is_due(self, fix: "Fix") -> bool:
        last, order = self._last, self._order
        if last is None or fix.easting_dmm is None or fix.utc_ms is None:
            return True
        if "interval_ms" in order:
            return not 0 <= elapsed_ms(last["time"][1], fix.utc_ms) < order["interval_ms"]
        east, north = fix.easting_dmm - last["result"][0], fix.northing_dmm - last["result"][1]
        return bool(root_sum_square(east, north) >= order["distance_dmm"])

    async def begin(self) -> "Message":
        """Start, or raise what a measurement would."""
        survey = self._survey
        if survey.walk:
            raise Refusal("points are being logged already")
        first: Message = {
            key: self._order[key] for key in ("code", "point", "accept") if key in self._order
        }
        self._measurement = Measurement(survey, first, None, self._is_due)
        progress = await self._measurement.begin()
        survey.walk = self
        self._task = asyncio.create_task(self._run(progress))
        survey.events.publish("logging", self.progress)
        return self.progress

    def stop(self) -> None:
        self.progress["state"] = "stopped"
        self._measurement.cancel()

    async def _run(self, point: "Message") -> None:
        survey, progress = self._survey, self.progress
        try:
            while True:
                await self._measurement.task
                if point["state"] == "refused":
                    raise Refusal(point["reason"])
                if point["state"] == "stored":
                    self._last = point["record"]
                    progress["points"] += 1
                if point["state"] != "stored" or progress["state"] != "logging":
                    break
                survey.events.publish("logging", progress)
                self._measurement = Measurement(survey, {}, None, self._is_due)
                point = await self._measurement.begin()
            progress["state"] = "stopped"
        except Exception as error:  # the crew must hear that nothing more is stored
            reason = str(error)
            if isinstance(error, Question):  # nobody is asked in mid-walk, so give its cause
                in_use = error.code == "duplicate_id"
                reason = "the next id is in use." if in_use else error.title.lower() + "."
            progress.update({"state": "refused", "reason": reason})
        survey.walk = None
        survey.events.publish("logging", progress)


async def _start(controller: "Controller", request: "Message") -> "Message":
    try:
        return await Walk(controller.features["survey"], request).begin()
    except Question as question:
        return {"state": "question", "question": question.code, "reason": str(question)}


async def _stop(controller: "Controller", request: "Message") -> "Message | None":
    survey = controller.features["survey"]
    walk = survey.walk
    if walk:
        walk.stop()
        while survey.walk is walk:
            await sleep_ms(10)
    return walk.progress if walk else None


HANDLERS = {"log_start": _start, "log_stop": _stop}
