"""A digitized sheet as nodes: every distinct position once, however many features meet there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS

from trigpoint.errors import TrigpointError
from trigpoint.files.gis import MapFeature
from trigpoint.homogenise.collocation import USUAL_NOISE_MM
from trigpoint.homogenise.conditions import BUILDINGS, PARCELS, REST, Condition
from trigpoint.homogenise.project import SheetEntry
from trigpoint.numerics.arrays import Floats, Indices, lengths
from trigpoint.parcels.classes import feature_id, subject_of
from trigpoint.wording import name_some

_SAME_MM = 1e-4  # positions that round to this are one node
_SECOND_READING_MM = 1.0  # the same id in the control and the features, digitized twice
# Control whose sigma is under this share of the digitizing error adds less than 6 % to that error,
# and counts as exact.
_EXACT_SHARE = 1 / 3


@dataclass(frozen=True)
class Control:
    ids: list[str]
    xy: Floats
    """In sheet millimetres."""
    ground: Floats
    sigma: Floats | None = None
    """Of one coordinate of each point, in metres on the ground, where the table states it."""


@dataclass
class ProjectSheet:
    entry: SheetEntry
    scale: float
    control: Control
    features: list[MapFeature]
    xy: Floats
    """The nodes in sheet millimetres: those of the features, then control that is in none."""
    drawn: int
    """How many nodes belong to features."""
    vertices: Indices
    """The node of each coordinate of the features, in shapely's order."""
    levels: Indices
    """Of each feature: whether it is a parcel, a building or neither."""
    control_nodes: Indices
    points: dict[str, int]
    """The node of each id in the features."""
    ties: dict[str, int]
    """The nodes of the names that mean the same point on any sheet."""
    aliases: dict[str, int] = field(default_factory=dict)
    """More ids that conditions may use, which are not written out."""
    conditions: list[Condition] = field(default_factory=list)
    curves: dict[int, Callable[[Floats], shapely.Geometry]] = field(default_factory=dict)
    """For the features that have arcs: draws one through given positions of the nodes."""
    captions: dict[int, str] = field(default_factory=dict)
    """For the parcels that have one text written inside them: that text."""
    as_read: list[MapFeature] = field(default_factory=list)
    """The features in the coordinates of their file, where those are not these."""
    mm_per_unit: float = 1.0
    """Of the x and y in the control's table."""
    georeferenced: bool = False
    snapped_mm: Floats = field(default_factory=lambda: np.empty(0))
    """How far each node moved when the boundary lines were joined."""
    crs: CRS | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.entry.name

    @cached_property
    def geometries(self) -> np.ndarray:
        return np.array([feature.geometry for feature in self.features], dtype=object)

    @cached_property
    def control_sigma_mm(self) -> Floats:
        """On the sheet; zero for control that is good enough to be held exactly."""
        if self.control.sigma is None:
            return np.zeros(len(self.control.ids))
        sigma = self.control.sigma * 1000 / self.scale
        return np.where(sigma > _EXACT_SHARE * (self.entry.sigma_mm or USUAL_NOISE_MM), sigma, 0)

    def feature_name(self, place: int) -> str | None:
        return feature_id(self.features[place]) or self.captions.get(place)

    def named_nodes(self) -> dict[str, int]:
        """The nodes of the ids of the control and the features."""
        control = dict(zip(self.control.ids, self.control_nodes.tolist(), strict=True))
        return control | self.aliases | self.points

    def node_names(self) -> list[str]:
        """An id for every node; one that has none is ``node-`` and its number."""
        names = [f"node-{node + 1}" for node in range(len(self.xy))]
        for name, node in zip(self.control.ids, self.control_nodes.tolist(), strict=True):
            names[node] = name
        for name, node in reversed(self.points.items()):
            names[node] = name
        return names

    def node_levels(self) -> Indices:
        levels = np.full(len(self.xy), REST)
        counts = shapely.get_num_coordinates(self.geometries)
        np.minimum.at(levels, self.vertices, np.repeat(self.levels, counts))
        return levels


def _level(feature: MapFeature, is_area: bool) -> int:
    subject = subject_of(feature)
    if subject == "building":
        return BUILDINGS
    return PARCELS if subject or is_area else REST


def build_sheet(
    entry: SheetEntry,
    scale: float,
    control: Control,
    features: list[MapFeature],
    ids: Sequence[str],
    positions: Floats,
) -> ProjectSheet:
    """``ids`` name the nodes at ``positions``, and are the names of ties."""
    geometries = np.array([feature.geometry for feature in features], dtype=object)
    corners = shapely.get_coordinates(geometries)
    everything = np.concatenate([positions, corners, control.xy])
    if not np.all(np.abs(everything) < 1e9):
        raise TrigpointError(
            "it has a coordinate that is not a position on a sheet", entry.features
        )
    nodes, firsts = _number_nodes(everything)
    named, vertices, control_nodes = np.split(nodes, [len(ids), len(ids) + len(corners)])
    xy = everything[firsts]
    drawn = int(nodes[: len(ids) + len(corners)].max(initial=-1)) + 1

    warnings = []
    points: dict[str, int] = {}
    repeated = [
        name
        for name, node in zip(ids, named.tolist(), strict=True)
        if points.setdefault(name, node) != node
    ]
    for name in repeated:
        points.pop(name, None)
    if repeated:
        warnings.append(
            f"sheet {entry.name}: {name_some(list(dict.fromkeys(repeated)))} each name several "
            "points, so they serve as neither ties nor points of conditions"
        )
    elsewhere = []
    for row, name in enumerate(control.ids):
        if name in points and lengths(xy[points[name]] - control.xy[row]) < _SECOND_READING_MM:
            control_nodes[row] = points[name]
        elif name in points:
            elsewhere.append(name)
    if elsewhere:
        warnings.append(
            f"sheet {entry.name}: control {name_some(elsewhere)} and the feature points of the "
            "same ids lie apart on the sheet, and are taken as different points"
        )
    areas = shapely.get_dimensions(geometries) == 2
    levels = np.array([_level(*pair) for pair in zip(features, areas, strict=True)], dtype=np.intp)
    sheet = ProjectSheet(
        entry, scale, control, features, xy, drawn, vertices, levels, control_nodes, points, {}
    )
    sheet.ties, sheet.warnings = sheet.named_nodes(), warnings
    return sheet


def _number_nodes(xy: Floats) -> tuple[Indices, Indices]:
    """The node of each position, numbered as they first appear, and where each does."""
    cells = np.round(xy / _SAME_MM)
    _, firsts, nodes = np.unique(
        cells[:, 0] + 1j * cells[:, 1], return_index=True, return_inverse=True
    )
    order = np.argsort(firsts)
    return np.argsort(order)[nodes], firsts[order]
