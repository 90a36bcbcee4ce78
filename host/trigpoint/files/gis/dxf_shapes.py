"""DXF entities as points, lines and areas. Curves become chords."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf.document import Drawing
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Vec3
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from trigpoint.errors import TrigpointError

SAGITTA = 0.001  # how far a chord may stand from its curve, in the drawing's unit
_MAX_CHORDS = 2000
_MAX_NESTING = 20
_NEEDED = {  # where one of these is missing, ezdxf supplies the origin or a size of 1
    "POINT": ("location",),
    "INSERT": ("name", "insert"),
    "LINE": ("start", "end"),
    "ARC": ("center", "radius"),
    "CIRCLE": ("center", "radius"),
    "ELLIPSE": ("center", "major_axis"),
    "3DFACE": ("vtx0", "vtx1", "vtx2"),
}


def drawing_blocks(drawing: Drawing) -> set[str]:
    """The blocks that are parts of the drawing: placed once, with no attributes, unlike symbols."""
    inserts: list[Any] = [e for block in drawing.blocks for e in block if e.dxftype() == "INSERT"]
    uses: Counter[str] = Counter()
    for insert in inserts:
        uses[insert.dxf.get("name", "")] += 2 if insert.attribs else insert.mcount
    return {name for name, count in uses.items() if count == 1 and drawing.blocks.get(name)}


def is_known(entity: Any) -> bool:
    """False for an object of a CAD application's own, such as a Civil 3D alignment."""
    return bool(entity.dxf.is_supported("layer"))


def damaged(entity: Any, path: Path) -> TrigpointError:
    cause = f"the {entity.dxftype()} {entity.dxf.handle} on {entity.dxf.layer} is damaged"
    return TrigpointError(cause, path)


def drawn_entities(
    drawing: Drawing,
    path: Path,
    is_symbol: Callable[[Any], bool] = lambda insert: False,
    most_copies: int = 1_000_000,
) -> Iterator[Any]:
    """The entities of model space, with the blocks that are parts of the drawing opened up.

    ``is_symbol`` keeps such a block closed. ``most_copies`` limits one in rows and columns.
    """
    opened = drawing_blocks(drawing)

    def walk(entities: Any, depth: int, layer: str) -> Iterator[Any]:
        if depth > _MAX_NESTING:
            raise TrigpointError(f"its blocks are nested more than {_MAX_NESTING} deep", path)
        for entity in entities:
            if not all(map(entity.dxf.hasattr, _NEEDED.get(entity.dxftype(), ()))):
                raise damaged(entity, path)
            if depth and is_known(entity) and entity.dxf.layer == "0":
                entity.dxf.layer = layer
            if entity.dxftype() != "INSERT":
                yield entity
            elif entity.mcount > most_copies:
                raise TrigpointError(f"a block is repeated more than {most_copies:,} times", path)
            elif entity.dxf.name in opened and not is_symbol(entity):
                yield from walk(entity.virtual_entities(), depth + 1, entity.dxf.layer)
            else:
                yield from entity.multi_insert() if entity.mcount > 1 else [entity]

    return walk(drawing.modelspace(), 0, "0")


def attributes_of(entity: Any) -> dict[str, Any]:
    if entity.dxftype() in ("TEXT", "MTEXT"):
        return {"text": decode_dxf_unicode(entity.plain_text())}
    if entity.dxftype() == "INSERT":
        values = {a.dxf.tag.lower(): decode_dxf_unicode(a.plain_text()) for a in entity.attribs}
        return {"block": entity.dxf.name, **values}
    return {}


def geometry_of(entity: Any, is_line: bool, has_z: bool) -> BaseGeometry | None:
    """A closed outline is an area unless ``is_line``; z of 0 is no height unless ``has_z``."""
    vertices = np.array([tuple(vertex) for vertex in _vertices(entity)], dtype=float)
    if not len(vertices):
        return None
    if not has_z and not vertices[:, 2].any():
        vertices = vertices[:, :2]
    if len(vertices) == 1:
        return shapely.Point(vertices[0])
    if len(vertices) > 3 and not is_line and math.dist(vertices[0], vertices[-1]) < 1e-8:
        return shapely.Polygon(vertices[:-1])
    return shapely.LineString(vertices)


def arc_between(start: complex, end: complex, bulge: float, shares: Any) -> NDArray[np.complex128]:
    """Points at these shares of the way along the arc that a polyline's bulge describes."""
    angle = 4 * math.atan(bulge)
    return start + (end - start) * np.expm1(1j * angle * np.asarray(shares)) / np.expm1(1j * angle)


def _vertices(entity: Any) -> list[Vec3]:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "POINT":
        return [dxf.location]
    if kind == "MTEXT":
        return [dxf.insert]
    if kind in ("TEXT", "INSERT"):
        anchor = entity.get_placement()[1] if kind == "TEXT" else dxf.insert
        return [entity.ocs().to_wcs(anchor)]
    if kind == "LINE":
        return [dxf.start, dxf.end]
    if kind == "LWPOLYLINE":
        return _with_arcs(entity, entity.get_points("xyb"), dxf.elevation, entity.closed)
    if kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        drawn = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]
        if entity.is_3d_polyline:
            return [vertex.location for vertex in drawn + drawn[: entity.is_closed]]
        corners = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in drawn]
        elevation = Vec3(dxf.elevation).z or (drawn[0].location.z if drawn else 0)
        return _with_arcs(entity, corners, elevation, entity.is_closed)
    if kind in ("ARC", "CIRCLE"):
        start = dxf.start_angle if kind == "ARC" else 0
        sweep = ((dxf.end_angle - start) % 360 if kind == "ARC" else 0) or 360
        count = _chords(abs(dxf.radius), math.radians(sweep))
        return list(entity.vertices(np.linspace(start, start + sweep, count + 1)))
    if kind in ("ELLIPSE", "SPLINE"):
        return list(entity.flattening(SAGITTA))
    if kind in ("3DFACE", "SOLID", "TRACE"):
        return list(entity.wcs_vertices(close=True))
    return []


def _with_arcs(entity: Any, corners: list[Any], elevation: float, closed: bool) -> list[Vec3]:
    corners = corners + corners[:closed]
    points = [complex(x, y) for x, y, _ in corners[:1]]
    for (x, y, bulge), (next_x, next_y, _) in pairwise(corners):
        start, end = complex(x, y), complex(next_x, next_y)
        if bulge and start != end:
            radius = abs(end - start) * (1 + bulge**2) / (4 * abs(bulge))
            count = _chords(radius, 4 * math.atan(abs(bulge)))
            points += arc_between(start, end, bulge, np.arange(1, count) / count).tolist()
        points.append(end)
    return list(entity.ocs().points_to_wcs(Vec3(p.real, p.imag, elevation) for p in points))


def _chords(radius: float, angle: float) -> int:
    step = math.sqrt(8 * SAGITTA / max(radius, SAGITTA))
    return min(_MAX_CHORDS, max(4, math.ceil(angle / step)))
