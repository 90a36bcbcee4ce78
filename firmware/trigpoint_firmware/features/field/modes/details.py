"""The details of the fix, and on the further pages those of the site and the services."""

from trigpoint_core.calibration.applied import ONE, length
from trigpoint_core.formats.schema import fits
from trigpoint_core.panel.screen import INVERSE, ROWS, wrapped
from trigpoint_core.units import format_decimal, format_degrees, format_utc
from trigpoint_firmware.features.field.dialogs import STEPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.panel.screen import Row
    from trigpoint_firmware.features.field.crew import Crew


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew
        self._page = 0
        pack = crew.survey.site.pack
        info = pack.info if pack else {}
        self._combined = info["ground"]["combined"] if "ground" in info else None
        self._doubts: list[Row] = []
        for doubt in info.get("doubts", ()):
            self._doubts += wrapped("! " + doubt["text"])

    async def run(self, pressed: list[str]) -> None:
        """Down turns the pages, and up goes back. Any other key is left in ``pressed``."""
        while 0 <= self._page * (ROWS - 1) < ROWS - 1 + len(self._site_rows()):
            pressed[0] = await self._crew.ask.pause(self._view)
            if pressed[0] not in STEPS:
                return
            self._page += STEPS[pressed[0]]

    def _view(self) -> "list[Row]":
        crew = self._crew
        fix = crew.fix
        rows: list[Row] = [(INVERSE, "%s\t%s" % (crew.quality(), format_utc(fix.utc_ms)[:8]))]
        if self._page:
            return rows + self._site_rows()[(self._page - 1) * (ROWS - 1) :]
        age_ms = fix.correction_age_ms
        return rows + [
            "Lat\t" + format_degrees(fix.lat),
            "Lon\t" + format_degrees(fix.lon),
            "h\t" + crew.with_unit(fix.h_dmm),
            "Geoid\t" + crew.with_unit(fix.N_dmm),
            "Corrections\t" + ("-" if age_ms is None else "%d s old" % (age_ms // 1000)),
            "PDOP\t" + (format_decimal(fix.pdop, 2) if fix.pdop else "-"),
            "Points stored %d\t↓" % crew.survey.book.count,
        ]

    def _site_rows(self) -> "list[Row]":
        crew = self._crew
        pack = crew.survey.site.pack
        rows: list[Row] = [
            crew.controller.job.info["name"],
            "Pack %s" % (pack.name if pack else "-"),
        ]
        rows += self._distance_rows() if pack else []
        rows += [row for row in [detail() for detail in crew.details] if row]
        return rows + self._doubts

    def _distance_rows(self) -> "list[Row]":
        """Whether distances are grid or ground, and by what factor."""
        calibrator, combined = self._crew.survey.calibrator, self._combined
        calibration = calibrator.book.calibration
        if calibrator.number and calibration and calibration.horizontal:
            (a, b, _), (d, e, _) = calibration.horizontal
            stretch = (length(a, d) + length(b, e) - 2 * ONE) / ONE / 2
            if fits(calibrator.summary(), {"horizontal": {"model": "ground"}}):
                combined = (combined or 1) / (1 + stretch)
            elif abs(stretch) >= 5e-8:
                return ["%s\t%+.1f ppm" % ("Ground" if combined else "Grid", stretch * 1e6)]
        return ["Ground\tCF %.7f" % combined if combined else "Grid distances"]
