"""Strings, arcs and symbols in every format, read back by GDAL and ezdxf, against the truth."""

import math
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely

from topo_samples import BEND, EAST, NORTH, Day, degrees, street, truth
from trigpoint.controller.job import read_job
from trigpoint.export import Options, export_job
from trigpoint.export.landxml import NAMESPACE
from trigpoint.files.code_library import Code, CodeLibrary
from trigpoint.files.gis import read_gis
from trigpoint_core.topo.derived import mean
from trigpoint_core.topo.edits import edit_record

MM = 0.001
BENT = [(20 + 8 * math.sin(a), 8 - 8 * math.cos(a)) for a in np.linspace(0, math.pi / 2, 500)]
KERB1 = [(0, 0), (10, 0), *BENT, (28, 20)]
KERB2 = [(0, -6), (10, -6), (20, -6), (34, -6)]
HOUSE = [(4, 6), (16, 6), (16, 14), (4, 14), (4, 6)]
WALL = [(1, 17), (9, 17), (9, 23), (1, 23), (1, 17)]
STRINGS = {"KERB1": KERB1, "KERB2": KERB2, "BLDG1": HOUSE, "WALL1": WALL}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return street().job(tmp_path_factory.mktemp("street"))


def apart(vertices, places):
    true = shapely.LineString([truth(*place) for place in places])
    return shapely.hausdorff_distance(shapely.LineString(vertices), true)


def gdal_features(path):
    """Every feature's attributes and geometry, from all layers and all files of the name."""
    for file in sorted(path.parent.glob(f"{path.stem}*{path.suffix}")):
        for layer, _ in pyogrio.list_layers(file):
            meta, _, shapes, columns = pyogrio.raw.read(file, layer=layer)
            for shape, *values in zip(shapely.from_wkb(shapes), *columns, strict=True):
                yield dict(zip(meta["fields"], values, strict=True)), shape


def strings(day, folder, **options):
    """The word and the rounded corners of each string, and the warnings."""
    path = folder / "a.geojson"
    warnings = export_job(day.job(folder), path, Options(**options)).warnings
    found = [
        (f.attributes["string"], np.round(shapely.get_coordinates(f.geometry) - (EAST, NORTH), 3))
        for f in read_gis(path)[0]
        if "string" in f.attributes
    ]
    return [(word, list(map(tuple, corners.tolist()))) for word, corners in found], warnings


def test_the_drawing_has_each_string_as_one_3d_polyline(job, tmp_path):
    exported = export_job(job, tmp_path / "a.dxf", Options(scale=250))
    assert exported.warnings == [] and "20 points and 4 strings" in exported.contents
    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    assert not drawing.audit().has_errors and not drawing.audit().has_fixes
    handles = [int(handle, 16) for handle in drawing.entitydb]
    assert max(handles) <= int(drawing.header["$HANDSEED"], 16) + 5
    space = drawing.modelspace()
    lines = list(space.query("POLYLINE"))
    assert [(line.dxf.layer, line.is_3d_polyline, line.is_closed) for line in lines] == [
        *(("KERB", True, False),) * 2,
        *(("BLDG", True, True), ("WALL", True, True)),
    ]
    for line, places in zip(lines, STRINGS.values(), strict=True):
        vertices = [tuple(vertex) for vertex in line.points()]
        assert apart(vertices + vertices[: line.is_closed], places) < MM
    for corner in lines[2].points():  # two of them were not measured
        assert corner.z == pytest.approx(truth(corner.x - EAST, corner.y - NORTH)[2], abs=MM)
    (arc,) = space.query("ARC")
    assert [*arc.dxf.center][:2] == pytest.approx(truth(20, 8)[:2], abs=MM)
    for end, place in ((arc.start_point, BEND[0]), (arc.end_point, BEND[2])):
        assert [end.x, end.y] == pytest.approx(truth(*place)[:2], abs=MM)
    assert [(i.dxf.name, i.dxf.layer, i.dxf.xscale) for i in space.query("INSERT")] == [
        *(("SQUARE", "GULLY", 0.75), ("TREE", "TREE", 0.75)),
        *(("MANHOLE", "MH", 0.75), ("DIAMOND", "INVERT", 0.75)),
    ]
    texts = space.query("TEXT").groupby("layer")
    assert [texts[f"point_{kind}"][-1].dxf.text for kind in ("ids", "levels", "codes")] == [
        *("20", "898.660", "INVERT")
    ]
    assert {round(text.dxf.height, 6) for text in space.query("TEXT")} == {0.45}
    assert "geoid synthetic" in " ".join(text.dxf.text for text in texts["notes"])
    assert len(read_gis(tmp_path / "a.dxf")[0]) == 24  # no symbol, arc or label is a feature
    by_gdal = [shape for _, shape in gdal_features(tmp_path / "a.dxf")]
    assert any(s.geom_type == "LineString" and apart(s.coords, KERB1) < MM for s in by_gdal)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp"])
