"""DXF entities as exact curves and as triangles, in the drawing's own unit."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from ezdxf.math import Vec3
from scipy.interpolate import BSpline

from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.curves import Element, FreeCurve, Positions, arc, arc_around, straight

Stroke = tuple[list[Element], list[float]]
"""Elements end to end, and the height at the start of each and at the end of the last."""

_HEIGHT_STEPS = 16  # even grades that stand for one span of a spline that climbs


class UnsupportedError(ValueError):
    """Why an entity is skipped."""


def faces_of(entity: Any) -> list[Any] | None:
    """The faces of an entity that is part of a surface, each as its corners."""
    kind = entity.dxftype()
    if kind == "3DFACE":
        dxf = entity.dxf
        return [[dxf.vtx0, dxf.vtx1, dxf.vtx2, dxf.get("vtx3", dxf.vtx2)]]
    if kind == "MESH":
        return [[Vec3(entity.vertices[n]) for n in face] for face in entity.faces]
    if kind == "POLYLINE" and entity.is_poly_face_mesh:
        return [[vertex.dxf.location for vertex in face[:-1]] for face in entity.faces()]
    if kind == "POLYLINE" and entity.is_polygon_mesh:
        from ezdxf.render import MeshBuilder

        return list(MeshBuilder.from_polyface(entity).faces_as_vertices())
    return None


def stroke_of(entity: Any) -> Stroke:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return _straights([dxf.start, dxf.end])
    if kind == "LWPOLYLINE":
        return _with_bulges(entity, entity.get_points("xyb"), dxf.elevation, entity.closed)
    if kind == "POLYLINE":
        drawn = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]
        if entity.is_3d_polyline:
            return _straights([vertex.location for vertex in drawn + drawn[: entity.is_closed]])
        corners = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in drawn]
        elevation = Vec3(dxf.elevation).z or (drawn[0].location.z if drawn else 0)
        return _with_bulges(entity, corners, elevation, entity.is_closed)
    if kind in ("ARC", "CIRCLE"):
        return _arc(entity)
    if kind == "SPLINE":
        return _spline(entity)
    if kind == "ELLIPSE":
        return _ellipse(entity)
    raise UnsupportedError(kind)


def _plan(point: Vec3) -> complex:
    return complex(point.x, point.y)


def _straights(points: list[Vec3]) -> Stroke:
    return [straight(*map(_plan, ends)) for ends in pairwise(points)], [p.z for p in points]


def _facing(entity: Any) -> int:
    """1 for a curve drawn from above, and -1 for a mirrored one, which is drawn from below."""
    normal = Vec3(entity.dxf.extrusion).normalize()
    if math.hypot(normal.x, normal.y) > 1e-6:
        raise UnsupportedError(f"{entity.dxftype()} with an arc in a tilted plane")
    return 1 if normal.z > 0 else -1


def _with_bulges(entity: Any, corners: list[Any], elevation: float, closed: bool) -> Stroke:
    corners = corners + corners[:closed]
    points = list(entity.ocs().points_to_wcs(Vec3(x, y, elevation) for x, y, _ in corners))
    turns = [4 * math.atan(bulge) * _facing(entity) if bulge else 0.0 for *_, bulge in corners[:-1]]
    ends = pairwise(map(_plan, points))
    return [arc(*two, turn) for two, turn in zip(ends, turns, strict=True)], [p.z for p in points]


def _arc(entity: Any) -> Stroke:
    dxf, is_arc = entity.dxf, entity.dxftype() == "ARC"
    first = dxf.start_angle if is_arc else 0
    sweep = (dxf.end_angle - first) % 360 if is_arc else 360
    if is_arc and not sweep and dxf.end_angle != first:
        sweep = 360
    start, centre = next(iter(entity.vertices([first]))), entity.ocs().to_wcs(dxf.center)
    turn = math.radians(sweep) * _facing(entity)
    if not sweep or _plan(start) == _plan(centre):
        return [], [start.z]
    return [arc_around(_plan(centre), _plan(start), turn)], [start.z, start.z]


def _spline(entity: Any) -> Stroke:
    if not len(entity.control_points) and entity.closed:
        raise UnsupportedError("closed SPLINE without control points")
    tool = entity.construction_tool()
    points = np.array([point.xyz for point in tool.control_points])
    weights = np.array(tool.weights() or [1.0] * len(points))[:, None]
    origin = points[0]  # so that the derivative is not a difference of large numbers
    knots = np.array(tool.knots())
    spline = BSpline(knots, np.hstack([(points - origin) * weights, weights]), tool.degree)
    derivative = spline.derivative()

    def position(u: Floats) -> Positions:
        value = spline(u)
        return complex(*origin[:2]) + (value[..., 0] + 1j * value[..., 1]) / value[..., 3]

    def velocity(u: Floats) -> Positions:
        value, rate = spline(u), derivative(u)
        change = rate[..., :2] * value[..., 3:] - value[..., :2] * rate[..., 3:]
        return (change[..., 0] + 1j * change[..., 1]) / value[..., 3] ** 2

    breaks = np.unique(knots[tool.degree : len(points) + 1])
    if np.ptp(points[:, 2]):
        steps = np.arange((len(breaks) - 1) * _HEIGHT_STEPS + 1) / _HEIGHT_STEPS
        breaks = np.interp(steps, np.arange(len(breaks)), breaks)
    values = spline(breaks)
    spans: list[Element] = [FreeCurve(position, velocity, *two) for two in pairwise(breaks)]
    return spans, (origin[2] + values[:, 2] / values[:, 3]).tolist()


def _ellipse(entity: Any) -> Stroke:
    _facing(entity)
    dxf = entity.dxf
    centre, major, minor = map(_plan, (dxf.center, dxf.major_axis, entity.minor_axis))
    sweep = (dxf.end_param - dxf.start_param) % math.tau
    breaks = dxf.start_param % math.tau + np.linspace(0, sweep if sweep > 1e-9 else math.tau, 9)

    def position(u: Floats) -> Positions:
        return centre + major * np.cos(u) + minor * np.sin(u)

    def velocity(u: Floats) -> Positions:
        return minor * np.cos(u) - major * np.sin(u)

    spans: list[Element] = [FreeCurve(position, velocity, *two) for two in pairwise(breaks)]
    return spans, [dxf.center.z] * len(breaks)
