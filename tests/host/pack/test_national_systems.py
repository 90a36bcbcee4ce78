"""A site from a compound CRS: its geoid, its shift grids and its area."""

import json
import shutil
import struct

import numpy as np
import pytest
from pyproj import CRS, Transformer, datadir, network

from pack_samples import WORLD, ask, box, scatter, write_proj_grid
from trigpoint.errors import TrigpointError
from trigpoint.site.pack import Ground, compile_pack, open_pack
from trigpoint.site.pack.extent import area_near
from trigpoint.site.pack.points import design_corners
from trigpoint.site.pack.summary import summarise
from trigpoint.site.systems.grid_files import grid_search

UTRECHT = area_near(52.09, 5.12, 5)
RD_NAP = (
    "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
    "+step +inv +proj=vgridshift +grids={0}/nl_nsgi_nlgeo2018.tif +multiplier=1 "
    "+step +inv +proj=hgridshift +grids={0}/nl_nsgi_rdtrans2018.tif "
    "+step +proj=sterea +lat_0=52.1561605555556 +lon_0=5.38763888888889 +k=0.9999079 "
    "+x_0=155000 +y_0=463000 +ellps=bessel"
)


@pytest.fixture
def dutch(data, tmp_path):
    folder = tmp_path / "grids"
    folder.mkdir()
    for name in ("grids/nl_nsgi_nlgeo2018.tif", "shiftgrids/nl_nsgi_rdtrans2018.tif"):
        shutil.copy(data / name, folder)
    return folder


def codes(compiled):
    return [doubt["code"] for doubt in compiled.info["doubts"]]


def errors(compiled, pipeline, area, count=1500):
    """Of position and of H, against a pipeline that names its grid files in full."""
    lat, lon, h = scatter(area, count)
    found = ask(compiled, lat, lon, h)[1]
    easting, northing, H = Transformer.from_pipeline(pipeline).transform(lon, lat, h)
    return np.hypot(found[0] - easting, found[1] - northing), np.abs(h - found[2] - H)


@pytest.mark.parametrize("frame", [None, "EPSG:4258"])
def test_rd_and_nap_are_within_a_millimetre_of_proj(dutch, frame):
    compiled = compile_pack(None, "EPSG:7415", UTRECHT, gnss_frame=frame, grids=[dutch])
    assert np.max(errors(compiled, RD_NAP.format(dutch), UTRECHT)) < 0.0005
    assert compiled.warnings == [] and compiled.info["frame"]["code"] == "EPSG:4258"
    assert compiled.info["vertical"] == {"name": "NAP height", "code": "EPSG:5709"}
    assert compiled.info["sources"] == ["nl_nsgi_nlgeo2018.tif", "nl_nsgi_rdtrans2018.tif"]


@pytest.mark.parametrize(
    "file, crs, frame, place",
    [
        ("de_adv_BETA2007.tif", "EPSG:31469", "EPSG:4258", (52.5, 13.5)),
        ("BETA2007.gsb", "EPSG:31468", "EPSG:4258", (48.1, 11.5)),
        ("nzgd2kgrid0005.gsb", "EPSG:27200", "EPSG:4167", (-41.3, 174.8)),
        ("nl_nsgi_rdtrans2018.tif", "EPSG:28992", "EPSG:4258", (50.86, 5.69)),
        ("nl_nsgi_rdtrans2018.tif", "EPSG:28992", "EPSG:4258", (54.0, 5.0)),  # the inner one's edge
    ],
)
def test_each_real_shift_grid_is_followed_across_its_cells(data, tmp_path, file, crs, frame, place):
    shutil.copy(data / "shiftgrids" / file, tmp_path)
    area = area_near(*place, 8)
    compiled = compile_pack(WORLD, crs, area, gnss_frame=frame, grids=[tmp_path])
    own = Transformer.from_crs(CRS(crs).geodetic_crs, crs, always_xy=True).to_proj4()
    to_radians, rest = own.split(" +xy_out=rad ")
    pipeline = (
        f"{to_radians} +xy_out=rad +step +inv +proj=hgridshift +grids={tmp_path / file} {rest}"
    )
    assert errors(compiled, pipeline, area)[0].max() < 0.0005
    assert "missing_grid" not in codes(compiled) and file in compiled.info["sources"]


