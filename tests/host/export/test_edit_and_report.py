"""Edits in the office, and the report that lists them."""

import csv
import html
import re
from pathlib import Path

import pytest

from topo_samples import Day, street, truth
from trigpoint.controller.job import Job, read_edits, read_job
from trigpoint.controller.job_edits import Changes, edit_job
from trigpoint.controller.new_job import first_records
from trigpoint.controller.point_ranges import select_records
from trigpoint.errors import TrigpointError
from trigpoint.export import Options, export_job
from trigpoint.export.report import plan_figure, write_job_report
from trigpoint_core.calibration.book import ControlBook

FIXTURES = Path(__file__).parents[2] / "fixtures"


def edited(job, points, **changes):
    path = job.path.with_stem(job.path.stem + "x")
    warnings = edit_job(job, points, Changes(**changes), path).warnings
    assert path.read_bytes().startswith(job.path.read_bytes())
    return read_job(path), " ".join(warnings)


def table(job, **options):
    path = job.path.with_suffix(".csv")
    warnings = export_job(job, path, Options(**options)).warnings
    return list(csv.DictReader(path.read_text("utf-8").splitlines())), " ".join(warnings)


def column(job, name, **options):
    return [row[name] for row in table(job, **options)[0]]


def text_of(path):
    body = path.read_text("utf-8").split("<body>")[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def report(job, folder, **options):
    write_job_report(job, folder / "r.html", Options(**options))
    return text_of(folder / "r.html")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("3-6,9", [1, 2, 3]),
        ("A08-A10", [5, 6]),
        ("A9-10", [6]),
        ("1-2", [7]),
        ("9#2, 30", [4, 8]),
        ("x,y", [9]),
    ],
)
def test_ranges_go_by_the_numbers_in_ids(text, numbers):
    ids = ["2", "3", "6", "9", "30", "A08", "A10", "1-2", "9", "x,y"]
    records = [{"type": "point", "point": id, "n": n} for n, id in enumerate(ids)]
    chosen = [record["n"] for record in select_records(records, text)]
    assert chosen == numbers + [8] * (text == "3-6,9")


def test_a_pole_is_put_right_and_the_report_says_so(tmp_path, cli):
    day = Day()
    day.check(0, 0)
    for x in range(8):
        day.true_pole = 1.8 if 2 <= x <= 5 else 2.0
        day.point(x, 0, "SPOT")
    day.offset({"method": "vertical", "up": -10_000}, [day.records[5]], "INVERT")
    day.job(tmp_path)
    command = ["edit", "day.job", "--points", "3-6,9", "--pole-height", "1.8", "-o", "new.job"]
    cli(*command[:-3], "1.5", *command[-2:], cwd=tmp_path)  # a second try may replace the first
    said = cli(*command, "--reason", "<b>slipped</b>", cwd=tmp_path)
    assert "3: pole 2.0000 m to 1.8000 m, H 899.8400 m to 900.0400 m" in said.stdout
    true = [*(truth(x, 0)[2] for x in range(8)), truth(2, 0)[2] - 1]
    for options in ({}, {"pack": day.pack}):
        found = column(read_job(tmp_path / "new.job"), "H", **options)
        assert list(map(float, found)) == pytest.approx(true, abs=3e-4)
    assert "would overwrite" in cli(*command[:-1], "day.job", cwd=tmp_path, fails=True).stderr
    names = ["--client", "A & B <Ltd>", "--surveyor", "S. Urveyor"]
    cli("report", "new.job", "-o", "r.html", *names, cwd=tmp_path)
    text = text_of(tmp_path / "r.html")
    assert text.index("The check on a known point passed.") < text.index("Coordinate system")
    assert "3, 4, 5, 6 pole height from 2.000 m to 1.800 m <b>slipped</b>" in text
    assert "A & B <Ltd>" in text and "Signed, S. Urveyor" in text
    assert "9 INVERT plumb with 3; 1.000 m below 3" in text
    assert "900.040 0.010 0.018 fixed 1.42 18 5 1.800 edited" in text


def test_ids_codes_notes_and_deletions(tmp_path):
    day = Day()
    for x in range(4):
        day.point(x, 0, "SPOT")
    job, _ = edited(day.job(tmp_path), "2-4", first_id="A09", code="KERB1 ST END", note="n")
    assert column(job, "id") == ["1", "A09", "A10", "A11"]
    assert column(job, "code") == ["SPOT", "KERB1 ST", "KERB1", "KERB1 END"]
    job, _ = edited(job, "A09-A10", deleted=True)
    assert column(job, "id") == ["1", "A11"]
    with pytest.raises(TrigpointError, match="no point 'A10'"):
        edited(job, "A10", note="")
    job, warning = edited(job, "A10", deleted=False, first_id="1", attributes={"H": "x"})
    assert column(job, "a_H") == ["", "x", ""] and "same id: 1" in warning
    assert "A09, A10 deleted" in report(job, tmp_path)
    other = day.job(tmp_path, "other.job")
    with pytest.raises(TrigpointError, match="this file is a job"):
        edit_job(job, "1", Changes(note="x"), other.path)


