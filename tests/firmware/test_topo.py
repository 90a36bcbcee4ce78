"""Codes, strings, offsets, logging and edits on the controller, by buttons and over the link."""

import math
import time
from base64 import b64decode
from itertools import product

import pytest
import shapely

from tools.crew import CONTROL, PEG, known
from trigpoint.controller.calibration.exchange import edit_warnings
from trigpoint.controller.job import pull_job, read_job
from trigpoint.controller.job_edits import Changes, edit_job
from trigpoint.controller.link import Refused, push
from trigpoint.controller.lists import stored_records
from trigpoint.controller.settings import push_settings
from trigpoint.demos.site import Mark
from trigpoint.export import Options, read_survey
from trigpoint.export.report import write_job_report
from trigpoint.files.code_library import Code, CodeLibrary
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import DEGREE

REVIEW = "BACK back up up ok"


@pytest.fixture
def crew(start_rover):
    with start_rover() as crew:
        yield crew


def at(north, east=0.0):
    return Mark(PEG.lat + north / 111_000, PEG.lon + east / 85_500)


def store(crew, mark, **order):
    crew.stand(mark)
    progress = crew.link.request("measure", **order)
    while progress["state"] == "measuring":
        crew.stand()
        progress = crew.link.request("measurement")
    return progress


def field(crew):
    return crew.link.request("status")["field"]


def choose(crew, text):
    """Go down to the row that begins so, and press OK."""
    for _ in range(40):
        rows = crew.screen["text"]
        pixels = b64decode(crew.screen["pixels"])
        marked = [row for row in range(1, 8) if pixels[128 * row + 127] > 0x7E]
        if marked and rows[marked[-1]].startswith(text):
            return crew.press("ok")
        crew.press("down")
    raise AssertionError(f"no {text!r} in {crew.text!r}")


def type_number(crew, digits):
    """Into a field of zeros."""
    for digit in digits:
        crew.press("up " * int(digit) + "ok")


def test_one_press_goes_on_and_two_or_three_change_the_string(crew):
    for number in range(1, 5):
        store(crew, at(number), code=f"KERB{number} ST")
    crew.press("ok up ok")
    choose(crew, "Library")
    assert "Code KERB5 ST" in choose(crew, "KERB")
    assert "OK next KERB5" in crew.measure("Stored 5", epochs=1)
    for id, (keys, word) in enumerate(
        [
            ("ok", "KERB5"),
            ("down OK up", "KERB4"),
            ("down ok", "KERB3"),
            ("DOWN DOWN DOWN back up down", "KERB2"),  # a held arrow chooses nothing
            ("up up", "KERB1"),
            ("OK ok", "KERB1 END"),
        ],
        6,
    ):
        crew.measure(f"Stored {id}", keys, 1)
        assert stored_records(crew.link)[-1]["code"] == word
    assert (field(crew)["code"], field(crew)["strings"]) == (
        "KERB2",
        [f"KERB{n}" for n in (2, 3, 4, 5)],
    )
    crew.press(REVIEW + " ok OK")  # taking the last point back opens its string again
    assert field(crew)["strings"][0] == "KERB1"


def test_three_presses_reach_each_of_sixteen_open_strings(crew):
    words = [f"BUILDING{n}" for n in range(10, 14)] + [f"KERB{n}" for n in range(10, 22)]
    for word in words[::-1]:
        store(crew, at(0), code=f"{word} ST")
    crew.measure("Stored 17", "OK", 1)
    crew.press("down")
    assert all(word[-2:] in crew.text for word in words) and "Hold OK KERB18 KERB19" in crew.text
    crew.press("back")
    keys = product(("up", "down", "ok", "OK"), repeat=2)
    for id, (group, member) in enumerate(keys, 18):
        crew.measure(f"Stored {id}", f"down {group} {member}", 1)
    assert [record["code"] for record in stored_records(crew.link)[17:]] == words