def nested_ntv2(path, jump):
    """No shift in 51-53° N, 4-6° E, but ``jump`` arc seconds northwards in its north-east part."""

    def records(*pairs):
        forms = {int: "i4x", float: "d", bytes: "8s"}
        return b"".join(struct.pack(f"<8s{forms[type(v)]}", k.ljust(8), v) for k, v in pairs)

    def subgrid(name, parent, south, west, size, value):
        edges = (south * 3600.0, (south + size) * 3600.0, -(west + size) * 3600.0, -west * 3600.0)
        head = records(
            *((b"SUB_NAME", name), (b"PARENT", parent), (b"CREATED", b""), (b"UPDATED", b"")),
            *zip((b"S_LAT", b"N_LAT", b"E_LONG", b"W_LONG"), edges, strict=True),
            *((b"LAT_INC", size * 3600.0), (b"LONG_INC", size * 3600.0), (b"GS_COUNT", 4)),
        )
        return head + struct.pack("<4f", value, 0, 0, 0) * 4

    head = records(
        (b"NUM_OREC", 11), (b"NUM_SREC", 11), (b"NUM_FILE", 2), (b"GS_TYPE", b"SECONDS ")
    )
    head += records(*[(b"UNUSED", 0.0)] * 7)
    outer = subgrid(b"OUTER   ", b"NONE    ", 51, 4, 2, 0)
    path.write_bytes(head + outer + subgrid(b"INNER   ", b"OUTER   ", 52, 5, 1, jump))


def test_a_step_between_nested_grids_is_bridged_and_owned_up_to(tmp_path):
    nested_ntv2(tmp_path / "nested.gsb", 0.001)  # 31 mm
    crs, area = "+proj=utm +zone=31 +ellps=GRS80 +nadgrids=nested.gsb", box(52, 5, 0.01)
    compiled = compile_pack(WORLD, crs, area, grids=[tmp_path], geoid_sigma=0.1)
    shift = f"+inv +proj=hgridshift +grids={tmp_path / 'nested.gsb'}"
    pipeline = f"+proj=pipeline +step {shift} +step +proj=utm +zone=31 +ellps=GRS80"
    off, (lat, lon, _) = errors(compiled, pipeline, area)[0], scatter(area, 1500)
    beside = (np.abs(lat - 52) < 0.0007) | (np.abs(lon - 5) < 0.0007)
    assert off[~beside].max() < 0.0005 and 0.005 < off.max() < 0.032
    assert codes(compiled) == ["grid_steps"] and "31 mm" in compiled.warnings[0]
    assert compiled.info["errors_mm"]["position"] > 5


def test_a_step_in_a_shift_grid_is_no_part_of_a_ground_factor(tmp_path):
    nested_ntv2(tmp_path / "nested.gsb", 0.001)
    utm, ground = "+proj=utm +zone=31 +ellps=GRS80", Ground((52.0004, 5.5, 50.0))
    stepped, plain = (
        compile_pack(WORLD, crs, box(52, 5.5, 0.002), ground=ground, grids=[tmp_path])
        for crs in (f"{utm} +nadgrids=nested.gsb", utm)
    )
    assert stepped.info["ground"]["factor"] == pytest.approx(
        plain.info["ground"]["factor"],
        abs=1e-7,  # with the step in it, it would be 1.4e-5 off
    )


def test_a_missing_geoid_is_named_with_all_else_that_is_missing():
    with pytest.raises(TrigpointError) as refusal:
        compile_pack(None, "EPSG:7405", box(50.43, -4.11))
    for text in ("OSGM15_GB.tif (1.5 MB, http://", "OSGBtoETRS.tif (3.0 MB", "--download"):
        assert text in str(refusal.value)


def test_without_the_shift_grid_the_pack_is_made_and_marked(dutch):
    (dutch / "nl_nsgi_rdtrans2018.tif").unlink()
    assert codes(compile_pack(None, "EPSG:7415", UTRECHT, grids=[dutch])) == ["missing_grid"]


