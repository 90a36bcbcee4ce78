import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import CRS

from table_samples import GRID, Desk, at, sheet_record
from trigpoint.controller.job import Job, read_job
from trigpoint.digitizing import (
    Condition,
    SheetFeature,
    read_sheets,
    sheet_features,
    verdict,
    write_sheets,
)
from trigpoint.digitizing.menu_pdf import write_menu
from trigpoint.errors import TrigpointError
from trigpoint.files.gis import read_gis

FIXTURES = Path(__file__).parents[2] / "fixtures/formats"
SQUARE = at((100, 100), (140, 100), (140, 130), (100, 130))


@pytest.fixture
def desk():
    desk = Desk().registered()
    desk.hand.key("code")
    desk.hand.type("12")
    desk.hand.press(SQUARE[0])
    desk.hand.key("line")
    desk.hand.press(*SQUARE[:3])
    desk.hand.key("finish", "area", "parcel")
    desk.hand.type("007")
    desk.hand.press(*SQUARE, SQUARE[0])
    desk.work()
    return desk


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".dxf", ".shp"])
def test_each_gis_format_holds_the_geometry_and_attributes(desk, tmp_path, suffix):
    assert write_sheets(tmp_path / f"map{suffix}", [desk.sheet()]) == []
    found = [f for path in tmp_path.glob(f"*{suffix}") for f in read_gis(path)[0]]
    by_id = {int(feature.attributes["id"]): feature for feature in found}
    assert [by_id[id].geometry.geom_type for id in (1, 2, 3)] == ["Point", "LineString", "Polygon"]
    assert (by_id[3].attributes["parcel"], by_id[3].attributes["code"]) == ("007", "12")
    assert by_id[3].geometry.hausdorff_distance(shapely.Polygon(SQUARE)) < 0.04


def test_a_table_says_what_it_cannot_hold(desk, tmp_path):
    (warning,) = write_sheets(tmp_path / "points.csv", [desk.sheet()])
    assert "2 lines and areas" in warning
    assert len((tmp_path / "points.csv").read_text(encoding="utf-8").splitlines()) == 2


def test_an_invalid_ring_is_repaired_and_named(desk):
    sheet = replace(desk.sheet(), features=[SheetFeature(5, "area", (1, 2, 4, 3), parcel="9")])
    (feature,), (warning,) = sheet_features([sheet])
    assert feature.geometry.is_valid
    assert feature.geometry.area == pytest.approx(600, abs=2)
    assert feature.attributes["status"] == "repaired"
    assert "feature 5 (parcel 9) is invalid (self-intersection at 4861" in warning


def test_an_open_area_is_a_line_with_a_warning(desk):
    desk.hand.press(*SQUARE[:3])
    features, (warning,) = sheet_features([desk.sheet()])
    assert (features[-1].layer, features[-1].attributes["status"]) == ("lines", "unfinished")
    assert "feature 4: never finished" in warning


def test_no_lost_record_changes_a_feature_in_silence(desk):
    whole = desk.sheet().features
    for lost in range(1, len(desk.records) - 1):
        records = desk.records[:lost] + desk.records[lost + 1 :]
        try:
            (sheet,) = read_sheets(Job(Path("a.job"), records, 1))
        except TrigpointError as error:
            assert "damaged" in str(error)
            continue
        assert "records are damaged" in sheet.warnings[-1]
        assert all(feature in whole for feature in sheet.features if feature.status == "ok")
        assert all(feature.geometry.is_valid for feature in sheet_features([sheet])[0])


def test_a_job_may_hold_several_sheets(desk, tmp_path):
    desk.operator.store(sheet_record(type="sheet", name="A2"))
    desk.hand.press(*GRID.values(), SQUARE[2])
    desk.work()
    write_sheets(tmp_path / "p.csv", read_sheets(Job(Path("a.job"), desk.records, 0)))
    rows = (tmp_path / "p.csv").read_text(encoding="utf-8").splitlines()
    assert [row.split(",")[-1] for row in rows] == ["sheet", "A1", "A2"]


def test_the_first_job_format_still_opens_and_a_newer_one_is_refused():
    job = read_job(FIXTURES / "sheet-v1.job")
    (sheet,) = read_sheets(job)
    assert (sheet.name, sheet.scale, sheet.registration.rejected) == ("A1", 1000, ["G23"])
    assert sheet.features[0] == SheetFeature(
        1, "area", (1, 2, 3, 4), frozenset(), "PARCEL", "101/1"
    )
    assert sheet.conditions == [Condition("right_angle", (16, 17, 18), None)]
    assert sheet.ground_dmm(16) == (4_861_100_089, 44_800_999_388)
    with pytest.raises(TrigpointError, match="later release"):
        read_sheets(replace(job, records=[job.records[0], job.records[1] | {"version": 2}]))


def test_the_sample_with_a_line_a_tie_and_a_check_opens():
    (sheet,) = read_sheets(read_job(FIXTURES / "sheet-ties-v1.job"))
    assert [(each.kind, each.nodes, each.status) for each in sheet.features] == [
        ("line", (1, 2, 3), "ok")
    ]
    assert (sheet.ties, sheet.warnings) == ({3: "12"}, [])


@pytest.mark.parametrize("paper", ["a4", "letter"])
def test_the_menu_prints_at_true_size(tmp_path, paper):
    write_menu(tmp_path / "menu.pdf", ["$5", "Çeşme"], paper)
    pdf = (tmp_path / "menu.pdf").read_bytes()
    streams = re.findall(rb"stream\n(.*?)\nendstream", pdf, re.DOTALL)
    drawing = zlib.decompress(streams[0]).decode("latin-1")
    cells = re.findall(r"(\S+) (\S+) m\s+(\S+) \2 l\s+\3 (\S+) l\s+\1 \4 l\s+h\s+B", drawing)
    left, bottom, right, top = (np.array(cells, float) * 25.4 / 72).T  # a PDF is in points
    assert len(cells) == 64
    assert (right.max() - left.min(), top.max() - bottom.min()) == pytest.approx((224, 144))
    assert np.allclose(right - left, 28)


def test_another_unit_or_crs_than_the_sheets_is_pointed_out(desk, tmp_path):
    sheet = desk.sheet()
    assert write_sheets(tmp_path / "a.geojson", [sheet], CRS("EPSG:5255")) == []
    (warning,) = write_sheets(tmp_path / "a.geojson", [sheet], CRS("EPSG:5256"))
    assert "given in EPSG:5255" in warning
    warnings = write_sheets(tmp_path / "a.csv", [replace(sheet, crs="EPSG:2232")])
    assert "in metres, though the CRS's unit is the US survey foot" in warnings[0]


def test_control_in_feet_is_recognised():
    desk = Desk({id: (X / 0.3048, Y / 0.3048) for id, (X, Y) in GRID.items()})
    desk.hand.press(*GRID.values())
    assert "control were in feet" in verdict.refusal(desk.sheet())


def test_a_blunder_that_mimics_shrinkage_among_few_points_is_not_trusted():
    corners = dict(zip("ABCD", at((0, 0), (600, 0), (600, 400), (0, 400)), strict=True))
    desk = Desk(corners)
    desk.hand.paper.turn_deg, desk.hand.paper.shrink = 0, (0.996, 0.9985)
    for id, corner in corners.items():
        desk.hand.press(corner, off_mm=(0.46, 0.69) if id == "B" else (0, 0))
    sheet = desk.sheet()
    assert sheet.registration.rejected == ["D"]
    assert "blame on a good one" in verdict.warnings(sheet)[1]
