"""What is doubtful about a job reaches every export: units, grids, heights and verdicts."""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pyproj import CRS, Transformer

from topo_samples import EAST, NORTH, Day, dmm
from trigpoint.controller.job import read_job
from trigpoint.export import Options, export_job
from trigpoint.files.gis import read_gis
from trigpoint.files.tabular import read_positions
from trigpoint_core.units import DEGREE

JOBS = Path(__file__).parents[2] / "fixtures/jobs"  # written by the first release
FORMATS = [".csv", ".pnezd", ".xml", ".dxf", ".gpkg", ".geojson", ".shp", ".kml"]
BALLPARK = {"code": "ballpark_datum", "text": "there is no real tie to the grid's datum"}


def export(job, path, **options):
    """All the bytes that were written, as text, and the warnings."""
    job = read_job(JOBS / job) if isinstance(job, str) else job
    warnings = export_job(job, path, Options(**options)).warnings
    data = b"".join(file.read_bytes() for file in path.parent.glob(f"{path.stem}.*"))
    return data.replace(b"\n1000\n", b"").decode(errors="replace"), " ".join(warnings)


def rows(job, folder, **options):
    return list(csv.DictReader(export(job, folder / "t.csv", **options)[0].splitlines()))


def test_a_file_with_no_unit_is_in_the_one_that_the_crew_saw(tmp_path):
    text, warnings = export("feet-local.job", tmp_path / "a.pnezd")
    assert list(map(float, text.split(",")[1:4])) == pytest.approx([5000, 5000, 100], abs=3e-4)
    assert "usft, was assumed" in warnings
    assert export("feet-local.job", tmp_path / "a.pnezd", unit="m")[0].startswith("1,1524.0030")
    day = Day(unit="ft")  # on a grid in metres
    day.point(0, 0)
    text, warnings = export(day.job(tmp_path), tmp_path / "a.pnezd")
    assert float(text.split(",")[1]) == pytest.approx(NORTH / 0.3048, abs=1e-3) and not warnings
    assert "worked in feet; --units ft" in export(day.job(tmp_path), tmp_path / "b.csv")[1]


@pytest.mark.parametrize("suffix", [".csv", ".xml", ".gpkg", ".geojson", ".shp", ".dxf"])
def test_ground_coordinates_are_not_called_the_national_grid(tmp_path, suffix):
    text, _ = export("ground.job", tmp_path / f"a{suffix}")
    assert "Colorado" not in text and "EPSG:6428" not in text and 'epsgCode="6428"' not in text
    assert "us_nga_egm96_15.tif" in text
    if suffix not in (".csv", ".xml"):
        features, crs = read_gis(tmp_path / f"a{suffix}")
        assert crs.is_engineering and features[0].geometry.x == pytest.approx(957258.2744, abs=1e-4)
    assert "Colorado" in export("ground.job", tmp_path / "b.xml", crs=CRS("EPSG:6428"))[0]


@pytest.mark.parametrize(
    ("shift", "ppm", "system"), [(0.03, 0, "EPSG:32636"), (0.5, 0, "local"), (0, 252, "local")]
)
def test_only_a_calibration_within_the_errors_of_rtk_keeps_the_grid(tmp_path, shift, ppm, system):
    day = Day()
    day.calibrate(
        lambda x, y, H: (x + shift + (x - EAST) * ppm / 1e6, y + (y - NORTH) * ppm / 1e6, H)
    )
    day.point(1, 1)
    assert rows(day.job(tmp_path), tmp_path)[0]["crs"] == system


def test_a_ground_site_that_holds_grid_coordinates_at_its_origin_is_local(tmp_path):
    day = Day()
    day.calibrate(lambda x, y, H: (x, y, H), reach=0, model="ground", ids="A")
    day.point(100, 0)  # 5 cm from its place on the grid, which is as little as an error of RTK
    assert rows(day.job(tmp_path), tmp_path)[0]["crs"] == "local"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_failure_and_a_doubt_reach_every_format(tmp_path, suffix):
    text, warnings = export("off-target.job", tmp_path / f"a{suffix}")
    assert "off_target" in text and "OFF TARGET: 1" in warnings and "assumed" in warnings
    text, warnings = export("failed-check.job", tmp_path / f"b{suffix}", checks=True)
    assert "check_failed" in text and "CHECK FAILED: check-K1" in warnings
    day = Day(doubts=[BALLPARK])
    day.point(0, 0)
    text, warnings = export(day.job(tmp_path), tmp_path / f"c{suffix}")
    assert "ballpark_datum" in text and warnings == BALLPARK["text"]
    assert ("synthetic" in text) == (suffix != ".pnezd")  # the geoid


