"""Coordinate reference systems as users name them, and their units and axes.

Inside trigpoint a grid position is in metres, in the order that GIS software uses (PROJ's
``always_xy``): easting first. A grid that counts west and south keeps its own signs.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from trigpoint.errors import TrigpointError
from trigpoint.numerics.arrays import Floats

LON_LAT = "OGC:CRS84"
"""WGS 84 with the longitude first, as GeoJSON and KML have it."""

_MAX_DEFINITION_BYTES = 100_000


def crs_file(text: str | CRS | None) -> Path | None:
    """The file that ``parse_crs`` would read for this text, if any. It is one of the inputs."""
    is_file = isinstance(text, str | Path) and str(text).strip().lower().endswith((".prj", ".wkt"))
    return Path(str(text).strip()) if is_file else None


def parse_crs(text: str | CRS, option: str = "--crs") -> CRS:
    """A CRS from an authority code, an exact name, WKT, a PROJ string or a ``.prj`` file."""
    if isinstance(text, CRS):
        return text
    definition = str(text).strip()
    if path := crs_file(definition):
        with path.open("rb") as file:
            definition = file.read(_MAX_DEFINITION_BYTES).decode("utf-8-sig", "replace").strip()
    elif definition.upper().removeprefix("EPSG").strip(" :").isdecimal():
        definition = "EPSG:" + definition.upper().removeprefix("EPSG").strip(" :")
    shown = str(text) if len(str(text)) <= 60 else str(text)[:57] + "..."
    try:
        crs = CRS.from_user_input(definition)
    except (CRSError, ValueError):
        raise TrigpointError(
            f"{option} {shown!r} is not a coordinate system that PROJ knows; "
            "give a code such as EPSG:32633, a PROJ string, WKT or a .prj file"
        ) from None
    # PROJ answers any word with the nearest name: 'UTM' would be some zone of some datum.
    is_name = not any(mark in definition for mark in ":=[{")
    if is_name and _letters(definition) != _letters(crs.name):
        raise TrigpointError(
            f"{option} {shown!r} is not the exact name of a coordinate system "
            f"(the nearest is {crs_label(crs)}); give its code"
        )
    return crs


def parse_projected_crs(text: str | CRS, option: str = "--crs") -> CRS:
    """Like ``parse_crs``, for a map grid; of a compound CRS it gives the horizontal part."""
    crs = parse_crs(text, option)
    if not crs.is_projected:
        raise TrigpointError(
            f"{option} {crs_label(crs)} is not a map grid; eastings and northings need a "
            "projected system, such as a UTM zone"
        )
    return crs.to_2d()


def local_wkt(name: str = "Local coordinates", unit: str = "metre", unit_metres: float = 1) -> str:
    """The WKT of a grid of eastings and northings that is tied to no place on the earth.

    Stored GeoJSON files are known to have no CRS by the very text that the defaults give.
    """
    name, unit = (text.replace('"', "'") for text in (name, unit))
    return (
        f'ENGCRS["{name}",EDATUM["Unknown"],CS[Cartesian,2],AXIS["easting",east],'
        f'AXIS["northing",north],LENGTHUNIT["{unit}",{unit_metres:.15g}]]'
    )


def site_crs(name: str, unit: str = "metre", unit_metres: float = 1.0) -> CRS:
    """The CRS that ``local_wkt`` describes."""
    return CRS(local_wkt(name, unit, unit_metres))


def crs_text(crs: CRS) -> str:
    """The shortest text that names this very CRS: its code, or else its WKT."""
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.to_wkt()


def crs_label(crs: CRS) -> str:
    """A name for people, as in ``EPSG:5255 (TUREF / TM33)``."""
    authority = crs.to_authority(min_confidence=100)
    if authority:
        return f"{':'.join(authority)} ({crs.name})"
    return crs.srs if crs.name == "unknown" and crs.srs.startswith("+") else crs.name


def metres_per_unit(crs: CRS | None) -> float:
    """The length of the grid's unit; 1 where there is no CRS or it is geographic."""
    if crs is None or crs.is_geographic or not crs.axis_info:
        return 1.0
    return crs.axis_info[0].unit_conversion_factor


