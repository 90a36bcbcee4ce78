"""Reading and refitting other controllers' calibrations."""

import numpy as np
import pytest
from pyproj import Transformer

import controller_samples as samples
from pack_samples import WORLD, box
from trigpoint.controller.calibration.geographic import fit_geographic, table_as_file
from trigpoint.errors import TrigpointError
from trigpoint.files.controllers import read_controller_file
from trigpoint.files.tabular import read_pairs
from trigpoint.site.pack import compile_pack, open_pack

TEXTS = {"a.jxl": samples.jobxml(), "a.loc": samples.carlson_loc(), "a.rw5": samples.carlson_rw5()}


def read(folder, name, text):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    path = folder / name
    return read_controller_file(path) or table_as_file(read_pairs(path, partial=True))


@pytest.mark.parametrize("name, count", [("kierzkowo.jxl", 310), ("survce-berneck.rw5", 60)])
@pytest.mark.parametrize("for_controller", [False, True])
def test_real_jobs_give_their_controllers_own_coordinates(data, name, count, for_controller):
    file = read_controller_file(data / "calibrations" / name)
    document = fit_geographic(file, None, {}, for_controller).document
    comparison = document["comparison"]
    assert (comparison["points"], comparison["outside_pack"]) == (count, 0)
    assert comparison["position"]["max"] < 0.002 and comparison["height"]["max"] < 0.002
    assert document["warnings"] == []


@pytest.mark.parametrize(
    "name, crs, place, id, expected",
    [
        (
            "kierzkowo.jxl",
            "EPSG:2177",
            (54.773, 17.88),
            "410",
            (6492247.2959, 6071490.2688, 37.1625),
        ),
        (
            "survce-berneck.rw5",
            "EPSG:2056",
            (47.42, 9.62),
            "1",
            (2765167.5599, 1254852.5884, 403.4886),
        ),
    ],
)
def test_real_jobs_are_in_their_national_grids(data, tmp_path, name, crs, place, id, expected):
    """No fit can hide a misread angle here: the pack alone must give the file's values."""
    file = read_controller_file(data / "calibrations" / name)
    mark = next(mark for mark in file.computed if mark.id == id)
    assert (*mark.position, mark.H) == pytest.approx(expected, abs=1e-4)
    by_proj = Transformer.from_crs("EPSG:4258", crs, always_xy=True).transform
    assert (
        max(
            np.hypot(*np.subtract(by_proj(m.lon, m.lat, m.h)[:2], m.position))
            for m in file.computed
        )
        < 0.002
    )
    compile_pack(WORLD, crs, box(*place, 0.03), gnss_frame="EPSG:4258").save(tmp_path / "a.pack")
    document = fit_geographic(file, open_pack(tmp_path / "a.pack"), {"model": "shift"}).document
    assert abs(document["parameters"]["tx"]) + abs(document["parameters"]["ty"]) < 0.003


def test_the_antenna_height_comes_off_a_real_rw5(data):
    first = read_controller_file(data / "calibrations/survce-berneck.rw5").computed[0]
    assert first.h == pytest.approx(452.271111 - 2.0968)