def test_a_pushed_library_is_searched_and_travels_with_the_job(crew, tmp_path):
    codes = [Code(f"C{n}X", "line", f"L{n}") for n in range(500)]
    codes.append(Code("ZED", "point", "V-ZED", attributes=(("type", ("a", "b")),)))
    data = CodeLibrary(codes).pushed()
    with pytest.raises(Refused, match="damaged"):
        push(crew.link, "codes", data[:-50])
    assert push(crew.link, "codes", data) == {"codes": 501}
    crew.press("ok up ok")
    choose(crew, "Library")
    choose(crew, "Find")
    assert "ZED" in crew.press("down " * 26 + "OK")
    assert "Code ZED" in crew.press("ok")
    crew.press("up ok")
    choose(crew, "Attributes")
    assert "type b" in crew.press("ok down ok")
    crew.press("back")
    crew.measure("Stored 1", epochs=1)
    crew.press("ok")
    crew.measure("Stored 2", epochs=1)
    store(crew, at(1), code="C499X1 FENCE", note="two codes")
    assert field(crew)["strings"] == ["FENCE", "C499X1"]
    records = pull_job(crew.link, tmp_path / "a.job").records
    assert [r["definition"][2] for r in records if r["type"] == "code"] == ["V-ZED", "L499"]
    assert [r.get("attributes") for r in records if r["type"] == "point"] == [
        {"type": "b"},
        None,
        None,
    ]


def test_offsets_an_inverse_and_an_area_by_buttons(crew):
    first = store(crew, at(0))["record"]["result"]
    crew.press(REVIEW + " OK")
    choose(crew, "Offset")
    choose(crew, "Bearing")
    type_number(crew, "0900000")
    type_number(crew, "004000")
    assert "Stored 2" in crew.press("ok ok")
    assert stored_records(crew.link)[-1]["result"] == [first[0] + 40_000, *first[1:]]
    crew.press("ok OK")
    choose(crew, "Offset")
    choose(crew, "Two tapes")
    crew.press("up ok")
    type_number(crew, "005000")
    type_number(crew, "003000")
    choose(crew, "On the right")
    choose(crew, "None")
    assert "Stored 3" in crew.press("ok")
    assert stored_records(crew.link)[-1]["result"] == [first[0], first[1] + 30_000, None]
    crew.press("ok OK")
    choose(crew, "Inverse")
    assert "m Bearing 126.8699° Distance 5.000 Rise -" in crew.press("ok up ok")
    crew.press("ok OK")
    choose(crew, "Inverse")
    assert "6.00 sq m Round 12.000 m" in crew.press("down ok up up ok")


def test_edits_by_buttons_and_link_outlast_a_restart_and_agree_with_the_host(start_rover, tmp_path):
    with start_rover() as crew:
        heights = [store(crew, at(n))["record"]["result"][2] for n in range(4)]
        crew.link.request("derive", of=["2"], recipe={"method": "vertical", "up": -5000})
        crew.press(REVIEW + " up up ok ok ok")
        type_number(crew, "01500")
        assert "Change points 3 to 2?" in crew.press("down ok up ok")
        assert "pole 1.500" in crew.press("OK")
        assert (
            crew.link.request("edit", first="1", last="2", set={"id": "4"})["state"] == "question"
        )
        crew.link.request("edit", first="1", last="2", set={"id": "A09", "note": "n"})
        crew.link.request("edit", first="3", last="4", set={"deleted": True})
        assert store(crew, at(9), point="A10")["question"] == "duplicate_id"
        assert store(crew, at(9), point="1")["state"] == "stored"
        for changes in ({}, {"pole_dmm": -1}, {"id": ""}, {"code": 5}, {"x": 1}):
            with pytest.raises(Refused):
                crew.link.request("edit", first="1", set=changes)
    with start_rover() as crew:
        assert field(crew)["points"] == 4
        assert "Point 4 was deleted" in crew.press(REVIEW + " up up")
        assert "Point 4 m" in crew.press("ok OK")
        points = read_survey(pull_job(crew.link, tmp_path / "a.job")).points
        assert [point["point"] for point in points] == ["A09", "A10", "4", "5", "1"]
        lowered = heights[1] - 15_000
        assert [p["result"][2] for p in points[:4]] == [
            heights[0],
            lowered,
            heights[3],
            lowered - 5000,
        ]
        for point in points:
            assert crew.link.request("point", point=point["point"])["result"] == point["result"]


