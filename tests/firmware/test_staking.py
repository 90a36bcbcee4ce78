"""Staking out a design on the firmware: by commands, and by the four buttons."""

import base64
import random
from itertools import pairwise

import numpy as np
import openpyxl
import pytest

from tools.crew import Crew, site_pack
from tools.runtimes.heap import PROBE, free_heap, probed_program
from trigpoint.board.config.roles import FEATURES, Role
from trigpoint.board.desktop import DesktopBoard
from trigpoint.board.desktop.flash import job_file
from trigpoint.controller.design import push_design
from trigpoint.controller.job import pull_job
from trigpoint.controller.link import Refused, pull, push
from trigpoint.controller.lists import push_list
from trigpoint.controller.settings import parse_settings, push_settings
from trigpoint.demos.road import POLE_HEIGHT, Pole
from trigpoint.demos.road_plan import Road
from trigpoint.export import Options
from trigpoint.export.report import write_job_cut_sheet, write_job_report
from trigpoint.site.design.compiler import compile_design
from trigpoint.site.design.model import Region
from trigpoint.site.design.readers import read_source

ROAD = Road()


@pytest.fixture(scope="module")
def pack():
    return site_pack()


@pytest.fixture(scope="module")
def make_design(tmp_path_factory):
    path = tmp_path_factory.mktemp("road") / "road.xml"
    ROAD.write(path)

    def make(change=lambda source: None):
        source = read_source(path)
        change(source)
        return compile_design([source], "road")

    return make


class Rig(Pole):
    def __init__(self, board):
        self.crew = Crew(board, 0)
        super().__init__(self.crew.link, board.wires["receiver"])
        self.ask, self.press = self.link.request, self.crew.press

    def at(self, station, offset=0.0, above=0.0):
        return ROAD.place(station, offset), ROAD.height(station) + above

    def see(self, *where):
        self.stand(*self.at(*where))
        return self.crew.look()


@pytest.fixture
def rig(micropython, pack, make_design, tmp_path):
    with DesktopBoard(micropython, FEATURES[Role.ROVER], ["receiver"], tmp_path / "flash") as board:
        rig = Rig(board)
        push(rig.link, "pack", pack)
        push(rig.link, "design", make_design().data)
        push_settings(rig.link, parse_settings({"pole_height": POLE_HEIGHT, "epochs": 1}))
        yield rig


def metres(message, *keys):
    return pytest.approx([message[key + "_dmm"] / 1e4 for key in keys], abs=0.001)


def test_a_road_is_followed_pegged_graded_and_reported(rig, tmp_path):
    rig.ask("stake", target="Mill Road", height_offset_dmm=-1000)
    way = rig.way(*rig.at(1075, -12, 0.2))
    assert metres(way, "station", "offset", "cut") == [1075, -12, 0.3]
    assert rig.store(*rig.at(1075, -0.02, 0.2))["point"] == "Mill Road-1"
    way = rig.way(*rig.at(1403))
    assert (way["reason"], way["station_dmm"], way["cut_dmm"]) == ("beyond_end", None, None)
    with pytest.raises(Refused, match="Beyond the end"):
        rig.ask("measure", kind="stake")

    peg = rig.ask("stake", station_dmm=10_000_000, offset_dmm=-30_000, height_offset_dmm=0)[
        "target"
    ]
    assert peg["id"] == "Mill Road 1+000L3"
    assert metres(rig.way(*rig.at(998, -4)), "ahead", "right") == [2, 1]
    assert rig.store(*rig.at(999.99, -3, -0.4))["passed"]
    steps = [rig.ask("stake", step=1, interval=50_000)["target"]["id"][10:] for _ in range(4)]
    assert steps == ["1+050L3", "1+052.5L3", "1+092.5L3", "1+100L3"]
    assert not rig.store(*rig.at(1100, -3.05))["passed"]
    with pytest.raises(Refused, match=r"no station 2\+000"):
        rig.ask("stake", station_dmm=20_000_000)
    assert rig.ask("stake", station_dmm=10_000_000)["staked"] == "staked"

    rig.ask("stake", target="Subgrade")
    assert rig.way(*rig.at(1200, 7))["reason"] == "off_surface"
    rig.store(*rig.at(1200, 3, -0.4))
    rig.ask("stake", level_dmm=9_060_000)
    rig.store(ROAD.place(1200), 905.98)
    assert rig.ask("status")["field"]["next_id"] == "1"

    job = pull_job(rig.link, tmp_path / "road.job")
    write_job_cut_sheet(job, tmp_path / "cuts.xlsx", Options())
    header, *rows = openpyxl.load_workbook(tmp_path / "cuts.xlsx").active.values
    names = ("id", "design_station", "d_station", "d_offset", "cut", "fill", "verdict")
    assert [[row[header.index(name)] for name in names] for row in rows] == [
        ["Mill Road-1", 1075, 0, -0.02, 0.3, None, "pass"],
        ["Mill Road 1+000L3", 1000, -0.01, 0, None, 0.4, "pass"],
        ["Mill Road 1+100L3", 1100, 0, -0.05, pytest.approx(0), None, "OFF TARGET"],
        ["Subgrade-1", None, None, None, 0.125, None, "high"],
        ["Level-1", None, None, None, None, 0.02, "on grade"],
    ]
    write_job_report(job, tmp_path / "report.html", Options())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    crc = rig.ask("design")["crc"]
    assert f"Line: Mill Road, of the design road (CRC {crc:08x})" in page and "1+100.000" in page


