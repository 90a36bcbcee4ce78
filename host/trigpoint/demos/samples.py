"""Synthetic files under the names that the manual's examples use."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from pyproj import Transformer

from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.crs import from_lat_lon, parse_crs
from trigpoint.demos import datum_change, site, table
from trigpoint.demos.puck import Hand, Paper
from trigpoint.demos.road_plan import Road
from trigpoint.demos.site import Mark
from trigpoint.demos.town import make_town, write_town
from trigpoint.demos.town_lines import write_loose_town
from trigpoint.files.gis import MapFeature, write_gis
from trigpoint.files.grids import Grid, write_grid
from trigpoint.files.tabular import write_rows
from trigpoint.site.pack import compile_pack

CONTENTS = {
    "benchmarks.csv": "40 GNSS/levelling benchmarks of a site in EPSG:32636",
    "national.tif": "a coarse geoid grid of the site, 6 cm too low",
    "points.csv": "positions that want heights",
    "site.pack": "the site's pack",
    "control.csv, pegs.csv": "control and stake-out points",
    "receiver.nmea": "a receiver on a 2 m pole, carried from one control point to the next",
    "road.xml": "a road on the site as LandXML: an alignment, a surface and three manholes",
    "pairs.csv": "points in an old and a new grid; 7 is 0.3 m off",
    "parcels.dxf, new.csv": "a drawing in that old grid, and points in the new one",
    "register.csv": "the registered areas of that drawing's parcels",
    "ed50.csv, wgs84.csv": "the same points in EPSG:2321 and in WGS 84",
    "network.csv": "a distorted network in EPSG:21781 and EPSG:2056; 7 is 7 cm off",
    "scan.png, crosses.csv": "a scanned sheet, and its grid crosses in pixels and in EPSG:5255",
    "A1.csv, table.cap": "a 1:1000 sheet's grid crosses, and a table's bytes for them and 8 points",
    "town/town.toml": "four distorted cadastral sheets",
    "lines/town.toml": "such sheets as loose lines and numbers, with a fault of each kind",
}
_POLE_HEIGHT = 2.0
_CONTROL = {
    f"K{number}": Mark(site.LAT + north * 1e-4, site.LON + east * 1e-4)
    for number, (north, east) in enumerate([(0, 0), (-3, -4), (-3, 4), (3, 4), (3, -4)], 1)
}


def _grid_place(mark: Mark) -> tuple[float, float]:
    easting, northing = from_lat_lon(parse_crs(site.CRS), mark.lat, mark.lon)
    return float(easting), float(northing)


def _geoid_grid(name: str, step: float, bias: float) -> Grid:
    steps = np.arange(-0.1, 0.1 + step / 2, step)
    heights = site.geoid_height(site.LAT + steps[:, None], site.LON + steps) + bias
    return Grid(name, site.LAT - 0.1, site.LON - 0.1, step, step, heights)


def _walk() -> Iterator[Mark]:
    """A place for each second: half a minute on each control point, and as long between them."""
    for here, there in pairwise([*_CONTROL.values(), _CONTROL["K1"]]):
        yield from [here] * 30
        for lat, lon in np.linspace((here.lat, here.lon), (there.lat, there.lon), 30):
            yield Mark(lat, lon)


def _write_site(folder: Path, random: np.random.Generator) -> None:
    site.write_benchmarks(folder / "benchmarks.csv")
    write_grid(folder / "national.tif", _geoid_grid("synthetic national", 0.025, -0.06))
    grid = _geoid_grid("synthetic", 0.005, 0.0)
    pack = compile_pack(grid, site.CRS, grid.area, geoid_sigma=0.01, name="synthetic site")
    pack.save(folder / "site.pack")

    places = random.uniform(-0.04, 0.04, (8, 2))
    marks = [Mark(site.LAT + north, site.LON + east) for north, east in places]
    rows = [[n, f"{mark.lat:.8f}", f"{mark.lon:.8f}", mark.h] for n, mark in enumerate(marks, 1)]
    write_rows(folder / "points.csv", ["id", "lat", "lon", "h"], rows)

    pegs = {f"P{n}": Mark(site.LAT + n * 1e-4, site.LON + 2e-4) for n in (1, 2, 3)}
    for name, points, code in (("control.csv", _CONTROL, "NAIL"), ("pegs.csv", pegs, "PEG")):
        rows = [[id, *_grid_place(mark), mark.H, code] for id, mark in points.items()]
        write_rows(folder / name, ["id", "easting", "northing", "H", "code"], rows)

    with (folder / "receiver.nmea").open("wb") as log:
        log.write(b"# A synthetic receiver log, made by trigpoint samples.\r\n")
        for second, mark in enumerate(_walk(), 9 * 3600):
            north, east, up = random.normal(0, [5e-8, 6e-8, 0.012])
            antenna = (mark.lat + north, mark.lon + east, mark.h + _POLE_HEIGHT + up)
            log.write(cycle(second, *antenna, sigma_up=0.012))


def _write_transformations(folder: Path, random: np.random.Generator) -> None:
    old = random.uniform(1000, 2000, (20, 2)) @ [1, 1j]
    new = complex(482_000, 4_415_000) + old * 1.0002 * np.exp(0.021j)
    new += random.normal(0, 0.02, (20, 2)) @ [1, 1j]
    new[6] += 0.3
    rows = [[n + 1, old[n].real, old[n].imag, new[n].real, new[n].imag] for n in range(16)]
    write_rows(folder / "pairs.csv", ["id", "x", "y", "X", "Y"], rows)
    rows = [[n + 1, new[n].real, new[n].imag] for n in range(16, 20)]
    write_rows(folder / "new.csv", ["id", "X", "Y"], rows)
    parcels = [shapely.box(1400 + 40 * n, 1500, 1440 + 40 * n, 1560) for n in range(3)]
    write_gis(
        folder / "parcels.dxf",
        [MapFeature(parcel, {"id": f"101/{n}"}, "PARCEL") for n, parcel in enumerate(parcels, 1)],
    )
    registered = [("101/1", 2396), ("101/2", 2405), ("101/3", 2350)]
    write_rows(folder / "register.csv", ["parcel", "area"], registered)

    lat, lon = (centre + random.uniform(-0.1, 0.1, 12) for centre in (site.LAT, site.LON))
    h = site.ground_height(lat, lon) + site.geoid_height(lat, lon)
    rows = [[n + 1, f"{lat[n]:.9f}", f"{lon[n]:.9f}", h[n]] for n in range(12)]
    write_rows(folder / "wgs84.csv", ["id", "lat", "lon", "h"], rows)
    to_ed50 = Transformer.from_crs("EPSG:4979", parse_crs("EPSG:2321").to_3d(), always_xy=True)
    ed50 = np.column_stack(to_ed50.transform(lon, lat, h)) + random.normal(0, 0.02, (12, 3))
    rows = [[n, *point] for n, point in enumerate(ed50.tolist(), 1)]
    write_rows(folder / "ed50.csv", ["id", "easting", "northing", "h"], rows)


def _write_sheet(folder: Path) -> None:
    crosses = table.CONTROL
    write_rows(folder / "A1.csv", ["id", "X", "Y"], [[id, *at] for id, at in crosses.items()])
    hand = Hand(Paper(table.CORNER))
    hand.wander()
    hand.press(*crosses.values(), *(corners[0] for corners in table.PARCELS.values()))
    (folder / "table.cap").write_bytes(hand.take_bytes())


def write_samples(folder: Path) -> None:
    random = np.random.default_rng(3)
    _write_site(folder, random)
    _write_transformations(folder, random)
    datum_change.write_network(folder / "network.csv")
    datum_change.write_scan(folder / "scan.png", folder / "crosses.csv")
    _write_sheet(folder)
    Road().write(folder / "road.xml")
    (folder / "town").mkdir()
    write_town(make_town(), folder / "town", ".geojson")
    (folder / "lines").mkdir()
    write_loose_town(make_town(blocks=3, blunders=False), folder / "lines", ".geojson")
