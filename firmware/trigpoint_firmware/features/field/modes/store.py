"""Store a point."""

from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.field.modes.measuring import Measuring
from trigpoint_firmware.features.field.modes.results import announce

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_firmware.features.field.crew import Crew


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew
        self._measuring = Measuring(crew)

    async def run(self, at_once: bool = False) -> None:
        if at_once:
            await self._store()
            return
        while await self._measuring.prepare("Measure and store", True):
            try:
                await self._store()
            except Refusal as refusal:
                await self._crew.refuse(refusal)

    async def _store(self) -> None:
        record = await self._measuring.store_point({})
        if record:
            await announce(self._crew, record, "Stored " + record["point"])
