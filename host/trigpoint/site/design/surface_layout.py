"""Lays a surface out as the pages of triangles that ``trigpoint_core.design.surface`` reads."""

import math
import struct
from typing import Any

import numpy as np

from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.index import Cell, Numbers, even_cuts, origin_of, write_index
from trigpoint.site.design.model import Surface
from trigpoint_core.design.records import MAX_SLABS
from trigpoint_core.design.surface import PAGE, PAGE_BYTES, PAGE_HEAD, PAGE_SPAN
from trigpoint_core.units import METRE

_MOST_TRIANGLES = 140  # in the page of one cell, all of which the board tries at each fix
_OWN_TRIANGLES = 85  # of those, the ones that are not shared with the cells around
_SMALLEST_CELL_DMM = 5000
_MOST_PLACES = 12
_SLOPE_ERROR_DMM = 2  # of height, from rounding the plan position of a steep triangle's corners


def doubled_areas(corners: Floats) -> Floats:
    """Of triangles in plan; positive where the corners run anticlockwise."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def write_surface(data: bytearray, surface: Surface) -> list[Any]:
    """Append the surface, and give what follows its name and code in its body."""
    origin = origin_of(surface.vertices[np.unique(surface.triangles), :2], surface.name)
    triangles = _Triangles(surface, origin)
    return [*origin, write_index(data, triangles, np.arange(len(surface.triangles)))]


class _Triangles:
    def __init__(self, surface: Surface, origin: tuple[int, int]) -> None:
        self._name = surface.name
        self._vertices = surface.vertices * METRE - [*origin, 0]
        clockwise = doubled_areas(self._vertices[surface.triangles]) < 0
        self._triangles = np.where(
            clockwise[:, None], surface.triangles[:, ::-1], surface.triangles
        )
        self._corners = corners = self._vertices[self._triangles]
        self._low, self._high = corners[..., :2].min(axis=1), corners[..., :2].max(axis=1)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        self._slopes = np.abs(normals[:, :2]).sum(axis=1) / np.maximum(normals[:, 2], 1e-9)

    def within(self, items: Numbers, cell: Cell) -> Numbers:
        low, high = np.array(cell[:2]) - 1, np.array(cell[2:]) + 1
        items = items[((self._low[items] <= high) & (self._high[items] >= low)).all(axis=1)]
        corners = self._corners[items, :, :2]
        sides = np.roll(corners, -1, axis=1) - corners
        inward = sides[..., ::-1] * [-1, 1]
        deepest = np.where(inward > 0, high, low)  # the cell's corner, for each side
        return items[(((deepest - corners) * inward).sum(axis=2) >= 0).all(axis=1)]

    def cuts(self, items: Numbers, cell: Cell) -> tuple[int, list[int]] | None:
        if self._fits(items):
            return None
        low = np.maximum(self._low[items], cell[:2])
        high = np.minimum(self._high[items], cell[2:])
        first, size = low.min(axis=0), high.max(axis=0) - low.min(axis=0)
        if size.max() < _SMALLEST_CELL_DMM:
            return None
        # Cut across the way in which most triangles lie side by side, so that few are shared.
        abreast = size / np.maximum((high - low).mean(axis=0), 1)
        axis = int(abreast.argmax())
        if abreast[axis] < 3:  # a fan, or long slivers that no cut avoids
            axis = int(size.argmax())
            return axis, [int(first[axis] + size[axis] / 2)]
        pages = len(items) / _OWN_TRIANGLES
        slabs = min(pages, math.sqrt(pages * abreast[axis] / max(abreast[1 - axis], 1)))
        if slabs > MAX_SLABS:
            slabs /= math.ceil(slabs / MAX_SLABS)
        return axis, even_cuts((low + high)[:, axis] / 2, min(slabs, abreast[axis] / 2))

    def write_leaf(self, data: bytearray, items: Numbers) -> int:
        following = 0
        while len(items):
            count = min(len(items), _MOST_TRIANGLES)
            while not self._fits(items[:count]):
                count -= 1 + count // 8
            page = self._page(items[:count], following)
            following, items = len(data), items[count:]
            data += page
        return following

    def _fits(self, items: Numbers) -> bool:
        if len(items) > _MOST_TRIANGLES:
            return False
        vertices = self._vertices[np.unique(self._triangles[items])]
        places, width = self._precision(items, vertices)
        if places < 0 and len(items) == 1:
            raise TrigpointError(f"a triangle of {self._name} is over 26 km across")
        return places >= 0 and PAGE_HEAD + 3 * (width * len(vertices) + len(items)) < PAGE_BYTES

    def _precision(self, items: Numbers, vertices: Floats) -> tuple[int, int]:
        """The binary places of a dmm in x and y, and the bytes of a coordinate."""
        spans = np.ptp(vertices, axis=0) + 2
        places = math.floor(math.log2(PAGE_SPAN / spans[:2].max()))
        error_dmm = self._slopes[items].max() / 2 / 2.0 ** (places - 4)
        if places >= 4 and spans[2] < 1 << 24 and error_dmm <= _SLOPE_ERROR_DMM:
            return min(places - 4, _MOST_PLACES), 3
        return min(places, _MOST_PLACES), 4

    def _page(self, items: Numbers, following: int) -> bytes:
        numbers, triangles = np.unique(self._triangles[items].ravel(), return_inverse=True)
        vertices, triangles = self._vertices[numbers], triangles.reshape(-1, 3)
        places, width = self._precision(items, vertices)
        corner = np.floor(vertices.min(axis=0))
        whole = np.rint((vertices - corner) * [2**places, 2**places, 1]).astype(np.int64)
        triangles = triangles[doubled_areas(whole[triangles]) > 0]  # rounding can flatten a sliver
        counts = places, width, len(vertices), len(triangles)
        return (
            struct.pack(PAGE, *corner.astype(int).tolist(), following, *counts)
            + whole.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
            + triangles.astype(np.uint8).tobytes()
        )
