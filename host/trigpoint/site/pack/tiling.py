"""Covers a site with polynomial tiles, splitting each in four until it follows its source."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray

from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats
from trigpoint.site.pack.records import powers
from trigpoint.site.pack.site import METRES_PER_STEP, Site
from trigpoint_core.pack.tiles import ONE, RECORD_BYTES

_WIDEST_BITS = 22  # 20 km, whose half in quarter dmm is just under ONE
_NARROWEST_BITS = 4  # 8 cm
_BRIDGE_BITS = 14  # 77 m
BRIDGE_METRES = METRES_PER_STEP * 2**_BRIDGE_BITS
"""The side of a tile that is laid across a step in its source."""
_DIAGONAL_SAMPLES = 129
_MAX_TILES = 150_000
_ROOM = 0.9 * ONE  # the rest is for the height terms and rounding
_BATCH = 256
_QUARTERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Quantity:
    """What one layer holds, as columns of values in the layer's integer unit.

    A tile's column gets the lowest degree that meets ``goal`` times the tolerance; failing that
    the tile is kept if the highest degree meets the tolerance, and split if not.
    """

    name: str
    sample: Callable[[Floats, Floats], Floats]  # latitudes, longitudes -> a row for each
    tolerance: Callable[[Floats, float], Floats]  # tiles × samples × columns, sample spacing (m)
    encode: Callable[[list[list[int]]], bytes]  # a polynomial for each column
    degree: int
    samples: int  # along each side of a tile
    goal: float = 1.0
    offset_columns: tuple[int, ...] = ()  # `encode` moves their constant out of the polynomial
    # With a budget, the best fits are kept once that many tiles were tried; without, it is refused.
    budget: int | None = None
    square: bool = False  # tiles are made about square on the ground
    # Where the source is known to be sharp, in steps. Samples alone would miss a narrow peak.
    probes: Floats = field(default_factory=lambda: np.empty((0, 2)))
    # The distance in metres inside the region where the values matter; None for everywhere.
    margin: Callable[[Floats, Floats], Floats] | None = None
    # The least and greatest size of a step in the values that a small tile may bridge, since no
    # polynomial follows a step.
    steps: tuple[float, float] | None = None


@dataclass(frozen=True)
class Tiling:
    """``levels[depth]`` maps a tile's row and column to its record, or to None if it is split."""

    bits: tuple[int, int]
    shape: tuple[int, int]
    levels: list[dict[tuple[int, int], bytes | None]]
    bridges: set[tuple[int, int]]
    """The row and column, at the depth of ``bridge_size``, of each tile that lies across a step."""
    highest_step: float

    def is_bridged(self, steps: Floats) -> NDArray[np.bool_]:
        """Which positions lie in a tile that smooths a step of its source."""
        keys = (steps // bridge_size(self.bits)).astype(np.int64).tolist()
        return np.array([(row, column) in self.bridges for row, column in keys])

    def leaves(self) -> tuple[Floats, Floats]:
        """The corner and the size of every tile that has a record, in steps."""
        rows = [
            (*key, depth)
            for depth, level in enumerate(self.levels)
            for key, record in level.items()
            if record is not None
        ]
        table = np.array(rows, dtype=float).reshape(-1, 3)
        size = 2.0 ** (np.array(self.bits) - table[:, 2:])
        return table[:, :2] * size, size


def bridge_size(bits: tuple[int, int]) -> Integers:
    return 1 << np.array(bits) - max(bits[0] - _BRIDGE_BITS, 0)


def root_bits(site: Site, square: bool = False) -> tuple[int, int]:
    stretch = min(round(-math.log2(site.east_scale)), 6) if square else 0
    needed = max(site.last[0].bit_length(), site.last[1].bit_length() - stretch)
    bits = min(max(needed, _NARROWEST_BITS), _WIDEST_BITS)
    return bits, bits + stretch


def tile(
    quantity: Quantity, site: Site, strictness: float, advance: Callable[[float], None]
) -> Tiling:
    """Tile the site to ``strictness`` times the tolerance. ``advance`` gets the share covered."""
    bits = root_bits(site, quantity.square)
    rows, columns = (site.last[0] >> bits[0]) + 1, (site.last[1] >> bits[1]) + 1
    fitter = _Fitter(quantity, site, strictness)
    pending = np.stack(np.divmod(np.arange(rows * columns), columns), axis=-1)
    levels: list[dict[tuple[int, int], bytes | None]] = []
    covered, count = 0.0, 0
    while len(pending):
        size = 1 << np.array(bits) - len(levels)
        pending = fitter.wanted(pending, size)
        count += len(pending)
        if len(pending) and (size[0] < 1 << _NARROWEST_BITS or count > _MAX_TILES):
            lat, lon = site.degrees((pending[len(pending) // 2] + 0.5) * size)
            advice = "; try a smaller --area" if count > _MAX_TILES else ""
            raise TrigpointError(
                f"{quantity.name} cannot be packed to 0.5 mm: it jumps or is too rough, "
                f"as near latitude {lat:.5f}, longitude {lon:.5f}{advice}"
            )
        last = quantity.budget is not None and (
            count > quantity.budget or size[0] == 1 << _NARROWEST_BITS
        )
        level: dict[tuple[int, int], bytes | None] = {}
        for start in range(0, len(pending), _BATCH):
            batch = pending[start : start + _BATCH]
            records = fitter.fit(batch, size, last)
            if quantity.steps and size[0] == bridge_size(bits)[0]:
                fitter.bridge(batch, size, records)
            level.update(zip(map(tuple, batch.tolist()), records, strict=True))
            covered += sum(map(bool, records)) / (rows * columns * 4 ** len(levels))
            advance(covered)
        levels.append(level)
        split = np.array([key for key, record in level.items() if record is None], dtype=np.int64)
        pending = (2 * split.reshape(-1, 1, 2) + _QUARTERS).reshape(-1, 2)
    return Tiling(bits, (rows, columns), levels, fitter.bridges, fitter.highest_step)


def _design(within: Floats, degree: int) -> Floats:
    """Each term's value at positions that run from 0 to 1 across a tile."""
    return np.prod((2 * within[:, None, :] - 1) ** np.array(powers(degree)), axis=-1)


@cache
def _sample_layout(samples: int, degree: int) -> tuple[Floats, Floats, list[NDArray]]:
    """Where a tile is sampled, the terms' values there, and each degree's least-squares solver."""
    within = np.stack(np.divmod(np.arange(samples**2), samples), axis=-1) / (samples - 1)
    design = _design(within, degree)
    return within, design, [np.linalg.pinv(design[:, : len(powers(d))]) for d in range(degree + 1)]


class _Fitter:
    def __init__(self, quantity: Quantity, site: Site, strictness: float) -> None:
        self._quantity, self._site, self._strictness = quantity, site, strictness
        self.bridges: set[tuple[int, int]] = set()
        self.highest_step = 0.0
        self._probes = quantity.probes[site.holds(quantity.probes)]
        if len(self._probes):
            self._probe_values = quantity.sample(*site.degrees(self._probes))

    def _diagonal(self, size: Integers) -> float:
        return METRES_PER_STEP * math.hypot(size[0], size[1] * self._site.east_scale)

    def wanted(self, tiles: Integers, size: Integers) -> Integers:
        """Those of the tiles that reach into the site, and into the region that matters."""
        tiles = tiles[self._site.holds(tiles * size.astype(float))]
        if self._quantity.margin is None or not len(tiles):
            return tiles
        margin = self._quantity.margin(*self._site.degrees((tiles + 0.5) * size))
        return tiles[margin > -0.6 * self._diagonal(size)]

    def fit(self, tiles: Integers, size: Integers, last: bool) -> list[bytes | None]:
        """A record for each tile that a polynomial can follow, and None for the others."""
        quantity, site = self._quantity, self._site
        within, design, solvers = _sample_layout(quantity.samples, quantity.degree)
        steps = (tiles[:, None] + within) * size
        lat, lon = site.degrees(steps.reshape(-1, 2))
        values = quantity.sample(lat, lon).reshape(len(tiles), len(within), -1)
        finite = np.all(np.isfinite(values), axis=2)
        if (gaps := np.flatnonzero(~finite & site.holds(steps))).size:
            raise TrigpointError(
                f"{quantity.name} has no value at latitude {lat[gaps[0]]:.5f}, "
                f"longitude {lon[gaps[0]]:.5f}; check --area"
            )
        values[~finite] = 0
        # A sample's error counts if it is inside the site, or the nearest one beyond its edge.
        counts = site.holds(np.maximum(steps - size / (quantity.samples - 1), 0))[:, :, None]
        spacing = self._diagonal(size) / (quantity.samples - 1)
        tolerance = self._strictness * quantity.tolerance(values, spacing)
        owners, probe_design, probe_values = self._probes_in(tiles, size)

        centre = np.rint(values[:, len(within) // 2, None])  # keeps the solution's digits
        chosen = np.zeros((len(tiles), design.shape[1], values.shape[2]))
        settled = np.zeros((len(tiles), values.shape[2]), dtype=bool)
        for solver in solvers:
            terms = len(solver)
            trial = np.zeros_like(chosen)
            trial[:, :terms] = np.rint(solver @ (values - centre))
            trial[:, :1] += centre
            error = (np.abs(design @ trial - values) * counts).max(axis=1)
            if len(owners):
                at_probes = np.einsum("pt,ptc->pc", probe_design, trial[owners])
                np.maximum.at(error, owners, np.abs(at_probes - probe_values))
            if solver is solvers[-1]:
                good = ~settled & ((error <= tolerance) | last)
            else:
                good = ~settled & (error <= tolerance * quantity.goal)
            chosen = np.where(good[:, None], trial, chosen)
            settled |= good

        # No partial sum of Horner's rule can exceed the sum of the coefficients' sizes.
        sizes = np.abs(chosen)
        sizes[:, 0, list(quantity.offset_columns)] = 0
        passed = settled.all(axis=1) & finite.all(axis=1) & (sizes.sum(axis=1).max(axis=1) < _ROOM)
        records: list[bytes | None] = [None] * len(tiles)
        for index in np.flatnonzero(passed):
            record = quantity.encode(chosen[index].T.astype(np.int64).tolist())
            if len(record) <= RECORD_BYTES - 4:
                records[index] = record
        return records

    def bridge(self, tiles: Integers, size: Integers, records: list[bytes | None]) -> None:
        """Give a record to each tile that failed because its source has a step in it.

        Any line through a tile crosses a diagonal. Along that, close samples of a kink have tiny
        second differences, and those of a step have its height.
        """
        quantity, site = self._quantity, self._site
        failed = np.flatnonzero([record is None for record in records])
        if quantity.steps is None or not failed.size:
            return

        def sample(within: Floats) -> Floats:
            lat, lon = site.degrees(((tiles[failed, None] + within) * size).reshape(-1, 2))
            return quantity.sample(lat, lon).reshape(len(failed), len(within), -1)

        along = np.linspace(0, 1, _DIAGONAL_SAMPLES)
        diagonals = [sample(np.column_stack([along, across])) for across in (along, 1 - along)]
        within, _, solvers = _sample_layout(quantity.samples, quantity.degree)
        with np.errstate(invalid="ignore"):
            heights = np.abs(np.diff(diagonals, 2, axis=2)).max(axis=(0, 2, 3))
            fits = np.rint(solvers[2] @ sample(within))
        least, most = quantity.steps
        for index, height, fit in zip(failed, heights, fits, strict=True):
            if least * self._strictness <= height <= most and np.isfinite(fit).all():
                records[index] = quantity.encode(fit.T.astype(np.int64).tolist())
                self.bridges.add((int(tiles[index, 0]), int(tiles[index, 1])))
                self.highest_step = max(self.highest_step, float(height))

    def _probes_in(self, tiles: Integers, size: Integers) -> tuple[Integers, Floats, Floats]:
        """For the probes in these tiles: the tile's index, the terms' values and the source's."""
        if not len(self._probes):
            return np.empty(0, np.int64), np.empty(0), np.empty(0)
        index = {key: i for i, key in enumerate(map(tuple, tiles.tolist()))}
        keys, within = np.divmod(self._probes / size, 1)
        owners = np.array([index.get(key, -1) for key in map(tuple, keys.astype(int).tolist())])
        here = owners >= 0
        return owners[here], _design(within[here], self._quantity.degree), self._probe_values[here]
