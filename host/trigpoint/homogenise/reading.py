"""A sheet from its files: a table of points, a GIS or DXF file, or a pulled job."""

from pathlib import Path

import numpy as np
import shapely

from trigpoint.crs import metres_per_unit
from trigpoint.errors import TrigpointError
from trigpoint.features import Feature, is_feature_file, read_features
from trigpoint.features.feature import moved
from trigpoint.homogenise.arrays import Floats
from trigpoint.homogenise.jobs import read_job_sheet
from trigpoint.homogenise.project import Project, SheetEntry
from trigpoint.homogenise.sheet import Control, Sheet, build_sheet, feature_id
from trigpoint.tables import is_table, read_pairs, read_points

Drawing = tuple[list[Feature], list[str], Floats]
"""Features, and the ids and positions of the nodes that have an id."""


def read_sheet(entry: SheetEntry, project: Project) -> Sheet:
    path = entry.features
    control = _read_control(entry.control) if entry.control else None
    is_known = is_table(path) or is_feature_file(path)
    if path.suffix.lower() == ".job" or not (is_known or control):
        return read_job_sheet(entry, control)
    if entry.scale is None or control is None:
        key = "scale" if entry.scale is None else "control"
        raise TrigpointError(f"sheet {entry.name}: the key {key!r} is missing", project.path)
    drawing = _read_gis(path) if is_feature_file(path) else _read_table(path)
    return build_sheet(entry, entry.scale, control, *drawing)


def _read_control(path: Path) -> Control:
    pairs = read_pairs(path, source_unit="mm")
    if pairs.source_geographic or pairs.target_geographic:
        raise TrigpointError("the control of a sheet is id,x,y,X,Y in a grid, not in degrees", path)
    return Control(pairs.ids, np.array(pairs.source[:, :2]), np.array(pairs.target[:, :2]))


def _read_table(path: Path) -> Drawing:
    points = read_points(path, side="source", unit="mm")
    coded = any(points.codes)
    features = [
        Feature(point, {"id": name, "code": code} if coded else {"id": name}, "points")
        for point, name, code in zip(
            shapely.points(points.xy), points.ids, points.codes, strict=True
        )
    ]
    return features, points.ids, points.xy


def _read_gis(path: Path) -> Drawing:
    """A point feature gives its id to the node where it lies; so does a text placed on a node."""
    features, crs = read_features(path)
    if not features:
        raise TrigpointError("it has no features", path)
    if (unit := metres_per_unit(crs)) != 1:  # a GIS labels even millimetres with its default CRS
        features = moved(features, lambda xyz: xyz / unit)
    marks = [f for f in features if isinstance(f.geometry, shapely.Point) and f.geometry]
    named = [(name, mark.geometry) for mark in marks if (name := feature_id(mark))]
    if texts := [mark for mark in marks if mark.attributes.keys() == {"text"}]:
        drawn = [feature.geometry for feature in features if feature.attributes.keys() != {"text"}]
        nodes = set(map(tuple, shapely.get_coordinates(drawn).tolist()))
        placed = [text for text in texts if text.geometry.coords[0][:2] in nodes]
        named += [(str(text.attributes["text"]).strip(), text.geometry) for text in placed]
    return features, [name for name, _ in named], shapely.get_coordinates([p for _, p in named])
