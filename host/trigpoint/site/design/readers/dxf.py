"""DXF drawings. What is on a layer is named after it: KERB, or KERB-1, KERB-2 and so on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf import bbox
from ezdxf.lldxf.encoding import decode_dxf_unicode

from trigpoint.files.drawing_units import DXF_UNITS, UNIT_NAMES
from trigpoint.files.gis import MapFeature, dxf, dxf_shapes
from trigpoint.files.gis.map_feature import LARGEST_COORDINATE
from trigpoint.numerics.arrays import Floats
from trigpoint.site.design.model import JOIN, Point, Source, Target, line_of
from trigpoint.site.design.readers import gis
from trigpoint.site.design.readers.dxf_entities import Stroke, UnsupportedError, faces_of, stroke_of
from trigpoint.site.design.readers.joining import joined, without_copies
from trigpoint.site.design.readers.options import Options, unit_of

MAX_COPIES = 10_000  # of a block in rows and columns

_LARGEST_SYMBOL = 20  # drawing units from a block's base point, if the block marks a point
_LOOSE = ("LINE", "ARC", "SPLINE", "ELLIPSE")  # parts of a line that has been exploded


@dataclass
class _Layer:
    points: list[tuple[Any, dict[str, Any]]] = field(default_factory=list)
    lines: list[tuple[Stroke, dict[str, Any]]] = field(default_factory=list)
    loose: list[Stroke] = field(default_factory=list)
    triangles: list[Any] = field(default_factory=list)


def read(path: Path, options: Options) -> Source:
    drawing = dxf.open_drawing(path)
    source = Source(path, crs=dxf.drawing_crs(drawing))
    layers: dict[str, _Layer] = defaultdict(_Layer)
    noted = dxf.noted_features(drawing, path)  # what trigpoint's own exports say of each entity
    for entity in dxf_shapes.drawn_entities(drawing, path, _is_symbol, MAX_COPIES):
        if not dxf_shapes.is_known(entity):
            source.skipped[entity.dxftype()] += 1
            continue
        layer = layers[decode_dxf_unicode(entity.dxf.layer)]
        try:
            with np.errstate(all="raise", under="ignore"):
                _sort(entity, layer, noted.get(entity.dxf.handle))
        except UnsupportedError as error:
            source.skipped[str(error)] += 1
        except (ArithmeticError, ValueError, TypeError, LookupError) as error:
            raise dxf_shapes.damaged(entity, path) from error
    stated = DXF_UNITS.get(drawing.header.get("$INSUNITS", 0))
    if drawing.loaded_dxfversion in (None, "AC1009"):  # it has no units; ezdxf supplies metres
        stated = None
    scale = _settle_unit(source, options, stated, layers.values())
    for name, layer in layers.items():
        for target in _targets(source, name, layer, scale):
            target.layer = name
            source.targets.append(target)
    return source


def _check_numbers(numbers: Iterable[complex]) -> None:
    if not all(abs(number) < LARGEST_COORDINATE for number in numbers):
        raise ValueError("a coordinate is not a usable number")


def _is_symbol(insert: Any) -> bool:
    """Whether a block marks a point, though it is placed only once."""
    block = insert.block()
    box = bbox.extents((entity for entity in block if entity.dxftype() != "INSERT"), fast=True)
    if not box.has_data:
        return not insert.dxf.insert.is_null and len(block) < 4
    reach = max(corner.distance(block.base_point) for corner in (box.extmin, box.extmax))
    return reach < _LARGEST_SYMBOL and not insert.dxf.insert.is_null


def _sort(entity: Any, layer: _Layer, noted: MapFeature | None) -> None:
    kind = entity.dxftype()
    if (faces := faces_of(entity)) is not None:
        _check_numbers(number for face in faces for corner in face for number in corner)
        for face in faces:
            for second, third in pairwise(face[1:]):
                if second != third != face[0]:
                    layer.triangles.append((face[0].xyz, second.xyz, third.xyz))
        return
    attributes = {**dxf_shapes.attributes_of(entity), **(noted.attributes if noted else {})}
    if kind == "POINT":
        _check_numbers(entity.dxf.location)
        layer.points.append((entity.dxf.location, attributes))
    elif kind == "INSERT":
        _check_numbers(entity.dxf.insert)
        if entity.dxf.insert.is_null:
            raise UnsupportedError("blocks placed at the origin")
        layer.points.append((entity.ocs().to_wcs(entity.dxf.insert), attributes))
    else:
        elements, heights = stroke = stroke_of(entity)
        _check_numbers([*heights, *(n for one in elements for n in (one.start, one.length))])
        if not any(element.length for element in elements):
            raise UnsupportedError("lines without length")
        if kind in _LOOSE and not attributes:
            layer.loose.append(stroke)
        else:
            layer.lines.append((stroke, attributes))


def _settle_unit(
    source: Source, options: Options, stated: str | None, layers: Iterable[_Layer]
) -> float:
    """The drawing's unit in metres. What it states is checked, as that is often a template's."""
    of_grid = unit_of(source.crs or options.grid)
    if options.unit or stated in (None, "m", of_grid):
        if stated == "m" and of_grid in ("ft", "usft") and not options.unit:
            source.doubt("unit", "it was read in metres, as it says, but the grid counts feet")
        return options.settle_unit(source, stated)
    assert stated
    if stated in ("ft", "usft"):
        unit = of_grid if of_grid in ("ft", "usft") else stated
    else:
        unit = (of_grid or "m") if _is_too_small(_places(layers), stated) else stated
    said = f"it says {UNIT_NAMES[stated]}, which is often a template's default, and was read "
    said += "so" if unit == stated else f"in {UNIT_NAMES[unit]}"
    if stated != "usft" or unit != stated:
        source.doubt("unit", said + "; check its size, or give --unit")
    return options.settle_unit(source, unit)


def _places(layers: Iterable[_Layer]) -> Floats:
    places = []
    for layer in layers:
        strokes = layer.loose + [stroke for stroke, _ in layer.lines]
        ends = [end for elements, _ in strokes for end in (elements[0].start, elements[-1].end)]
        ends += [element.start for elements, _ in strokes for element in elements[1:]]
        places += [(end.real, end.imag) for end in ends]
        places += [point.xyz[:2] for point, _ in layer.points]
        places += [triangle[0][:2] for triangle in layer.triangles]
    return np.array(places or [(0.0, 0.0)])


def _is_too_small(places: Floats, stated: str) -> bool:
    """Whether, in a small unit, it would be no site; or its numbers look like a map grid's."""
    size, reach = np.ptp(places, axis=0).max(), np.abs(np.median(places, axis=0)).max()
    smallest = {"mm": 10_000, "cm": 1000, "dm": 100}.get(stated, math.inf)
    return bool(reach < 1e8 and (size < smallest or reach > max(1e5, 10 * size)))


