"""Points as features, for GeoPackage, GeoJSON, Shapefile and DXF."""

from collections.abc import Sequence
from pathlib import Path

import shapely
from pyproj import CRS

from trigpoint.export.columns import DECIMALS, INTEGERS
from trigpoint.features import Feature, write_features
from trigpoint_core.lengths import UNITS
from trigpoint_core.units import METRE

_UNIT_NAMES = {"ft": "foot", "usft": "US survey foot"}
_RENAMED = {"h": "h_ellips"}  # these formats cannot tell h from H


def _metres(unit: str) -> float:
    dmm, count = UNITS[unit]
    return dmm / count / METRE


def _local_crs(unit: str) -> CRS | None:
    if unit == "m":
        return None
    return CRS(
        'ENGCRS["Local coordinates",EDATUM["Unknown"],CS[Cartesian,2],AXIS["easting",east],'
        f'AXIS["northing",north],LENGTHUNIT["{_UNIT_NAMES[unit]}",{_metres(unit):.15g}]]'
    )


def _value(name: str, cell: str) -> str | float | int | None:
    if name in DECIMALS or name in INTEGERS:
        return (float if name in DECIMALS else int)(cell) if cell else None
    return cell


def write_gis(
    path: Path, rows: Sequence[dict[str, str]], crs: CRS | None, unit: str, lon_lat: bool
) -> None:
    """A drawing has a layer for each code. The other formats have one for all points."""
    by_code = path.suffix.lower() == ".dxf"
    features = []
    for row in rows:
        place = [
            float(row[axis]) * _metres(unit) for axis in ("easting", "northing", "H") if row[axis]
        ]
        attributes = {_RENAMED.get(name, name): _value(name, cell) for name, cell in row.items()}
        layer = "checks" if row["kind"] == "check" else (by_code and row["code"]) or "points"
        features.append(Feature(shapely.Point(place), attributes, layer))
    write_features(path, features, crs or (None if lon_lat else _local_crs(unit)), lon_lat=lon_lat)