def test_the_outline_of_a_design_lies_on_its_line_and_comes_in_pages(rig):
    shapes = rig.link.pages("design_outline", "shapes")
    road = [shape["places"] for shape in shapes if shape["id"] == "Mill Road"]
    assert len(road) > 1 and all(a[-1] == b[0] for a, b in pairwise(road))
    places = np.array([place for part in road for place in part]) @ [1e-4, 1e-4j]
    truth = ROAD.place(np.linspace(1000, 1400, 8001))
    assert np.abs(places[[0, -1]] - truth[[0, -1]]).max() < 0.001
    chords = (places[1:] + places[:-1]) / 2
    assert max(np.abs(truth - place).min() for place in [*places, *chords]) < 0.05
    assert {shape["kind"] for shape in shapes} == {"point", "line", "surface"}
    with pytest.raises(Refused, match="start is"):
        rig.ask("design_outline", start=[-1, 0])


def test_targets_are_nearest_first_ticked_and_name_their_stakes(rig, make_design):
    place = ROAD.place(1125, -2)
    east, north = round(place.real * 1e4), round(place.imag * 1e4)
    listed = {"kind": "stakeout", "id": "P1", "code": "", "H_dmm": None}
    push_list(rig.link, [listed | {"easting_dmm": east, "northing_dmm": north}])

    def targets(**query):
        return [(row["id"], row["staked"]) for row in rig.ask("targets", **query)["targets"]]

    rig.stand(*rig.at(1111, -2))
    assert [id for id, _ in targets()] == ["Subgrade", "MH2", "Mill Road", "P1", "MH3", "MH1"]
    surface, manhole = rig.ask("targets")["targets"][:2]
    assert surface["distance_dmm"] is None  # only that to its bounding box is known
    assert metres(manhole, "distance") == [abs(ROAD.place(1111, -2) - ROAD.place(1110, -2))]
    rig.ask("stake", target="MH2")
    assert rig.store(*rig.at(1110.2, -2))["point"] == "MH2"
    assert targets(find="h2") == [("MH2", "off_target")]
    record = rig.store(*rig.at(1110, -2))["record"]
    assert (record["point"], record["code"], record["design"]["file"]) == ("MH2-2", "MH", "road")
    assert targets(find="h2") == [("MH2", "staked")]

    rig.ask("stake", to="P1", grade_ppm=-10_000, **{"from": ["MH2-2", "stored"]})
    middle = (ROAD.place(1110, -2) + place) / 2
    half = abs(place - middle)
    way = rig.way(middle, ROAD.height(1110))
    assert metres(way, "station", "offset", "cut") == [half, 0, half / 100]

    def move(source):
        source.targets[1].position += 1

    rig.ask("stake", target="MH2")
    push(rig.link, "design", make_design(move).data)
    assert rig.ask("staking")["state"] == "none"
    assert targets(find="h2") == [("MH2", "")]  # the revised design has it elsewhere


