"""Finds and reads where a row is: latitude and longitude, or easting and northing."""

from typing import TYPE_CHECKING

import numpy as np

from trigpoint.tables.binding import Binding
from trigpoint.tables.column import Floats
from trigpoint.tables.fields import EASTING, LAT, LON, NORTHING, TURKISH_IDS, Field
from trigpoint.tables.headings import fold
from trigpoint.tables.table import Table
from trigpoint.tables.units import FOOT, METRE, Unit

if TYPE_CHECKING:
    from pyproj import CRS

AXIS_LETTERS = (
    Field("x", ("x coord", "x coordinate", "point x", "x koordinatı"), unit="m"),
    Field("y", ("y coord", "y coordinate", "point y", "y koordinatı"), unit="m"),
    Field("X", unit="m"),
    Field("Y", unit="m"),
)
COORDINATE_FIELDS = (LAT, LON, EASTING, NORTHING, *AXIS_LETTERS)

_NEAR, _FAR = 0.3, 3.0  # degrees beyond a CRS's area of use
_SAMPLE = 500


def find_lat_lon(binding: Binding) -> bool:
    return binding.find(LAT) & binding.find(LON)


def find_grid(binding: Binding, prefer: str = "X") -> bool:
    """Bind easting and northing, by name or else as x and y; ``prefer`` says in which case."""
    for letter, field in zip("xyXY", (EASTING, NORTHING) * 2, strict=True):
        if letter in binding and field.name not in binding:
            binding.rename(letter, field)
    has_source_letters = prefer == "x" and any(h.name == "x" for _, h in binding.free())
    if not has_source_letters:
        binding.find(NORTHING)
        if binding.find(EASTING):
            binding.find_letter(NORTHING, "N", "n")  # beside an easting, N is no geoid height
    if binding.is_open(EASTING) == binding.is_open(NORTHING):
        for field, letter in ((EASTING, AXIS_LETTERS[0]), (NORTHING, AXIS_LETTERS[1])):
            first = letter.name if prefer == "x" else letter.name.upper()
            for like in (Field(first), Field(first.swapcase()), letter):
                binding.find(field, like)
    return EASTING.name in binding and NORTHING.name in binding


def read_lat_lon(table: Table, names: tuple[str, str] = ("lat", "lon")) -> tuple[Floats, Floats]:
    """Whole columns of degrees, with longitudes from -180 to 180."""
    lat, lon = (table.numbers(name) for name in names)
    impossible = (np.abs(lat) > 90) | (lon < -180) | (lon > 360)
    if impossible.any():
        row = int(impossible.argmax())
        raise table.error(row, why_impossible(table, lat[row], lon[row], names))
    warn_of_packed_angles(table, lat, lon, names[0])
    return lat, np.where(lon > 180, lon - 360, lon)


def why_impossible(table: Table, lat: float, lon: float, names: tuple[str, str]) -> str:
    if 90 < abs(lat) <= 360 and abs(lon) <= 90:
        return (
            f"latitude {lat:g} is beyond 90°, so latitude and longitude look swapped; if all "
            f"rows are, use --columns {swapped_columns(table, *names)}"
        )
    hint = "; eastings and northings need those headings and --crs" if abs(lat) > 9000 else ""
    return f"latitude {lat:.10g}, longitude {lon:.10g} is no place on Earth{hint}"


def swapped_columns(table: Table, first: str, second: str) -> str:
    """The --columns text that exchanges two fields."""
    columns = table.binding.columns
    return f"{first}={columns[second].index + 1},{second}={columns[first].index + 1}"