def _targets(source: Source, name: str, layer: _Layer, scale: float) -> Iterator[Target]:
    # A height of 0 stands for none, except among other heights near sea level.
    zero_is_real = any(0 < abs(point.z * scale) < 5 for point, _ in layer.points)
    stem = f"{name}-P" if layer.lines or layer.loose else f"{name}-"
    for number, (point, attributes) in enumerate(layer.points, 1):
        height = point.z or gis.height_attribute(source, attributes, scale)
        height = height or (0.0 if zero_is_real else math.nan)
        yield Point(
            gis.attribute(attributes, gis.NAME_KEYS) or f"{stem}{number}",
            complex(point.x, point.y) * scale,
            height * scale,
            gis.attribute(attributes, (*gis.CODE_KEYS, "block")) or name,
        )
    loose = without_copies(layer.loose, JOIN / scale)
    if len(loose) < len(layer.loose):
        source.skipped["lines drawn twice"] += len(layer.loose) - len(loose)
    strokes = layer.lines + [(stroke, {}) for stroke in joined(loose, JOIN / scale)]
    for number, ((elements, heights), attributes) in enumerate(strokes, 1):
        line = line_of(
            gis.attribute(attributes, gis.NAME_KEYS)
            or (name if len(strokes) == 1 and not layer.triangles else f"{name}-{number}"),
            [element.scaled(scale) for element in elements],
            [height * scale if any(heights) else math.nan for height in heights],
        )
        line.code = gis.attribute(attributes, gis.CODE_KEYS) or name
        yield line
    if layer.triangles:
        corners = np.array(layer.triangles) * scale
        if corners[..., 2].any():
            yield gis.surface_of(name, corners)
        else:
            source.skipped["faces without heights"] += len(corners)
