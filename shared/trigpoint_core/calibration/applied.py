"""A site calibration in force: applies a fit to positions, in integers alone.

Each result is a *form* (a, b, c), worth (a·x + b·y + c) / 2**48: one each for easting and
northing, and one for the correction to a height. Products of that size allocate on a board, so a
form is worked out in full only at the centre of a 26 m cell, and in small integers from there.
The result is within 0.06 mm of the form's value, and has the same digits on every machine.
"""

from array import array

from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, TypeAlias

    from trigpoint_core.survey.fix import Fix

    Form: TypeAlias = tuple[int, int, int]
    Hull: TypeAlias = Sequence[Sequence[int]]

VERSION = const(1)
PLACES = const(48)
ONE = 1 << PLACES
_UNMOVED = ((ONE, 0, 0), (0, ONE, 0))
SCALE_TOLERANCE = 0.002  # a rover's scale is this close to 1, or something is wrong
_LONE_MARGIN_DMM = const(2_500_000)
_LEAST_REACH_DMM = const(5_000_000)
_CELL_BITS = const(18)
_HALF_CELL = const(1 << 17)


def length(x: int, y: int) -> int:
    """√(x² + y²), rounded down."""
    square = x * x + y * y
    root = abs(x) + abs(y)
    while root * root > square:
        root = (root + square // root) >> 1
    return root


def _localise(form: "Form", x: int, y: int) -> "tuple[int, ...]":
    """The form's value at (x, y) to 11 binary places, and its slopes in two halves of 11."""
    a, b, c = form
    value = ((a * x + b * y + c) >> (PLACES - 11)) + 1024
    a = ((a >> (PLACES - 23)) + 1) >> 1
    b = ((b >> (PLACES - 23)) + 1) >> 1
    return value >> 11, value & 2047, a >> 11, a & 2047, b >> 11, b & 2047


def _evaluate(local: "tuple[int, ...]", dx: int, dy: int) -> int:
    """The change in a localised form from its whole value, at (dx, dy) from its place."""
    low = local[3] * dx + local[5] * dy >> 11
    return local[2] * dx + local[4] * dy + low + local[1] >> 11


def _is_outside(sides: "Sequence[tuple[int, ...]]", dx: int, dy: int) -> bool:
    left = len(sides)
    while left and _evaluate(sides[left - 1], dx, dy) >= -sides[left - 1][0]:
        left -= 1
    return left > 0


def _sides(hull: "Hull", margin: int) -> list[int]:
    """Five numbers for each side of a hull: a, b, x₀, y₀ and the margin.

    A point lies more than the margin outside a side when (a·(x - x₀) + b·(y - y₀)) / 2**48 + margin
    is negative. The sides of the bounding box are added, to close the ends of a thin hull.
    """
    xs, ys = [corner[0] for corner in hull], [corner[1] for corner in hull]
    lines = [(min(xs), 0, 0, -1), (max(xs), 0, 0, 1), (0, min(ys), 1, 0), (0, max(ys), -1, 0)]
    for i in range(len(hull)):
        lines.append((xs[i], ys[i], xs[i] - xs[i - 1], ys[i] - ys[i - 1]))
    sides = []
    for x, y, along_x, along_y in lines:
        size = length(along_x << 8, along_y << 8)
        if size:
            a, b = (-along_y << (PLACES + 8)) // size, (along_x << (PLACES + 8)) // size
            sides += [a, b, x, y, margin]
    return sides


def _margin(hull: "Hull", margin: int) -> int:
    """A hull of a single point has no area, so it gets a margin that covers a small site."""
    return margin if len(hull) > 1 else max(margin, _LONE_MARGIN_DMM)


def _integers(values: "Any", count: int) -> "Any":
    if len(values) != count or not all(type(value) is int for value in values):
        raise TypeError
    return tuple(values)


class Calibration:
    """``horizontal`` is two forms and ``vertical`` one; either may be None.

    A position is ``extrapolated`` when it lies more than ``margin`` outside any of ``hulls``,
    whose corners are source coordinates in anticlockwise order. A hull of one point has a
    margin of 250 m.
    """

    def __init__(
        self,
        horizontal: "Sequence[Form] | None",
        vertical: "Form | None",
        hulls: "Sequence[Hull]",
        margin: int,
    ) -> None:
        self.horizontal = horizontal
        self.vertical = vertical
        self.hulls = hulls
        self.margin = margin
        self.easting_dmm = self.northing_dmm = 0
        self.height_dmm: int | None = None
        self.extrapolated = False
        self._sides: Any = None
        # The last origin, and the cell's centre from there. No cell has been entered yet.
        self._seen_from: Any = (None, 0, 0)
        self._cell: Any = self._seen_from
        self._last_cell = self._cell

    def _bound(self) -> None:
        """Work out the hulls' sides. This waits for the first use, since a fit has no room."""
        self._box = self.reach()
        sides = [n for hull in self.hulls for n in _sides(hull, _margin(hull, self.margin))]
        self._sides = array("q", sides)

    def _prepare(self, x: int, y: int) -> "tuple[Any, ...]":
        """What ``move`` needs in the cell whose centre is (x, y).

        That is x, y, the three localised forms, the hulls' sides that pass near the cell, and the
        centre's calibrated coordinates.
        """
        if self._sides is None:
            self._bound()
        near = []
        for at in range(0, len(self._sides), 5):
            a, b, from_x, from_y, margin = self._sides[at : at + 5]
            inside = (a * (x - from_x) + b * (y - from_y) >> PLACES) + margin
            if inside < 2 * _HALF_CELL:
                near.append(_localise((a, b, margin << PLACES), x - from_x, y - from_y))
                if inside < -2 * _HALF_CELL:
                    break
        up = self.vertical and _localise(self.vertical, x, y)
        east, north = [_localise(form, x, y) for form in self.horizontal or _UNMOVED]
        return x, y, east, north, up, near, (east[0], north[0])

    def _enter(self, position: "Any") -> None:
        origin = position.origin
        x = (origin[0] + position.east >> _CELL_BITS << _CELL_BITS) + _HALF_CELL
        y = (origin[1] + position.north >> _CELL_BITS << _CELL_BITS) + _HALF_CELL
        if self._cell[0] != x or self._cell[1] != y:
            cell = self._last_cell  # a pole that stands on a cell's edge crosses it all the time
            if cell[0] != x or cell[1] != y:
                cell = self._prepare(x, y)
            self._cell, self._last_cell = cell, self._cell
        self._seen_from = (origin, x - origin[0], y - origin[1])

    def apply(self, x: int, y: int, z: int | None = None) -> None:
        """Set ``easting_dmm``, ``northing_dmm``, ``height_dmm`` and ``extrapolated``."""
        self.origin, self.east, self.north, self.H_dmm = (x, y), 0, 0, z
        self.move(self)
        self.easting_dmm = self.origin[0] + self.east
        self.northing_dmm = self.origin[1] + self.north
        self.height_dmm = self.H_dmm

    def move(self, position: "Fix | Calibration") -> None:
        """As ``apply``, to a fix that has an ``origin``. Within a cell it allocates nothing."""
        cell = self._seen_from
        dx, dy = position.east - cell[1], position.north - cell[2]
        if position.origin is not cell[0] or (dx + _HALF_CELL | dy + _HALF_CELL) >> _CELL_BITS:
            self._enter(position)
            self.move(position)
            return
        cell = self._cell
        position.origin = cell[6]
        position.east = _evaluate(cell[2], dx, dy)
        position.north = _evaluate(cell[3], dx, dy)
        if cell[4] and position.H_dmm is not None:
            position.H_dmm = _evaluate(cell[4], dx, dy) + cell[4][0] + position.H_dmm
        position.extrapolated = _is_outside(cell[5], dx, dy) if cell[5] else False

    def is_far(self, x: int, y: int) -> bool:
        """Whether source coordinates lie so far from the control that they are of another site."""
        box = self.reach() if self._sides is None else self._box
        return bool(box and not (box[0] <= x <= box[1] and box[2] <= y <= box[3]))

    def reach(self) -> "list[int] | None":
        """West, east, south and north limits, in source coordinates, of what is not ``is_far``.

        Each hull's bounding box is widened by 500 m, or by its own length if that is more.
        """
        box = None
        for hull in self.hulls:
            xs, ys = [corner[0] for corner in hull], [corner[1] for corner in hull]
            more = max(_LEAST_REACH_DMM, max(xs) - min(xs), max(ys) - min(ys))
            own = [min(xs) - more, max(xs) + more, min(ys) - more, max(ys) + more]
            box = [(max, min)[side % 2](own[side], (box or own)[side]) for side in range(4)]
        return box

    def to_dict(self) -> "dict[str, Any]":
        return {
            "version": VERSION,
            "horizontal": self.horizontal,
            "vertical": self.vertical,
            "hulls": self.hulls,
            "margin": self.margin,
        }

    @classmethod
    def from_dict(cls, stored: "Any") -> "Calibration":
        try:
            if stored["version"] > VERSION:
                raise ValueError("this calibration is from a newer trigpoint")
            horizontal, vertical = stored["horizontal"], stored["vertical"]
            if horizontal is not None and len(horizontal) != 2:
                raise TypeError
            if not all(stored["hulls"]):
                raise TypeError
            calibration = cls(
                horizontal and [_integers(form, 3) for form in horizontal],
                None if vertical is None else _integers(vertical, 3),
                [[_integers(corner, 2) for corner in hull] for hull in stored["hulls"]],
                _integers([stored["margin"]], 1)[0],
            )
            calibration._bound()
            return calibration
        except (KeyError, TypeError, OverflowError):
            raise ValueError("this calibration is damaged")
