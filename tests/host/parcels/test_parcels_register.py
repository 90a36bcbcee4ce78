"""Registered areas, their tolerance, attributes, the share-out, and the schedule."""

import json
import math

import ezdxf
import openpyxl
import pytest
import shapely

from trigpoint.errors import TrigpointError
from trigpoint.files.gis import MapFeature, read_gis, write_gis
from trigpoint.parcels.drawings import read_drawings
from trigpoint.parcels.parcel import Drawing
from trigpoint.parcels.parcel_map import ParcelMap
from trigpoint.parcels.register import read_areas, read_attributes
from trigpoint.parcels.rules import Rules
from trigpoint.parcels.tolerance import Formula

EAST, NORTH = 500_000, 4_400_000
BLOCK = [
    MapFeature(shapely.box(EAST, NORTH, EAST + 60, NORTH + 30)),
    *(
        MapFeature(shapely.LineString([(EAST + x, NORTH), (EAST + x, NORTH + 30)]))
        for x in (20, 30)
    ),
    *(
        MapFeature(shapely.Point(EAST + x, NORTH + 15), {"text": f"101/{number}"})
        for number, x in enumerate((10, 25, 50), 1)
    ),
    MapFeature(shapely.Point(EAST + 20, NORTH + 30), {"id": "007"}),
]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.013 * sqrt(M * F) + 0.0003 * F", 0.013 * math.sqrt(2000 * 400) + 0.12),
        ("2 * A^0.5 + P / n", 60),
        ("max(1, min(A / 100, 3)) - -1", 4),
        ("1 if M <= 1000 else 2 if A > 100 else 3", 2),
        ("5", 5),
    ],
)
def test_a_formula_gives_its_value(text, value):
    assert Formula(text)(400, 80, 2000, 4) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *("open('x')", "A.real", "[A][0]", "(lambda: 1)()", "'a' * 9", "B", "sqrt(A, A)", "min(A)"),
        *("0,5 * A", "2 A", "A == 1", "True", "1j", "(A := 1)", "\0", "1+" * 200 + "1", ""),
        *("9^9^9^9", "1 / (A - 400)", "sqrt(-A)", "(-A)^0.5", "-A", "1e999"),
    ],
)
def test_anything_but_arithmetic_that_gives_a_tolerance_is_refused(text):
    with pytest.raises(TrigpointError, match="formula"):
        Formula(text)(400, 80, 2000, 4)