def unit_name(crs: CRS | None) -> str:
    return "metre" if crs is None or not crs.axis_info else crs.axis_info[0].unit_name


def northing_first(crs: CRS) -> bool:
    """Whether the authority lists northing (or latitude) first, as LandXML and some users do."""
    first = crs.axis_info[0]
    return any(word in first.name.lower() for word in ("northing", "southing", "latitude"))


def in_degrees_from_greenwich(crs: CRS) -> bool:
    """Whether a geographic CRS counts its angles as trigpoint reads them."""
    return _angle_convention(crs) == (1, 0)


def to_lat_lon(crs: CRS, easting: ArrayLike, northing: ArrayLike) -> tuple[Floats, Floats]:
    """Degrees from Greenwich on the grid's own datum, from metres; NaN where PROJ has none."""
    unit = metres_per_unit(crs)
    lon, lat = _projection(crs).transform(
        np.asarray(easting, float) / unit, np.asarray(northing, float) / unit, direction="INVERSE"
    )
    degrees, meridian = _angle_convention(crs)
    return _finite(lat) * degrees, _finite(lon) * degrees + meridian


def from_lat_lon(crs: CRS, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """The reverse of ``to_lat_lon``."""
    degrees, meridian = _angle_convention(crs)
    easting, northing = _projection(crs).transform(
        (np.asarray(lon, float) - meridian) / degrees, np.asarray(lat, float) / degrees
    )
    unit = metres_per_unit(crs)
    return _finite(easting) * unit, _finite(northing) * unit


def horizontal_part(crs: CRS) -> CRS:
    """Without any height system, and without any transformation that is bound to it."""
    crs = crs.to_2d()
    return crs.source_crs if crs.is_bound and crs.source_crs is not None else crs


def vertical_part(crs: CRS | None) -> CRS | None:
    """The height system of a compound or vertical CRS."""
    parts = [] if crs is None else crs.sub_crs_list or [crs]
    part = next((part for part in parts if part.is_vertical), None)
    return part.source_crs if part is not None and part.is_bound else part


def within_area_of_use(crs: CRS, lat: Floats, lon: Floats, margin: float) -> NDArray[np.bool_]:
    """Which positions lie within ``margin`` degrees of the area that the CRS was made for."""
    area = crs.area_of_use
    if area is None:
        return np.isfinite(lat) & np.isfinite(lon)
    return within_bounds(area.bounds, lat, lon, margin)


def within_bounds(
    bounds: Sequence[float], lat: Floats, lon: Floats, margin: float = 0.0
) -> NDArray[np.bool_]:
    """As ``within_area_of_use``, for west, south, east and north edges that may span 180°."""
    west, south, east, north = bounds
    across = (lon - west + margin) % 360 <= ((east - west) % 360 or 360) + 2 * margin
    return across & (lat >= south - margin) & (lat <= north + margin)


def _projection(crs: CRS) -> Transformer:
    grid = horizontal_part(crs)
    try:
        return Transformer.from_crs(grid.geodetic_crs, grid, always_xy=True)
    except (CRSError, ProjError):
        raise TrigpointError(f"{crs_label(crs)} has no link to latitude and longitude") from None


def _angle_convention(crs: CRS) -> tuple[float, float]:
    """Degrees per angular unit, and the prime meridian: old French grids use grads from Paris."""
    base, meridian = crs.geodetic_crs, crs.prime_meridian
    if base is None or meridian is None:
        return 1.0, 0.0
    degrees = round(float(np.degrees(base.axis_info[0].unit_conversion_factor)), 12)
    return degrees, float(np.degrees(meridian.longitude * float(meridian.unit_conversion_factor)))


def _finite(values: ArrayLike) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
