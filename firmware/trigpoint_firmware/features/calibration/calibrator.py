"""The control that the crew has measured, and the calibration in force."""

import json

from trigpoint_core.calibration.book import MAX_CONTROLS, OPTIONS, ControlBook, fingerprint
from trigpoint_core.survey import status
from trigpoint_firmware.clock import run_steps, sleep_ms
from trigpoint_firmware.errors import Question, Refusal
from trigpoint_firmware.loader import borrow, end_stage, settle, workspace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from trigpoint_core.calibration.applied import Calibration
    from trigpoint_core.fit import Steps
    from trigpoint_core.fit.control import Fit
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.pack.reader import Pack
    from trigpoint_core.survey.fix import Fix
    from trigpoint_firmware.features.calibration.results import Results
    from trigpoint_firmware.features.site import Site
    from trigpoint_firmware.link.events import Events
    from trigpoint_firmware.store.journal import Journal

NONE = "none"
IN_FORCE = "in_force"
STALE = "stale"

_NO_RESULTS = {"horizontal": None, "vertical": None}


def _frame(pack: "Pack") -> str:
    frame = pack.info["frame"]
    name, epoch = frame["code"] or frame["name"], frame["epoch"]
    return "%s@%.2f" % (name, epoch) if epoch else name


def outcome(fit: "Fit") -> "Message":
    """A fit's summary, with the reason why it may not go into force, or None."""
    summary, refusal = fit.summary(), fit.refusal
    summary["refusal"] = None
    if refusal:
        from trigpoint_core.calibration.problems import problem_text

        summary["refusal"] = problem_text(refusal.code, refusal.part, refusal.ids)
    if refusal and refusal.code == "too_few":
        summary["advice"] = "the shift and ground models need only one point"
    return summary


