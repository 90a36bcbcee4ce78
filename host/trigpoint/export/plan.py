"""A survey as the writers of formats take it: points with their cells, strings, and notes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from trigpoint.controller.point_ranges import record_name
from trigpoint.export.columns import attribute_columns, cells
from trigpoint.export.linework import String
from trigpoint.export.outlines import Outline, outline_of
from trigpoint.export.survey import Record
from trigpoint.export.systems import unit_metres
from trigpoint.files.code_library import Code, CodeLibrary
from trigpoint_core.topo import codes
from trigpoint_core.units import METRE

_UNCODED = Code("", layer="points")
_CHECK = Code("", layer="checks", colour="#c0392b", symbol="triangle")


def place_in_metres(record: Record) -> list[float | None]:
    """Easting, northing and H."""
    return [None if value is None else value / METRE for value in record["result"]]


@dataclass
class Plan:
    """``library`` is None for a job of the first release, whose codes are only names of layers.

    ``notes`` are sentences on what the coordinates rest on. ``unit`` is that of the cells.
    """

    records: list[Record]
    strings: list[String]
    library: CodeLibrary | None
    notes: list[str]
    unit: str

    def rows(self) -> Iterator[dict[str, str]]:
        """Each record's cells. They are made as they are asked for, to spare memory."""
        attributes = attribute_columns(self.records)
        return (cells(record, self.unit, attributes) for record in self.records)

    @cached_property
    def outlines(self) -> list[Outline]:
        """The strings' shapes, in metres."""
        return [outline_of(s, list(map(place_in_metres, s.points))) for s in self.strings]

    def codes_of(self, record: Record) -> list[Code]:
        """A point's codes. There is always one, and the first gives the point's layer."""
        text = str(record.get("code", ""))
        if record["type"] == "check":
            return [_CHECK]
        if self.library is None:
            return [Code(text, layer=text) if text else _UNCODED]
        lookup = self.library.lookup
        return [lookup(word, word in self._words) for word, _ in codes.parse(text)] or [_UNCODED]

    @cached_property
    def _words(self) -> set[str]:
        return {string.word for string in self.strings}

    def string_attributes(self, outline: Outline) -> dict[str, str | float | int]:
        """What a GIS holds of a string. Its ``length`` and ``area`` are in metres."""
        string = outline.string
        doubts = (code for point in string.points for code, _ in point["basis"].doubts)
        return {
            "string": string.word,
            "code": string.code.name,
            "cad_layer": string.code.layer,
            "first": record_name(string.points[0]),
            "last": record_name(string.points[-1]),
            "points": len(string.points),
            **outline.measures(),
            "unit": "m",
            "geoid_name": string.points[0]["basis"].geoid,
            "H_datum": string.points[0]["basis"].height_datum,
            "doubts": " ".join(dict.fromkeys(doubts)),
        }

    @property
    def unit_metres(self) -> float:
        return unit_metres(self.unit)
