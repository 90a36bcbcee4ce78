"""A sheet from its files: a table of points, a GIS or DXF file, or a pulled job."""

import numpy as np
import shapely

from trigpoint.errors import TrigpointError
from trigpoint.features import Feature, is_feature_file, read_features
from trigpoint.homogenise.project import Project, SheetEntry
from trigpoint.homogenise.sheet import Control, Sheet, build_sheet, feature_id
from trigpoint.tables import read_pairs, read_points


def read_sheet(entry: SheetEntry, project: Project) -> Sheet:
    if entry.scale is None or entry.control is None:
        key = "scale" if entry.scale is None else "control"
        raise TrigpointError(f"sheet {entry.name}: the key {key!r} is missing", project.path)
    control = read_control(entry)
    if is_feature_file(entry.features):
        features = read_features(entry.features)[0]
        marks = [f for f in features if isinstance(f.geometry, shapely.Point) and f.geometry]
        named = [(name, mark.geometry) for mark in marks if (name := feature_id(mark))]
        ids = [name for name, _ in named]
        positions = shapely.get_coordinates([point for _, point in named])
    else:
        points = read_points(entry.features, side="source", unit="mm")
        ids, positions = points.ids, points.xy
        coded = any(points.codes)
        features = [
            Feature(point, {"id": name, "code": code} if coded else {"id": name}, "points")
            for point, name, code in zip(shapely.points(positions), ids, points.codes, strict=True)
        ]
    return build_sheet(entry, entry.scale, control, features, ids, positions)


def read_control(entry: SheetEntry) -> Control:
    assert entry.control is not None
    pairs = read_pairs(entry.control, source_unit="mm")
    if pairs.source_geographic or pairs.target_geographic:
        raise TrigpointError(
            "the control of a sheet is id,x,y,X,Y in a map grid, not in degrees", entry.control
        )
    return Control(pairs.ids, np.array(pairs.source[:, :2]), np.array(pairs.target[:, :2]))