def test_strings_and_edits_are_the_same_after_a_checkpoint(start_rover, tmp_path):
    with start_rover() as crew:
        store(crew, at(0), code="KERB1 ST")
        store(crew, at(1))
        crew.link.request("edit", first="1", set={"id": "A"})
        crew.link.request("edit", first="A", set={"deleted": True})
        for _ in range(30):
            crew.link.request(
                "derive", of=["2"], recipe={"method": "vertical", "up": 1}, note="n" * 200
            )
        deadline = time.monotonic() + 60
        while not list((tmp_path / "flash").glob("*/journal.check")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        before = field(crew)
    with start_rover() as crew:
        assert field(crew) | {"room": before["room"]} == before  # the PC's disk is in use
        assert (before["points"], before["strings"]) == (31, ["KERB1"])
        crew.link.request("edit", first="A", set={"deleted": False})
        assert crew.link.request("point", point="A")["code"] == "KERB1 ST"


def test_a_stored_point_is_checked_on_staked_repeated_and_averaged(crew):
    first = store(crew, at(0), point="A")["record"]
    assert store(crew, at(0.01), kind="check", target="A")["passed"]
    assert crew.link.request("stake", target="A")["target"]["easting_dmm"] == first["result"][0]
    crew.link.request("stake_stop")
    crew.press(REVIEW + " up OK")
    choose(crew, "Use it")
    assert "Check on A" in crew.press("ok")
    again = store(crew, at(0.02), point="A", accept=["duplicate_id"])
    assert again["repeat"][3] == pytest.approx(200, abs=2)
    mean = crew.link.request("average", point="A")["record"]
    assert math.dist(mean["result"][:2], first["result"][:2]) == pytest.approx(100, abs=2)
    assert crew.link.request("point", point="A")["n"] == mean["n"]


def test_a_repeat_by_buttons_offers_the_mean(crew):
    store(crew, at(0), point="1")
    crew.stand(at(0.02))
    assert "Id in use" in crew.press("ok down down ok down OK ok")
    assert "Distance 0.020" in crew.measure("Stored 1 again", "OK", 1)
    assert "Mean 1" in crew.press("OK")


def test_a_calibration_on_an_edited_point_says_so_until_it_is_fitted_again(start_rover):
    with start_rover() as crew:
        crew.pole = 2.0  # and the controller is not told
        for id in ("K1", "K2", "K4"):
            store(crew, CONTROL[id], point="p" + id)
            crew.link.request("use_as_control", point="p" + id, known=id)
        assert crew.link.request("calibration_fit")["refusal"] is None
        reply = crew.link.request("edit", first="pK1", last="pK4", set={"pole_dmm": 20_000})
        assert reply["outdated"] == ["K1", "K2", "K4"]
    with start_rover() as crew:
        assert "Control edited: refit" in field(crew)["warnings"]
        assert edit_warnings(crew.link)
        crew.link.request(
            "job_open", job=crew.link.request("job_create", name="B", copy=True)["number"]
        )
        assert "Control edited: refit" in field(crew)["warnings"]  # in a copy of the job too
        crew.link.request("job_open", job=1)
        crew.link.request("calibration_fit")
        assert "Control edited: refit" not in field(crew)["warnings"]
        assert not edit_warnings(crew.link)
        push_settings(crew.link, {"pole_height_dmm": 20_000})
        crew.pole = 2.0
        assert store(crew, CONTROL["K5"], kind="check", target="K5")["passed"]
        turned = {"method": "bearing", "bearing": 90 * DEGREE, "distance": 100_000}
        crew.link.request("derive", of=["pK1"], recipe=turned, point="east")
        way = crew.link.request("inverse", of=["pK1", "east"])
        assert way["distance_dmm"] == pytest.approx(100_000, abs=1) and abs(way["rise_dmm"]) <= 1
        assert way["bearing"] / DEGREE == pytest.approx(90, abs=1e-3)


def test_a_check_on_a_stored_point_follows_that_point(crew, tmp_path):
    def misclosures(name, **options):
        records = read_survey(pull_job(crew.link, tmp_path / name), **options).records
        return [misclosure(record) for record in records if record["type"] == "check"]

    crew.pole = 0.2  # and the controller is not told
    store(crew, at(0))
    assert store(crew, at(0), kind="check", target="1")["passed"]
    store(crew, at(5))
    crew.pole = 0.0
    whole = crew.link.request("as_known", point="2")
    assert not store(crew, at(5), kind="check", target=whole)["passed"]
    crew.link.request("edit", first="1", last="2", set={"pole_dmm": 2000})
    assert "dH 0.0000" in crew.press(REVIEW)
    assert misclosures("a.job") == [[0, 0, 0]] * 2
    crew.calibrate(["K1", "K2", "K4"])
    assert misclosures("b.job", calibration="last") == [[0, 0, 0]] * 2
    headline, findings = write_job_report(
        read_job(tmp_path / "b.job"), tmp_path / "r.html", Options(calibration="last")
    )
    assert headline.startswith("No check was made on a known point")
    # The lists lie off the pack's grid, and the calibration has shown why.
    assert not any("outside the area" in finding.text for finding in findings)


def test_a_range_is_recoded_and_renamed_with_a_mean_as_one_point(crew, tmp_path):
    def standing():
        points = read_survey(pull_job(crew.link, tmp_path / "a.job")).points
        return [f"{point['point']} {point['code']}" for point in points]

    for north in range(3):
        store(crew, at(north), code="SPOT")
    store(crew, at(1.01), point="2", accept=["duplicate_id"])
    crew.link.request("average", point="2")
    store(crew, at(3), point="4")
    crew.link.request("edit", first="1", last="4", set={"code": "KERB1 ST END"})
    assert standing() == ["1 KERB1 ST", "3 KERB1", "2 KERB1", "4 KERB1 END"]
    crew.link.request("edit", first="1", last="4", set={"id": "A1"})
    assert standing() == ["A1 KERB1 ST", "A3 KERB1", "A2 KERB1", "A4 KERB1 END"]
    store(crew, at(1.02), point="A2", accept=["duplicate_id"])
    assert len(crew.link.request("average", point="A2")["record"]["recipe"]["of"]) == 3


def test_a_deleted_point_is_left_out_of_the_next_fit(crew):
    for id in ("K1", "K2", "K4", "K5", "K6"):
        store(crew, CONTROL[id], point="p" + id)
    crew.link.request("derive", of=["pK5"], recipe={"method": "vertical", "up": 10}, point="d")
    for id in ("K1", "K2", "K4", "K5", "K6"):
        crew.link.request("use_as_control", point="d" if id == "K5" else "p" + id, known=id)
    assert crew.link.request("calibration_fit")["horizontal"]["used"] == 5
    assert crew.link.request("edit", first="d", set={"deleted": True})["outdated"] == ["K5"]
    assert crew.link.request("edit", first="pK1", set={"deleted": True})["outdated"] == ["K1", "K5"]
    assert crew.link.request("calibration_fit")["horizontal"]["used"] == 3
    crew.link.request("calibration_switch", point="K1", position=True, height=True)
    crew.link.request("edit", first="pK2", set={"note": "K1 stays on"})
    assert crew.link.request("calibration_fit")["horizontal"]["used"] == 4


def test_logging_by_distance_waits_out_bad_fixes(crew):
    crew.stand(at(0))
    assert (
        crew.link.request("log_start", distance_dmm=20_000, code="PATH1 ST")["state"] == "logging"
    )
    with pytest.raises(Refused, match="being measured"):
        crew.link.request("measure")
    for step in range(12):
        crew.stand(at(0.75 * step), quality=5 if step in (6, 7) else 4)
        while field(crew)["logging"] and crew.link.request("measurement")["state"] != "measuring":
            pass
    assert crew.link.request("log_stop") == {"state": "stopped", "points": 4}
    points = stored_records(crew.link)
    assert [point["code"] for point in points] == ["PATH1 ST", "PATH1", "PATH1", "PATH1"]
    walked = [(point["result"][1] - points[0]["result"][1]) / 1e4 for point in points]
    assert walked == pytest.approx([0, 2.25, 6, 8.25], abs=0.01)
    assert store(crew, at(0))["state"] == "stored"


def test_logging_that_stops_says_why(crew):
    def reason(*marks):
        crew.stand(at(0))
        crew.press("BACK ok up ok up ok ok")
        assert "Logging" in crew.press("OK")
        for mark in marks:
            crew.stand(mark)
            while field(crew)["logging"] and crew.link.request("measurement")["state"] == "stored":
                pass
        return crew.expect("ogging has stopped")

    crew.link.request("calibration_options", options={"model": "shift"})
    store(crew, PEG, kind="control", target=known("control", "K", PEG))
    crew.link.request("calibration_fit")
    for id in "20":
        store(crew, at(0), point=id)
    assert "the next id is in use" in reason(at(0))
    store(crew, at(0), point="10")
    assert "far from the control" in reason(at(0), CONTROL["K3"])


def test_logging_by_time_from_the_buttons(crew):
    crew.press("ok up ok up ok down ok")
    assert "Logging" in crew.press("OK")
    for _ in range(11):
        crew.stand()
        while crew.link.request("measurement")["state"] != "measuring":
            pass
    crew.expect("Stored 3")
    assert "Measure and store" in crew.press("back") and field(crew)["logging"] is None
    utc = [point["time"][1] for point in stored_records(crew.link)]
    assert [ms - utc[0] for ms in utc] == [0, 5000, 10_000]


def repeat(crew, id, mark):
    store(crew, mark, point=id, accept=["duplicate_id"])
    return crew.link.request("average", point=id)["record"]


def test_a_range_that_ends_at_a_mean_is_the_one_that_the_crew_meant(crew, tmp_path):
    def heights():
        points = read_survey(pull_job(crew.link, tmp_path / "a.job")).points
        return {point["point"]: point["result"][2] for point in points}

    store(crew, at(0))
    store(crew, at(1))
    repeat(crew, "2", at(1.01))
    store(crew, at(2))
    store(crew, at(3))
    before = heights()
    crew.link.request("edit", first="2", last="3", set={"pole_dmm": 2000})
    lowered = before | {id: before[id] - 2000 for id in "23"}
    assert heights() == lowered
    crew.link.request("edit", first="2", last="3", set={"deleted": True})
    assert list(heights()) == ["1", "4"]
    for id in "23":
        crew.link.request("edit", first=id, set={"deleted": False})
    assert heights() == lowered
    repeat(crew, "3", at(2.01))  # its mean is stored after point 4
    with pytest.raises(Refused, match="3 is a mean of separate visits"):
        crew.link.request("edit", first="1", last="3", set={"pole_dmm": 5000})


def test_a_deleted_range_takes_the_later_visits_to_its_points(crew, tmp_path):
    def places(job=None):
        points = read_survey(job or pull_job(crew.link, tmp_path / "a.job")).points
        return {point["point"]: point["result"] for point in points}

    first_visits = [store(crew, at(north))["record"]["result"] for north in range(4)]
    repeat(crew, "2", at(1.01))
    store(crew, at(4), point="5")
    before, count = places(), field(crew)["points"]
    edit_job(read_job(tmp_path / "a.job"), "1-3", Changes(deleted=True), tmp_path / "office.job")
    crew.link.request("edit", first="1", last="3", set={"deleted": True})
    assert places() == places(read_job(tmp_path / "office.job")) == {id: before[id] for id in "45"}
    assert field(crew)["points"] == 2
    crew.link.request("edit", first="1", last="3", set={"deleted": False})
    assert (places(), field(crew)["points"]) == (before, count)
    crew.link.request("edit", first="4", last="5", set={"deleted": True})  # and the visit between
    assert places() == dict(zip("123", first_visits, strict=False))


def test_an_area_and_an_inverse_take_a_mean_in_the_place_of_its_occupation(crew):
    for corner in ((0, 0), (10, 0), (10, 10), (0, 10)):
        store(crew, at(*corner))
    repeat(crew, "2", at(10.2))
    places = [crew.link.request("point", point=id)["result"][:2] for id in "1234"]
    crew.press(REVIEW + " up up up up up ok")
    choose(crew, "Inverse")
    shown = crew.press("down ok down down down ok")
    assert f"Area, 4 corners {shapely.Polygon(places).area / 1e8:.2f} sq m" in shown
    crew.press("ok ok")
    choose(crew, "Inverse")
    assert f"Distance {math.dist(*places[:2]) / 1e4:.3f}" in crew.press("ok down ok")


def test_an_offset_takes_no_direction_from_two_visits_to_one_mark(crew):
    for north in (0, 0.01, 5):
        store(crew, at(north, north // 5))
    for of, recipe in (
        ("12", {"method": "line", "along": 100_000, "across": 0}),
        ("11", {"method": "bearings", "bearings": [0, 90 * DEGREE]}),
        ("1312", {"method": "intersection"}),
    ):
        with pytest.raises(Refused, match="at one place"):
            crew.link.request("derive", of=list(of), recipe=recipe)


def test_the_screen_says_when_bearings_are_not_from_the_grids_northing(crew):
    for id in ("K1", "K2", "K4"):
        east, north = (round(value * 1e4) for value in CONTROL[id].local)
        turned = {"id": id, "easting_dmm": -north, "northing_dmm": east, "H_dmm": None}
        store(crew, CONTROL[id], kind="control", target=turned)
    crew.link.request("calibration_fit")
    store(crew, at(0))
    store(crew, at(5))
    said = "easting grows south northing grows east"
    crew.press(REVIEW + " up ok")
    choose(crew, "Inverse")
    assert said in crew.press("ok down ok")
    crew.press("ok ok")
    choose(crew, "Offset")
    assert said in choose(crew, "Bearing")
