"""A crew's day at the page, from an empty controller, in steps that any browser can take."""

import csv
import math
import os
import re
import subprocess
import sys
import tempfile
from base64 import b64encode
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from selenium.webdriver import Keys

from casters import ICY, Scripted
from console_rig import ask
from tools.crew import CONTROL, LOCAL_DATUM, PEG, site_pack, site_points
from trigpoint.demos.site import Mark

STEPS = [
    "set_up",
    "call_the_caster",
    "calibrate",
    "survey",
    "lose_the_network",
    "restart",
    "stake",
    "edit",
    "hand_in",
]
POLE = 1.8
NOTE = "<img src=x> ~ é"
_UNSOUND = """
const small = [...document.querySelectorAll("button, input, select, summary")].filter((part) => {
  const { width, height } = part.getBoundingClientRect();
  return part.checkVisibility() && Math.min(width, height) < 43.9;
});
const injected = document.querySelectorAll("body img");
const wide = [document.body, ...document.querySelectorAll("main, header, dialog, #tabs")].filter(
  (part) => part.scrollWidth > part.clientWidth + 1);
const heading = document.querySelector("header").getBoundingClientRect();
return [...small, ...wide, ...injected].map((part) => part.outerHTML.slice(0, 80))
  .concat(heading.top === 0 ? [] : ["the heading has moved"]);
"""


def beside_peg(east, north):
    """About so many metres from the peg."""
    return Mark(
        PEG.lat + north / 111_000, PEG.lon + east / 111_000 / math.cos(math.radians(PEG.lat))
    )


def look(page, name):
    """Every control fits a thumb, nothing is too wide, and no advice is for the command line."""
    assert page.browser.execute_script(_UNSOUND) == []
    assert not re.search(r"--[a-z]|trigpoint [a-z]", page.text("body"))
    if folder := os.environ.get("TRIGPOINT_PAGE_PICTURES"):
        page.browser.save_screenshot(str(Path(folder, f"{name}.png")))


def set_epochs(page, count):
    """Ends on the tab for measuring."""
    page.tab("Set-up")
    page.tap("Change limits")
    page.submit("Save", epochs=str(count))
    page.tab("Measure")


def start_long_measurement(page):
    set_epochs(page, 600)
    page.tap(among="#go")
    page.expect("#go", "of 600 epochs")


def delete_shown_point(page, id):
    """From the point's own dialog."""
    page.submit("Delete")
    page.expect("dialog", f"Delete {id}?")
    page.submit("Delete")
    page.expect("#points", "deleted")