class Calibrator:
    """Every change goes through the journal, so a restart finds the same state.

    ``status`` is NONE, IN_FORCE, or STALE: made for another pack, and not refitted, for the
    ``reason`` given. Fixes then have no coordinates, since neither system's would be safe.
    ``corrected`` has the listed coordinates of control that was measured with others, by id.
    ``is_far`` says whether the last fix was beyond the calibration's reach.
    """

    def __init__(self, journal: "Journal", site: "Site", events: "Events") -> None:
        self._journal = journal
        self._site = site
        self._events = events
        self.forget()

    def forget(self) -> None:
        self.book = ControlBook()
        self._summary = "null"
        self.corrected: dict[str, Sequence[int | None]] = {}
        self.pairs_fit: Fit | None = None  # of a host's pairs, until it has read the results
        self.follow_swap()

    def follow_swap(self) -> None:
        """The site pack has been replaced, so forget the results of the last fit."""
        self.last = "null"  # the outcome of the last fit, even a refused one, as JSON
        self._results: Results | None = None
        self.bind()

    @property
    def number(self) -> int | None:
        """The serial number of the journal's record of the calibration in force."""
        return self.book.record["n"] if self.book.record and self._active else None

    def read(self, record: "Message", offset: int) -> None:
        if record["type"].partition("_")[0] not in ("control", "calibration"):
            return
        self.book.read(record)
        if record["type"] in ("calibration", "calibration_cleared"):
            self._take_up(record)
        if self._journal.live:
            self._events.publish("calibration", record["type"])

    def _take_up(self, record: "Message") -> None:
        """Follow a new or cleared calibration, and keep its record in as little memory as can be.

        The book has already read the calibration itself, and the summary is smaller as JSON text.
        """
        self._summary = json.dumps(record.get("summary"))
        if self.book.record:
            bulky = ("summary", "calibration")
            self.book.record = {key: record[key] for key in record if key not in bulky}
        self.bind()

    def summary(self) -> "Any":
        """Of the calibration in force, or None."""
        return json.loads(self._summary)

    def bind(self) -> None:
        record, pack = self.book.record, self._site.pack
        belongs = record and pack and record["pack"] == pack.crc
        self._active: Calibration | None = self.book.calibration if belongs else None
        self.is_far = self._far_accepted = False
        self.status = IN_FORCE if self._active else STALE if record else NONE
        self.reason = ""
        if self.status == STALE:
            self.reason = self.book.fault or "it was made for another pack"

    def correct(self, fix: "Fix") -> None:
        calibration, origin = self._active, fix.origin
        if calibration is not None and origin:
            east, north = fix.east, fix.north
            calibration.move(fix)
            fix.calibrated = True
            if fix.extrapolated:
                self.is_far = calibration.is_far(origin[0] + east, origin[1] + north)
            elif self.is_far:
                self.is_far = False
            if fix.caution:
                fix.lift_cautions(bool(calibration.horizontal), bool(calibration.vertical))
        elif self.status != NONE:
            if fix.H_dmm is not None:
                fix.status = status.STALE_CALIBRATION
            fix.origin = fix.H_dmm = fix.sigma_H_dmm = None

    def check_reach(self, accepted: "Sequence[str]") -> None:
        """Ask, once for each calibration and boot, before it serves far from its control."""
        if self.is_far and not self._far_accepted:
            if "far_from_control" not in accepted:
                question = "The calibration was made on another site. Use it here?"
                raise Question("far_from_control", "Far from the control", question)
            self._far_accepted = True

    def pack(self) -> "Pack":
        if self._site.pack is None:
            raise Refusal("a calibration belongs to a site pack: push one first")
        return self._site.pack

    def measure(self, known: "Message", seen: "Message") -> "Message":
        """Keep an observation of a known point, in place of any earlier one, and switch it on.

        ``seen`` has ``lat``, ``lon`` and ``h_dmm``, and whatever else is to be in the record.
        """
        workspace.check_idle()
        coordinates = [known.get(name) for name in ("easting_dmm", "northing_dmm", "H_dmm")]
        if None in coordinates[:2]:
            coordinates[0] = coordinates[1] = None
        given = [value for value in coordinates if value is not None]
        lat, lon, h_dmm = seen["lat"], seen["lon"], seen["h_dmm"]
        if not given or not all(type(value) is int for value in given + [lat, lon, h_dmm]):
            raise Refusal("a control point needs a known position or height, and a measured one")
        id, pack = str(known["id"]), self.pack()
        if self.book.find(id) is None and len(self.book.controls) >= MAX_CONTROLS:
            raise Refusal("the controller holds %d control points at most" % MAX_CONTROLS)
        frame = _frame(pack)
        record: Message = {"frame": frame}
        record.update(seen)
        record.update({"type": "control", "id": id, "known": coordinates})
        if record["frame"] == frame:
            record.update({"pack": pack.crc, "grid": pack.coordinates(lat, lon, h_dmm)[1]})
        self._journal.append(record)
        self.corrected.pop(id, None)
        if self._results:
            self._results.forget(id)
        return record

    def _take_corrections(self) -> list[str]:
        """Give measured control the coordinates that its list now has. The observation stays."""
        taken = []
        for old in self.book.controls[:]:
            if old.id in self.corrected:
                names = ("id", "easting_dmm", "northing_dmm", "H_dmm")
                known = dict(zip(names, [old.id] + list(self.corrected[old.id])))
                was = [old.easting_dmm, old.northing_dmm, old.H_dmm]
                seen = {"lat": old.lat, "lon": old.lon, "h_dmm": old.h_dmm, "frame": old.frame}
                use = [old.use_position or was[0] is None, old.use_height or was[2] is None]
                self.measure(known, dict(seen, of=old.n, was=was, use=use))
                taken.append(old.id)
        return taken

    def switch(self, id: str, position: bool | None = None, height: bool | None = None) -> None:
        """Use a point's position or height in the next fit, or not. None leaves it as it is."""
        workspace.check_idle()
        row = self.book.find(id)
        if row is None:
            raise Refusal("no control point %s has been measured" % id)
        control = self.book.controls[row]
        position = control.use_position if position is None else position
        height = control.use_height if height is None else height
        self._journal.append(
            {
                "type": "control_switch",
                "id": id,
                "position": bool(position) and control.easting_dmm is not None,
                "height": bool(height) and control.H_dmm is not None,
            }
        )

    def set_options(self, changes: "Message") -> None:
        for name, value in changes.items():
            if name not in OPTIONS:
                raise Refusal("there is no calibration option %r" % name)
            default, allowed = OPTIONS[name]
            if type(value) is not type(default) or value not in allowed:
                raise Refusal("%s cannot be %r" % (name, value))
        if any(self.book.options[name] != value for name, value in changes.items()):
            self._journal.append({"type": "calibration_options", "options": changes})

    def clear(self, forget: bool = False) -> None:
        """Go back to the pack's own coordinates. ``forget`` also empties the list of control."""
        workspace.check_idle()
        self._journal.append({"type": "calibration_cleared", "forget": forget})
        self.last, self._results = "null", None

    def store(self, origin: str, calibration: "Message", summary: "Message", **more: "Any") -> None:
        """Put a calibration in force, for the pack in use."""
        pack = self.pack()
        more.update({"type": "calibration", "origin": origin, "calibration": calibration})
        more.update({"pack": pack.crc, "summary": summary})
        more["frame"] = more.get("frame") or _frame(pack)
        self._journal.append(more)

    async def fit(self, install: bool = True) -> "Message":
        """Fit the control, and put the result in force unless its ``refusal`` is set."""
        return await self._fit(False, install)

    async def review(self) -> "Message":
        """Have ``point`` give the results of the calibration in force. Nothing is changed."""
        return await self._fit(True, False)

    async def follow_pack(self, reply: "Message | None" = None) -> None:
        """Refit a calibration that was made for another pack, or say why not."""
        while workspace.busy:
            await sleep_ms(20)
        if self.status != STALE or self._site.pack is None:
            return
        try:
            refusal = self.book.fault or (await self._fit(True, True))["refusal"]
        except ValueError as error:
            refusal = str(error)
        message = "the calibration was refitted for this pack, from its raw observations"
        if refusal:
            self.reason = refusal
            message = (
                "the calibration cannot be carried over to this pack (%s). There are no "
                "coordinates until it is made again, or cleared: trigpoint calibrate --clear"
            ) % refusal
        if reply is not None:
            reply.setdefault("warnings", []).append(message)

    async def _fit(self, again: bool, install: bool) -> "Message":
        book, pack = self.book, self.pack()
        frame = _frame(pack)
        corrected = [] if again else self._take_corrections()
        controls = book.fitted if again else book.controls
        options = book.record.get("options") if again and book.record else dict(book.options)
        workspace.check_idle()
        self.last, self._results = "null", None
        results = borrow("features.calibration.results").Results(controls)
        async with workspace:
            workspace.check_room(len(controls))
            steps = self._solve(pack, frame, None if again else options, results)
            text = await run_steps(steps, end_stage)
            del steps  # which still has the fit
        # The results lay scattered among the fit's garbage. Reading them back from JSON after a
        # collection puts them together, which keeps the heap's free space in one piece.
        await settle()
        summary: Message
        summary, calibration = json.loads(text)
        if corrected:
            summary["problems"].append(
                {"code": "corrected", "level": 0, "part": "horizontal", "ids": corrected}
            )
        results.name_frames(summary, controls, frame)
        if pack is not self._site.pack:
            raise Refusal("the pack changed during the fit; fit again")
        if install and calibration and not summary["refusal"]:
            origin, mark = "refit" if again else "control", fingerprint(controls)
            self.store(origin, calibration, summary, options=options, controls=mark, frame=frame)
        text = json.dumps(summary)
        self.last, self._results = self._summary if text == self._summary else text, results
        self._events.publish("calibration", "fit")
        return summary

    def _solve(
        self, pack: "Pack", frame: str, options: "Message | None", results: "Results"
    ) -> "Steps[str]":
        """The outcome and the calibration as JSON; with no options, of the calibration in force.

        Nothing else of the fit may leave here, since any of its objects keeps its code in memory.
        """
        from trigpoint_core.fit.observed import fit_observed, refit

        if options is None:
            fit = yield from refit(self.book, pack, frame)
        else:
            fit = yield from fit_observed(self.book.controls, pack, options, frame)
        yield from results.take(fit)
        return json.dumps([outcome(fit), fit.calibration and fit.calibration.to_dict()])

    def drop_results(self) -> None:
        """Free the memory of the last fit's figures. ``review`` works them out again."""
        self._results = None

    def point(self, row: int) -> "Message":
        """A control point, and how it fared in the last fit if that is still known."""
        control = self.book.controls[row]
        point = {
            "id": control.id,
            "known": [control.easting_dmm, control.northing_dmm, control.H_dmm],
            "use_position": control.use_position,
            "use_height": control.use_height,
        }
        point.update(self._results.of(control.id) if self._results else _NO_RESULTS)
        return point

    def report(self) -> "Message":
        record = self.book.record or {}
        return {
            "status": self.status,
            "reason": self.reason,
            "number": self.number,
            "origin": record.get("origin"),
            "summary": self.summary(),
            "controls": len(self.book.controls),
            "corrected": sorted(self.corrected),
        }
