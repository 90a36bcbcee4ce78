"""Points, lines and areas as features, on the grid or in WGS 84 degrees."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from trigpoint.crs import LON_LAT, parse_crs, site_crs
from trigpoint.errors import TrigpointError
from trigpoint.export.columns import typed
from trigpoint.export.outlines import Outline, outline_of
from trigpoint.export.plan import Plan
from trigpoint.export.survey import Record
from trigpoint.export.systems import unit_metres
from trigpoint.files.gis import MapFeature
from trigpoint.files.gis.map_feature import kind_of
from trigpoint_core.units import DEGREE, METRE

_UNIT_NAMES = {"ft": "foot", "usft": "US survey foot"}
_STEP = 1e-4  # degrees


def local_crs(unit: str) -> CRS | None:
    """A CRS that states nothing but the unit. A file with none is in metres."""
    if unit == "m":
        return None
    return site_crs("Local coordinates", _UNIT_NAMES[unit], unit_metres(unit))


def _layer(plan: Plan, record: Record, by_code: bool) -> str:
    if by_code:
        return plan.codes_of(record)[0].layer
    return "checks" if record["type"] == "check" else "points"


def _string_feature(
    plan: Plan, outline: Outline, geometry: shapely.Geometry, by_code: bool
) -> MapFeature:
    layer = outline.string.code.layer if by_code else kind_of(geometry)
    return MapFeature(geometry, dict(plan.string_attributes(outline)), layer)


def grid_features(plan: Plan, by_code: bool) -> list[MapFeature]:
    """In metres. With ``by_code`` each code has its layer, and else each kind of geometry."""
    features, metres = [], plan.unit_metres
    for record, row in zip(plan.records, plan.rows(), strict=True):
        place = [float(row[axis]) * metres for axis in ("easting", "northing", "H") if row[axis]]
        features.append(MapFeature(shapely.Point(place), typed(row), _layer(plan, record, by_code)))
    return features + [_string_feature(plan, o, o.geometry(), by_code) for o in plan.outlines]


def observed_features(
    plan: Plan, frames: Sequence[str | None], systems: Sequence[str], by_code: bool, path: Path
) -> list[MapFeature]:
    """The receiver's own positions in WGS 84, from the code of each record's frame.

    The way back from the grid would lack the height that a datum shift needs, and PROJ might
    choose another transformation than the pack's, metres away from it.
    """
    routes = {}
    for frame in set(frames):
        if frame is None:
            raise TrigpointError("the job does not say how its frame relates to WGS 84", path)
        routes[frame] = Transformer.from_crs(parse_crs(frame), LON_LAT, always_xy=True)
    features, places = [], {}
    for record, row, frame, system in zip(plan.records, plan.rows(), frames, systems, strict=True):
        raw = float(row["lon"]), float(row["lat"]), record["h_dmm"] / METRE
        try:
            place = places[record["n"]] = routes[str(frame)].transform(*raw, errcheck=True)[:2]
        except ProjError:
            raise TrigpointError(f"PROJ cannot take these from {frame} to WGS 84", path) from None
        attributes = typed(row | {"crs": system})
        features.append(MapFeature(shapely.Point(place), attributes, _layer(plan, record, by_code)))
    system_of = {record["n"]: name for record, name in zip(plan.records, systems, strict=True)}
    for on_grid in plan.outlines:
        string = on_grid.string
        degrees = np.array([places[point["n"]] for point in string.points])
        origin, metres = degrees[0], _metres_per_degree(string.points[0]["lat"] / DEGREE)
        flat = ((degrees - origin + 180) % 360 - 180) * metres
        outline = outline_of(string, [(east, north, None) for east, north in flat.tolist()])
        geometry = outline.geometry()
        geometry = shapely.set_coordinates(
            geometry, shapely.get_coordinates(geometry) / metres + origin
        )
        # The length and the area are those of every other export, where the string has one grid.
        mixed = len({system_of[point["n"]] for point in string.points}) > 1
        features.append(_string_feature(plan, outline if mixed else on_grid, geometry, by_code))
    return features


def _metres_per_degree(lat: float) -> np.ndarray:
    """Eastwards and northwards: a plane in which arcs and right angles keep their shape."""
    geod = Geod(ellps="WGS84")
    east = geod.inv(0, lat, _STEP, lat)[2]
    return np.array([east, geod.inv(0, lat, 0, lat - math.copysign(_STEP, lat))[2]]) / _STEP