def test_gis_files_have_lines_and_polygons(job, tmp_path, suffix):
    export_job(job, tmp_path / f"a{suffix}", Options())
    features = list(gdal_features(tmp_path / f"a{suffix}"))
    found = {
        values["string"]: (values, shape) for values, shape in features if values.get("string")
    }
    for word, places in STRINGS.items():
        shape = found[word][1]
        assert shape.geom_type == ("Polygon" if places[0] == places[-1] else "LineString")
        assert shape.has_z and apart(shapely.get_coordinates(shape), places) < MM
    assert found["BLDG1"][0]["area"] == pytest.approx(96, abs=0.003)
    assert found["KERB1"][0]["length"] == pytest.approx(32 + 4 * math.pi, abs=MM)
    values, tree = next((v, shape) for v, shape in features if v.get("code") == "TREE")
    assert [values[key] for key in ("species", "note", "kind")] == ["oak", "leaning", "derived"]
    along = (25 - 9.7468**2 + 144) / 24
    true = truth(4 + along, 6 - math.sqrt(25 - along**2), truth(4, 6)[2])
    assert list(tree.coords[0]) == pytest.approx(true, abs=MM)


@pytest.mark.parametrize("name", ["a.kml", "a.geojson"])
def test_strings_keep_their_shape_in_degrees(job, tmp_path, name):
    export_job(job, tmp_path / name, Options(lon_lat=name != "a.kml"))
    features = list(gdal_features(tmp_path / name))
    assert len(features) == 24
    found = {values["string"]: shape for values, shape in features if values.get("string")}
    for word, places in STRINGS.items():
        true = shapely.LineString([degrees(*place) for place in places])
        line = shapely.LineString(shapely.get_coordinates(found[word]))
        assert shapely.hausdorff_distance(line, true) < 1e-8  # 1 mm


def test_landxml_has_plan_features_with_true_curves(job, tmp_path):
    export_job(job, tmp_path / "a.xml", Options())
    spaces = {"": NAMESPACE}
    features = ElementTree.parse(tmp_path / "a.xml").findall(".//PlanFeature", spaces)
    assert [feature.get("name") for feature in features] == list(STRINGS)
    sides = list(features[0][0])
    assert [side.tag.split("}")[1] for side in sides] == ["Line", "Line", "Curve", "Curve", "Line"]
    assert (sides[2].get("rot"), float(sides[2].get("radius"))) == ("ccw", pytest.approx(8, abs=MM))
    north, east = map(float, sides[2].find("Center", spaces).text.split())
    assert [east, north] == pytest.approx(truth(20, 8)[:2], abs=MM)


def test_a_clockwise_circle_of_two_arcs_has_its_true_area(tmp_path):
    day = Day()
    for x, y, code in ((0, 5, "POND ARC"), (5, 0, "POND"), (0, -5, "POND ARC"), (-5, 0, "POND")):
        day.point(x, y, code)
    export_job(day.job(tmp_path), tmp_path / "a.dxf", Options())
    pond = read_gis(tmp_path / "a.dxf")[0][-1]
    assert pond.attributes["area"] == pytest.approx(25 * math.pi, abs=0.005)
    assert pond.geometry.area == pytest.approx(25 * math.pi, abs=0.015)
    for arc in ezdxf.readfile(tmp_path / "a.dxf").query("ARC")[:1]:
        assert (arc.dxf.start_angle, arc.dxf.end_angle) == pytest.approx((270, 90), abs=0.01)


def test_what_cannot_be_drawn_as_coded_is_said(tmp_path):
    day = Day()
    day.point(9, 9, "HEDGE")
    for x, y in ((0, 0), (4, 4), (4, 0), (0, 4)):
        day.point(x, y, "BLDG")
    for x, code in ((0, "ODD7 ST"), (1, "ODD7 ARC"), (2, "ODD7 END"), (3, "ODD7")):
        day.point(x, -1, code)
    found, warnings = strings(day, tmp_path)
    assert found[1] == ("ODD7", [(0, -1), (1, -1), (2, -1)])
    assert [warning.split(": ")[1][:17] for warning in warnings] == [
        *("HEDGE from point ", "it crosses itself", "an arc needs two ")
    ]


def test_a_slip_is_forgotten_but_a_later_deletion_keeps_the_strings_apart(tmp_path):
    day = Day()
    day.point(0, 0, "KERB")
    slip = day.point(9, 9, "KERB END")
    day.add({"type": "point_deleted", "deleted": "2", "of": slip["n"]})
    day.point(1, 0, "KERB")
    start = day.point(0, 5, "KERB ST")
    day.point(1, 5, "KERB")
    day.point(2, 5, "KERB")
    day.add(edit_record([start["n"]], {"deleted": True}))
    assert strings(day, tmp_path) == ([("KERB", [(0, 0), (1, 0)]), ("KERB", [(1, 5), (2, 5)])], [])


def test_the_newest_point_that_is_taken_back_closes_nothing(tmp_path):
    day = Day()
    for x, y, code in ((0, 0, "WALL"), (4, 0, "WALL"), (4, 4, "WALL"), (0, 4, "WALL CLS")):
        last = day.point(x, y, code)
    day.add({"type": "point_deleted", "deleted": "4", "of": last["n"]})
    assert strings(day, tmp_path) == ([("WALL", [(0, 0), (4, 0), (4, 4)])], [])


