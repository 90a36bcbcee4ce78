"""The shape of a string: straight sides, three-point arcs and rectangles, with heights."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from trigpoint.export.linework import String

SAGITTA = 0.0005  # metres: how far a chord may stand from its arc

_MOST_CHORDS = 2000
# Three points that turn back more sharply than this ask for over 340° of a circle, whose size
# a few millimetres would change by metres.
_SHARPEST_TURN = math.radians(10)


@dataclass(frozen=True)
class Side:
    """Places are east + north·j, in metres. An arc has a ``centre``, and turns through ``sweep``.

    ``sweep`` is in radians, anticlockwise. Heights are NaN on a string that has none.
    """

    start: complex
    end: complex
    heights: tuple[float, float]
    centre: complex | None = None
    sweep: float = 0.0

    @property
    def radius(self) -> float:
        return 0.0 if self.centre is None else abs(self.start - self.centre)

    @property
    def length(self) -> float:
        return abs(self.end - self.start if self.centre is None else self.sweep * self.radius)

    def vertices(self) -> list[tuple[float, float, float]]:
        """All but the start. An arc becomes chords, and its height changes evenly along it."""
        low, high = self.heights
        between = []
        if self.centre is not None:
            count = math.ceil(abs(self.sweep) / math.sqrt(8 * SAGITTA / self.radius))
            count = min(count, _MOST_CHORDS)
            for share in (step / count for step in range(1, count)):
                at = self.centre + (self.start - self.centre) * cmath.exp(1j * self.sweep * share)
                between.append((at.real, at.imag, low + (high - low) * share))
        return [*between, (self.end.real, self.end.imag, high)]


@dataclass
class Outline:
    """``faults`` say where the string could not be drawn as its codes ask."""

    string: String
    sides: list[Side]
    closed: bool
    faults: list[str] = field(default_factory=list)

    def vertices(self) -> np.ndarray:
        """Rows of east, north and height, or of the first two. A closed one ends at its start."""
        first = self.sides[0]
        rows = [(first.start.real, first.start.imag, first.heights[0])]
        rows += [vertex for side in self.sides for vertex in side.vertices()]
        return np.array(rows)[:, : 2 if math.isnan(first.heights[0]) else 3]

    def geometry(self) -> BaseGeometry:
        """A polygon if it is closed and does not cross itself, and else a line."""
        vertices = self.vertices()
        if self.closed and (polygon := shapely.Polygon(vertices)).is_valid:
            return polygon
        return shapely.LineString(vertices)

    def measures(self) -> dict[str, float]:
        """The ``length`` on the plane and, if it is a polygon, the ``area``: of the true arcs."""
        length = round(sum(side.length for side in self.sides), 4)
        if not isinstance(self.geometry(), shapely.Polygon):
            return {"length": length}
        origin, twice = self.sides[0].start, 0.0
        for side in self.sides:
            twice += ((side.start - origin).conjugate() * (side.end - origin)).imag
            twice += side.radius**2 * (side.sweep - math.sin(side.sweep))
        return {"length": length, "area": round(abs(twice) / 2, 4)}


def outline_of(string: String, places: Sequence[Sequence[float | None]]) -> Outline:
    """``places`` are the east, north and height (or None) of the string's points, in metres."""
    at = [complex(place[0] or 0, place[1] or 0) for place in places]
    heights = _filled(at, [math.nan if place[2] is None else place[2] for place in places])
    faults = []
    closed, arcs = string.closed, string.arcs
    if None in (place[2] for place in places) and not math.isnan(heights[0]):
        faults.append("a point with no height was given one from its neighbours")
    if string.rectangle and len(at) >= 3 and at[0] != at[1]:
        at, heights = _squared(at, heights)
        closed, arcs = True, arcs if len(places) > 3 else set()
    elif string.rectangle:
        faults.append("a rectangle needs three points")
    if closed and len(set(at)) < 3:
        closed = False
        faults.append("it has too few points to be closed")
    if closed and at[0] != at[-1]:
        at, heights = [*at, at[0]], [*heights, heights[0]]
    if folded := {index for index in arcs if _doubles_back(at[index : index + 3])}:
        arcs = arcs - folded
        faults.append("the points of an arc double back, so it was drawn straight")
    sides: list[Side] = []
    while (index := len(sides)) < len(at) - 1:
        if index in arcs and index + 2 < len(at):
            sides += _arc(at[index : index + 3], heights[index : index + 3])
        else:
            sides.append(Side(at[index], at[index + 1], (heights[index], heights[index + 1])))
    if any(index >= len(sides) - 1 or index - 1 in arcs for index in arcs):
        faults.append("an arc needs two more points of its own, so it was drawn straight")
    if string.broken_arcs:
        faults.append("an arc has lost one of its three points, so it was drawn straight")
    outline = Outline(string, sides, closed, faults)
    if closed and not isinstance(outline.geometry(), shapely.Polygon):
        faults.append("it crosses itself, so it is a line and has no area")
    return outline


def _filled(at: list[complex], heights: list[float]) -> list[float]:
    known = ~np.isnan(heights)
    if known.all() or not known.any():
        return heights
    along = np.cumsum([0, *(abs(end - start) for start, end in pairwise(at))])
    return np.interp(along, along[known], np.array(heights)[known]).tolist()


def _squared(at: list[complex], heights: list[float]) -> tuple[list[complex], list[float]]:
    """Add the corner that closes a figure at right angles to its first side.

    Of three points, the third may lie anywhere on the far side of the rectangle.
    """
    side = at[1] - at[0]
    across = 1j * side * ((at[-1] - at[0]) / side).imag
    if len(at) == 3:
        share = ((at[2] - at[0]) / side).real
        rise = heights[2] - heights[0] - share * (heights[1] - heights[0])
        corners = [at[0], at[1], at[1] + across, at[0] + across]
        return corners, [heights[0], heights[1], heights[1] + rise, heights[0] + rise]
    return [*at, at[0] + across], [*heights, (heights[0] + heights[-1]) / 2]


def _doubles_back(at: list[complex]) -> bool:
    """Whether three points are out of order along a line, or the third is almost the first."""
    if len(at) < 3 or at[1] in (at[0], at[2]):
        return False
    return abs(cmath.phase((at[0] - at[1]) / (at[2] - at[1]))) < _SHARPEST_TURN


def _arc(at: list[complex], heights: list[float]) -> list[Side]:
    """The two sides of the circle through three points; straight ones if those are in line."""
    middle, end = at[1] - at[0], at[2] - at[0]
    cross = (middle.conjugate() * end).imag
    halves = list(zip(pairwise(at), pairwise(heights), strict=True))
    if abs(cross) <= SAGITTA * abs(end):
        return [Side(*ends, rise) for ends, rise in halves]
    centre = at[0] + (abs(middle) ** 2 * end - abs(end) ** 2 * middle) / (2j * cross)
    sides = []
    for (start, stop), rise in halves:
        turn = cmath.phase((stop - centre) / (start - centre)) % math.copysign(math.tau, cross)
        sides.append(Side(start, stop, rise, centre, turn))
    return sides
