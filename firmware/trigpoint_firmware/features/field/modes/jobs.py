"""Create, copy and open jobs."""

from trigpoint_core.panel.screen import INVERSE, wrapped

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.field.crew import Crew

_ACTIONS = ["New job…", "Copy site to new…"]


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew

    async def run(self) -> None:
        crew = self._crew
        row: int | None = -1
        while row is not None and row < 0:
            jobs = (await crew.controller.commands.run("jobs", {}))["jobs"][::-1]
            items = ["%s\t%s" % (job["name"], "open" if job["open"] else "") for job in jobs]
            row = await crew.ask.choose_live("Jobs", _ACTIONS + items, row)
        if row is None:
            return
        if row >= len(_ACTIONS):
            await self._change("job_open", {"job": jobs[row - len(_ACTIONS)]["number"]})
            return
        name = await crew.ask.text("Name, or blank", "")
        if name is not None:
            await self._change("job_create", {"name": name, "copy": row == 1})

    async def _change(self, command: str, request: "Message") -> None:
        crew = self._crew
        crew.ask.show(lambda: [(INVERSE, "Jobs"), "Opening…"])
        job = await crew.controller.commands.run(command, request)
        survey = crew.survey
        pack = survey.site.pack
        rows = wrapped(job["name"]) + [
            "Points stored\t%d" % survey.book.count,
            "Pack %s" % (pack.name if pack else "-"),
            "Calibrated\t" + ("yes" if survey.calibrator.status == "in_force" else "no"),
            "Unit\t" + crew.unit,
        ]
        crew.panel.beep("accepted")
        await crew.ask.read("Job open", rows)
