"""Keeps the plan in step with the controller, in the gaps between live events."""

import io
import json
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any

from trigpoint.console import site_plan
from trigpoint.console.fit import describe_fit, read_fit
from trigpoint.console.mirror import JournalMirror
from trigpoint.console.readings import Readings
from trigpoint.console.readout import unit_of
from trigpoint.console.sheet_plan import sheet_plan
from trigpoint.controller.link import Link, pull
from trigpoint.controller.link.client import Message
from trigpoint.controller.lists import known_points
from trigpoint.terminal import Progress
from trigpoint_core.pack.reader import Pack
from trigpoint_core.survey.stakeout import compass_axes

_EMPTY: Message = {
    **{"frame": "", "axes": ["east", "north"], "unit": "m", "fit": None},
    **{layer: [] for layer in ("area", "control", "listed", "points", "features")},
}
_SLICE_SECONDS = 1.0  # a long journal is read in slices, and a sheet is drawn as it comes


class _Interrupted(Exception):
    pass


class Planner:
    """``published`` is the plan's revision and its JSON. ``loading`` says what is still to come.

    The page draws a rover's plan itself, so that one is made only once it is ``wanted``.
    """

    def __init__(self, readings: Readings) -> None:
        self.journal = JournalMirror()
        self.published = ("", b"")
        self.loading = ""
        self.wanted = threading.Event()
        self.drawn = threading.Event()
        self._mirroring = threading.Lock()
        self.fits = 0  # counted up by whoever has the controller fit
        self._readings = readings
        self._pack: Pack | None = None
        self._pack_part = bytearray()
        self._known: dict[str, tuple[object, Any]] = {}
        self._publish({})
        self.drawn.clear()

    def offer_pack(self, pack: Pack) -> None:
        """Take a pack that was just pushed, so that it need not be pulled back for the plan."""
        self._pack = pack

    def read_journal(self, link: Link, offset: int) -> bytes:
        """The open job's bytes from ``offset``, as far as a slice of reading has brought them."""
        with self._mirroring:
            self._mirror(link, link.request("status"))
            return bytes(self.journal.data[offset:])

    def _mirror(self, link: Link, report: Message) -> None:
        size, end = report["journal"]["size"], time.monotonic() + _SLICE_SECONDS
        while self.journal.advance(link, size, report.get("job")) and time.monotonic() < end:
            pass

    def step(self, link: Link, report: Message) -> None:
        """Read a slice of what has changed, and publish the plan if it differs."""
        with self._mirroring:
            if not self.journal.holds(link, report["journal"]["size"], report.get("job")):
                # The copy may be newer than the report, if a page has just asked for the job.
                report = link.request("status")
                self._mirror(link, report)
        size = report["journal"]["size"]
        behind = len(self.journal.data) < size
        self.loading = f"Reading the job, {len(self.journal.data) / size:.0%}" if behind else ""
        if "table" in report:
            drawn = (link, len(self.journal.data))
            self._once("plan", drawn, lambda: self._publish(sheet_plan(self.journal.records)))
        elif self.wanted.is_set() and not behind:  # the plan needs the last calibration
            self._draw_site(link, report)

    def _once(self, name: str, cause: object, work: Callable[[], Any]) -> Any:
        """The result of ``work``, which is done again only when ``cause`` changes."""
        if name not in self._known or self._known[name][0] != cause:
            self._known[name] = (cause, work())
        return self._known[name][1]

    def _draw_site(self, link: Link, report: Message) -> None:
        crc, book = report.get("pack", {}).get("crc"), self.journal.book
        unit, features = unit_of(self._readings), link.hello["features"]
        number = book.record["n"] if book.record and book.record["pack"] == crc else None
        pack = self._pack if self._pack and self._pack.crc == crc else None
        frame = site_plan.Frame(crc, pack, None if number is None else book.calibration, number)

        state = None
        if "calibration" in features:
            # A refused fit leaves no record. Firmware that sends no event for it still beeps.
            screen = self._readings.get("screen") or {}
            refusal = screen.get("beep") == "refused" and screen["beeps"]
            fits = (self.fits, self._readings.fits, refusal)
            cause = (link, crc, book.record, tuple(book.controls), fits)
            state = self._once("fit", cause, lambda: read_fit(link))
        lists = (link, crc, self._readings.list_changes)
        listed = self._known["lists"][1] if self._known.get("lists", [0])[0] == lists else None
        self._once(
            "plan",
            (lists, listed is None, pack, len(self.journal.data), state, unit),
            lambda: self._publish(self._site(report, frame, state, listed or [], unit)),
        )
        if listed is None and "field" in features:
            self.loading = "Reading the lists"
            self._once(
                "lists",
                lists,
                lambda: known_points(link, "control") + known_points(link, "stakeout"),
            )
        elif crc is not None and pack is None:
            self._pull_pack(link)

    def _site(
        self,
        report: Message,
        frame: site_plan.Frame,
        state: Message | None,
        listed: list[Message],
        unit: str,
    ) -> Message:
        book = self.journal.book
        crs = (report.get("pack", {}).get("info") or {}).get("crs", {})
        control = site_plan.control_points(
            book.controls, state["points"] if state else [], frame, unit
        )
        measured = {point["id"] for point in control}
        waiting = (p for p in listed if p["kind"] != "control" or p["id"] not in measured)
        shifted = frame.calibration and frame.calibration.horizontal
        return {
            "frame": "Calibrated grid" if shifted else crs.get("name", "No site pack"),
            "axes": list(compass_axes(crs.get("axes", _EMPTY["axes"]), frame.calibration)),
            "unit": unit,
            "area": frame.outline(),
            "control": control,
            "listed": site_plan.listed_points(waiting, unit),
            "points": site_plan.stored_points(self.journal.records, frame, unit),
            "fit": state and describe_fit(state, book, unit),
        }

    def _pull_pack(self, link: Link) -> None:
        self.loading = "Reading the pack"
        try:
            data = pull(link, "pack", self._pack_part, self._until_news())
        except _Interrupted:
            return
        self._pack, self._pack_part = Pack(io.BytesIO(data)), bytearray()

    def _until_news(self) -> Progress:
        """Ends a pull, to be resumed, when something more urgent is to be drawn."""
        fits = self.fits

        def progress(step: str, done: float) -> None:
            self.loading = f"Reading the pack, {done:.0%}"
            report = self._readings.get("status")
            if (
                self.fits != fits
                or not report
                or report["journal"]["size"] != len(self.journal.data)
            ):
                raise _Interrupted

        return progress

    def _publish(self, plan: Message) -> None:
        revision = secrets.token_hex(6)
        document = _EMPTY | plan | {"revision": revision}
        self.published = (revision, json.dumps(document, separators=(",", ":")).encode())
        self.drawn.set()
        self._readings.announce()
