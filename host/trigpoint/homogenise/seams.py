"""What is still wrong with the polygons: gaps and overlaps between sheets, and invalid shapes."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely

from trigpoint.homogenise.conditions import PARCELS
from trigpoint.homogenise.mosaic import Mosaic

_WIDEST_GAP_MM = 1.5  # on the two sheets together; anything wider is a road or a lane
_THINNEST = 0.001  # metres


@dataclass(frozen=True)
class Sliver:
    kind: str
    """``gap`` or ``overlap``."""
    features: list[str]
    shape: shapely.Polygon

    @property
    def width(self) -> float:
        return 2 * float(shapely.maximum_inscribed_circle(self.shape, _THINNEST / 4).length)


@dataclass(frozen=True)
class Invalid:
    feature: str
    reason: str
    was_valid: bool


def feature_label(mosaic: Mosaic, index: int) -> str:
    sheet, place = mosaic.features[index]
    return f"{sheet.name}:{sheet.feature_name(place) or f'feature {place + 1}'}"


def invalid_features(mosaic: Mosaic, geometries: np.ndarray) -> list[Invalid]:
    areas = np.flatnonzero(shapely.get_dimensions(geometries) == 2)
    return [
        Invalid(
            feature_label(mosaic, index),
            shapely.is_valid_reason(geometries[index]),
            bool(shapely.is_valid(mosaic.on_paper[index])),
        )
        for index in areas[~shapely.is_valid(geometries[areas])]
    ]


def slivers(mosaic: Mosaic, geometries: np.ndarray) -> list[Sliver]:
    """Between the parcels of different sheets, the largest first."""
    parcels = np.flatnonzero(
        (mosaic.feature_levels == PARCELS) & (shapely.get_dimensions(geometries) == 2)
    )
    parcels = parcels[shapely.is_valid(geometries[parcels])]
    shapes, sheet_of = geometries[parcels], mosaic.feature_sheets[parcels]
    tree = shapely.STRtree(shapes)
    widest = _WIDEST_GAP_MM * np.array([sheet.scale / 1000 for sheet in mosaic.sheets])
    reach = np.sqrt(2) * widest.max()
    boxes = shapely.box(*(shapely.bounds(shapes) + np.array([-1, -1, 1, 1]) * reach).T)
    pairs = tree.query(boxes).T
    pairs = pairs[sheet_of[pairs[:, 0]] < sheet_of[pairs[:, 1]]]
    pairs = pairs[shapely.dwithin(*shapes[pairs].T, reach)]

    found = [
        Sliver("overlap", [feature_label(mosaic, index) for index in parcels[pair]], part)
        for pair, common in zip(pairs, shapely.intersection(*shapes[pairs].T), strict=True)
        for part in _thick_parts(common)
    ]
    edges = defaultdict(set)
    for pair in pairs:
        edges[tuple(sheet_of[pair])].update(pair)
    gaps = []
    for sheets, members in edges.items():
        half = np.hypot(*widest[list(sheets)]) / 2
        joined = shapely.union_all(shapes[list(members)])
        closed = joined.buffer(half, join_style="mitre").buffer(-half, join_style="mitre")
        for gap in _thick_parts(closed.difference(joined)):
            gaps += _thick_parts(gap.difference(shapely.union_all(shapes[tree.query(gap)])))
    for gap in _thick_parts(shapely.union_all(gaps)):  # where three sheets meet, it is seen twice
        beside = np.sort(tree.query(gap, "dwithin", _THINNEST))
        if len(set(sheet_of[beside])) > 1:
            found.append(Sliver("gap", [feature_label(mosaic, i) for i in parcels[beside]], gap))
    return sorted(found, key=lambda sliver: -sliver.shape.area)


def _thick_parts(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(geometry)
    return list(parts[shapely.area(parts) > shapely.length(parts) * _THINNEST / 2])
