"""From a stored point: offsets and intersections, inverses and areas, and its use as a target."""

from trigpoint_core.lengths import UNITS
from trigpoint_core.units import DEGREE, divide, format_decimal
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.errors import Refusal
from trigpoint_firmware.features.field.modes.results import announce
from trigpoint_firmware.features.survey import deriving
from trigpoint_firmware.loader import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.field.crew import Crew
    from trigpoint_firmware.features.field.modes.browsing import Browser

# Each method's row in the menu, and what the further points that it needs are to the crew.
_METHODS = (
    ("bearing", "Bearing, distance", ()),
    ("line", "Along and across", ("Line towards",)),
    ("tapes", "Two tapes", ("Second tape from",)),
    ("vertical", "Up or down", ()),
    ("intersection", "Where two lines meet", ("Line through", "Other line from", "And through")),
    ("bearings", "Two bearings", ("Other bearing from",)),
)


class _GivenUp(Exception):
    """The crew pressed Back."""


def _given(value: "Any") -> "Any":
    if value is None:
        raise _GivenUp
    return value


class Mode:
    def __init__(self, crew: "Crew") -> None:
        self._crew = crew

    async def run(self, review: "Browser", record: "Message", row: int) -> None:
        """``row`` is that of the point's menu: 1, 2 or 3."""
        self._review = review
        try:
            await (self._offset, self._measure, self._use)[row - 1](record)
        except _GivenUp:
            pass

    async def _choose(self, title: str, items: "Any") -> int:
        return int(_given(await self._crew.ask.choose(title, items)))

    def _standing(self, record: "Message") -> "Message":
        """The mean that has taken an occupation's place, or else the point itself."""
        book = self._crew.survey.book
        for offset in book.landmarks if "averaged" in record else ():
            if book.journal.read(offset)["n"] == record["averaged"]:
                return self._review.points.again({"offset": offset})
        return record

    async def _length(self, title: str, signed: bool = False) -> int:
        return int(_given(await self._crew.ask_length(title, 0, 3, signed)))

    def _north_rows(self) -> "list[str]":
        """Rows that say so, if bearings are not counted from the way that northing grows."""
        axes = deriving.grid_axes(self._crew.survey)
        if list(axes) == ["east", "north"]:
            return []
        return ["By the compass, where", "easting grows\t" + axes[0], "northing grows\t" + axes[1]]

    async def _bearing(self, start: "Message") -> int:
        typed = _given(await self._crew.ask.number("Bearing from %s\t°" % start["point"], 0, 3, 4))
        if typed > 3_600_000:
            raise Refusal("a bearing is at most 360°.")
        return int(typed * (DEGREE // 10_000))

    async def _recipe(self, method: str, sources: "list[Message]") -> "Message":
        first, last = sources[0], sources[-1]
        recipe: Message = {"method": method}
        if method.startswith("bearing") and self._north_rows():
            await self._crew.ask.read("Bearings", self._north_rows())
        if method == "bearing":
            recipe["bearing"] = await self._bearing(first)
            recipe["distance"] = await self._length("Distance")
        elif method == "bearings":
            recipe["bearings"] = [await self._bearing(first), await self._bearing(last)]
        elif method == "line":
            recipe["along"] = await self._length("Towards " + last["point"], True)
            recipe["across"] = await self._length("Right +, left -", True)
        elif method == "tapes":
            tapes = [await self._length("From " + first["point"])]
            recipe["distances"] = tapes + [await self._length("From " + last["point"])]
            line = "Going %s to %s" % (first["point"], last["point"])
            recipe["right"] = bool(await self._choose(line, ("On the left", "On the right")))
        if method == "vertical":
            sign = 1 if await self._choose("It lies", ("Below", "Above")) else -1
            recipe["up"] = sign * await self._length("By")
        else:
            heights = ("That of " + first["point"], "Above or below it…", "None")
            chosen = await self._choose("Height", heights)
            if chosen:
                recipe["up"] = await self._length("Above +, below -", True) if chosen == 1 else None
        return recipe

    async def _offset(self, record: "Message") -> None:
        crew, review = self._crew, self._review
        method, _, further = _METHODS[await self._choose("Offset", [row[1] for row in _METHODS])]
        sources = [record]
        for title in further:
            sources.append(_given(await review.choose_point(title, sources[-1])))
        sources = list(map(self._standing, sources))
        order: Message = {"recipe": await self._recipe(method, sources), "code": ""}
        order["point"] = crew.survey.book.next_id
        while True:
            rows = ("Store it", "Id\t%(point)s" % order, "Code\t%(code)s" % order)
            chosen = await self._choose("Offset point", rows)
            if chosen == 1:
                order["point"] = await crew.ask.text("Point id", order["point"]) or order["point"]
            elif chosen:
                async with Part("features.field.modes.codes") as code:
                    await code.CodeMenu(crew, order).run()
            else:
                review.check_job()
                stored = await crew.agreed(
                    lambda accept: deriving.derive(
                        crew.survey, review.points, sources, dict(order, accept=accept)
                    )
                )
                if stored:
                    crew.panel.beep("accepted")
                    await announce(crew, stored, "Stored " + stored["point"])
                    return

    async def _measure(self, record: "Message") -> None:
        crew, review = self._crew, self._review
        kinds = ("Inverse to…", "Area: it to…", "Area: pick corners")
        chosen = await self._choose("From " + record["point"], kinds)
        other = _given(
            await review.choose_point("Next corner" if chosen == 2 else "To here", record)
        )
        if not chosen:
            way = deriving.inverse(crew.survey, self._standing(record), self._standing(other))
            bearing = "-"
            if way["bearing"] is not None:
                bearing = format_decimal(divide(way["bearing"], DEGREE // 10_000), 4) + "°"
            rows = ["Bearing\t" + bearing, "Distance\t" + crew.length(way["distance_dmm"])]
            rows.append("Rise\t" + crew.length(way["rise_dmm"]))
            rows += self._north_rows()
            await crew.ask.read("%s to %s\t%s" % (record["point"], other["point"], crew.unit), rows)
            return
        corners = await (self._picked if chosen == 2 else self._stored_between)(record, other)
        figure = deriving.area(crew.survey, corners)
        dmm, count = UNITS[crew.unit]
        area = format_decimal(divide(figure["area_dmm2"] * count * count * 100, dmm * dmm), 2)
        rows = [
            "%s\tsq %s" % (area, crew.unit),
            "Round\t" + crew.with_unit(figure["perimeter_dmm"]),
        ]
        await crew.ask.read("Area, %d corners" % len(corners), rows + ["Sides are straight."])

    async def _picked(self, first: "Message", corner: "Message") -> "list[Message]":
        corners = [self._standing(first)]
        while self._standing(corner)["n"] != corners[0]["n"]:
            corners.append(self._standing(corner))
            title = "Next; %s closes" % first["point"]
            corner = _given(await self._review.choose_point(title, corner))
        return corners

    async def _stored_between(self, first: "Message", last: "Message") -> "list[Message]":
        if first["n"] > last["n"]:
            first, last = last, first
        corners: list[Message] = []
        record: Any = first
        while record and record["n"] <= last["n"]:
            if record["type"] == "point" and not record.get("deleted"):
                corner = self._standing(record)
                if corner["n"] not in [each["n"] for each in corners]:
                    corners.append(corner)
            if len(corners) > deriving.MOST_CORNERS:
                raise Refusal("an area has %d corners at most." % deriving.MOST_CORNERS)
            record = await run_steps(self._review.points.beside(record["offset"], 1))
        return corners

    async def _use(self, record: "Message") -> None:
        crew = self._crew
        uses = ("Check on it", "Stake it out", "Use as control…", "Average its repeats")
        chosen = await self._choose("Point " + record["point"], uses)
        self._review.check_job()
        record = self._standing(record)
        if chosen < 2:
            mode = ("check", "stakeout")[chosen]
            self._review.leave_for = (mode, deriving.as_known(crew.survey, record))
        elif chosen == 2:
            async with Part("features.field.modes.picker") as code:
                known = _given(await code.Picker(crew, "It is", ("control",)).pick())
            self._review.check_job()
            deriving.use_as_control(crew.survey, record, known)
            crew.panel.beep("accepted")
            await crew.ask.read("Control " + known["id"], ["Now choose Calibrate,", "Fit and use."])
        else:
            stored = await deriving.average(crew.survey, self._review.points, record["point"])
            crew.panel.beep("accepted")
            await announce(crew, stored, "Mean " + stored["point"])