@pytest.mark.parametrize(
    "name, text",
    [
        *TEXTS.items(),
        ("a.csv", samples.table()),
        ("renamed.xml", samples.jobxml()),
        ("wide.jxl", samples.jobxml().encode("utf-16")),
        ("feet.rw5", samples.carlson_rw5(unit=("2", 1200 / 3937))),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_each_format_gives_the_sites_true_transformation(tmp_path, flat_pack, name, text):
    document = fit_geographic(read(tmp_path, name, text), open_pack(flat_pack), {}).document
    assert document["scale"] == pytest.approx(1.0002, abs=5e-7) and document["used"] == 5
    assert document["rotation_deg"] == pytest.approx(np.degrees(0.3), abs=3e-5)
    grid = Transformer.from_crs("EPSG:4326", "EPSG:32634").transform(47.501, 19.002)
    found = Transformer.from_pipeline(document["proj"]).transform(*grid, 120 - samples.GEOID)
    assert found == pytest.approx(samples.local(47.501, 19.002, 120), abs=0.0005)


def test_without_a_pack_the_pipeline_starts_from_degrees(tmp_path):
    document = fit_geographic(read(tmp_path, "a.csv", samples.table()), None, {}).document
    found = Transformer.from_pipeline(document["proj"]).transform(19.002, 47.501, 151)
    assert found == pytest.approx(samples.local(47.501, 19.002, 151), abs=0.001)


def test_jobxml_gives_its_last_calibration_and_is_compared_with_its_own_values(tmp_path, flat_pack):
    file = read(tmp_path, "a.jxl", samples.jobxml(B="2D", C="1D", D="0D"))
    uses = [(mark.id, mark.position is not None, mark.H is not None) for mark in file.pairs]
    assert uses == [("A", 1, 1), ("B", 1, 0), ("C", 0, 1), ("E", 1, 1)]
    comparison = fit_geographic(file, open_pack(flat_pack), {}).document["comparison"]
    assert comparison["position"]["rms"] == pytest.approx(0.003, abs=0.0002)
    assert read(tmp_path, "a.jxl", samples.jobxml("NoAdjustment")).pairs == []


@pytest.mark.parametrize("spelling", ["True", "1"])
def test_a_deleted_point_stays_deleted_however_that_is_spelt(tmp_path, spelling):
    respelt = samples.jobxml().replace(">true<", f">{spelling}<")
    assert read(tmp_path, "a.jxl", respelt) == read(tmp_path, "b.jxl", samples.jobxml())


def test_a_point_that_may_be_deleted_is_not_used_silently(tmp_path):
    with pytest.raises(TrigpointError, match="Deleted of point A is 'yes'"):
        read(tmp_path, "a.jxl", samples.jobxml().replace(">true<", ">yes<"))


def test_a_loc_keeps_its_switches(tmp_path):
    text = samples.carlson_loc(A=("No", "No"), B=("Yes", "No"), C=("No", "Yes"))
    uses = [
        (m.id, m.position is not None, m.H is not None) for m in read(tmp_path, "a.loc", text).pairs
    ]
    assert uses == [("B", 1, 0), ("C", 0, 1), ("D", 1, 1), ("E", 1, 1)]


def test_an_rw5_keeps_only_the_points_under_its_last_localization(tmp_path):
    before = samples.carlson_rw5([("OLD", -0.5, -0.25, 10, 1, 2, 3)]).replace("site.loc", "None")
    (old,) = read(tmp_path, "a.rw5", before).computed
    assert (old.lat, old.lon) == (-0.5, -0.25)
    file = read(tmp_path, "a.rw5", before + samples.carlson_rw5())
    assert [mark.id for mark in file.computed] == list("ABCDE") and "1 point" in file.warnings[0]


def test_a_row_without_a_site_height_keeps_its_h(tmp_path):
    rows = [line.rsplit(",", 1)[0] for line in samples.table().splitlines()]
    marks = read(tmp_path, "a.csv", "\n".join(rows)).pairs
    assert [(mark.h, mark.H) for mark in marks[:2]] == [(150, None), (152, None)]


def test_a_file_that_the_pack_cannot_follow_is_said_to_differ(tmp_path, flat_pack):
    rows = [(*row[:6], row[6] + 0.04 * (row[0] == "E")) for row in samples.ROWS]
    file = read(tmp_path, "a.rw5", samples.carlson_rw5(rows))
    warnings = fit_geographic(file, open_pack(flat_pack), {}).document["warnings"]
    assert "heights differ from the file's own by up to 0.032 m, at E" in warnings[-1]


def test_a_pack_of_another_site_is_refused(data, flat_pack):
    file = read_controller_file(data / "calibrations/survce-berneck.rw5")
    with pytest.raises(TrigpointError, match="covers none of the points"):
        fit_geographic(file, open_pack(flat_pack), {})


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("ending", ["", "\0" * 30])
def test_a_file_cut_short_or_zeroed_is_refused_with_its_line(tmp_path, name, ending):
    with pytest.raises(TrigpointError, match=rf"{name}, line \d+: .*(cut short|damaged)"):
        read(tmp_path, name, TEXTS[name][:-16] + ending)


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("a.dc", "00NMSC V10-70", r"Trimble DC file.*JobXML \(.jxl\)"),
        ("a.lok", "\0\1", "Leica"),
        ("a.gc3", "\0\1", "Topcon"),
        ("a.loc", samples.carlson_loc("WGS84, Decimal Degrees, US Feet"), "US Feet"),
        ("a.jxl", "<JOBFile/>", "no calibration points"),
        ("a.jxl", '<!DOCTYPE a [<!ENTITY b "c">]><JOBFile/>', "entities"),
        ("a.jxl", TEXTS["a.jxl"].replace("<Name>C_GNSS", "<Name>X"), "position of C_GNSS"),
        ("a.rw5", TEXTS["a.rw5"].replace("LA47.30", "LA47.70"), "line 5.*dd.mmssssss"),
        ("a.rw5", TEXTS["a.rw5"].replace("LS,HR", "--"), "antenna height"),
        ("a.csv", "id,lat,lon,X,Y\nA,47,19,1,2\nB,47.1,19,3,4\n", "line 2.*ellipsoidal height"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(tmp_path, name, text, cause):
    with pytest.raises(TrigpointError, match=cause):
        read(tmp_path, name, text)


def test_the_command_reports_the_comparison(cli, data):
    path = data / "calibrations/survce-berneck.rw5"
    assert "Against the file's own grid values at 60 points" in cli("calibrate", path).stdout