@pytest.mark.parametrize("lost", [0, 1, 2])
def test_an_arc_that_loses_a_point_is_not_bent_through_the_next(tmp_path, lost):
    day, places = Day(), [(0, 0), (3, 1), (4, 4), (4, 40)]
    points = [day.point(*place, "KERB" + " ARC" * (place == (0, 0))) for place in places]
    day.add(edit_record([points[lost]["n"]], {"deleted": True}))
    found, (warning,) = strings(day, tmp_path)
    assert found == [("KERB", places[:lost] + places[lost + 1 :])] and "has lost one" in warning


def test_an_arc_whose_point_is_deleted_and_measured_again_stays(tmp_path):
    day = Day()
    day.point(0, 5, "KERB ARC")
    slip = day.point(9, 9, "KERB")
    day.point(1, 1, "TREE")
    day.add(edit_record([slip["n"]], {"deleted": True}))
    day.point(3, 4, "KERB")
    day.point(5, 0, "KERB")
    ((_, corners),), warnings = strings(day, tmp_path)
    assert np.hypot(*np.transpose(corners)) == pytest.approx(5, abs=0.002)
    assert len(corners) > 20 and not warnings


def test_a_means_new_code_takes_it_off_its_string(tmp_path):
    day = Day()
    day.point(0, 0, "KERB")
    occupations = [day.point(5, y, "KERB", point="P") for y in (3, 3.01)]
    averaged = day.add(mean(occupations, None) | {"calibration": None})
    day.point(9, 0, "KERB")
    day.add(edit_record([averaged["n"]], {"code": "TREE"}))
    assert strings(day, tmp_path) == ([("KERB", [(0, 0), (9, 0)])], [])


def test_the_jobs_own_codes_count_unless_the_user_gives_others(tmp_path):
    day = Day()
    day.add({"type": "code", "definition": ["EP", "line", "V-ROAD", "#0000ff", "cross", []]})
    for x in (0, 5):
        day.point(x, 0, "EP1")
    job = day.job(tmp_path)
    own = CodeLibrary([Code("EP", "line", "Yol/Kenarı", "#ff0000")])
    for library, layer, colour in ((None, "V-ROAD", 5), (own, "Yol_Kenarı", 1)):
        export_job(job, tmp_path / "a.dxf", Options(codes=library))
        drawing = ezdxf.readfile(tmp_path / "a.dxf")
        assert [line.dxf.layer for line in drawing.query("POLYLINE")] == [layer]
        assert drawing.layers.get(layer).color == colour


def test_a_job_of_the_first_release_stays_loose_points(tmp_path):
    day = street()
    for record in day.records:
        if record.pop("unit", None) and "code" in record:
            record["code"] = record["code"].split()[0]
    export_job(day.job(tmp_path), tmp_path / "a.dxf", Options())
    space = ezdxf.readfile(tmp_path / "a.dxf").modelspace()
    assert {entity.dxftype() for entity in space} == {"POINT", "TEXT"}
    assert [entity.dxf.layer for entity in space[:4]] == [
        *("KERB1", "KERB1_labels", "kerb2", "kerb2_labels")
    ]
    assert len(strings(day, tmp_path, codes=CodeLibrary.built_in())[0]) == 4
    day.add(edit_record([4, 6], {"code": "KERB1"}))
    assert strings(day, tmp_path)[0] == [("KERB1", [(0, -6), (10, -6)])]


def test_the_stored_sample_of_a_coded_job_opens(tmp_path):
    job = read_job(Path(__file__).parents[2] / "fixtures/formats/topo-v1.job")
    assert "19 points and 4 strings" in export_job(job, tmp_path / "a.dxf", Options()).contents
    points = {f.attributes.get("id"): f for f in read_gis(tmp_path / "a.dxf")[0]}
    assert points["20"].geometry.z == pytest.approx(truth(24, -3)[2] - 1.85 + 0.2, abs=MM)


@pytest.mark.parametrize("third", [(5, 0.01), (0.004, 0.002)])
def test_an_arc_that_doubles_back_is_no_great_circle(tmp_path, third):
    day = Day()
    for place, code in (((0, 0), "KERB ARC"), ((10, 0), "KERB"), (third, "KERB")):
        day.point(*place, code)
    found, warnings = strings(day, tmp_path)
    assert found == [("KERB", [(0, 0), (10, 0), third])]
    assert "double back" in warnings[0]


@pytest.mark.parametrize("name", ["a.kml", "a.geojson"])
def test_a_file_in_degrees_has_the_measures_and_the_warnings_of_the_others(tmp_path, name):
    day = Day()
    for x, y in ((0, 0), (100, 0), (100, 50), (0, 50)):
        day.point(x, y, "BLDG" + " ARC" * (y > x))
    options = Options(lon_lat=name != "a.kml")
    warnings = export_job(day.job(tmp_path), tmp_path / name, options).warnings
    assert "an arc needs two more points" in warnings[0]
    (values,) = (values for values, _ in gdal_features(tmp_path / name) if values.get("string"))
    assert float(values["area"]) == pytest.approx(5000, abs=0.02) and values["unit"] == "m"