def test_each_peg_is_ticked_by_its_latest_stake_however_long_the_records(rig):
    """The journal is searched in blocks, and the notes move each record across their edges."""
    draw, stations, pegs = random.Random(3), {}, []
    for number in range(10):
        stations[f"P{number}"] = 1100 + number
        place = ROAD.place(1100 + number, 0) * 1e4
        pegs.append({"kind": "stakeout", "id": f"P{number}", "code": "", "H_dmm": None})
        pegs[-1] |= {"easting_dmm": round(place.real), "northing_dmm": round(place.imag)}
    push_list(rig.link, pegs)
    stakes = []
    for _ in range(16):
        id, miss = draw.choice(list(stations)), draw.choice([0, 0.2])
        details = {"note": "n" * draw.randrange(200)}
        details["attributes"] = {f"{n:032}": "v" * 64 for n in range(draw.choice([0, 12]))}
        rig.ask("stake", target=id)
        point = rig.store(*rig.at(stations[id] + miss), **details)["point"]
        stakes.append((point, id, "off_target" if miss else "staked"))

    def check():
        rows = rig.ask("targets", kinds=["point"])["targets"]
        ticks = {row["id"]: row["staked"] for row in rows if row["staked"]}
        assert ticks == {id: tick for _, id, tick in stakes}

    check()
    assert max(map(len, pull(rig.link, "journal").splitlines())) > 1536
    for _ in range(5):
        rig.ask("edit", first=stakes.pop()[0], set={"deleted": True})
        check()


def test_a_new_list_ends_guidance_to_what_the_old_one_held(rig):
    def after_a_list(northing_dmm):
        point = {"kind": "stakeout", "id": "P1", "code": "", "H_dmm": None}
        place = ROAD.place(1125, 0) * 1e4
        point |= {
            "easting_dmm": round(place.real),
            "northing_dmm": round(place.imag) + northing_dmm,
        }
        push_list(rig.link, [point])
        return rig.ask("staking")["state"]

    rig.stand(*rig.at(1111))
    after_a_list(0)
    for order in ({"target": "P1"}, {"from": "MH1", "to": "P1"}):
        rig.ask("stake", **order)
        assert after_a_list(10_000) == "none"
    for order in ({"target": "Mill Road"}, {"target": "MH1"}, {"level_dmm": 0}):
        rig.ask("stake", **order)
        assert after_a_list(20_000) == "staking"


def test_a_spot_on_a_surface_with_a_long_name_is_shown_by_its_number(rig, make_design):
    def rename(source):
        for target in source.targets:
            target.name = target.name.replace("Subgrade", "Subgrade_of_Mill_Road_rev_20 - top")

    push(rig.link, "design", make_design(rename).data)
    rig.see(1044, 1)
    rig.press("back down ok ok OK")
    rig.see(1044, 1)
    rig.crew.expect("Staked Subgr")


def test_doubts_equations_and_bad_orders(rig, make_design, tmp_path):
    def change(source):
        source.doubt("unit", "it states no unit")
        source.targets[3].regions.append(Region(100, 1080))

    make_design(change).save(tmp_path / "road.design")
    assert push_design(rig.link, tmp_path / "road.design") == ["road.xml: it states no unit"]
    rig.stand(*rig.at(1110))
    assert "states no unit" in rig.ask("stake", target="Mill Road")["reason"]
    rig.ask("stake", target="Mill Road", accept=["design_doubt"])
    for order, cause in [
        ({"station_dmm": 10_900_000}, "regions"),
        ({"offset_dmm": 1.5}, "whole number"),
        ({"interval": 0}, "at least"),
        ({"target": "nothing"}, "no target"),
        ({"target": "Subgrade", "step": 1}, "only a line"),
        ({"from": "MH1", "to": "MH1"}, "same place"),
    ]:
        with pytest.raises(Refused, match=cause):
            rig.ask("stake", **order)
    assert rig.ask("stake", station_dmm=10_900_000, region=2)["way"]["distance_dmm"] < 10
    record = rig.store(*rig.at(1110))["record"]
    assert (record["point"], record["design"]["doubts"]) == ("Mill Road 1+090/2", ["unit"])
    with pytest.raises(Refused, match="not taken"):
        push(rig.link, "design", make_design().data[:-1] + b"!")
    assert rig.ask("staking")["state"] == "staking"