def warn_of_packed_angles(table: Table, lat: Floats, lon: Floats, name: str) -> None:
    """In true decimals, the digits that would be minutes and seconds soon pass 59."""
    column = table.binding.columns[name]
    angles = np.abs(np.concatenate([lat, lon]))
    digits = np.unique(np.floor(angles[np.isfinite(angles)] * 1e4 + 1e-6))
    below_60 = (digits % 100 < 60).all() and (digits // 100 % 100 < 60).all()
    if column.unit is None and below_60 and len(np.unique(digits % 100)) >= 25:
        table.warn(
            "no angle has 60 or more where minutes and seconds would stand; if 39.5512 means "
            "39°55'12\", add :dd.mmss to both columns in --columns, as in "
            f"{name}={column.index + 1}:dd.mmss"
        )


def settle_grid(table: Table, crs: "CRS | None") -> None:
    """Check the axes of easting and northing, and decide their unit, by the first rows."""
    if crs is None or not crs.is_projected or not _settled_by_area(table, crs):
        doubt_axis_letters(table, "easting", "northing", refuse=True)


def doubt_axis_letters(table: Table, east: str, north: str, refuse: bool) -> None:
    """Speak up where a bare X may be a northing: Y stands first, or the header is Turkish."""
    columns = table.binding.columns
    if columns[east].heading.key != "x" or columns[east].picked:
        return
    y_first = columns[north].index < columns[east].index
    turkish = "id" in columns and columns["id"].heading.key in map(fold, TURKISH_IDS)
    as_read = f"{east}={columns[east].index + 1},{north}={columns[north].index + 1}"
    fix = f"--columns {swapped_columns(table, east, north)}"
    if y_first and turkish and refuse:
        raise table.binding.error(
            f"X may be the northing here, as in Turkish practice; if it is, use {fix}, "
            f"and if it is the easting, --columns {as_read}"
        )
    if y_first or turkish:
        table.warn(f"X was read as east and Y as north; if X is the northing, use {fix}")


def _settled_by_area(table: Table, crs: "CRS") -> bool:
    from trigpoint import crs as systems

    columns = [table.binding.columns[name] for name in ("easting", "northing")]
    own_unit = Unit(systems.unit_name(crs), "length", systems.metres_per_unit(crs))
    if abs(own_unit.size / FOOT.size - 1) < 1e-4:
        for column in table.binding.columns.values():
            column.unit = own_unit if column.unit is FOOT else column.unit
    rows = table.rows[:: len(table) // _SAMPLE + 1]
    points = np.array([column.numbers(rows, table.notation)[0] for column in columns])
    points = points[:, np.isfinite(points).all(axis=0)]
    if not points.size:
        return False

    def fits(candidate: Floats, margin: float) -> bool:
        lat, lon = systems.to_lat_lon(crs, *candidate)
        return bool(systems.within_area_of_use(crs, lat, lon, margin).mean() > 0.5)

    label = systems.crs_label(crs)
    if own_unit.size != 1 and not any(column.unit for column in columns):
        in_metres, in_own_unit = (
            fits(points * size, _NEAR) or fits(points[::-1] * size, _NEAR)
            for size in (1, own_unit.size)
        )
        if in_metres == in_own_unit:
            raise table.binding.error(
                f"the unit of {label} is the {own_unit.name}, and the numbers do not show whether "
                "they are in that or in metres; put the unit in the header, as in 'easting (ft)'"
            )
        for column in columns:
            column.unit = own_unit if in_own_unit else METRE
        if in_own_unit:
            points = points * own_unit.size
            table.warn(
                f"easting and northing were read in the CRS's unit, the {own_unit.name}; heights "
                "are read in metres unless the header says otherwise, as in 'H (ft)'"
            )
    as_given, swapped = fits(points, _FAR), fits(points[::-1], _FAR)
    if swapped and not as_given and not columns[0].picked:
        raise table.binding.error(
            f"easting and northing look swapped: only the other way round do the points lie in "
            f"the area of {label}; use --columns {swapped_columns(table, 'easting', 'northing')}"
        )
    if not as_given:
        table.warn(f"the points lie outside the area of {label}; is that their CRS?")
    elif not fits(points, _NEAR) and fits(points[::-1], _NEAR) and not columns[0].picked:
        table.warn(f"easting and northing would fit {label} better the other way round")
    return as_given and not swapped


def find_location(binding: Binding, crs: "CRS | None") -> bool:
    """Bind a position on the Earth, and tell whether it is geographic."""
    picked_grid = any(name in binding for name in ("easting", "northing", *"xyXY"))
    if not picked_grid and find_lat_lon(binding):
        if any(EASTING.matches(heading) for _, heading in binding.free()):
            _set_northing_aside(binding)
        return True
    if not find_grid(binding):
        if "lat" in binding or "lon" in binding:
            lacking = "lon" if "lat" in binding else "lat"
            raise binding.missing(lacking, f"{lacking}=3")
        raise binding.missing("lat and lon, or easting and northing", "lat=2,lon=3")
    east, north = (binding.columns[name] for name in ("easting", "northing"))
    if crs is not None and crs.is_geographic and east.heading.key == "x":
        binding.rename("easting", LON)
        binding.rename("northing", LAT)
        return True
    if crs is None or not crs.is_projected:
        raise binding.error(
            f"{east.heading.text!r} and {north.heading.text!r} need their map grid, as in "
            f"--crs EPSG:32633; if they are degrees, use "
            f"--columns lon={east.index + 1},lat={north.index + 1}"
        )
    return False


def _set_northing_aside(binding: Binding) -> None:
    """Beside latitude and longitude, an N that partners an easting is still no geoid height."""
    if not any(NORTHING.matches(heading) for _, heading in binding.free()):
        letters = [index for index, heading in binding.free() if heading.key == "n"]
        if letters:
            binding.take(Field("unused northing"), letters[0])