def test_repeats_are_compared_and_averaged(tmp_path):
    day = Day()
    day.point(0, 0, "FENCE", H=900.00, point="P")
    day.point(5, 0, "FENCE")
    day.point(0.02, 0, "", H=900.03, point="P")
    job = day.job(tmp_path)
    assert "all are kept: P (0.020 m apart, 0.030 in H)" in table(job)[1]
    with pytest.raises(TrigpointError, match="not one mark"):
        edited(job, "P#1,2", average=True)
    job, _ = edited(job, "all", average=True)
    (_, mean), warnings = table(job)
    place = [float(mean[axis]) for axis in ("easting", "northing", "H")]
    assert place == pytest.approx(truth(0.01, 0, 900.015), abs=2e-4) and not warnings
    text = report(job, tmp_path)
    assert "0.020 0.030 their mean" in text and "FENCE FENCE P 2 2 4.990" in text
    assert column(edited(job, "P", deleted=True)[0], "id") == ["P", "2", "P"]


def test_in_a_range_a_mean_and_its_occupations_are_one_point(tmp_path):
    day = Day()
    for x in range(3):
        day.point(x, 0)
    day.point(1.01, 0, point="2")
    job, _ = edited(day.job(tmp_path), "2", average=True)
    assert column(edited(job, "1-2", deleted=True)[0], "id") == ["3"]
    recoded, _ = edited(job, "1-3", code="KERB1 ST END")
    assert column(recoded, "code") == ["KERB1 ST", "KERB1 END", "KERB1"]
    assert "KERB1 KERB 1 3 3 2.000" in report(recoded, tmp_path)


def test_points_derived_from_a_deleted_one_are_named(tmp_path):
    day = Day()
    down = {"method": "vertical", "up": -10_000}
    day.offset(down, [day.offset(down, [day.point(0, 0)], "")], "")
    day.offset(down, [day.point(5, 0)], "")
    job, _ = edited(day.job(tmp_path), "1", deleted=True)
    assert table(job)[1] == "derived from a point that was deleted: 2, 3"


def test_all_leaves_the_pole_of_an_earlier_jobs_control_alone(tmp_path):
    day = Day()
    day.calibrate(lambda x, y, H: (x, y, H + 1))
    site = day.records[1]
    day.records = first_records(day.records, True)
    day.fit = day.records[-1]["n"]
    day.add(site)
    day.true_pole = 1.8
    day.point(0, 0)
    job, warning = edited(day.job(tmp_path), "all", pole_dmm=18_000)
    (row,), warnings = table(job, pack=day.pack)
    assert float(row["H"]) == pytest.approx(901, abs=3e-4) and not warning + warnings
    assert "rests on A" in edited(job, "control-A", pole_dmm=18_000)[1]


def test_a_calibration_on_edited_control_says_so_until_it_is_fitted_again(tmp_path):
    day = Day()
    day.true_pole = 1.8
    day.calibrate(lambda x, y, H: (x, y, H))
    day.point(0, 0)
    job, warning = edited(day.job(tmp_path), "1", pole_dmm=18_000)
    assert "left as they are: control-A, control-B" in warning
    assert "but not for its control (control-A, control-B" in table(job)[1]
    job, warning = edited(job, "all", pole_dmm=18_000)
    assert "rests on A, B, C, D" in warning and "rests on control that was edited" in table(job)[1]
    assert "do not rely on this" in report(job, tmp_path)
    (row,), warnings = table(job, pack=day.pack)
    assert float(row["H"]) == pytest.approx(900, abs=3e-4) and not warnings
    carried = Job(job.path, first_records(job.records, True), 0)
    book = ControlBook()
    for record in carried.records:
        book.read(record)
    assert read_edits(carried).outdated(book.fitted, book.record["n"]) == list("ABCD")
    assert read_edits(carried).control_rise(book.fitted[0].n) == 2000


