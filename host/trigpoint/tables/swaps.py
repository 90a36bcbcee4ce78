"""Catches swapped latitude and longitude, or h and H, where the numbers give them away."""

import numpy as np

from trigpoint.tables.column import Floats
from trigpoint.tables.coordinates import swapped_columns
from trigpoint.tables.table import Table

_LARGEST_GEOID_HEIGHT = 200.0  # the Earth's own span -107 to +86 m; a local ellipsoid may add to it

# Where the geoid is well clear of the GNSS ellipsoid, and so has a known sign:
# west, south, east and north in degrees, then the least and the greatest N in metres.
REGIONS = {
    "western Europe": (-11, 36, 16, 60, 20, 65),
    "Scandinavia": (4, 55, 31, 71, 10, 52),
    "central and south-eastern Europe": (12, 35, 29, 56, 5, 52),
    "Turkey": (26, 36, 45, 42, 8, 45),
    "Iceland": (-25, 63, -13, 67, 58, 72),
    "north-western Africa": (-17, 5, 12, 36, 10, 58),
    "southern Africa": (14, -35, 32, -22, 10, 40),
    "the western United States": (-125, 31, -102, 49, -42, -5),
    "the central and eastern United States": (-102, 25, -70, 49, -46, -14),
    "central Canada": (-110, 49, -70, 65, -53, -12),
    "India": (69, 5, 90, 28, -108, -35),
    "central Asia": (60, 37, 100, 52, -72, -15),
    "Japan and Korea": (126, 31, 142, 44, 12, 48),
    "eastern Australia": (143, -36, 154, -12, 5, 72),
    "south-western Australia": (114, -35, 124, -27, -40, -8),
    "the Philippines and Borneo": (112, -4, 127, 19, 15, 78),
    "Chile and western Argentina": (-74, -42, -64, -18, 8, 52),
    "north-eastern South America": (-62, -2, -45, 10, -58, -8),
}


def check_positions(table: Table, lat: Floats, lon: Floats) -> None:
    check_rows(table, lat, lon, "latitude and longitude", far=0.5)


def check_rows(table: Table, first: Floats, second: Floats, what: str, far: float) -> None:
    """Refuse a row that lies far from the rest, but among them with its two numbers exchanged."""
    if len(first) < 5:
        return
    centre = np.median(first), np.median(second)
    as_given = np.hypot(first - centre[0], second - centre[1])
    exchanged = np.hypot(second - centre[0], first - centre[1])
    spread = np.percentile(as_given, 70)
    swapped = (as_given > max(far, 10 * spread)) & (exchanged <= 3 * spread)
    if swapped.any():
        cause = f"{what} look swapped: the other way round, this point lies among the others"
        raise table.error(int(swapped.argmax()), cause)


def check_geoid_heights(table: Table, lat: Floats, lon: Floats, N: Floats) -> None:
    from_heights = table.has("h") and table.has("H")
    name = "h - H" if from_heights else "N"
    too_large = np.abs(N) > _LARGEST_GEOID_HEIGHT
    if too_large.any():
        row = int(too_large.argmax())
        hint = "check both, and their units" if from_heights else "is it a northing, or in mm?"
        raise table.error(row, f"{name} is {N[row]:.3f} m, which no geoid reaches; {hint}")
    typical = float(np.median(N))
    mirrored = np.abs(N + typical) < abs(typical) / 4
    others_agree = (np.abs(N[~mirrored] - typical) < abs(typical) / 2).all()
    if abs(typical) > 2 and len(N) >= 4 and mirrored.any() and others_agree:
        row = int(mirrored.argmax())
        slip = "h and H look swapped" if from_heights else "its sign looks wrong"
        cause = f"{name} is {N[row]:+.2f} m here but about {typical:+.2f} m elsewhere: {slip}"
        raise table.error(row, cause)
    _check_region(table, float(np.median(lat)), float(np.median(lon)), typical, name)


def _check_region(table: Table, lat: float, lon: float, N: float, name: str) -> None:
    here, mirrored = _regions_at(lat, lon), _regions_at(lon, lat)
    if any(low <= N <= high for _, low, high in here):
        return
    columns = table.binding.columns
    exchange = ""
    if table.has("lat") and not columns["lat"].picked:
        for region, low, high in mirrored:
            if low <= N <= high:
                exchange = (
                    f"latitude and longitude may be swapped, as it would suit {region} "
                    f"(--columns {swapped_columns(table, 'lat', 'lon')})"
                )
    if not here:
        if exchange and not _could_be_land(lat, lon):
            table.warn(f"{name} is about {N:+.0f} m, and the points lie at sea; {exchange}")
        return
    region, low, high = here[0]
    finding = f"{name} is about {N:+.0f} m, but in {region} the geoid is at {low:+} to {high:+} m"
    if name == "N" or columns["h"].picked or not any(lo <= -N <= hi for _, lo, hi in here):
        table.warn(f"{finding}; {exchange or 'check the heights, their unit and their ellipsoid'}")
        return
    as_read = f"h={columns['h'].index + 1},H={columns['H'].index + 1}"
    raise table.binding.error(
        f"{finding}: h and H look swapped (--columns {swapped_columns(table, 'h', 'H')})"
        f"{', or ' + exchange if exchange else ''}; if the file is right, use --columns {as_read}"
    )


def _regions_at(lat: float, lon: float) -> list[tuple[str, int, int]]:
    return [
        (region, low, high)
        for region, (west, south, east, north, low, high) in REGIONS.items()
        if west <= lon <= east and south <= lat <= north
    ]


def _could_be_land(lat: float, lon: float) -> bool:
    """False in the open Indian Ocean, where an exchange puts most of northern Europe."""
    return not (-3 <= lat <= 12 and 52 <= lon <= 72)
