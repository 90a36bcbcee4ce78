"""Chooses a format by the extension, and converts between metres and the file's unit."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from trigpoint.crs import LON_LAT, crs_label, metres_per_unit, parse_crs, unit_name
from trigpoint.errors import TrigpointError
from trigpoint.files.gis.map_feature import LARGEST_COORDINATE, MapFeature, Move, moved, plain_value
from trigpoint.files.gis.measures import remeasured
from trigpoint.files.output import check_output
from trigpoint.numerics.arrays import Floats
from trigpoint.terminal import warn

MAX_BYTES = 500_000_000

_FORMATS = {
    ".gpkg": "geopackage",
    ".geojson": "geojson",
    ".json": "geojson",
    ".shp": "shapefile",
    ".dxf": "dxf",
}


def is_gis_file(path: Path) -> bool:
    return path.suffix.lower() in _FORMATS


def read_gis(path: Path) -> tuple[list[MapFeature], CRS | None]:
    """Every feature of every layer, and the file's CRS if it names one."""
    features, crs = _format(_checked_size(path)).read(path)
    _check_coordinates(features, path)
    units = _units(crs)
    return (features if (units == 1).all() else moved(features, lambda xyz: xyz * units)), crs


def write_gis(
    path: Path,
    features: Iterable[MapFeature],
    crs: str | CRS | None = None,
    *,
    lon_lat: bool = False,
    about: str = "",
) -> None:
    """Write the file whole or not at all. ``lon_lat`` converts to WGS 84, as RFC 7946 asks.

    ``about`` becomes the description of a GeoPackage's layers, or of a GeoJSON file.
    """
    writer = _format(path)
    check_output(path)
    system = None if crs is None else parse_crs(crs)
    features = [_cleaned(feature) for feature in features]
    _check_coordinates(features, path)
    units = _units(system)
    if (units != 1).any():
        features = moved(features, lambda xyz: xyz / units)
    if lon_lat:
        features, system = in_lon_lat(features, system, path), CRS(LON_LAT)
    writer.write(path, features, system, about)


def transform_file(
    source: Path,
    target: Path,
    function: Move,
    crs: str | CRS | None = None,
    *,
    heights: bool = False,
    source_crs: str | CRS | None = None,
) -> int:
    """Move every coordinate of a file, keep the rest, and count the features.

    ``function`` takes and gives rows of east and north, and height too if ``heights``, in metres.
    ``crs`` is the target's. ``source_crs`` gives the unit of a file that names no CRS itself.
    """
    check_output(target, [source])
    system = None if crs is None else parse_crs(crs)
    expected = None if source_crs is None else parse_crs(source_crs)
    size = 3 if heights else 2

    def move(xyz: Floats) -> Floats:
        result = xyz.copy()
        result[:, :size] = function(_with_heights(xyz, source) if heights else xyz[:, :2])
        lost = ~np.isfinite(result[:, :size]).all(axis=1)
        if lost.any():
            x, y, _ = xyz[lost][0]
            raise TrigpointError(f"the point {x:.3f}, {y:.3f} cannot be transformed", source)
        result[np.isnan(xyz[:, 2]), 2] = np.nan
        return result

    if _format(source) is _format(target) and source.suffix.lower() == ".dxf":
        from trigpoint.files.gis import dxf, dxf_transform

        drawing = dxf.open_drawing(_checked_size(source))
        before, after = _source_units(source, dxf.drawing_crs(drawing), expected), _units(system)
        old = dxf.noted_features(drawing, source)
        count = dxf_transform.transform(drawing, lambda xyz: move(xyz * before) / after, source)
        new = dxf.noted_features(drawing, source)
        handles = [handle for handle in old if handle in new]
        features = remeasured(
            moved([old[handle] for handle in handles], lambda xyz: xyz * before),
            [
                f.geometry
                for f in moved([new[handle] for handle in handles], lambda xyz: xyz * after)
            ],
            system,
        )
        dxf.set_attributes(drawing, dict(zip(handles, features, strict=True)), source)
        dxf.save_drawing(drawing, target, system)
        return count
    features, own = read_gis(source)
    to_metres = _source_units(source, own, expected) / _units(own)
    result = moved(features, lambda xyz: move(xyz * to_metres))
    valid = [shapely.is_valid([f.geometry for f in both]) for both in (features, result)]
    if broken := int((valid[0] & ~valid[1]).sum()) if features else 0:
        warn(f"{target}: the transformation made {broken} valid geometries invalid")
    result = remeasured(features, [f.geometry for f in result], system)
    write_gis(target, result, system)
    return len(result)