def test_block_and_parcel_columns_make_one_number(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Ada;Parsel;Alan\n101;1;600,5\n102;1;20\n102;2;30\n", encoding="utf-8")
    assert read_areas(path) == {"101/1": 600.5, "102/1": 20, "102/2": 30}
    assert read_areas(path, on_map={"1", "2"}) == {"101/1": 600.5, "102/1": 20, "2": 30}


def test_attributes_keep_their_text_and_list_joint_owners(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("id,name,parcel,page,floors\n1,Ada,7,012,2\n2,Can,7,012,2\n3,Efe,8,13,\n")
    assert read_attributes(path) == {
        "7": {"id": "1; 2", "name": "Ada; Can", "page": "012", "floors": 2},
        "8": {"id": "3", "name": "Efe", "page": "13", "floors": None},
    }


def compared(registered, features=BLOCK, **rules):
    built = ParcelMap([Drawing("A", 1000, features, 0.1)], Rules(**rules))
    built.compare({f"101/{n}": area for n, area in enumerate(registered, 1)}, Formula("10"))
    return built


def test_a_blocks_difference_is_shared_only_when_asked_for_and_beyond_the_tolerance():
    assert compared([590, 290, 890]).allotted == {}
    assert compared([597, 297, 897], share_blocks=True).allotted == {}
    built = compared([590, 290, 890], share_blocks=True)
    assert list(built.allotted.values()) == [600.0, 294.92, 905.08]
    assert [parcel.shape.area for parcel in built.parcels] == [600, 300, 900]


def test_a_surveyed_parcel_takes_no_share_and_a_faulty_block_is_not_shared():
    built = compared([590, 290, 890], share_blocks=True, surveyed=("101/3",))
    assert built.allotted == {0: 603.41, 1: 296.59}
    stub = MapFeature(shapely.LineString([(EAST, NORTH), (EAST + 5, NORTH + 5)]))
    assert compared([590, 290, 890], [*BLOCK, stub], share_blocks=True).allotted == {}


def test_the_command_writes_the_parcels_and_their_schedule(cli, tmp_path):
    write_gis(tmp_path / "map.dxf", BLOCK)
    (tmp_path / "areas.csv").write_text("parcel,area\n101/1,598\n101/2,320\n101/9,50\n")
    (tmp_path / "owners.csv").write_text("parcel,owner,area\n101/1,=1+1,1.10\n101/2,Can,x\n")
    options = "--areas areas.csv --attributes owners.csv --area-tolerance 0.0002*M*sqrt(A)"
    options += " --scale 1000 --crs EPSG:5255 -o p.gpkg --schedule s.xlsx --client Ada --json"
    document = json.loads(cli("parcels", "map.dxf", *options.split(), cwd=tmp_path).stdout)
    assert (
        document["parcels"]["not_registered"] == document["parcels"]["no_attributes"] == ["101/3"]
    )

    features, crs = read_gis(tmp_path / "p.gpkg")
    assert crs.to_epsg() == 5255
    first = features[0].attributes
    assert (first["parcel"], first["area"], first["area_input"]) == ("101/1", 600, "1.10")

    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert list(book["Parcels"].values)[1:] == [
        ("101/1", "101", "map", "ok", 4, 100, 600, 598, 2, 4.89, "ok", "=1+1", "1.10"),
        ("101/2", "101", "map", "ok", 4, 80, 300, 320, -20, 3.58, "differs", "Can", "x"),
        ("101/3", "101", "map", "ok", 4, 120, 900, None, None, None, "not registered", None, None),
        (
            "101/9",
            None,
            None,
            "not on the map",
            *[None] * 3,
            50,
            None,
            None,
            "no parcel",
            None,
            None,
        ),
    ]
    assert book["Parcels"]["L2"].data_type == "s"
    assert list(book["Corners"].values)[1:6] == [
        ("101/1", 1, "c1", EAST, NORTH + 30, 20),
        ("101/1", 1, "007", EAST + 20, NORTH + 30, 30),
        ("101/1", 1, "c2", EAST + 20, NORTH, 20),
        ("101/1", 1, "c3", EAST, NORTH, 30),
        ("101/2", 1, "007", EAST + 20, NORTH + 30, 10),
    ]
    about = list(book["About"].values)
    assert {("client", "Ada"), ("tolerance", "0.0002*M*sqrt(A)")} < set(about)
    assert [text for item, text in about if item == "warning"] == document["warnings"]


def test_a_blank_area_is_named_and_left_out(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("parcel,area\n1,400\n2,\n3,5.5\n")
    assert read_areas(tmp_path / "a.csv") == {"1": 400, "3": 5.5}
    assert "not compared: 2" in capsys.readouterr().err


def test_attributes_with_decimal_commas_are_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("parcel;share;rooms\n1;0,5;1,2\n2;12500,75;3,4,5\n")
    assert read_attributes(tmp_path / "a.csv") == {
        "1": {"share": 0.5, "rooms": "1,2"},
        "2": {"share": 12500.75, "rooms": "3,4,5"},
    }


def test_a_drawing_that_says_feet_is_not_read_as_metres_in_silence(tmp_path, capsys):
    drawing, path = ezdxf.new(units=2), tmp_path / "a.dxf"
    drawing.modelspace().add_lwpolyline([(0, 0), (100, 0), (100, 100), (0, 100)], close=True)
    drawing.saveas(path)
    read_drawings([path], 1000)
    assert "it says international feet, but was read in metres" in capsys.readouterr().err
    for options in ({"unit": "ft"}, {"crs": "EPSG:2232"}):
        (sheet,), _ = read_drawings([path], 1000, **options)
        assert sheet.features[0].geometry.area == pytest.approx(929.03, abs=0.01)
    assert not capsys.readouterr().err


def test_parcel_numbers_that_were_saved_as_fractions_are_whole_again(tmp_path):
    (tmp_path / "a.csv").write_text("block,parcel,area\n101.0,7.0,600.5\n101.0,10.0,20\n")
    assert read_areas(tmp_path / "a.csv") == {"101/7": 600.5, "101/10": 20}
    (tmp_path / "a.csv").write_text("parcel,area\n7.0,600.5\n7.1,20\n")
    assert read_areas(tmp_path / "a.csv") == {"7.0": 600.5, "7.1": 20}
