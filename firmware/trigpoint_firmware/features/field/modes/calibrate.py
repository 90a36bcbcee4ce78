"""Calibrate: measure control, fit, look at the residuals, and switch points off or on."""

from trigpoint_core.calibration.book import OPTIONS
from trigpoint_core.calibration.problems import problem_text
from trigpoint_core.panel.screen import INVERSE, wrapped
from trigpoint_core.units import METRE
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.loader import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_core.panel.screen import Row
    from trigpoint_firmware.features.field.crew import Crew

_MENU = ("Measure control", "Fit and use", "Control points", "Options", "Clear")
_STATES = {"none": "Not calibrated", "in_force": "Calibrated", "stale": "Stale calibration"}
_PARTS = (("horizontal", "Position", "use_position"), ("vertical", "Height", "use_height"))
_OPTIONS = ("model", "vertical", "outliers", "sigma0_dmm", "sigma0_z_dmm")
_OPTION_NAMES = ("Position", "Height", "Outliers", "Sigma EN", "Sigma H")


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew
        self._calibrator = crew.survey.calibrator
        self._picked_row = -1

    async def run(self) -> None:
        crew = self._crew
        actions = (self._measure, self._fit, self._controls, self._options, self._clear)
        chosen: int | None = 0
        while True:
            chosen = await crew.ask.choose_live(self._title(), _MENU, chosen or 0)
            if chosen is None:
                return
            try:
                if chosen >= 0:
                    await actions[chosen]()
            except Refusal as refusal:
                await crew.refuse(refusal)

    def _title(self) -> str:
        book = self._calibrator.book
        options = (book.record or {}).get("options", book.options)
        if book.controls != book.fitted or options != book.options or self._calibrator.corrected:
            return "Not yet fitted"
        return _STATES[self._calibrator.status]

    async def _measure(self, point: "Message | None" = None) -> None:
        """Measure a control point. Its screens are then unloaded, to leave memory for the fit."""
        crew = self._crew
        point = point or await self._pick()
        order = {"kind": "control", "target": point}
        async with Part("features.field.modes.measuring") as code:
            ready = point and await code.prepare(crew, "Measure " + point["id"], order)
            done = ready and await code.measure(crew, order)
        if done:
            seen = done["record"]
            rows: list[Row] = [
                "Spread\t%s %s" % tuple([crew.length(value) for value in seen["spread"]]),
                "Control measured\t%d" % len(self._calibrator.book.controls),
                (INVERSE, "Pole height not set") if "pole_unset" in seen else "",
                (INVERSE, "Base changed") if "base_changed" in seen else "",
            ]
            rows += wrapped("It counts once you fit.")
            await crew.ask.read("Measured " + seen["id"], rows)

    async def _pick(self) -> "Message | None":
        async with Part("features.field.modes.picker") as code:
            picker = code.Picker(self._crew, "Control", ("control",), self._picked_row)
            point: Message | None = await picker.pick()
        self._picked_row = picker.row
        return point

    async def _run_fit(self, install: bool) -> "Message":
        if not self._calibrator.book.controls:
            raise Refusal("no control has been measured.")
        self._crew.ask.show(lambda: [(INVERSE, "Calibrate"), "Fitting…"])
        return await self._calibrator.fit(install)

    async def _fit(self) -> None:
        outcome = await self._run_fit(True)  # first, so that the fit has the screen's memory
        await self._show_fit(outcome)

    async def _show_fit(self, outcome: "Message") -> None:
        crew = self._crew
        if outcome["refusal"]:
            advice = " In Options, %s." % outcome["advice"] if "advice" in outcome else ""
            raise Refusal(outcome["refusal"] + ". Nothing has changed." + advice)
        rows: list[Row] = []
        doubts: list[Row] = []
        for name, label, _ in _PARTS:
            part = outcome[name]
            if not part:
                doubts.append(label + " not fitted")
                continue
            m0 = crew.length(None if part["m0"] is None else round(part["m0"] * METRE))
            if part["model"] == "ground":
                bearing = part.get("bearing_point")
                rows += ["Ground scale", "Bearing\t" + (bearing or "grid north")]
                if bearing:
                    rows.append("Distance\t" + crew.length(round(part["distance_misfit"] * METRE)))
            else:
                rows.append("%s %d\tm0 %s" % (label, part["used"], m0))
            if "scale_ppm" in part:
                rows.append("Scale\t%+.1f ppm" % part["scale_ppm"])
            if "rotation_deg" in part:
                rows.append("Rotation\t%.4f°" % part["rotation_deg"])
            if part["rejected"]:
                doubts += wrapped("%s rejected: %s" % (label, ", ".join(part["rejected"])))
        for problem in outcome["problems"]:
            doubts += wrapped("! " + problem_text(problem["code"], problem["part"], problem["ids"]))
        crew.panel.beep("warning" if doubts else "closed")
        await crew.ask.read("Calibrated", doubts + rows)

    def _verdict(self, point: "Message", part: "tuple[str, str, str]") -> str:
        fitted = point[part[0]]
        if not point[part[2]]:
            return "off"
        if not fitted:
            return "on"
        mark = {"ok": "", "rejected": "X"}.get(fitted["status"], "?")
        residual_dmm = fitted["residual_dmm"]
        return mark + self._crew.length(residual_dmm and abs(residual_dmm))

    async def _controls(self) -> None:
        row: int | None = 0
        while row is not None:
            if row >= 0:  # else another client is at work, and its own fit gives the misfits
                await self._run_fit(False)  # before the list's code takes any memory
            row = await self._list_controls(row)

    async def _list_controls(self, marked: int) -> int | None:
        calibrator, items = self._calibrator, []
        for listed in range(len(calibrator.book.controls)):
            point = calibrator.point(listed)
            position, height = [self._verdict(point, part) for part in _PARTS]
            items.append("%s\t%s %6s" % (point["id"], position, height))
        row = await self._crew.ask.choose_live("Misfit EN, H", items, marked) if items else None
        if row is not None and 0 <= row < len(calibrator.book.controls):
            await self._control(calibrator.book.controls[row].id)
        return row

    async def _control(self, id: str) -> None:
        chosen: int | None = -1
        while chosen is not None and chosen < 0:
            row = self._calibrator.book.find(id)
            if row is None:
                return
            point = self._calibrator.point(row)
            items = ["%s\t%s" % (label, "on" if point[use] else "off") for _, label, use in _PARTS]
            chosen = await self._crew.ask.choose_live(id, items + ["Measure again"], chosen)
        if chosen == 0:
            self._calibrator.switch(point["id"], position=not point["use_position"])
        elif chosen == 1:
            self._calibrator.switch(point["id"], height=not point["use_height"])
        elif chosen == 2:
            known = self._calibrator.corrected.get(id) or point["known"]
            point.update(dict(zip(("easting_dmm", "northing_dmm", "H_dmm"), known)))
            await self._measure(point)

    async def _options(self) -> None:
        crew = self._crew
        row: int | None = 0
        while True:
            options = self._calibrator.book.options
            shown = [options[name] for name in _OPTIONS]
            shown[3:] = [crew.with_unit(sigma_dmm) for sigma_dmm in shown[3:]]
            items = ["%s\t%s" % item for item in zip(_OPTION_NAMES, shown)]
            row = await crew.ask.choose_live("Options", items, row or 0)
            if row is None:
                return
            if row < 0:
                continue
            name = _OPTIONS[row]
            if name.endswith("_dmm"):
                value = await crew.ask_length(_OPTION_NAMES[row], options[name], 1)
            else:
                choices = OPTIONS[name][1]
                chosen = await crew.ask.choose(
                    _OPTION_NAMES[row], choices, choices.index(shown[row])
                )
                value = None if chosen is None else choices[chosen]
            if value is not None:
                self._calibrator.set_options({name: value})

    async def _clear(self) -> None:
        ask = self._crew.ask
        chosen = await ask.choose("Clear", ("The calibration", "It and its control"))
        if chosen is not None and await ask.confirm("Clear", "Go back to the pack's coordinates?"):
            self._calibrator.clear(forget=chosen == 1)
            self._crew.panel.beep("accepted")