def test_a_verdict_goes_by_the_tolerance_of_its_own_record(tmp_path):
    check, point = rows("failed-check.job", tmp_path, checks=True)
    assert [check[key] for key in ("verdict", "tol_EN", "tol_H", "flags", "H_datum")] == [
        *("fail", "0.0300", "0.0500", "check_failed tolerance_assumed", "geoid")
    ]
    assert point["H_datum"] == "local"
    assert "CHECK FAILED" in export("failed-check.job", tmp_path / "t.csv")[1]  # with no --checks
    assert rows("off-target.job", tmp_path, tolerance=(3000, 1))[0]["verdict"] == "pass"
    day = Day()
    day.check(0, 0, (0.06, 0, 0), tolerance=(1000, 200))
    day.check(0, 0, (0, 0, 0.03), tolerance=(1000, 200))
    found = rows(day.job(tmp_path), tmp_path, checks=True, tolerance=(1, 9999))
    assert [(row["verdict"], row["flags"]) for row in found] == [
        ("pass", ""),
        ("fail", "check_failed"),
    ]


def test_a_calibration_lifts_a_doubt_only_while_it_is_applied(tmp_path):
    day = Day(doubts=[BALLPARK], vertical={"name": "ODN height", "code": "EPSG:5701"})
    day.point(0, 0, caution="geoid_mismatch", pole_unset=True)
    day.calibrate(lambda x, y, H: (x + 100, y, H + 1))
    day.point(1, 1)
    job = day.job(tmp_path)
    for choice, flags, datum in (
        ("stored", ["pole_unset ballpark_datum geoid_mismatch", ""], "local"),
        ("last", ["pole_unset", ""], "local"),
        ("none", ["pole_unset ballpark_datum geoid_mismatch", "ballpark_datum"], "ODN height"),
    ):
        found = rows(job, tmp_path, calibration=choice)
        assert ([row["flags"] for row in found], found[1]["H_datum"]) == (flags, datum)
    assert 'verticalDatum="ODN height"' in export(job, tmp_path / "a.xml", calibration="none")[0]
    described = json.loads(export(job, tmp_path / "b.geojson", calibration="last")[0])
    assert "Heights are on a local datum" in described["description"]
    export(job, tmp_path / "c.gpkg", calibration="none")
    with closing(sqlite3.connect(tmp_path / "c.gpkg")) as database:
        assert (
            BALLPARK["text"]
            in database.execute("SELECT description FROM gpkg_contents").fetchone()[0]
        )


@pytest.mark.parametrize(("source", "flags"), [("EPSG:4277", "ballpark_datum"), ("EPSG:4326", "")])
def test_an_old_job_shows_whether_its_pack_left_out_the_datum_shift(tmp_path, source, flags):
    day = Day(doubts=None, crs={"code": "EPSG:27700"}, frame={"code": "EPSG:4258"})
    place = Transformer.from_crs(source, 27700, always_xy=True).transform(-4.1, 50.44)
    day.point(0, 0, lat=round(50.44 * DEGREE), lon=round(-4.1 * DEGREE), result=dmm([*place, 5]))
    assert rows(day.job(tmp_path), tmp_path)[0]["flags"] == flags


def test_a_base_that_moved_marks_the_points_after_it(tmp_path):
    day = Day()
    day.point(0, 0)
    day.add({"type": "base", "source": "tcp", "station": 1, "moved_dmm": 9000})
    day.point(1, 0)
    assert [row["flags"] for row in rows(day.job(tmp_path), tmp_path)] == ["", "base_moved"]


def test_a_table_still_serves_as_positions(tmp_path):
    (row,) = rows("ground.job", tmp_path)
    (chunk,) = read_positions(tmp_path / "t.csv")
    assert (chunk.lat[0], chunk.h[0]) == (float(row["lat"]), float(row["h"]))