@pytest.mark.parametrize("name", ["nl_nsgi_rdtrans2018.tif", "nl_nsgi_nlgeo2018.tif"])
@pytest.mark.parametrize("kept", [0, 50, 20_000])
def test_a_grid_cut_short_is_refused_by_name(dutch, name, kept):
    whole = (dutch / name).read_bytes()
    (dutch / name).unlink()
    (dutch / name).write_bytes(whole[:kept])
    with pytest.raises(TrigpointError, match=f"{name}: .*(damaged|empty)"):
        compile_pack(None, "EPSG:7415", UTRECHT, grids=[dutch])


@pytest.mark.parametrize("spoil", ["a web page", "zeros in the middle"])
def test_a_damaged_shift_grid_is_named_by_a_proj_that_has_seen_no_other(dutch, cli, spoil):
    """It runs in a process of its own, since PROJ remembers which grids it has opened."""
    path = dutch / "nl_nsgi_rdtrans2018.tif"
    whole = path.read_bytes()
    third = len(whole) // 3
    path.unlink()
    zeroed = whole[:third] + bytes(third) + whole[2 * third :]
    path.write_bytes(b"<html>Not found</html>" if spoil == "a web page" else zeroed)
    site = ("--crs", "EPSG:7415", "--near=52.1,5.2", "--radius", 1, "--grids", dutch)
    refusal = cli("pack", *site, "-o", dutch / "site.pack", fails=True).stderr
    assert f"{path.name}: this grid is cut short or damaged" in refusal


def test_grids_are_found_in_projs_own_folders_and_never_replaced(dutch, monkeypatch):
    monkeypatch.setenv("PROJ_DATA", str(dutch))
    compiled = compile_pack(None, "EPSG:7415", box(52, 5))
    assert compiled.warnings == []
    with pytest.raises(TrigpointError, match="overwrite"):
        compiled.save(dutch / "nl_nsgi_rdtrans2018.tif")


def test_a_search_keeps_proj_offline_and_leaves_it_as_it_was(tmp_path):
    before = datadir.get_data_dir()
    network.set_network_enabled(True)  # nothing is transformed while it is
    try:
        with grid_search([tmp_path]):
            assert not network.is_network_enabled()
        assert network.is_network_enabled() and datadir.get_data_dir() == before
    finally:
        network.set_network_enabled(False)


def test_heights_of_another_frame_are_brought_to_the_geoids(data, tmp_path):
    shutil.copy(data / "grids/g2018p0.gtx", tmp_path)  # under its old name
    area, options = box(18.2, -66.5), {"gnss_frame": "EPSG:7912", "epoch": 2020.0}
    compiled = compile_pack(None, "EPSG:6566+6641", area, grids=[tmp_path], **options)
    lat, lon, h = scatter(area)
    with grid_search([tmp_path]):
        proj = Transformer.from_crs("EPSG:7912", "EPSG:6566+6641", always_xy=True)
        expected = proj.transform(lon, lat, h, h * 0 + 2020)
    found = ask(compiled, lat, lon, h)[1]
    assert np.abs([found[0], found[1], h - found[2]] - np.array(expected[:3])).max() < 0.0005
    assert compiled.warnings == []


def test_an_older_geoid_serves_with_a_doubt(tmp_path):
    write_proj_grid(tmp_path / "us_noaa_geoid09_conus.tif", box(39.7, -105, 1), [-17.0])
    compiled = compile_pack(None, "EPSG:6428+6360", box(39.7, -105), grids=[tmp_path])
    assert "second_geoid" in codes(compiled) and "us_noaa_g2018u0.tif" in str(compiled.warnings)


def test_a_height_system_that_is_an_ensemble_finds_its_geoid():
    with pytest.raises(TrigpointError, match="dk_sdfi_dvr90_2023"):
        compile_pack(None, "EPSG:4097", box(56.2, 9))


