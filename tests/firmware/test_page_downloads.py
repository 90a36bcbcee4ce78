"""The controller's own CSV and PNEZD are the host's export, byte for byte."""

import csv
import io
import json
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from page_rig import Browser
from tools.crew import crew_at_work, site_pack
from topo_samples import EAST, NORTH, Day, street
from trigpoint.board.desktop.page import page_config
from trigpoint.controller.link import push
from trigpoint.crs import parse_crs
from trigpoint.errors import TrigpointError
from trigpoint.export.formats import Options, export_job
from trigpoint_core.export.text import csv_line, guard
from trigpoint_core.topo.derived import mean
from trigpoint_core.topo.edits import edit_record


def troubled():
    day = street(unit="usft", doubts=[{"code": "ballpark_datum", "text": "Şu datum is unsure."}])
    day.check(0, 0, (0.2, 0, 0))
    for text in ("=1+1", "-5", '＠a,"b"', "\u00a0+x", "a\rb", "a\nb", "Şev"):
        day.point(1, 2, text, note=text, attributes={"z": text, "H": "1", "=a": ""})
    day.add({"type": "base", "moved_dmm": 900})
    day.point(2, 2, "PEG", target="P", known=[0, 0, None], tolerance=[300, 500], pole_unset=True)
    day.point(2, 3, caution="geoid_mismatch", point="1")
    day.add(edit_record([3, 4], {"pole_dmm": 18_000, "code": "@x"}))
    day.add(edit_record([5], {"deleted": True}))
    day.add(edit_record([6], {"id": "-A"}))
    twice = [day.point(5, 5 + north, point="M") for north in (0, 0.01)]
    day.add(mean(twice, None) | {"calibration": None})
    return day


def orphaned():
    day = Day()
    visits = [day.point(5, 5 + north, point="M") for north in (0, 0.01)]
    sources = [
        day.add(mean(visits, None) | {"calibration": None}),
        day.point(1, 1),
        day.point(2, 2),
    ]
    for id, source in zip("ABCD", sources, strict=False):
        below = {"method": "vertical", "up": -100, "of": [source["n"]]}
        sources.append(day.point(3, 3, point=id, recipe=below))
    day.add(edit_record([visits[0]["n"], sources[1]["n"]], {"deleted": True}))
    return day


def calibrated(to_known, before):
    day = Day()
    if before:
        day.point(0, 0)
    for _ in range(2):
        day.calibrate(to_known)
        day.point(1, 1)
        day.point(400, 1)
    return day


def custom():
    crs = parse_crs("+proj=tmerc +lon_0=33.1 +x_0=1000 +ellps=GRS80 +type=crs")
    day = Day(crs={"code": None, "name": crs.name, "unit_metres": 1}, crs_wkt=crs.to_wkt())
    day.point(0, 0)
    return day


def local(x, y, H):
    return x - EAST + 1000, y - NORTH + 5000, H - 800


JOBS = {
    "troubled": (troubled, ["CHECK FAILED", "OFF TARGET", "Şu datum", "more than once, and"]),
    "orphaned": (orphaned, ["derived from a point that was deleted: A, B, D"]),
    "custom": (custom, []),
    "local": (lambda: calibrated(local, False), ["extrapolated", "same calibration"]),
    "mixed": (lambda: calibrated(local, True), ["different systems", "one datum"]),
    "nudged": (lambda: calibrated(lambda x, y, H: (x + 0.02, y, H), True), ["same calibration"]),
    "stretched": (
        lambda: calibrated(
            lambda x, y, H: (x + (x - EAST) * 3e-4, y + (y - NORTH) * 3e-4, H), True
        ),
        ["different systems"],
    ),
}


@pytest.fixture(scope="module")
def browser(micropython, tmp_path_factory):
    flash = tmp_path_factory.mktemp("flash")
    with (
        page_config(None) as config,
        crew_at_work(micropython, flash, more=["page"], page=config) as crew,
    ):
        push(crew.link, "pack", site_pack())
        yield Browser(crew)
        assert crew.board.console() == ""


@pytest.mark.parametrize("name", JOBS)
def test_a_download_is_the_hosts_export(browser, tmp_path, name):
    make, warned = JOBS[name]
    job, link = make().job(tmp_path), browser.crew.link
    link.request("job_open", job=push(link, "job", job.path.read_bytes(), name=name)["number"])
    for form, unit in (("csv", None), ("csv", "ft"), ("pnezd", None), ("pnezd", "ft")):
        status, body, headers = browser.ask(f"/api/job?format={form}&units={unit or ''}")
        path = tmp_path / f"host.{form}"
        if form == "pnezd" and "different systems" in warned:
            with pytest.raises(TrigpointError, match="different systems"):
                export_job(job, path, Options(unit=unit))
            assert status == 409 and "different systems" in body["error"]
            continue
        exported = export_job(job, path, Options(unit=unit))
        assert (status, body) == (200, path.read_bytes())
        warnings = json.loads(headers["Trigpoint-Warnings"])
        assert len(warnings) == len(exported.warnings), (warnings, exported.warnings)
        assert all(words in " ".join(warnings) for words in warned)


def test_downloads_that_are_asked_for_together_take_turns(browser, tmp_path):
    link, job = browser.crew.link, troubled().job(tmp_path)
    link.request("job_open", job=push(link, "job", job.path.read_bytes(), name="turns")["number"])
    with ThreadPoolExecutor(4) as phones:
        answers = [answer[:2] for answer in phones.map(browser.ask, ["/api/job?format=csv"] * 4)]
    export_job(job, tmp_path / "host.csv", Options())
    assert answers == [(200, (tmp_path / "host.csv").read_bytes())] * 4


@pytest.mark.parametrize("query", ["format=dxf", "format=csv&units=yd", "calibration=last"])
def test_what_the_board_cannot_give_is_refused(browser, query):
    assert browser.ask(f"/api/job?{query}")[0] == 400


def test_any_text_stays_text_and_is_read_back():
    formula = re.compile(r"'*\s*[=+\-@＝＋－＠]")
    number = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
    draw = random.Random(1)
    letters = "--++115..,eE='\" \t\r\n\u2003＝a"
    for _ in range(20_000):
        text = "".join(draw.choices(letters, k=draw.randrange(6)))
        assert guard(text) == "'" * bool(formula.match(text) and not number.fullmatch(text)) + text
        line = io.StringIO(csv_line([text, "x"]), newline="")
        assert list(csv.reader(line)) == [[guard(text), "x"]]
