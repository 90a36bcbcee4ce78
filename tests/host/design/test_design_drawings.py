"""DXF, GIS and GSI files, as designs and as lists of points."""

import math
import re

import ezdxf
import pytest
import shapely
from pyproj import CRS, Transformer

from trigpoint.errors import TrigpointError
from trigpoint.files.gis import MapFeature, read_gis, write_gis
from trigpoint.site.design.readers import read_source
from trigpoint.site.pack import read_point_list


@pytest.fixture
def drawing(tmp_path):
    document = ezdxf.new(units=6)
    document.filename = tmp_path / "a.dxf"
    return document


def saved(drawing):
    drawing.save()
    return drawing.filename


def on(layer, **more):
    return {"dxfattribs": {"layer": layer, **more}}


def test_bulges_also_when_mirrored(drawing, compiled):
    corners = [(0, 0, 0), (10, 0, 1), (10, 20, 0)]
    drawing.modelspace().add_lwpolyline(corners, "xyb", **on("A", elevation=7))
    drawing.modelspace().add_lwpolyline(corners, "xyb", **on("B", extrusion=(0, 0, -1)))
    staking = compiled(saved(drawing))
    plain, mirrored = staking.guide("A", 22 + 10j), staking.guide("B", -22 + 10j)
    assert plain["station"] == mirrored["station"] == pytest.approx(10 + 5 * math.pi, abs=1e-4)
    assert (plain["offset"], mirrored["offset"]) == (2, -2)
    assert (plain["design_H"], mirrored["reason"]) == (7, "no_design_height")


def test_an_exploded_line_is_joined_in_the_direction_of_its_straights(drawing, compiled):
    space = drawing.modelspace()
    space.add_arc((10, -10), 10, 0, 90, **on("CL"))
    space.add_line((0, 0), (10, 0), **on("CL"))
    space.add_line((10, 0), (0, 0), **on("CL"))
    space.add_line((20, -30), (20, -10), **on("CL"))
    staking = compiled(saved(drawing))
    way = staking.guide("CL", 19 - 15j)
    assert (way["station"], way["offset"]) == pytest.approx((15 + 5 * math.pi, 1), abs=1e-4)
    assert staking.source.skipped == {"lines drawn twice": 1}


def test_a_rational_spline_and_an_ellipse_that_are_circles(drawing, compiled):
    points = [(30, 0), (30, 30), (0, 30)]
    drawing.modelspace().add_rational_spline(points, [1, 0.5**0.5, 1], degree=2, **on("S"))
    drawing.modelspace().add_ellipse((0, 0), (30, 0), 1, 0, math.pi, **on("E"))
    staking = compiled(saved(drawing))
    for name in "SE":
        way = staking.guide(name, 64 + 48j)
        assert (way["station"], way["offset"]) == pytest.approx(
            (30 * math.atan(0.75), 50), abs=1e-4
        )


def test_faces_and_meshes_by_layer(drawing, compiled):
    corners = [(0, 0, 1), (10, 0, 2), (10, 10, 2), (0, 10, 1)]
    space = drawing.modelspace()
    space.add_3dface(corners, **on("TIN-A"))
    space.add_polyface(**on("TIN-B")).append_face(corners)
    with space.add_mesh(**on("TIN-C")).edit_data() as mesh:
        mesh.add_face(corners)
    space.add_line((0, 0), (5, 5), **on("other"))
    space.add_text("note")
    staking = compiled(saved(drawing), only=["tin-*"])
    assert [staking.guide(name, 2 + 8j)["design_H"] for name in staking.targets] == [1.2] * 3
    assert staking.source.skipped == {"TEXT": 1, "lines that were not chosen": 1}


def test_a_symbol_is_a_point_and_a_part_of_the_drawing_is_opened(drawing, compiled):
    for name in ("PEG", "TREE"):
        drawing.blocks.new(name).add_circle((0, 0), 0.5)
    drawing.blocks.new("PLAN").add_line((0, 0), (100, 0))
    space = drawing.modelspace()
    peg = space.add_blockref("PEG", (5, 6), **on("PEGS"))
    peg.add_attrib("POINT", "101")
    peg.add_attrib("ELEV", "12.5")
    space.add_blockref("TREE", (7, 8, 30), **on("TREES"))
    space.add_blockref("PLAN", (1000, 0), **on("WALL", rotation=90))
    staking = compiled(saved(drawing))
    peg, tree = staking.targets["101"], staking.targets["TREES-1"]
    assert (peg.position, peg.height, tree.code, tree.height) == (5 + 6j, 12.5, "TREE", 30)
    assert staking.guide("WALL", 1001 + 40j)["station"] == 40


