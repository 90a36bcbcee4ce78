"""Control and stake-out lists, from users' tables into a pack."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from trigpoint.crs import parse_crs, site_crs
from trigpoint.errors import TrigpointError
from trigpoint.site.design.point_lists import read_drawn_points
from trigpoint.site.design.readers import is_design_source
from trigpoint.site.doubts import Doubt
from trigpoint.site.pack.layout import compact_json
from trigpoint.site.pack.projection import Projection, identify
from trigpoint.site.pack.site import Site
from trigpoint_core.pack.reader import MAX_POINT_BYTES, POINT_KEYS
from trigpoint_core.units import METRE

Point = dict[str, Any]
"""As ``Pack.points`` yields it."""

_Row = tuple[str, str, list[float], int | None]  # id, code, easting to H, and line

MAX_POINTS = 10_000
_MAX_TEXT = 64
_MAX_METRES = 1e8


def read_point_list(
    path: Path, kind: str, crs: CRS | None = None, columns: str | None = None
) -> list[Point]:
    """The points of a table, drawing or GSI file, as ``kind``: control or stakeout.

    Position or height may be blank. ``crs`` is the site's grid, which tells what a foot is.
    """
    rows = (_drawn_rows if is_design_source(path) else _table_rows)(path, crs, columns)
    if len(rows) > MAX_POINTS:
        raise TrigpointError(f"it has {len(rows):,} points; a list holds {MAX_POINTS:,}", path)
    points = []
    for name, code, row, line in rows:
        if max(len(name), len(code)) > _MAX_TEXT:
            raise TrigpointError(f"an id or code has at most {_MAX_TEXT} characters", path, line)
        if not (name + code).replace("\N{NO-BREAK SPACE}", " ").isprintable():
            raise TrigpointError("an id or code has a line break or control character", path, line)
        if any(abs(length) > _MAX_METRES for length in row):
            raise TrigpointError(f"a coordinate of {name} is beyond 100,000 km", path, line)
        if kind == "stakeout" and math.isnan(row[0]):
            raise TrigpointError(f"{name} has no position to stake out", path, line)
        dmm = [None if math.isnan(length) else round(length * METRE) for length in row]
        points.append(dict(zip(POINT_KEYS, (kind, name, *dmm, code), strict=True)))
    return points


def design_corners(path: Path, crs: CRS | None) -> list[tuple[float, float]]:
    """The corners of the box around a compiled design, which must be on the grid ``crs``."""
    from trigpoint.site.design.reading import open_design

    info = open_design(path).info()
    own, wanted = info["crs"] or {}, crs and identify(crs)
    if wanted and wanted["code"] and own.get("code") not in (None, wanted["code"]):
        cause = f"it is in {own['code']} ({own['name']}), and --crs is {wanted['code']}"
        raise TrigpointError(f"{cause} ({wanted['name']})", path)
    west, south, east, north = info["bounds"]
    return [(easting, northing) for easting in (west, east) for northing in (south, north)]


def list_crs(info: dict[str, Any]) -> CRS | None:
    """From a pack's description, the CRS to read a list in, which tells feet from metres."""
    crs = info["crs"]
    if crs["code"]:
        return parse_crs(crs["code"])
    unit = crs.get("unit_metres", 1)
    return None if unit == 1 else site_crs(crs["name"], crs["unit"], unit)


def _table_rows(path: Path, crs: CRS | None, columns: str | None) -> list[_Row]:
    from trigpoint.files.tabular import read_points

    table = read_points(path, columns=columns, crs=crs, partial=True)
    heights = np.full(len(table.ids), np.nan) if table.height is None else table.height
    lengths = np.column_stack([table.xy, heights]).tolist()
    return list(zip(table.ids, table.codes, lengths, table.lines, strict=True))


def _drawn_rows(path: Path, crs: CRS | None, columns: str | None) -> list[_Row]:
    return [
        (point.name, point.code, [point.position.real, point.position.imag, point.height], None)
        for point in read_drawn_points(path, crs, columns)
    ]


def encode_point(point: Point) -> bytes:
    record = compact_json([point[key] for key in POINT_KEYS])
    if len(record) > MAX_POINT_BYTES:
        raise TrigpointError(f"the id and code of point {point['id'][:20]} are too long")
    return record


def stray_point_doubts(points: Sequence[Point], projection: Projection, site: Site) -> list[Doubt]:
    """Points off the site are allowed, as control may be in a local system; but say so."""
    import shapely

    outline = projection.transform(*site.degrees(site.lattice(12)), 0.0)
    hull = shapely.convex_hull(shapely.multipoints(outline)).buffer(1)
    notes = []
    for kind, label in (("control", "control"), ("stakeout", "stake-out")):
        placed = [p for p in points if p["kind"] == kind and p["easting_dmm"] is not None]
        xy = (
            np.array([(p["easting_dmm"], p["northing_dmm"]) for p in placed]).reshape(-1, 2) / METRE
        )
        strays = np.flatnonzero(~shapely.contains_xy(hull, xy))
        if not strays.size:
            continue
        names = ", ".join(placed[i]["id"] for i in strays[:5]) + (", …" if strays.size > 5 else "")
        note = f"{strays.size} of {len(placed)} {label} points lie outside the area ({names[:50]})"
        code = f"stray_{kind}"
        if shapely.contains_xy(hull, xy[strays, ::-1]).all():
            note += ": their easting and northing seem to be swapped"
        elif strays.size == len(placed):
            note += ", which is right only if they are in a local system that you will calibrate to"
            code = f"local_{kind}"
        notes.append(Doubt(code, note))
    return notes
