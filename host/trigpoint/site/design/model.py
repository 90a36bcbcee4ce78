"""What is read from a designer's files: points, lines and surfaces, in metres."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from pyproj import CRS

from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.curves import Element, Positions, straight
from trigpoint.site.design.profile import Grade, grades_between

JOIN = 0.002
"""Ends that are this close, in metres, are one point."""
MAX_HEIGHT = 20_000


@dataclass
class Point:
    name: str
    position: complex  # easting + i·northing; NaN for control that has only a height
    height: float = math.nan
    code: str = ""
    layer: str = ""

    def outline(self) -> Positions:
        return np.array([self.position])


@dataclass(frozen=True)
class Region:
    """From ``distance`` along a line, stations count from ``station``, up or down by ``sign``."""

    distance: float
    station: float
    sign: int = 1


@dataclass
class Line:
    name: str
    elements: list[Element]
    profile: list[Grade] = field(default_factory=list)
    regions: list[Region] = field(default_factory=lambda: [Region(0.0, 0.0)])
    code: str = ""
    layer: str = ""
    note: str = ""  # for the listing

    @property
    def distances(self) -> list[float]:
        """Where each element starts, and where the last ends."""
        return list(accumulate((element.length for element in self.elements), initial=0.0))

    @property
    def closed(self) -> bool:
        return abs(self.elements[-1].end - self.elements[0].start) <= JOIN < self.distances[-1] / 4

    def outline(self) -> Positions:
        """Points along it, close enough to draw it by."""
        parts = [
            np.array([element.start])
            if element.letter == "T"
            else element.positions(np.linspace(0, element.length, 32, endpoint=False))
            for element in self.elements
        ]
        return np.concatenate([*parts, [self.elements[-1].end]])

    def height(self, distance: float) -> float:
        """The profile's height, or NaN."""
        for grade in self.profile:
            if grade.start - 1e-9 <= distance <= grade.end + 1e-9:
                return float(grade.heights(np.array(distance)))
        return math.nan


@dataclass
class Surface:
    name: str
    vertices: Floats  # rows of easting, northing and height
    triangles: np.ndarray  # rows of three vertex numbers
    code: str = ""
    layer: str = ""
    note: str = ""

    def outline(self) -> Positions:
        return self.vertices[np.unique(self.triangles), :2] @ np.array([1, 1j])


Target = Point | Line | Surface


def kind_of(target: Target) -> str:
    return type(target).__name__.lower()


@dataclass
class Source:
    """One file's targets, what was left out of it, and what is in doubt about it."""

    path: Path
    targets: list[Target] = field(default_factory=list)
    crs: CRS | None = None
    height_system: str = ""  # as the file names it
    unit: str = "m"
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    doubts: list[dict[str, str]] = field(default_factory=list)

    def doubt(self, code: str, text: str) -> None:
        self.doubts.append({"code": code, "text": f"{self.path.name}: {text}"})


def line_through(name: str, corners: Floats) -> Line:
    """Straights through rows of easting, northing and height, which may be NaN."""
    positions = (corners[:, 0] + 1j * corners[:, 1]).tolist()
    return line_of(name, [straight(*ends) for ends in pairwise(positions)], corners[:, 2].tolist())


def line_of(name: str, elements: Sequence[Element], heights: Sequence[float]) -> Line:
    """A line with a height, or NaN, at the start of each element and at the end of the last."""
    line = Line(name, list(elements))
    line.profile = grades_between(line.distances, heights)
    line.elements = [element for element in elements if element.length > 0]
    return line
