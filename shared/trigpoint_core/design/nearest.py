"""A design's targets, nearest first."""

from trigpoint_core.design.line import Line
from trigpoint_core.design.reader import BOX_DMM, KINDS
from trigpoint_core.units import root_sum_square

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence
    from typing import Any

    from trigpoint_core.design.reader import Design


def nearest(
    design: "Design",
    place: "Sequence[int] | None",
    count: int,
    kinds: "Sequence[str]" = KINDS,
    containing: str = "",
) -> "Generator[None, None, list[tuple[int | None, str, list[Any]]]]":
    """The distance, kind and body of the ``count`` targets nearest to an easting and northing.

    The distance to a surface is that to its bounding box. With no ``place`` there are none, and
    the order is the design's. ``containing`` is part of a name, in either case.
    """
    best: list[tuple[int, int, str, list[Any]]] = []
    x, y = (place[0] // BOX_DMM, place[1] // BOX_DMM) if place else (0, 0)
    reach = None  # in the unit of boxes: nothing beyond it is among the nearest
    for number, entry in enumerate(design.entries()):
        yield None
        east, north = max(entry[0] - x, x - entry[2], 0), max(entry[1] - y, y - entry[3], 0)
        if KINDS[entry[6]] not in kinds or (reach and east * east + north * north > reach * reach):
            continue
        kind, body = KINDS[entry[6]], design.body(entry)
        if containing.upper() not in body[0].upper():
            continue
        gap = 0
        if place and kind == "point":
            gap = root_sum_square(body[2] - place[0], body[3] - place[1])
        elif place:
            gap = root_sum_square(east, north) * BOX_DMM
            line = Line(design.file, body) if kind == "line" else None
            if line and line.locate(place[0], place[1]) not in ("too_far", "no_station"):
                gap = abs(line.offset_dmm)
        best.append((gap, number, kind, body if kind == "point" else body[:2]))
        best.sort()
        if len(best) >= count:
            del best[count:]
            reach = best[-1][0] // BOX_DMM + 2
            if not place:
                break
    return [(gap if place else None, kind, body) for gap, _, kind, body in best]
