"""The page's actions that a day's work does not reach, on the firmware's own page."""

import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from selenium.webdriver import Keys

from console_rig import ask, rig_at_work
from page_day import Day, beside_peg, delete_shown_point, look, start_long_measurement
from tools.crew import LOCAL_DATUM, PEG
from tools.page_driver import Page

H = PEG.H + LOCAL_DATUM


@pytest.fixture(scope="module")
def day(tmp_path_factory, calibrated_flash, browser):
    """With the points A, on the peg, and B, some 10 m north of it."""
    folder = tmp_path_factory.mktemp("rig")
    with rig_at_work(folder, calibrated_flash, own_page=True) as rig:
        day = Day(Page(browser, rig.url), rig, folder)
        for id, mark in (("B", beside_peg(0, 10)), ("A", PEG)):
            day.stand(mark)
            day.page.enter("#point", id)
            day.page.tap(among="#go")
            day.stored(id)
        yield day
        browser.get("about:blank")


@pytest.fixture
def page(day):
    yield day.page
    assert not day.page.complaints()


def test_offsets_by_a_line_by_tapes_and_downwards(day, page):
    def stored(id, method, **fields):
        page.enter("#point", id)
        page.tap("Offset")
        page.submit(method)
        page.submit("Store", of0="A", **fields)
        day.stored(id)
        east, north, H = map(float, day.shown[id])
        return complex(east, north) - start, H

    start, end = (complex(*map(float, day.shown[id][:2])) for id in "AB")
    ahead, level = (end - start) / abs(end - start), float(day.shown["A"][2])
    page.tab("Measure")
    place, _ = stored("L", "Along and across a line", of1="B", along="4", across="-3")
    assert place == pytest.approx((4 + 3j) * ahead, abs=0.003)
    place, _ = stored("T", "Two tapes", of1="B", first="8", second="8")
    assert (abs(place), abs(start + place - end)) == pytest.approx((8, 8), abs=0.003)
    assert (place / ahead).imag > 0  # on the left
    assert stored("V", "Straight up or down", up="-1.85") == pytest.approx((0, level - 1.85))
    look(page, "derived")


def test_a_second_line_attributes_and_a_cancelled_measurement(day, page):
    page.tab("Measure")
    page.enter("#point", "W")
    page.enter("#code", "WALL")
    page.tap("+Line")
    page.tap(among="#go")
    day.stored("W", "WALL1")
    page.expect("#codes .open", "WALL1")
    page.tap("TREE", "#codes button")
    page.enter("#attributes input", "7")
    page.enter("#point", "OAK")
    look(page, "attributes")
    page.tap(among="#go")
    day.stored("OAK", "TREE")

    start_long_measurement(page)
    page.tap("Cancel")
    page.expect("#verdict", "was cancelled")
    page.tab("Job")
    page.enter("#find-point", "OAK")
    page.tap("OAK", "#points button")
    assert re.search(r" 7 Stake", page.expect("dialog", "Code TREE"))
    delete_shown_point(page, "OAK")
    page.tap("OAK", "#points button")
    page.submit("Restore")
    page.expect("#notices", "Restored 1 point")


def test_a_line_of_two_points_with_offsets_and_a_level(page):
    page.tab("Stake")
    page.tap("Line of two points")
    page.submit("Stake", **{"from": "A", "to": "B"})
    page.expect("#way", "Station")
    page.tap("Offsets")
    look(page, "offsets")
    page.submit("Apply", station="0+004", offset="-3", interval="2")
    assert float(page.expect("#way", "Distance").split()[1]) == pytest.approx(5, abs=0.003)
    page.tap("Peg before")
    page.expect("#target-detail", "station 0+002.000, 3.000 m left")
    page.tap("Done")
    page.tap("Level")
    page.submit("Stake", H=f"{H + 0.5:.3f}")
    page.expect("#target-detail", f"H {H + 0.5:.3f} m")
    assert float(page.expect("#cut", "Fill").split()[2]) == pytest.approx(0.5, abs=0.004)
    look(page, "level")
    page.tap("Done")