def test_control_is_not_suspected_once_a_point_was_right_with_its_pole(tmp_path):
    day = Day()
    day.calibrate(lambda x, y, H: (x, y, H + 1))
    day.point(0, 0)
    day.fit = day.add(day.records[day.fit] | {"origin": "refit"})["n"]
    day.point(1, 0)
    job = day.job(tmp_path)
    assert "its control" not in table(edited(job, "2", pole_dmm=18_000)[0])[1]
    job, _ = edited(job, "1-2", pole_dmm=18_000)
    assert table(job, calibration="last")[1].count("but not for its control") == 1


def test_the_verdict_is_earned(tmp_path):
    assert "✓ Verdict" in report(street().job(tmp_path), tmp_path)
    assert "No check was made" in report(read_job(FIXTURES / "jobs/ground.job"), tmp_path)
    text = report(read_job(FIXTURES / "jobs/failed-check.job"), tmp_path)
    assert "do not rely on this 1 of 1 checks" in text and "0.030, 0.050 (assumed) FAIL" in text
    day = street(ground={"combined": 0.999748})
    base = {"type": "base", "source": "caster/M", "station": 1, "frame_differs": True}
    day.add(base | {"ecef_dmm": [63_781_470_000, 0, 0]})
    day.point(0, 9)
    job = day.job(tmp_path)
    job.path.write_bytes(job.path.read_bytes() + bytes(400))
    text = report(read_job(job.path), tmp_path)
    assert "do not rely on this" in text and "damaged at its end" in text
    assert "caster/M 1 0.00000000 0.00000000 10.000 1 not the pack's frame" in text
    assert "ground, combined factor 0.99974800" in text


@pytest.mark.parametrize("axes", [("east", "north"), ("west", "south"), ("south", "west")])
def test_the_plan_has_north_at_its_top_on_any_grid(tmp_path, monkeypatch, axes):
    day = Day()
    day.records[1]["crs"] = day.records[1]["crs"] | {"axes": axes}
    for east, north in ((0, 0), (10, 0), (0, 20)):
        along = {"east": east, "west": -east, "north": north, "south": -north}
        day.point(along[axes[0]], along[axes[1]], "SPOT")
    drawn, image = [], plan_figure.figure_image
    monkeypatch.setattr(plan_figure, "figure_image", lambda f: drawn.append(f) or image(f))
    report(day.job(tmp_path), tmp_path)
    (plan,) = drawn[0].axes
    origin, east, north = plan.transData.transform(plan.lines[0].get_xydata())
    scale = (east[0] - origin[0]) / 10
    assert scale > 0 and list(north - origin) == pytest.approx([0, 20 * scale], abs=2)


def test_residuals_come_from_the_job_from_proj_or_from_the_pack(tmp_path):
    day = Day()
    misses = iter([0.004, -0.004, 0.004, -0.004])  # no shift takes these up
    day.calibrate(lambda x, y, H: (x + (miss := next(misses)), y, H + 2 * miss), model="shift")
    day.point(0, 0)
    whole = re.compile(r" A [\d. ]+ -0\.004 \+0\.000 -0\.008 ")
    assert whole.search(report(day.job(tmp_path), tmp_path))
    for record in day.records:  # as the first release stored control
        if record["type"] == "control":
            del record["grid"], record["result"]
    assert re.search(r" A [\d. ]+ -0\.004 \+0\.000 – ", report(day.job(tmp_path), tmp_path))
    assert whole.search(report(day.job(tmp_path), tmp_path, pack=day.pack))


def test_a_mean_hides_nothing_of_its_occupations(tmp_path):
    day = Day()
    day.point(0, 0, point="A", fix=[5, 9, 1000], pdop=310, left_out=2, time=[20260612, 0])
    day.pole = day.true_pole = 1.8
    day.point(0.01, 0, point="A")
    day.check(5, 5)
    text = report(edited(day.job(tmp_path), "A", average=True)[0], tmp_path)
    assert "float 3.10 9 10 (2) 2.000, 1.800 mean of 2" in text
    assert "without a fixed RTK solution: A" in text
    assert "from 2026-06-12 to 2026-06-15" in text


@pytest.mark.parametrize("keep_calibration", [True, False])
def test_an_emptied_job_keeps_its_client_and_surveyor(tmp_path, keep_calibration):
    day = Day()
    day.add({"type": "job", "name": "Quarry", "client": "Acme Stone", "surveyor": "The crew"})
    day.calibrate(lambda x, y, H: (x, y, H))
    day.records = first_records(day.records, keep_calibration)
    assert [record["n"] for record in day.records] == list(range(len(day.records)))
    day.calibration = day.fit = None
    day.point(0, 0)
    text = report(day.job(tmp_path), tmp_path)
    assert all(words in text for words in ("Quarry", "Acme Stone", "The crew"))