def test_a_design_that_rots_on_the_flash_gives_no_number(micropython, pack, make_design, tmp_path):
    data = make_design().data
    for is_first in (True, False):
        with DesktopBoard(micropython, ["survey"], ["receiver"], tmp_path) as board:
            link = board.connect()
            if is_first:
                push(link, "pack", pack)
                push(link, "design", data)
            else:
                with pytest.raises(Refused, match="CRC is wrong"):
                    link.request("stake", target="Subgrade")
                assert "CRC is wrong" in link.request("targets")["fault"]
        job_file(tmp_path, "site.design").write_bytes(data[:900] + bytes(9) + data[909:])


def test_design_code_leaves_the_memory_with_its_target(micropython, pack, make_design):
    features = ["survey", PROBE]
    with DesktopBoard(micropython, features, ["receiver"], program=probed_program()) as board:
        link = board.connect()
        push(link, "pack", pack)
        push(link, "design", make_design().data)
        idle = free_heap(link)
        link.request("stake", target="Mill Road", step=1)
        held = idle - free_heap(link)
        link.request("stake_stop")
        assert held > 15_000 and idle - free_heap(link) < held / 3  # the names that it met stay


def dark(rig, x, y):
    pixels = np.frombuffer(base64.b64decode(rig.crew.screen["pixels"]), np.uint8).reshape(8, 128)
    return not pixels[y // 8, x] >> y % 8 & 1


def test_a_road_is_staked_by_four_buttons(rig):
    rig.see(1044, 1)
    rig.press("back down ok")
    assert "Subgrade (surface) Mill Road (line) 1 m MH1 MH 14 m" in rig.crew.text
    assert "Go left 1.000 Sta 1+044.000 Offset R 1.000 m" in rig.press("down ok")
    assert "Before the start" in rig.see(990)
    rig.see(1044, 1)
    rig.press("ok down down ok ok ok up up up OK")  # an offset of 3 m
    assert "To Mill Road R3.00 Go right 2.000" in rig.crew.text
    assert "To 1+050R3" in rig.press("down")
    assert "Go ahead 6.000 m Go right 2.000 m" in rig.crew.text
    assert "To 1+052.5R3 TS" in rig.press("down")

    assert "Ahead 0.300 Left 0.200 Fill 0.156 Ring 0.5 m" in rig.see(1052.2, 3.2, -0.15)
    assert not dark(rig, 27 + 10, 8 + 27 + 15) and dark(rig, 27 - 10, 8 + 27 + 15)
    assert "Ring 0.1 m" in rig.see(1052.49, 3, -0.15)
    rig.press("OK")
    rig.see(1052.49, 3, -0.15)
    assert "Station 1052.4900 Offset 3.0000 Fill 0.150" in rig.crew.expect("Staked 1+052.5R3")
    assert "To 1+060R3" in rig.press("ok")
    assert "✓1+052.5R3" in rig.press("up")

    rig.see(1050, 3)
    assert "Cut 0.525" in rig.press("back up up ok")
    rig.ask("stake", level_dmm=9_000_000)  # another client
    rig.crew.expect("To Level")
    assert "Line of two points…" in rig.press("back up up up up")
    assert "To MH1-MH2" in rig.press("ok ok down ok ok")
    rig.press("BACK")
    assert rig.ask("staking")["state"] == "none"
