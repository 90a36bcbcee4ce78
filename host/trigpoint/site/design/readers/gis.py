"""GeoPackage, Shapefile and GeoJSON: points, lines, outlines, and triangles with heights."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from trigpoint.crs import crs_label, metres_per_unit
from trigpoint.errors import TrigpointError
from trigpoint.files.drawing_units import UNITS
from trigpoint.files.gis import MapFeature, read_gis
from trigpoint.files.gis.map_feature import moved, simple_parts
from trigpoint.files.tabular.numerals import CellError, Notation
from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.model import MAX_HEIGHT, Point, Source, Surface, line_through
from trigpoint.site.design.readers.options import Options, unit_of

NAME_KEYS = ("name", "id", "point", "pnt", "point_id", "ptnum", "number", "nr", "no", "parcel")
CODE_KEYS = ("code", "desc", "description")
HEIGHT_KEYS = ("H", "elev", "elevation", "z")


def attribute(attributes: dict[str, Any], keys: tuple[str, ...]) -> str:
    """The first of these attributes that has a value. Case matters only to H, which is not h."""
    folded = {key if key in "hH" else key.lower(): value for key, value in attributes.items()}
    value = next((folded[key] for key in keys if folded.get(key) not in (None, "")), "")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def height_attribute(source: Source, attributes: dict[str, Any], scale: float) -> float | None:
    """In the file's unit, of ``scale`` metres. None if there is none, and NaN if it is unclear."""
    text = attribute(attributes, HEIGHT_KEYS)
    if not text:
        return None
    with suppress(CellError):
        return Notation().number(text)
    with suppress(CellError):  # 905,125 has a decimal comma, since nothing is 905 km high
        if abs(1000 * (height := Notation(",").number(text))) * scale >= MAX_HEIGHT:
            return height
    source.skipped["heights that are no number, or may be read in two ways"] += 1
    return np.nan


def read(path: Path, options: Options) -> Source:
    features, crs = read_gis(path)
    source = Source(path, crs=crs, unit=unit_of(crs) or "")
    scale = metres_per_unit(crs)
    if crs is not None and crs.is_geographic:
        features = _projected(features, source, crs, options.grid)
    elif crs is None or options.unit:
        wanted = options.settle_unit(source, None) if crs is None else UNITS[options.unit or ""]
        factor, scale = wanted / scale, wanted
        source.unit = options.unit or source.unit
        features = moved(features, lambda xyz: xyz * factor)
    layers: dict[str, list[MapFeature]] = {}
    for feature in features:
        layers.setdefault(feature.layer or path.stem, []).append(feature)
    for layer, members in layers.items():
        _read_layer(source, layer, members, scale)
    return source


def _projected(
    features: list[MapFeature], source: Source, crs: CRS, grid: CRS | None
) -> list[MapFeature]:
    if grid is None:
        cause = "it is in longitude and latitude; name the site's grid with --pack or --crs"
        raise TrigpointError(cause, source.path)

    def move(xyz: Floats) -> Floats:
        xy = np.column_stack(transformer.transform(xyz[:, 0], xyz[:, 1], errcheck=True))
        return np.column_stack([xy * metres_per_unit(grid), np.zeros(len(xy))])

    try:
        transformer = Transformer.from_crs(crs.to_2d(), grid.to_2d(), always_xy=True)
        result = moved(features, move)
    except ProjError:
        cause = f"PROJ cannot take it from {crs_label(crs)} to {crs_label(grid)}"
        raise TrigpointError(cause, source.path) from None
    source.crs, source.unit = grid, ""
    source.notes.append(f"it was projected from {crs_label(crs)}")
    if any(feature.geometry.has_z for feature in features):
        source.notes.append("its third coordinates were left out, as they may be ellipsoidal")
    if not (grid.datum and crs.datum and grid.datum.name.startswith(crs.datum.name[:26])):
        source.doubt("crs", "its datum is not the grid's, and PROJ's shift may be metres off")
    return result


def _read_layer(source: Source, layer: str, features: list[MapFeature], scale: float) -> None:
    parts = [(feature, part) for feature in features for part in simple_parts(feature.geometry)]
    if empty := sum(feature.geometry.is_empty for feature in features):
        source.skipped["features without geometry"] += empty
    shapes = [part for _, part in parts]
    has_heights = np.nan_to_num(shapely.get_coordinates(shapes, include_z=True)[:, 2]).any()
    triangles = (shapely.get_type_id(shapes) == 3) & (shapely.get_num_coordinates(shapes) == 4)
    if has_heights and triangles.all() and shapely.has_z(shapes).all():
        corners = shapely.get_coordinates(shapes, include_z=True).reshape(-1, 4, 3)[:, :3]
        source.targets.append(surface_of(layer, corners))
        return
    counts: Counter[str] = Counter()
    for feature, part in parts:
        counts[layer] += 1
        name = attribute(feature.attributes, NAME_KEYS)
        name = name or (layer if len(parts) == 1 else f"{layer}-{counts[layer]}")
        for outline in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
            rows = shapely.get_coordinates(outline, include_z=True)
            if not has_heights:
                height = height_attribute(source, feature.attributes, scale)
                rows[:, 2] = np.nan if height is None else height * scale
            if part.geom_type == "Point":
                target: Any = Point(name, complex(*rows[0, :2]), float(rows[0, 2]))
            else:
                target = line_through(name, rows)
            target.code, target.layer = attribute(feature.attributes, CODE_KEYS), layer
            source.targets.append(target)


def surface_of(layer: str, corners: Floats) -> Surface:
    """A surface from triangles that each have their own three rows of coordinates."""
    vertices, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return Surface(layer, vertices, triangles.reshape(-1, 3), layer=layer)