@pytest.mark.parametrize(
    "geoid, crs, place, cause",
    [
        (None, "EPSG:27700", (52, -1), r"--crs EPSG:27700\+5701 \(ODN height\)"),
        (None, None, (52, -1), r"--geoid EPSG:5701"),
        (None, "EPSG:7405", (52, 13), "knows no geoid for EPSG:5701"),
        ("EPSG:27700", "EPSG:27700", (52, -1), "neither a file nor a height system"),
        ("EPSG:5773", "EPSG:7405", (52, -1), "EGM96 height.*ODN height"),
    ],
)
def test_refusals(geoid, crs, place, cause):
    with pytest.raises(TrigpointError, match=cause):
        compile_pack(geoid, crs, box(*place))


def test_a_refusal_about_frames_names_both_and_the_grid_that_joins_them():
    with pytest.raises(TrigpointError, match=r"EPSG:4258.*EPSG:9367.*IRF\.gsb \(not on PROJ"):
        compile_pack(WORLD, "EPSG:9367", box(53.7, -2), gnss_frame="EPSG:4258")


@pytest.mark.parametrize("spoil", [lambda b: b[:40_001], lambda b: b[:-999] + bytes(999)])
def test_an_ntv2_cut_short_or_zeroed_is_refused(data, tmp_path, spoil):
    (tmp_path / "BETA2007.gsb").write_bytes(spoil((data / "shiftgrids/BETA2007.gsb").read_bytes()))
    with pytest.raises(TrigpointError, match=r"BETA2007\.gsb: .*damaged"):
        compile_pack(WORLD, "EPSG:31469", box(52.5, 13.5), grids=[tmp_path])


def point(easting, northing):
    lengths = {"easting_dmm": easting * 10_000, "northing_dmm": northing * 10_000, "H_dmm": None}
    return {"kind": "control", "id": str(easting), **lengths, "code": ""}


def test_the_area_comes_from_the_points(dutch):
    points = [point(136_000, 455_000), point(139_000, 456_000)]
    compiled = compile_pack(None, "EPSG:7415", points=points, grids=[dutch])
    corners = ask(compiled, *scatter(compiled.info["area"], 4))[1][:2]
    assert corners.min(axis=1) == pytest.approx([135_000, 454_000], abs=30)
    assert corners.max(axis=1) == pytest.approx([140_000, 457_000], abs=30)
    with pytest.raises(TrigpointError, match="local system"):
        compile_pack(None, "EPSG:7415", points=[point(1000, 1000)], grids=[dutch])
    with pytest.raises(TrigpointError, match="--near"):
        compile_pack(None, "EPSG:7415", grids=[dutch])


def test_the_area_comes_from_a_design(cli, dutch, tmp_path):
    (tmp_path / "a.csv").write_text("id,easting,northing\nA,136000,455000\nB,139000,456000\n")
    cli("design", "a.csv", "--crs", "EPSG:28992", "-o", "a.design", cwd=tmp_path)
    arguments = ("pack", "--crs", "EPSG:7415", "--design", "a.design", "--grids", dutch, "--json")
    worked = json.loads(cli(*arguments, "-o", "a.pack", cwd=tmp_path).stdout)["worked_point"]
    assert (worked["easting"], worked["northing"]) == pytest.approx((137_500, 455_500), abs=50)
    with pytest.raises(TrigpointError, match=r"EPSG:28992.*EPSG:32631"):
        design_corners(tmp_path / "a.design", CRS("EPSG:32631"))


def test_one_command_and_its_worked_point(cli, dutch, tmp_path):
    arguments = ("pack", "--crs", "EPSG:7415", "--near=52.09,5.12", "--radius", 2, "--grids", dutch)
    shown = cli(*arguments, "-o", tmp_path / "a.pack")
    worked = summarise(open_pack(tmp_path / "a.pack"))["worked_point"]
    expected = Transformer.from_pipeline(RD_NAP.format(dutch)).transform(5.12, 52.09, 100)
    assert [worked[key] for key in ("easting", "northing", "H")] == pytest.approx(
        expected, abs=5e-4
    )
    assert shown.stderr == "" and f"E {worked['easting']:.4f}" in shown.stdout
    assert "52°05'24.00000\"N, 5°07'12.00000\"E" in shown.stdout
    assert "(ETRS89), assumed" in shown.stdout
