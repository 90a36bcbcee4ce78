"""The shift from the source's datum to the target's, on a grid of latitudes and longitudes."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from trigpoint.adjust.export.draft import TOLERANCE, as_given, coverage
from trigpoint.adjust.frames import (
    FROM_DEGREES,
    Frame,
    reversed_steps,
    steps_to_radians,
)
from trigpoint.adjust.transformation import Transformation
from trigpoint.crs import crs_label, horizontal_part, parse_crs
from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats, in_blocks, lengths
from trigpoint.terminal import Progress

USUAL_NODES = 1_000_000
MAX_NODES = 16_000_000
_FIRST_NODES = 400
_METRES_PER_DEGREE = 111_200.0
_STEP_UNIT = 1e-3  # arc seconds: steps and edges are whole numbers of these
_WIDEST_SHIFT = 0.1  # degrees; datums differ by a hundredth of one at most
_SAMPLES = 20_000
_BLOCK = 250_000


@dataclass(frozen=True)
class ShiftGrid:
    """Angles are arc seconds, positive to the east and north."""

    source: CRS
    target: CRS
    south_west: Floats
    """The longitude and latitude of the first node."""
    steps: Floats
    shifts: Floats
    """Rows from the south × columns from the west × (longitude, latitude)."""

    @property
    def north_east(self) -> Floats:
        return self.south_west + self.steps * (np.array(self.shifts.shape[1::-1]) - 1)

    @property
    def description(self) -> str:
        rows, columns, _ = self.shifts.shape
        apart = self.steps[1] / 3600 * _METRES_PER_DEGREE
        return f"{rows:,} × {columns:,} nodes, {apart:,.{0 if apart > 10 else 1}f} m apart"

    @property
    def proj_steps(self) -> list[str]:
        leaving = reversed_steps(steps_to_radians(self.target))
        return [*steps_to_radians(self.source), "+proj=hgridshift +grids=FILE", *leaving]

    def at(self, seconds: Floats) -> Floats:
        """Bilinear, as PROJ has it."""
        place = (seconds - self.south_west) / self.steps
        first = np.clip(place.astype(int), 0, np.array(self.shifts.shape[1::-1]) - 2)
        (column, row), (u, v) = first.T, (place - first).T[:, :, None]
        south = (1 - u) * self.shifts[row, column] + u * self.shifts[row, column + 1]
        north = (1 - u) * self.shifts[row + 1, column] + u * self.shifts[row + 1, column + 1]
        return (1 - v) * south + v * north


def systems_of(source_crs: str | None, target_crs: str | None) -> tuple[CRS, CRS]:
    """The two sides' systems, which must lie on the Earth."""
    if source_crs is None or target_crs is None:
        raise TrigpointError(
            "a .gsb or .tif grid shifts latitudes and longitudes, so it needs --source-crs and "
            "--target-crs; a .json triangulation needs neither"
        )
    source, target = (horizontal_part(parse_crs(text)) for text in (source_crs, target_crs))
    for crs in (source, target):
        if not (crs.is_geographic or crs.is_projected):
            raise TrigpointError(f"{crs_label(crs)} has no latitudes; export a .json instead")
    return source, target


def sample_shifts(
    transformation: Transformation, step: float | None, progress: Progress
) -> ShiftGrid:
    """``step`` is in metres. Without it, the coarsest that holds 1 mm, up to a million nodes."""
    source, target = systems_of(transformation.source_crs, transformation.target_crs)
    start, end = (
        Frame(steps=(*steps_to_radians(c), f"+inv {FROM_DEGREES}")) for c in (source, target)
    )

    def shifts(seconds: Floats) -> Floats:
        degrees = seconds / 3600
        moved = end.to_cartesian(transformation.apply(start.from_cartesian(degrees)))
        shift = (moved - degrees + 180) % 360 - 180
        if not (np.abs(shift) < _WIDEST_SHIFT).all():
            raise TrigpointError(
                f"from {crs_label(source)} to {crs_label(target)} the points move by far more than "
                "datums differ, or leave the map; check both systems, or export a .json"
            )
        return 3600 * shift

    corners = coverage(transformation).vertices
    random = np.random.default_rng(0).uniform(corners.min(0), corners.max(0), (_SAMPLES, 2))
    reduced = np.vstack([corners, random])
    tests = start.to_cartesian(as_given(transformation, reduced))
    tests[:, 0] = tests[0, 0] + (tests[:, 0] - tests[0, 0] + 180) % 360 - 180
    tests *= 3600
    true, low, high = shifts(tests), tests.min(axis=0), tests.max(axis=0)
    squeeze = math.cos(math.radians((low[1] + high[1]) / 7200))
    metres = np.array([squeeze, 1]) * _METRES_PER_DEGREE / 3600
    area = float(((high - low) * metres).prod())

    def sampled(apart: float) -> ShiftGrid:
        steps = np.ceil(apart / metres / _STEP_UNIT) * _STEP_UNIT
        first = np.floor(low / steps) - 1  # a cell to spare, since PROJ's inverse starts outside
        columns, rows = (np.ceil(high / steps) + 2 - first).astype(int).tolist()
        if columns * rows > MAX_NODES:
            raise TrigpointError(f"a step of {apart:g} m gives over {MAX_NODES:,} nodes")
        progress(f"Sampling {columns * rows:,} nodes", columns * rows / USUAL_NODES)
        nodes = (first + np.indices((rows, columns))[::-1].reshape(2, -1).T) * steps
        values = in_blocks(shifts, nodes, _BLOCK).reshape(rows, columns, 2)
        return ShiftGrid(source, target, first * steps, steps, values.astype(np.float32))

    if step is not None:
        return sampled(step)
    apart, finest = math.sqrt(area / _FIRST_NODES), math.sqrt(area / USUAL_NODES)
    while True:
        grid = sampled(apart)
        error = lengths((grid.at(tests) - true) * metres).max()
        if error < 0.8 * TOLERANCE or apart == finest:
            return grid
        apart = max(finest, apart * min(0.7, math.sqrt(0.6 * TOLERANCE / error)))
        apart = finest if apart < 1.5 * finest else apart