def _with_heights(xyz: Floats, path: Path) -> Floats:
    """A vertex with no height takes that of the nearest one with a height, or else zero.

    A change of datum moves a high point and a low one differently, by centimetres. With one
    height, a flat line and the levelled point on it stay together.
    """
    flat, points = np.isnan(xyz[:, 2]), np.nan_to_num(xyz)
    if flat.any() and not flat.all():
        from scipy.spatial import KDTree

        points[flat, 2] = xyz[~flat, 2][KDTree(xyz[~flat, :2]).query(xyz[flat, :2])[1]]
        warn(
            f"{path}: {flat.sum()} vertices have no height; each was moved as if it were as high "
            "as the nearest vertex that has one, and still has none"
        )
    return points


def _format(path: Path) -> ModuleType:
    name = _FORMATS.get(path.suffix.lower())
    if name is None:
        raise TrigpointError("features need a .gpkg, .geojson, .shp or .dxf file", path)
    return import_module(f"{__package__}.{name}")  # each has a heavy library of its own


def _checked_size(path: Path) -> Path:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise TrigpointError(f"it is over the limit of {MAX_BYTES // 10**6} MB", path)
    if path.is_dir() or not (path.exists() or path.suffix.lower() == ".shp"):
        raise TrigpointError("cannot read it: there is no such file", path)
    return path


def _units(crs: CRS | None) -> Floats:
    """Metres per unit of x, y and z. Heights share the grid's unit unless the CRS gives theirs."""
    plane = metres_per_unit(crs)
    axes = crs.axis_info if crs else []
    return np.array([plane, plane, axes[2].unit_conversion_factor if len(axes) > 2 else plane])


def _source_units(path: Path, own: CRS | None, expected: CRS | None) -> Floats:
    if own and expected and not own.to_2d().equals(expected.to_2d(), ignore_axis_order=True):
        warn(
            f"{path}: it says that it is in {crs_label(own)}, but it was transformed as if in "
            f"{crs_label(expected)}"
        )
    crs = own or expected
    if metres_per_unit(crs) != 1:
        warn(f"{path}: its unit is the {unit_name(crs)}; it was put into metres to be transformed")
    return _units(crs)


def _cleaned(feature: MapFeature) -> MapFeature:
    geometry = feature.geometry or shapely.GeometryCollection()
    if geometry.has_z and np.isnan(shapely.get_coordinates(geometry, include_z=True)[:, 2]).any():
        geometry = shapely.force_2d(geometry)
    attributes = {str(name): plain_value(value) for name, value in feature.attributes.items()}
    return MapFeature(geometry, attributes, feature.layer)


def _check_coordinates(features: list[MapFeature], path: Path) -> None:
    geometries = np.array([feature.geometry for feature in features], dtype=object)
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    bad = owners[~(np.abs(points) < LARGEST_COORDINATE).all(axis=1)]
    if len(bad):
        cause = f"feature {bad[0] + 1} has a coordinate that is not a number, or is far too large"
        raise TrigpointError(cause, path)


def in_lon_lat(features: list[MapFeature], crs: CRS | None, path: Path) -> list[MapFeature]:
    """The features in WGS 84, without their heights, which RFC 7946 takes for ellipsoidal."""
    if crs is None:
        raise TrigpointError("local coordinates have no longitude and latitude; give a CRS", path)
    try:
        transformer = Transformer.from_crs(crs.to_2d(), LON_LAT, always_xy=True)

        def move(xyz: Floats) -> Floats:
            lon, lat = transformer.transform(xyz[:, 0], xyz[:, 1], errcheck=True)
            return np.column_stack([lon, lat, xyz[:, 2]])

        features = moved(features, move)
    except ProjError:
        raise TrigpointError(
            f"PROJ cannot take these from {crs_label(crs)} to WGS 84", path
        ) from None
    return [MapFeature(shapely.force_2d(f.geometry), f.attributes, f.layer) for f in features]
