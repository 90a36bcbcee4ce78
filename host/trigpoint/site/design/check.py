"""Compares a compiled design, read by the board's own code, with the source it was made from."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.model import JOIN, Line, Point, Surface, Target
from trigpoint.site.design.surface_layout import doubled_areas
from trigpoint_core.design import line as core_line
from trigpoint_core.design import surface as core_surface
from trigpoint_core.design.reader import Design
from trigpoint_core.units import METRE

LIMIT_MM = 1.0
REACH = 50.0
"""Metres from a line within which it is checked."""

_MOST_ELEMENTS = 400
_MOST_TRIANGLES = 3000
_STEEPEST = 1000  # beyond it, a triangle is a wall, and a tenth of a millimetre is 10 cm of height


@dataclass
class Check:
    """The greatest differences found, and the surfaces that have two heights in places."""

    errors_mm: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(("station", "offset", "height"), 0.0)
    )
    count: int = 0
    overlapping: list[str] = field(default_factory=list)

    def compare(self, name: str, what: str, found_dmm: int | None, true: float) -> None:
        error_mm = math.inf if found_dmm is None else abs(found_dmm / METRE - true) * 1000
        if not error_mm <= LIMIT_MM:
            raise TrigpointError(
                f"{name} cannot be compiled to {LIMIT_MM:g} mm: its {what} came out "
                + ("missing" if found_dmm is None else f"{error_mm:.1f} mm off")
                + "; leave it out with --skip"
            )
        if what in self.errors_mm:
            self.errors_mm[what] = max(self.errors_mm[what], round(error_mm, 2))


def check_design(design: Design, targets: list[Target]) -> Check:
    """``targets`` are in the order of the design's entries. A miss is a ``TrigpointError``."""
    check, random = Check(), np.random.default_rng(0)
    for target, entry in zip(targets, design.entries(), strict=True):
        body = design.body(entry)
        if isinstance(target, Point):
            check.compare(target.name, "easting", body[2], target.position.real)
            check.compare(target.name, "northing", body[3], target.position.imag)
        elif isinstance(target, Line):
            _check_line(check, target, core_line.Line(design.file, body), random)
        else:
            _check_surface(check, target, core_surface.Surface(design.file, body), random)
    return check


def _check_line(check: Check, line: Line, compiled: core_line.Line, random: Any) -> None:
    """Set out from the source, on the line and beside it, and have the board find the way back."""
    distances, name = line.distances, line.name
    for number in random.permutation(len(line.elements))[:_MOST_ELEMENTS]:
        element = line.elements[number]
        if element.length < 10 * JOIN:
            continue
        runs = element.length * random.uniform(0.1, 0.9, 4)
        feet, tangents = element.positions(runs), element.tangents(runs)
        bends = np.angle(element.tangents(runs + JOIN) / tangents) / JOIN
        offsets = random.uniform(-1, 1, 4) * [0, 2, REACH, REACH]
        for run, foot, tangent, bend, offset in zip(
            runs, feet, tangents, bends, offsets, strict=True
        ):
            # The length of a parallel line for each metre of this one.
            # It is 0 at the curve's centre.
            stretch = 1 + bend * offset
            if stretch < 0.05:
                continue
            pole = (foot - 1j * tangent * offset) * METRE
            east, north = round(pole.real), round(pole.imag)
            rounding = (complex(east, north) - pole) / tangent / METRE
            distance = distances[number] + run + rounding.real / stretch
            offset -= rounding.imag
            reason = compiled.locate(east, north)
            check.count += 1
            nearer = abs(offset) - abs(compiled.offset_dmm) / METRE
            if nearer > -0.0002 and abs(compiled.distance_dmm / METRE - distance) > 0.02:
                continue  # another part of the line is as near, or nearer
            if nearer > 0 and abs(compiled.distance_dmm / METRE - distance) > 0.001 * stretch:
                run_found = compiled.distance_dmm / METRE - distances[number]
                if not 0 < run_found < element.length:
                    continue  # just round a slight corner
            check.compare(name, "station", None if reason else compiled.distance_dmm, distance)
            check.compare(name, "offset", compiled.offset_dmm, offset)
    length = distances[-1]
    for number in random.permutation(len(line.profile))[:_MOST_ELEMENTS]:
        grade = line.profile[number]
        start, end = max(0.0, grade.start) + 0.011, min(length, grade.end) - 0.011
        for distance in random.uniform(start, end, 3) if end > start else ():
            distance_dmm = round(distance * METRE)
            true = float(grade.heights(np.array(distance_dmm / METRE)))
            if abs(grade.slope) < 10:
                check.compare(name, "height", compiled.height(distance_dmm), true)


def _check_surface(
    check: Check, surface: Surface, compiled: core_surface.Surface, random: Any
) -> None:
    chosen = random.permutation(len(surface.triangles))[:_MOST_TRIANGLES]
    corners = surface.vertices[surface.triangles[chosen]]
    shares = random.dirichlet([2, 2, 2], len(corners))
    poles = np.rint((shares[..., None] * corners[..., :2]).sum(axis=1) * METRE)
    weights = _weights(corners, poles / METRE)
    sides = np.linalg.norm(corners[..., :2] - np.roll(corners[..., :2], 1, axis=1), axis=2)
    widths = np.abs(doubled_areas(corners)) / sides.max(axis=1)
    usable = (weights.min(axis=1) * widths > 0.0001) & (
        np.ptp(corners[..., 2], axis=1) < _STEEPEST * widths
    )
    heights = (weights * corners[..., 2]).sum(axis=1)
    for (east, north), height in zip(poles[usable].tolist(), heights[usable], strict=True):
        check.count += 1
        if compiled.locate(int(east), int(north)) != "two_heights":
            check.compare(surface.name, "height", compiled.H_dmm, height)
        elif surface.name not in check.overlapping:
            check.overlapping.append(surface.name)


def _weights(corners: Floats, places: Floats) -> Floats:
    """The barycentric coordinates of a place in each triangle."""
    local = corners[..., :2] - places[:, None]
    ahead, beyond = np.roll(local, -1, axis=1), np.roll(local, -2, axis=1)
    areas = ahead[..., 0] * beyond[..., 1] - ahead[..., 1] * beyond[..., 0]
    return areas / areas.sum(axis=1, keepdims=True)