class Day:
    """`shown` has the easting, northing and H of each point, as the page gave them."""

    def __init__(self, page, rig, folder, network=None):
        self.page, self.rig, self.folder, self.network = page, rig, folder, network
        self.shown = {}
        self._begun = self._done = 0

    def work_through(self, step):
        """Takes each step up to this one that has not been taken yet."""
        assert self._begun == self._done, f"the day ended at {STEPS[self._done]}"
        for name in STEPS[self._done : STEPS.index(step) + 1]:
            self._begun += 1
            getattr(self, name)()
            self._done += 1

    def stand(self, mark):
        """Waits until the controller has the new position."""
        self.rig.mark = mark
        token = dict(parse_qsl(urlsplit(self.rig.url).query)).get("token", "")

        def arrived():
            answer = ask(self.rig.url, f"/api/command?token={token}", {"do": "status"})[2]
            lat, lon = answer["ok"]["rover"]["fix"][4:6] if "ok" in answer else (None, None)
            return lat and math.dist((lat / 6e9, lon / 6e9), (mark.lat, mark.lon)) < 1e-8

        self.page.until(arrived, "the pole to arrive")

    def upload(self, name, data=None):
        if data is not None:
            (self.folder / name).write_bytes(data)
        self.page.browser.find_element("id", "file").send_keys(str(self.folder / name))

    def stored(self, id, code=""):
        words = self.page.expect("#verdict", f"Stored {id} {code}".strip())
        self.shown[id] = list(re.search(r"E (\S+) N (\S+) H (\S+)", words).groups())
        return words

    def download(self, extension, **choices):
        for name, choice in choices.items():
            self.page.enter(f"#{name.replace('_', '-')}", choice)
        before = set(self.folder.glob(f"saved/*.{extension}"))
        self.page.tap("Download")

        def saved():  # Firefox first makes an empty file of that name
            files = set(self.folder.glob(f"saved/*.{extension}")) - before
            return [file for file in files if file.stat().st_size]

        # The browser would write a second file of the same second over this one.
        file = self.page.until(saved, "the download")[0]
        return file.rename(Path(tempfile.mkdtemp(dir=self.folder), file.name))

    def set_up(self):
        page = self.page
        self.rig.pole = POLE
        page.expect("#alarm", "No site pack. Upload one under Job.")
        look(page, "empty")
        page.tab("Job")
        page.tap("New job")
        page.submit("Create", name="Mill Lane")
        page.expect("#job-name", "Mill Lane")
        page.until(lambda: not page.text("dialog"))
        self.upload("cut.pack", site_pack()[:-10])
        page.expect("#notices .error", "Cannot use cut.pack: ")
        look(page, "error")
        self.upload("site.pack", site_pack())
        page.expect("#job-facts", "synthetic")
        assert not page.text("#notices .error")

        keys = ("northing_dmm", "easting_dmm", "H_dmm")
        rows = [[p["id"], *(f"{p[key] / 1e4:.4f}" for key in keys)] for p in site_points()[:-1]]
        self.upload("control.csv", "\n".join(map(",".join, rows)).encode())
        page.submit("Next", kind="Control", order="Id, north, east, H, code")
        page.expect("dialog", f"Easting {float(rows[0][2]):.2f}"[:-1])
        look(page, "list")
        page.submit("Upload")
        page.expect("#notices", "The list has 6 points")

        page.tab("Set-up")
        page.tap("Change limits")
        look(page, "limits")
        page.submit("Save", epochs="3")
        page.expect("#limits", "Epochs a point 3")
        look(page, "setup")
        page.tab("Measure")
        page.expect("header", "Pole not set")
        page.enter("#pole", "1,8" + Keys.ENTER)
        page.expect("header", "RTK fixed")
        page.expect("#pole-shown", "1.800 m")
        page.expect("#H", f"{PEG.H:.2f}"[:-1])

    def call_the_caster(self):
        """A mountpoint is chosen from the list, and then changed without the password."""
        page = self.page
        table = "".join(
            f"STR;{name};Town;RTCM 3.2;;2;GPS;;XXX;{PEG.lat + north};{PEG.lon};0;0;;none;B;N;0;\r\n"
            for name, north in (("FAR", 1), ("NEAR", 0.01))
        )
        listing = f"SOURCETABLE 200 OK\r\n\r\n{table}ENDSOURCETABLE\r\n".encode()
        with Scripted(lambda request: listing if request.startswith(b"GET / ") else ICY) as caster:

            def is_called(name):
                login = b"Basic " + b64encode(b"crew:s3cret")
                return any(f"GET /{name} ".encode() in r and login in r for r in caster.requests)

            page.tab("Set-up")
            page.tap("Set the caster")
            address = {"host": "127.0.0.1", "port": str(caster.port)}
            page.submit("List mountpoints", **address, user="crew", password="s3cret")
            page.expect("dialog", "NEAR Town, RTCM 3.2 1.1 km FAR Town, RTCM 3.2 111 km")
            look(page, "mountpoints")
            page.tap("NEAR", "dialog .row")
            page.until(lambda: is_called("NEAR") and not page.text("dialog"), "a call")
            page.tap("Set the caster")
            look(page, "caster")
            page.submit("Connect", mountpoint="FAR")
            page.expect("#corrections", f"127.0.0.1:{caster.port}/FAR")
            page.until(lambda: is_called("FAR"), "a call with the same login")
            page.tap("Set the caster")
            page.submit("Switch off")
            page.expect("#corrections", "State off")

    def calibrate(self):
        page = self.page
        page.tab("Map")
        page.expect("#map-note", "Far from here: 6 listed points")
        page.tab("Calibrate")
        for id, mark in CONTROL.items():
            self.stand(mark)
            page.tap(id, "#waiting button")
            page.expect("#verdict", f"Measured control {id}")
        page.tap("Try a fit")
        page.expect("#trial", "Position: similarity, 5 of 6 points")
        assert re.search(r"K3 0\.(39|40)\d rejected", page.expect("#measured", "rejected"))
        look(page, "calibrate")
        page.tap(among="[aria-label^='K3 position']")
        page.expect("#trial", "similarity, 5 of 5 points")
        page.expect("#trial", "Height: shift, 6 of 6 points")
        page.enter("#vertical", "Plane")
        page.expect("#trial", "Height: plane")
        assert "calibrated" not in page.text("header")
        page.tap("Put in use")
        page.expect("#in-force", "Height: plane, 6 of 6")
        page.expect("header", "calibrated")
        page.until(lambda: not page.text("#trial"))

    def survey(self):
        page = self.page
        page.tab("Measure")
        self.stand(PEG)
        page.enter("#code", "KERB")
        page.tap("Start")
        page.enter("#note", NOTE)
        page.tap(among="#go")
        self.stored("1", "KERB ST")
        truth = (*PEG.local, PEG.H + LOCAL_DATUM)
        assert list(map(float, self.shown["1"])) == pytest.approx(truth, abs=0.004)

        self.stand(beside_peg(10, 2))
        taps = page.taps
        page.tap(among="#go")
        self.stored("2", "KERB")
        assert page.taps - taps == 1
        self.stand(beside_peg(12, 12))
        page.tap("TREE", "#codes button")
        page.tap(among="#go")
        self.stored("3", "TREE")
        assert page.taps - taps == 1 + 2
        look(page, "measure")

        self.stand(beside_peg(20, 8))
        page.tap("KERB", "#codes button")
        page.tap("End")
        page.enter("#pole", "2")  # and no more: the tap on Measure must put it in force first
        self.rig.pole = 2
        self.stand(beside_peg(20, 7))
        page.tap(among="#go")
        self.stored("4", "KERB END")
        assert float(self.shown["4"][2]) == pytest.approx(self.rig.mark.H + LOCAL_DATUM, abs=0.004)

        page.expect("#go", "Measure 5")
        page.enter("#code", "POST")
        page.tap("Offset")
        page.submit("Bearing and distance")
        page.enter("[name=bearing]", "90")
        look(page, "offset")
        page.submit("Store", distance="2.5")
        self.stored("5", "POST")
        moved = [float(a) - float(b) for a, b in zip(self.shown["5"], self.shown["4"], strict=True)]
        assert moved == pytest.approx([2.5, 0, 0], abs=0.0011)

    def lose_the_network(self):
        page, network = self.page, self.network
        page.expect("#go", "Measure 6")
        network.lose_answer_to = b'"do":"measure"'
        page.tap(among="#go")  # the order is repeated, and carried out once
        self.stored("6")

        page.expect("#go", "Measure 7")
        network.lose_answer_to, network.then_cut = b'"do":"measure"', True
        page.tap(among="#go")
        page.expect("#verdict", "not known yet")
        page.expect("#alarm", "No connection")
        assert page.text("#H") == "—" and not page.browser.find_element("id", "go").is_enabled()
        look(page, "cut")
        network.is_cut = network.then_cut = False
        self.stored("7")

    def restart(self):
        page = self.page
        page.expect("#go", "Measure 8")
        start_long_measurement(page)
        look(page, "measuring")
        self.rig.stop_board()
        page.until(lambda: page.text("#alarm") and page.text("#H") == "—")
        self.rig.start_board()
        page.expect("#verdict", "8 was not stored")
        set_epochs(page, 3)
        self.stand(beside_peg(3, 15))
        page.tap(among="#go")
        self.stored("8")

    def stake(self):
        """The design is a line due north through the peg, 0.35 m below it, and the peg itself."""
        page = self.page
        east, north = PEG.local
        H = PEG.H + LOCAL_DATUM - 0.35
        (self.folder / "road.xml").write_text(
            '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">'
            '<Units><Metric linearUnit="meter"/></Units>'
            f'<CgPoints><CgPoint name="P1">{north} {east} {H}</CgPoint></CgPoints>'
            '<Alignments><Alignment name="ROAD" staStart="0" length="60"><CoordGeom><Line>'
            f"<Start>{north - 20} {east}</Start><End>{north + 40} {east}</End></Line></CoordGeom>"
            f'<Profile><ProfAlign name="P"><PVI>0 {H}</PVI><PVI>60 {H}</PVI></ProfAlign></Profile>'
            "</Alignment></Alignments></LandXML>"
        )
        command = [sys.executable, "-m", "trigpoint", "design", "road.xml", "-o", "road.design"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        page.tab("Job")
        self.upload("road.design")
        page.expect("#notices", "road.design is in use")
        page.tab("Stake")
        page.expect("#targets", "ROAD")
        look(page, "targets")
        page.tap("P1", "#targets button")
        page.expect("#guide", "Arrow")
        way = page.expect("#way", "Go south")
        assert float(re.search(r"south (\S+)", way)[1]) == pytest.approx(
            self.rig.mark.local[1] - north, abs=0.005
        )
        look(page, "arrow")
        self.stand(beside_peg(0.01, 0.01))
        page.expect("#guide", "Bull's-eye")
        assert float(page.expect("#cut", "Cut").split()[2]) == pytest.approx(0.35, abs=0.005)
        page.tap(among="#go")
        assert "within tolerance" in self.stored("P1")
        look(page, "bullseye")

        page.tap("Done")
        self.stand(beside_peg(3, 15))
        page.tap("ROAD", "#targets button")
        way = page.expect("#way", "Offset right")
        expected = (self.rig.mark.local[1] - north + 20, self.rig.mark.local[0] - east)
        figures = re.fullmatch(r"Station 0\+(\S+) Offset right (\S+)", way).groups()
        assert list(map(float, figures)) == pytest.approx(expected, abs=0.005)
        look(page, "station")
        page.tap("Next peg")
        page.expect("#target-name", "ROAD 0+040")
        page.expect("#way", "Ahead")
        look(page, "peg")
        page.tap("Done")
        page.tab("Map")
        page.expect("#plan", f"Stored {len(self.shown)}, Control 6, Listed 1, Lines 2")
        look(page, "map")

    def edit(self):
        page = self.page
        page.tab("Job")
        page.enter("#find-point", "img src")
        page.expect("#points", NOTE)
        look(page, "job")
        page.enter("#find-point", "tree")
        page.tap("3", "#points button")
        page.submit("Correct pole")
        page.submit("Save", pole="1.7")
        page.expect("#notices", "Changed 1 point")
        raised = f"{float(self.shown['3'][2]) + 0.1:.3f}"
        page.until(lambda: not page.text("dialog"))
        page.expect("#points", "TREE")
        page.tap("3", "#points button")
        page.expect("dialog", f"H {raised} m Pole 1.700 m")
        self.shown["3"][2] = raised
        look(page, "point")
        page.submit("Edit")
        page.submit("Save", id="T3")
        page.expect("#points", "T3")
        self.shown["T3"] = self.shown.pop("3")

    def hand_in(self):
        """The download has each point once, with the digits that were shown."""
        table = self.download("csv", format="CSV table", file_unit="Metres")
        assert re.fullmatch(r"Mill-Lane-\d{4}-\d\d-\d\d-\d{6}\.csv", table.name)
        rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
        assert sorted(row["id"] for row in rows) == sorted(self.shown)
        for row in rows:
            dmm = [round(float(row[name]) * 1e4) for name in ("easting", "northing", "H")]
            assert [f"{(each + 5) // 10 / 1000:.3f}" for each in dmm] == self.shown[row["id"]]
        assert rows[0]["note"] == NOTE
        look(self.page, "download")
