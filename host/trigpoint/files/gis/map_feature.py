"""A geometry with its attributes, and what can be done to many of them at once."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

Move = Callable[[NDArray[np.float64]], NDArray[np.float64]]
"""Takes rows of coordinates and gives them back moved."""

KINDS = ("points", "lines", "areas")
LARGEST_COORDINATE = 1e30
"""A greater one is damage, or a program's mark for no value. Arithmetic on it may overflow."""


@dataclass
class MapFeature:
    geometry: BaseGeometry  # empty for a record that has none
    attributes: dict[str, Any] = field(default_factory=dict)
    layer: str = ""


def moved(features: Sequence[MapFeature], move: Move) -> list[MapFeature]:
    """New features, from one call of ``move`` on rows of x, y and z (NaN if there is none)."""
    geometries = np.array([feature.geometry for feature in features], dtype=object)
    points = shapely.get_coordinates(geometries, include_z=True)
    if len(points):
        shapely.set_coordinates(geometries, move(points))
    return [
        MapFeature(geometry, feature.attributes, feature.layer)
        for geometry, feature in zip(geometries, features, strict=True)
    ]


def simple_parts(geometry: BaseGeometry) -> list[BaseGeometry]:
    """The points, lines and polygons that a geometry is made of."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in simple_parts(member)]
    return [] if geometry.is_empty else [geometry]


def kind_of(geometry: BaseGeometry) -> str:
    return KINDS[max(0, int(shapely.get_dimensions(geometry)))]


def plain_value(value: Any) -> Any:
    """An attribute as one of Python's own types; a number that is not finite becomes None."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def distinct_names(names: Iterable[str], fit: Callable[[str, str], str]) -> dict[str, str]:
    """Names for a format that ignores case. ``fit`` joins a name and an ending within its rules."""
    names = list(dict.fromkeys(names))
    given: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(names, key=lambda name: fit(name, "") != name):  # a name that fits stays
        stem = "h_ell" if name == "h" and "H" in names else name
        candidate, count = fit(stem, ""), 1
        while candidate.lower() in taken:
            count += 1
            candidate = fit(stem, f"_{count}")
        given[name] = candidate
        taken.add(candidate.lower())
    return {name: given[name] for name in names}