@pytest.mark.parametrize(
    ("code", "east", "options", "metres", "doubt"),
    [
        (4, 444_478, {}, 444_478, "says millimetres.*read in metres"),
        (4, 444_478_000, {}, 444_478, "says millimetres.*read so"),
        (4, 444_478, {"unit": "mm"}, 444.478, "^$"),
        (2, 3_937_000, {"grid": CRS("EPSG:2229")}, 1_200_000, "read in US survey feet"),
        (0, 3_937_000, {"grid": CRS("EPSG:2229")}, 1_200_000, "states no unit"),
    ],
)
def test_a_drawings_unit(drawing, compiled, code, east, options, metres, doubt):
    drawing.units = code
    drawing.modelspace().add_point((east, 10))
    staking = compiled(saved(drawing), **options)
    assert staking.compiled.targets[0].position.real == pytest.approx(metres, abs=1e-6)
    assert re.search(doubt, staking.doubts)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".dxf"])
def test_gis_lines_in_feet_keep_their_names(tmp_path, compiled, suffix):
    kerb = shapely.LineString([(2e6, 5e5, 10), (2e6, 5e5 + 100, 12)])
    write_gis(tmp_path / f"a{suffix}", [MapFeature(kerb, {"name": "K1"}, "kerbs")], "EPSG:2229")
    way = compiled(tmp_path / f"a{suffix}").guide("K1", complex(2e6 + 2, 5e5 + 25))
    assert (way["station"], way["offset"], way["design_H"]) == (25, 2, 10.5)


@pytest.mark.parametrize("suffix", [".dxf", ".geojson"])
@pytest.mark.parametrize(
    ("text", "height"),
    [
        *[("12,5", 12.5), ("905,125", 905.125), ("1,250.5", 1250.5), ("−3.25", -3.25)],
        *[("1,250", None), ("n/a", None), ("inf", None)],
    ],
)
def test_a_height_in_an_attribute_is_read_or_told_of(drawing, tmp_path, suffix, text, height):
    """The other point is near sea level, where a point of a drawing without a height is at 0."""
    path = tmp_path / f"a{suffix}"
    if suffix == ".dxf":
        drawing.blocks.new("PEG").add_circle((0, 0), 0.5)
        drawing.modelspace().add_blockref("PEG", (5, 6)).add_attrib("ELEV", text)
        drawing.modelspace().add_point((7, 8, 1))
        drawing.save()
    else:
        write_gis(path, [MapFeature(shapely.Point(5, 6), {"elev": text})], "EPSG:32633")
    source = read_source(path)
    assert source.targets[0].height == pytest.approx(height or math.nan, nan_ok=True)
    assert sum(source.skipped.values()) == (height is None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [math.inf, math.nan, 1e308, None])
@pytest.mark.parametrize("kind", ["POINT", "INSERT", "ELLIPSE", "SPLINE", "3DFACE"])
def test_an_entity_with_an_unusable_coordinate_is_named(drawing, kind, value):
    space, place = drawing.modelspace(), (4321.5, 8765.5)
    drawing.blocks.new("PEG").add_circle((0, 0), 0.5)
    {
        "POINT": lambda: space.add_point(place),
        "INSERT": lambda: space.add_blockref("PEG", place),
        "ELLIPSE": lambda: space.add_ellipse(place, (30, 0), 0.5),
        "SPLINE": lambda: space.add_open_spline([(0, 0), (9, 9), place], degree=2),
        "3DFACE": lambda: space.add_3dface([place, (0, 0, 1), (9, 0, 1)]),
    }[kind]()
    path = saved(drawing)
    old, new = (" 10\n4321.5\n", "") if value is None else ("4321.5", str(value))
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(TrigpointError, match=f"the {kind} .* is damaged"):
        read_source(path)


