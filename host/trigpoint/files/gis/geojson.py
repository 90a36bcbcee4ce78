"""GeoJSON. Coordinates that are not WGS 84 degrees are marked as such with a ``crs`` member."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from shapely.errors import ShapelyError
from shapely.geometry import mapping, shape

from trigpoint.crs import LON_LAT, local_wkt, parse_crs
from trigpoint.errors import TrigpointError
from trigpoint.files.gis.map_feature import MapFeature, moved
from trigpoint.files.output import atomic_output

_LON_LAT = CRS(LON_LAT)
# Without this, GIS software would take local coordinates for degrees.
_LOCAL = local_wkt()


def read(path: Path) -> tuple[list[MapFeature], CRS | None]:
    document = _load(path)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        members = document["features"]
    elif kind == "Feature":
        members = [document]
    elif kind and ("coordinates" in document or "geometries" in document):
        members = [{"geometry": document}]
    else:
        raise TrigpointError("this JSON is not GeoJSON: it holds no features", path)
    features = []
    for number, member in enumerate(members, 1):
        try:
            features.append(_feature(member))
        except (ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
            cause = "a coordinate is not a number" if "float" in str(error) else error
            raise TrigpointError(f"feature {number} is not valid GeoJSON ({cause})", path) from None
    return features, _read_crs(document, features, path)


def write(path: Path, features: list[MapFeature], crs: CRS | None, about: str = "") -> None:
    head: dict[str, Any] = {"type": "FeatureCollection"}
    if crs is None or not crs.equals(_LON_LAT, ignore_axis_order=True):
        head["crs"] = {"type": "name", "properties": {"name": _crs_name(crs)}}
    if about:
        head["description"] = about
    places = 12 if crs is not None and crs.is_geographic else 7  # a tenth of a micrometre
    with (
        atomic_output(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace") as file,
    ):
        file.write(json.dumps(head, ensure_ascii=False)[:-1] + ', "features": [')
        for index, feature in enumerate(moved(features, lambda xyz: np.round(xyz, places))):
            member = json.dumps(_member(feature), ensure_ascii=False, default=str)
            file.write(("," if index else "") + "\n" + member)
        file.write("\n]}\n")


def _load(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())  # finds a byte-order mark and UTF-16 by itself
    except json.JSONDecodeError as error:
        raise TrigpointError(f"this is not valid JSON: {error.msg}", path, error.lineno) from None
    except UnicodeDecodeError:
        raise TrigpointError("GeoJSON must be UTF-8, and this is not; save it so", path) from None
    except (RecursionError, ValueError):
        raise TrigpointError(
            "this JSON is nested too deeply, or has an endless number", path
        ) from None


def _feature(member: dict[str, Any]) -> MapFeature:
    attributes = dict(member.get("properties") or {})
    if "id" in member:
        attributes.setdefault("id", member["id"])
    layer = attributes.pop("layer") if isinstance(attributes.get("layer"), str) else ""
    with np.errstate(invalid="ignore"):
        geometry = shape(member["geometry"]) if member["geometry"] else shapely.GeometryCollection()
    return MapFeature(geometry, attributes, layer)


def _member(feature: MapFeature) -> dict[str, Any]:
    properties = dict(feature.attributes)
    if feature.layer:
        properties.setdefault("layer", feature.layer)
    geometry = feature.geometry
    if geometry.geom_type == "LinearRing":
        geometry = shapely.LineString(geometry)
    outline = None if geometry.is_empty else mapping(shapely.orient_polygons(geometry))
    return {"type": "Feature", "properties": properties, "geometry": outline}


def _crs_name(crs: CRS | None) -> str:
    if crs is None:
        return _LOCAL
    authority = crs.to_authority(min_confidence=100)
    return "urn:ogc:def:crs:{}::{}".format(*authority) if authority else crs.to_wkt()


def _read_crs(document: dict[str, Any], features: list[MapFeature], path: Path) -> CRS | None:
    if "crs" not in document:  # then it should be degrees, but many programs write their grid
        points = shapely.get_coordinates([feature.geometry for feature in features])
        return _LON_LAT if (np.abs(points) <= (180, 90)).all() else None
    try:
        name = document["crs"] and document["crs"]["properties"]["name"]
    except (LookupError, TypeError):
        raise TrigpointError(
            "its crs member does not give a name, such as EPSG:5255", path
        ) from None
    if not name or name == _LOCAL:
        return None
    if not isinstance(name, str) or name.lower().endswith((".prj", ".wkt")):
        raise TrigpointError("its crs member does not give a name, such as EPSG:5255", path)
    return parse_crs(name, f"{path}: its CRS")
