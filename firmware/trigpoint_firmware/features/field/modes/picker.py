"""Choosing a known point from lists of any length, or keying one in."""

from trigpoint_core.native import const
from trigpoint_core.panel.screen import INVERSE
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.field.dialogs import STEPS, menu_rows
from trigpoint_firmware.features.survey.known import KnownPoints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.panel.screen import Row
    from trigpoint_firmware.features.field.crew import Crew

_PAGE = const(7)
# Before a calibration to a local grid, every point seems far away and none is the nearest.
_NEAR_DMM = const(10_000_000)
_FAR_DMM = const(500_000_000)
_COORDINATES = (("easting_dmm", "Easting"), ("northing_dmm", "Northing"), ("H_dmm", "Height H"))


class Picker:
    """The list opens on the nearest point, and ends with two rows to find or key in another."""

    def __init__(self, crew: "Crew", title: str, kinds: "tuple[str, ...]", row: int = -1) -> None:
        self._crew = crew
        self._title = title
        self._kinds = kinds
        self._known = KnownPoints(crew.controller, kinds)
        self.row = row
        self._first = -1
        self._points: list[Message] = []

    async def _work(self, steps: "Generator[None, None, Any]") -> "Any":
        self._crew.ask.show(lambda: [(INVERSE, self._title), "Reading the list…"])
        return await run_steps(steps)

    async def _open(self) -> None:
        await self._work(self._known.open())
        self._first = -1
        self.row = min(self.row, self._known.count + 1)

    async def _nearest(self) -> int | None:
        east, north = self._crew.fix.easting_dmm, self._crew.fix.northing_dmm
        if east is None or north is None:
            return None
        rows = await self._work(self._known.nearest(east, north, _NEAR_DMM))
        return rows[0][0] if rows else None

    def _load(self) -> None:
        first = self.row // _PAGE * _PAGE
        if first != self._first:
            self._points, self._first = self._known.page(first, _PAGE), first

    def _label(self, point: "Message") -> str:
        crew = self._crew
        fix = crew.fix
        away = "H only" if point["easting_dmm"] is None else ""
        if not away and fix.easting_dmm is not None:
            east = point["easting_dmm"] - fix.easting_dmm
            away_dmm = root_sum_square(east, point["northing_dmm"] - fix.northing_dmm)
            away = crew.with_unit(away_dmm, 0) if away_dmm < _FAR_DMM else ""
        code = " " + point["code"] if len(point["id"] + away) < 15 else ""  # the id comes first
        return "%s%s\t%s" % (point["id"], code, away)

    async def pick(self, resume: bool = False) -> "Message | None":
        """``resume`` opens after the point last picked, as the list does when none is near."""
        ask = self._crew.ask
        await self._open()
        nearest = None if resume else await self._nearest()
        self.row = min(self.row + 1, self._known.count) if nearest is None else nearest
        while True:
            self._load()
            count = self._known.count
            items = [self._label(point) for point in self._points] + ["Find by id…", "Key in…"]
            rows: list[Row] = ["%s\t%d listed" % (self._title, count)]
            rows += menu_rows(items[max(0, self._first - count) :], self.row % _PAGE, _PAGE)
            key = await ask.key(rows.copy)
            if key == "back":
                return None
            if not key:  # another client may have changed the lists
                await self._open()
            elif key in STEPS:
                self.row = (self.row + STEPS[key]) % (count + 2)
            elif self.row - self._first < len(self._points):
                return self._points[self.row - self._first]
            elif self.row > count:
                point = await key_in(self._crew, self._kinds[0])
                if point:
                    return point
            else:
                id = await ask.text("Find by id", "")
                found = await self._work(self._known.find(id)) if id else self.row
                if found is None:
                    await self._crew.refuse(Refusal("no point %s is listed." % id))
                else:
                    self.row = found


async def key_in(crew: "Crew", kind: str) -> "Message | None":
    """Have the crew type a point, and add it to the list of its kind."""
    parts = ["Position and height", "Position only", "Height only"]
    chosen = await crew.ask.choose("Known", parts if kind == "control" else parts[:2])
    id = chosen is not None and await crew.ask.text("Point id", "")
    if not id:
        return None
    point: Message = {"kind": kind, "id": id, "code": ""}
    here = (crew.fix.easting_dmm, crew.fix.northing_dmm, crew.fix.H_dmm)
    for (name, title), here_dmm in zip(_COORDINATES, here):
        point[name] = None
        if chosen != (1 if name == "H_dmm" else 2):
            near_dmm = (here_dmm or 0) // 10 * 10  # most digits are right
            point[name] = await crew.ask_length(title, near_dmm, 8 - 3 * (name == "H_dmm"), True)
            if point[name] is None:
                return None
    await crew.controller.commands.run("key_in", {"point": point})
    return point
