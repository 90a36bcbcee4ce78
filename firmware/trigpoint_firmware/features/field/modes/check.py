"""Check on a known point."""

from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.field.modes.measuring import Measuring
from trigpoint_firmware.features.field.modes.picker import Picker, aimed_at
from trigpoint_firmware.features.field.modes.results import announce, within_tolerance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_firmware.features.field.crew import Crew


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew

    async def run(self) -> None:
        crew = self._crew
        point = await Picker(crew, "Check on", ("control",)).pick()
        measuring = Measuring(crew)
        while point and await measuring.prepare("Check on " + point["id"], False):
            record = aimed_at(point)
            record["type"] = "check"
            try:
                if await measuring.store(record):
                    good = within_tolerance(crew, record)
                    await announce(crew, record, "Check passed" if good else "CHECK FAILED", good)
                    return
            except Refusal as refusal:
                await crew.refuse(refusal)