def test_a_late_answer_to_a_stake_does_not_take_the_crew_back(page):
    page.tab("Stake")
    script = """
    const modules = ["screens/stake", "parts/tabs"].map((name) => import(`./${name}.js`));
    return Promise.all(modules).then(([{ stake }, { showTab }]) => {
      const answered = stake({ level_dmm: 9_000_000 });
      showTab("job");
      return answered.then(() => document.body.dataset.tab);
    });
    """
    page.browser.set_script_timeout(90)
    assert page.browser.execute_script(script) == "job"
    page.tab("Stake")
    page.tap("Done")


def test_feet_and_a_network_that_is_forgotten(page):
    page.tab("Set-up")
    page.enter("#units", "International feet")
    page.expect("#H", f"{H / 0.3048:.2f}"[:-1])
    page.enter("#units", "Metres")
    page.expect("#H", f"{H:.2f}"[:-1])
    page.tap("Add a network")
    look(page, "network")
    page.submit("Add", name="Van", password="a password")
    page.tap("Van", "#networks button")
    page.submit("Forget")
    page.until(lambda: "Van" not in page.text("#networks, dialog"))


def test_a_held_button_of_the_controller_is_a_long_press(page):
    page.tab("Set-up")
    page.tap(among="#mirror summary")
    page.find("#screen").send_keys(Keys.BACKSPACE, Keys.ARROW_UP, Keys.ENTER)
    page.until(lambda: re.match("Settings", page.text("#screen")))
    with page.holding(page.find("#buttons button", "Back")):
        page.expect("#screen", "Back menu")
    look(page, "mirror")
    page.tap(among="#mirror summary")


def test_a_stored_point_is_used_as_control_that_was_keyed_in(page):
    page.tab("Calibrate")
    page.tap("Key in control")
    page.submit("Add", id="BM1", H_dmm=f"{H + 0.01:.3f}")
    page.expect("#waiting", "BM1")
    page.tab("Job")
    page.enter("#find-point", "A")
    page.tap("A", "#points button")
    look(page, "stored")
    page.submit("Use as control")
    page.tap("BM1", "dialog .row")
    page.tab("Calibrate")
    page.expect("#measured", "BM1")
    page.enter("#model", "Affine")
    page.expect("#trial", "Position: affine")


def test_a_sheet_does_not_act_in_another_unit_or_job(day, page):
    token = dict(parse_qsl(urlsplit(day.rig.url).query))["token"]

    def elsewhere(do, **values):
        return ask(day.rig.url, f"/api/command?token={token}", {"do": do, **values})[2]["ok"]

    def set_unit(name):
        page.browser.execute_script(
            "import('./link/api.js').then((api) => api.pushSettings({ units: arguments[0] }))", name
        )
        page.until(lambda: page.text("#unit") == name)

    page.tab("Job")
    page.enter("#find-point", "A")
    page.tap("A", "#points button")
    page.submit("Correct pole")
    page.expect("dialog", "True pole, m")
    set_unit("usft")
    page.submit("Save", pole="1.7")
    page.expect("dialog", "The unit was changed meanwhile")
    set_unit("m")
    elsewhere("job_create", name="Other")
    page.expect("#job-name", "Other")
    page.submit("Save")
    page.expect("dialog", "Another job was opened meanwhile")
    page.submit("Close")
    elsewhere("job_open", job=1)
    page.expect("#job-name", "Job 1")


def test_a_copied_job_is_cleared_and_the_first_keeps_all(page):
    page.tab("Job")
    page.tap("New job")
    look(page, "new-job")
    page.submit("Create", name="Copy")
    page.expect("#job-name", "Copy")
    page.tab("Calibrate")
    page.tap("Key in control")
    page.submit("Add", id="BM9", H_dmm="12.5")
    page.expect("#waiting", "BM9")
    page.tap("Clear the calibration")
    page.submit("Clear")
    page.expect("#in-force", "None")
    page.tab("Job")
    page.tap("Remove…")
    page.submit("Uploaded and keyed-in lists")
    page.tab("Calibrate")
    page.until(lambda: "BM9" not in page.text("#waiting"))
    page.tab("Job")
    page.tap("Switch job")
    look(page, "jobs")
    page.tap("Job 1", "dialog .row")
    page.expect("#job-name", "Job 1")
    page.expect("header", "calibrated")