@pytest.mark.parametrize("read", [read_source, read_gis])
@pytest.mark.parametrize("lost", ["  2\nPEG\n", " 10\n4321.5\n"])
def test_a_block_without_its_name_or_place_is_refused(drawing, read, lost):
    drawing.modelspace().add_blockref("PEG", (4321.5, 6))
    path = saved(drawing)
    path.write_text(path.read_text().replace(lost, ""))
    with pytest.raises(TrigpointError, match=r"the INSERT .* is damaged"):
        read(path)


def test_an_object_of_a_cad_applications_own_is_counted_as_skipped(drawing):
    drawing.modelspace().add_point((5, 6))
    drawing.modelspace().add_circle((5, 6), 1)
    path = saved(drawing)
    path.write_text(path.read_text().replace("\nCIRCLE\n", "\nAECC_ALIGNMENT\n"))
    assert read_source(path).skipped == {"AECC_ALIGNMENT": 1}


def test_an_ellipse_that_starts_after_very_many_turns(drawing, compiled):
    start = 1e8 * math.tau
    drawing.modelspace().add_ellipse((0, 0), (30, 0), 1, start, start + math.pi, **on("E"))
    assert compiled(saved(drawing)).guide("E", 64 + 48j)["offset"] == pytest.approx(50, abs=1e-4)


def test_gis_triangles_are_a_surface(tmp_path, compiled):
    face = shapely.Polygon([(0, 0, 1), (10, 0, 2), (0, 10, 1)])
    write_gis(tmp_path / "a.gpkg", [MapFeature(face, {}, "pad")], "EPSG:32633")
    assert compiled(tmp_path / "a.gpkg").guide("pad", 5 + 1j)["design_H"] == 1.5


def test_longitude_and_latitude_need_a_grid(tmp_path, compiled):
    write_gis(
        tmp_path / "a.geojson", [MapFeature(shapely.Point(15.1, 47.2), {"id": 7})], "EPSG:4326"
    )
    with pytest.raises(TrigpointError, match="--pack or --crs"):
        compiled(tmp_path / "a.geojson")
    staking = compiled(tmp_path / "a.geojson", grid=CRS("EPSG:32633"))
    true = Transformer.from_crs(4326, 32633, always_xy=True).transform(15.1, 47.2)
    assert staking.targets["7"].position == pytest.approx(complex(*true), abs=1e-4)
    assert not staking.doubts
    assert "metres off" in compiled(tmp_path / "a.geojson", grid=CRS("EPSG:31256")).doubts


LISTS = {
    "pegs.xml": '<LandXML><CgPoints><CgPoint name="PEGS-1">5261221.0 444478.0 450.0</CgPoint>'
    "</CgPoints></LandXML>",
    "pegs.dxf": "0\nSECTION\n2\nENTITIES\n0\nPOINT\n8\nPEGS\n10\n444478.0\n20\n5261221.0\n30\n"
    "450.0\n0\nENDSEC\n0\nEOF\n",
    "pegs.gsi": "*110001+0000000000PEGS-1 81..10+0000000444478000 82..16+0000052612210000 "
    "83..18+0000000045000000 \r\n*410002+0000000000000013 \r\n",
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list_of_pegs_in_each_format(tmp_path, name):
    (tmp_path / name).write_text(LISTS[name])
    (point,) = read_point_list(tmp_path / name, "stakeout")
    assert list(point.values())[1:5] == ["PEGS-1", 4_444_780_000, 52_612_210_000, 4_500_000]


def test_short_gsi_in_feet_with_a_code_and_no_height(tmp_path):
    path = tmp_path / "a.gsi"
    path.write_text(
        "110001+00000100 81..01+03937000 82..01-00039370 83..01+000----- 71....+0000NAIL\n"
    )
    (point,) = read_point_list(path, "control", CRS("EPSG:2229"))
    assert list(point.values())[1:] == ["100", 12_000_000, -120_000, None, "NAIL"]
    path.write_text("110001+00000100 81..00+03937000 82..00+0003")
    with pytest.raises(TrigpointError, match=r"line 1: .* cut short"):
        read_point_list(path, "control")
