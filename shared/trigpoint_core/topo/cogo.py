"""Plane geometry in integers, so that every machine gives the same digits.

A position is (east, north) in 0.1 mm. A bearing is clockwise from north, in 1e-8 arc minute.
Results are rounded once, at the end. What has no answer raises ``ValueError``.
"""

from trigpoint_core.native import const
from trigpoint_core.units import DEGREE, divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Position = Sequence[int]

_BITS = const(60)
_ONE = 1 << _BITS
_PI = 3622009729038561421  # times 2**60
_HALF_TURN = 180 * DEGREE
_LEAST_SINE = const(57)  # 1 / sin 1°: lines that cross at a smaller angle fix no point


def _root(square: int) -> int:
    """The square root, rounded down. ``units.root_sum_square`` takes only a sum of two squares."""
    root, rest = 1, square
    while rest > 0:
        root <<= 4
        rest >>= 8
    while root * root > square:
        root = (root + square // root) >> 1
    return root


def _fine_length(east: int, north: int) -> int:
    return _root((east * east + north * north) << (2 * _BITS))


def _sine_cosine(radians: int) -> tuple[int, int]:
    sums = [0, 0]
    term, order = _ONE, 0
    while term:
        sums[1 - order % 2] += -term if order & 2 else term
        order += 1
        term = divide(term * radians, order << _BITS)
    return sums[0], sums[1]


def _direction(bearing: int) -> tuple[int, int]:
    angle = (bearing + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN
    return _sine_cosine(divide(angle * _PI, _HALF_TURN))


def _between(start: "Position", end: "Position") -> tuple[int, int]:
    east, north = end[0] - start[0], end[1] - start[1]
    if not (east or north):
        raise ValueError("the two points are at one place")
    return east, north


def distance(start: "Position", end: "Position") -> int:
    """The horizontal distance between two positions."""
    return divide(_fine_length(end[0] - start[0], end[1] - start[1]), _ONE)


def inverse(start: "Position", end: "Position") -> tuple[int, int]:
    """The bearing and the distance from ``start`` to ``end``."""
    east, north = _between(start, end)
    size = _fine_length(east, north)
    radians = 0 if north >= 0 else _PI
    for _ in range(5):  # each step adds the sine of the error, and so cubes the error
        sine, cosine = _sine_cosine(radians)
        radians += divide((east * cosine - north * sine) << _BITS, size)
    return divide(radians * _HALF_TURN, _PI) % (2 * _HALF_TURN), divide(size, _ONE)


def polar(start: "Position", bearing: int, distance_dmm: int) -> tuple[int, int]:
    """The point at a bearing and distance from ``start``."""
    sine, cosine = _direction(bearing)
    east, north = divide(distance_dmm * sine, _ONE), divide(distance_dmm * cosine, _ONE)
    return start[0] + east, start[1] + north


def along_across(start: "Position", end: "Position", along: int, across: int) -> tuple[int, int]:
    """The point so far from ``start`` towards ``end``, and so far to the right of that line."""
    east, north = _between(start, end)
    size = _fine_length(east, north)
    return (
        start[0] + divide((along * east + across * north) << _BITS, size),
        start[1] + divide((along * north - across * east) << _BITS, size),
    )


def two_tapes(
    first: "Position", second: "Position", from_first: int, from_second: int, right: bool
) -> tuple[int, int]:
    """The point at two distances, to the right or left of the line from ``first`` to ``second``."""
    east, north = _between(first, second)
    square = east * east + north * north
    along = from_first * from_first - from_second * from_second + square
    across_squared = 4 * square * from_first * from_first - along * along
    if across_squared < 0 or min(from_first, from_second) < 0:
        raise ValueError("the two distances do not meet")
    if across_squared * _LEAST_SINE**2 < (2 * from_first * from_second) ** 2:
        raise ValueError("the tapes are nearly in line, and fix no point")
    across = _root(across_squared << (2 * _BITS)) * (1 if right else -1)
    along <<= _BITS
    return (
        first[0] + divide(along * east + across * north, 2 * square << _BITS),
        first[1] + divide(along * north - across * east, 2 * square << _BITS),
    )


def _crossing(a: "Position", u: "Position", b: "Position", v: "Position") -> tuple[int, int]:
    cross = u[0] * v[1] - u[1] * v[0]
    if (cross * _LEAST_SINE) ** 2 < (u[0] ** 2 + u[1] ** 2) * (v[0] ** 2 + v[1] ** 2):
        raise ValueError("the lines are nearly parallel, and fix no point")
    reach = ((b[0] - a[0]) * v[1] - (b[1] - a[1]) * v[0]) * (1 if cross > 0 else -1)
    return a[0] + divide(reach * u[0], abs(cross)), a[1] + divide(reach * u[1], abs(cross))


def intersect_lines(a: "Position", b: "Position", c: "Position", d: "Position") -> tuple[int, int]:
    """Where the line through ``a`` and ``b`` meets that through ``c`` and ``d``."""
    return _crossing(a, _between(a, b), c, _between(c, d))


def intersect_bearings(a: "Position", from_a: int, b: "Position", from_b: int) -> tuple[int, int]:
    """Where a bearing from ``a`` meets one from ``b``, ahead of both."""
    u, v = _direction(from_a), _direction(from_b)
    east, north = _crossing(a, u, b, v)
    for start, way in ((a, u), (b, v)):
        if (east - start[0]) * way[0] + (north - start[1]) * way[1] < -_ONE:
            raise ValueError("the bearings part, and never meet")
    return east, north


def _side(a: "Position", b: "Position", point: "Position") -> int:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])


def area(corners: "Sequence[Position]") -> tuple[int, int]:
    """The area, in squares of 0.1 mm, and the perimeter of the figure with these corners."""
    corners = [c for i, c in enumerate(corners) if c[:2] != corners[i - 1][:2]]
    if len(corners) < 3:
        raise ValueError("an area needs three points")
    twice = perimeter = 0
    for i in range(len(corners)):
        a, b = corners[i - 1], corners[i]
        twice += _side(corners[0], a, b)
        perimeter += _fine_length(b[0] - a[0], b[1] - a[1])
        for j in range(i + 1 - len(corners), i - 1):  # each corner but the ends of this side
            c, d = corners[j - 1], corners[j]
            side = _side(a, b, d)
            touches = not side and sum([(a[k] - d[k]) * (b[k] - d[k]) for k in (0, 1)]) <= 0
            if touches or (side * _side(a, b, c) < 0 and _side(c, d, a) * _side(c, d, b) < 0):
                raise ValueError("the sides cross or touch; take the corners in order")
    return divide(abs(twice), 2), divide(perimeter, _ONE)
