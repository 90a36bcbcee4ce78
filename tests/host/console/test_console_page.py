"""The page in real headless Chromium: what a day's work does not reach."""

import random
import re
import signal
from contextlib import closing

import pytest

from console_rig import MARKUP, Network, rig_at_work
from page_day import Day, beside_peg, delete_shown_point, look
from tools.browser import DESKTOP
from tools.crew import CONTROL, LOCAL_DATUM, PEG
from tools.running import running
from trigpoint.controller.fixes import ADVICE
from trigpoint_core.calibration import problems
from trigpoint_core.design.station_text import format_station
from trigpoint_core.formats import frames
from trigpoint_core.lengths import UNITS, format_length, from_unit
from trigpoint_core.topo.edits import Edits

HERE, FEATURE, EDGE = "0a55c4", "0d6f7d", "8a5a14"
H = f"{PEG.H + LOCAL_DATUM:.2f}"[:-1]

# The count of the map's pixels of one colour, and their middle in the window.
_INK = """
const canvas = document.getElementById("plan");
const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let [count, x, y] = [0, 0, 0];
for (let n = 0; n < data.length / 4; n++) {
  const rgb = data[4 * n] << 16 | data[4 * n + 1] << 8 | data[4 * n + 2];
  if (data[4 * n + 3] === 255 && rgb === parseInt(arguments[0], 16)) {
    [count, x, y] = [count + 1, x + n % canvas.width, y + Math.floor(n / canvas.width)];
  }
}
const { left, top } = canvas.getBoundingClientRect();
return count ? [count, left + x / count, top + y / count] : null;
"""


# The operator's next step takes a notice away, perhaps before a test has seen it.
_KEEP_NOTICES = """
const notices = document.getElementById("notices");
window.told = "";
new MutationObserver(() => (window.told += notices.innerText)).observe(notices, {childList: true});
"""
# In one step, since a touch that a busy machine draws out would be a long press.
_SHORT_PRESS = """
for (const kind of ["pointerdown", "pointerup"]) arguments[0].dispatchEvent(new PointerEvent(kind));
"""


def ink(page, colour):
    return page.browser.execute_script(_INK, colour)


def pole_on_map(page):
    return complex(*page.until(lambda: ink(page, HERE), "the pole on the map")[1:])


def call(page, module, body, *arguments):
    """Run a function's body with a module of the page as `m`, and the arguments as `a`."""
    script = f"const a = arguments; return import('./{module}').then(async (m) => {{ {body} }})"
    return page.browser.execute_script(script, *arguments)


@pytest.fixture(scope="module")
def rig(tmp_path_factory, calibrated_flash):
    with rig_at_work(tmp_path_factory.mktemp("rig"), calibrated_flash) as rig:
        yield rig


@pytest.fixture
def page(rig, visit):
    rig.mark, rig.receiver = PEG, {}
    page = visit(rig.url)
    page.expect("#H", H)
    return page


def test_the_pages_digits_frames_and_words_are_the_controllers(page):
    chance = random.Random(1)
    lengths = [0, 5, -5, -4, 15, 99_995] + [chance.randint(-(10**n), 10**n) for n in range(13)] * 3
    for unit in UNITS:
        body = """
            const { state } = await import('./link/state.js');
            const before = state.settings;
            state.settings = { units: a[1] };
            const rows = a[0].map((dmm) =>
                [m.length(dmm), m.station(dmm), m.parseLength(m.length(dmm))]);
            state.settings = before;
            return rows;"""
        texts = [format_length(dmm, unit, 3) for dmm in lengths]
        assert call(page, "parts/lengths.js", body, lengths, unit) == [
            [text, format_station(dmm, unit), from_unit(int(text.replace(".", "")), unit, 3)]
            for dmm, text in zip(lengths, texts, strict=True)
        ]
    message = {"note": 'é ~ "✓"'}
    framed = call(page, "link/frames.js", "return m.frame(a[0])", message).encode()
    assert list(frames.FrameReader(100).feed(framed)) == [message]
    good = frames.encode(message).decode()
    body = "const got = []; m.readFrames(new TextEncoder().encode(a[0]), (r) => got.push(r));"
    damaged = good[:9] + good + good.replace("note", "nose") + good + good[:-5]
    assert call(page, "link/frames.js", body + "return got", damaged) == [message] * 2

    assert call(page, "parts/words.js", "return m.PROBLEMS") == problems._WORDS
    reasons = call(page, "parts/words.js", "return Object.keys(m.REASONS)")
    assert set(ADVICE) - set(reasons) <= {"link_lost"}
    for text, plain in {
        "the points are in different systems; --calibration last puts them in one": (
            "The points are in different systems; choosing “Last calibration” puts them in one."
        ),
        "the file names no CRS; --crs can name one": "The file names no CRS.",
        "Start a new one: trigpoint new-job": "Start a new one (see Job).",
    }.items():
        assert call(page, "parts/words.js", "return m.sentence(a[0])", text) == plain


def test_a_list_of_points_is_read_or_refused_by_its_line(page):
    def read(text, encoding="utf-8"):
        body = """try {
              const { rows, columns, unit } = m.readTable(new Uint8Array(a[0]).buffer);
              return m.readPoints(rows, columns ?? [0, 1, 2, 3, 4], "control", unit ?? "ft");
            } catch (error) { return error.message }"""
        return call(page, "parts/point_file.js", body, list(text.encode(encoding)))

    assert read('A;1,5;2;;"x;""y"""\r\n\nB;;;10\n') == [
        ["control", "A", 4572, 6096, None, 'x;"y"'],
        ["control", "B", None, None, 30480, ""],
    ]
    for text, encoding in {
        "Site control\n\nPoint No.,Northing (m),Easting (m),Z,Desc\nŞ1,2,1,−3,a b": "utf-8-sig",
        'sep=;\r\nid;E;N;H;code\r\n;m;m;m;\r\nŞ1;1,0;2;-3;"a\r\nb"\r\n': "utf-8",
        "id\teast_m\tnorth_m\theight\tcode\nŞ1\t1\t2\t-3\ta b\n": "utf-16",
        "id  E[m]  N[m]  H  code\n Ş1  1.0  2.0  -3.0  a b\n": "utf-8",
    }.items():
        assert read(text, encoding) == [["control", "Ş1", 10_000, 20_000, -30_000, "a b"]], text
    for text, cause in {
        'A,1,2,3,"x\ny"\nB,1,2 m,3': "line 3: the northing “2 m” must be a number",
        'A,"1,234",2.5,3': "line 1: the numbers have both commas and points",
        "A,4.42871E+06,2,3": "may have lost digits",
        "id,E,N,H\nA,1,5,2,5,3": "line 2 has more cells than there are headings",
        "id,E (m),N (m),H (ft)\nA,1,2,3": "more than one unit",
        "A,1,2,3\nA,1,2,3": "line 2: the id A comes twice",
        "A,1,2,3\nTotal,1,2,3": "line 2: “Total” is no point",
        ",1,2,3": "line 1: a point needs an id",
        "id,E,N,H\n": "no points",
    }.items():
        assert cause in read(text)
    assert "UTF-8" in read("Köln,1,2,3", "cp1252")


def test_the_map_moves_under_fingers_and_a_tap_stakes_or_checks(rig, page):
    page.tab("Map")
    page.expect("#plan", "Control 6, Listed 1")
    here = pole_on_map(page)
    page.touch([here], [here - 20 - 15j], [here - 40 - 30j])
    page.until(lambda: abs(pole_on_map(page) - (here - 40 - 30j)) < 2)
    here = pole_on_map(page)
    centre = here + 30
    page.touch(*([centre - gap * 1j, centre + gap * 1j] for gap in (40, 60, 80)))
    page.until(lambda: abs(pole_on_map(page) - (centre + 2 * (here - centre))) < 3)
    assert not page.text("dialog")

    assert not ink(page, EDGE)
    page.tap("Pack")
    page.until(lambda: ink(page, EDGE), "the pack's edge")
    look(page, "pack")
    page.tap("Work")

    rig.mark = CONTROL["K6"]
    Day(page, rig, None).stand(rig.mark)
    page.tap("Follow")
    middle = page.middle(page.find("#plan"))
    page.until(lambda: abs(pole_on_map(page) - middle) < 2)
    page.touch([middle])
    page.expect("dialog", f"Control {MARKUP} Easting {rig.mark.local[0] + 0.02:.3f} m")
    page.submit("Stake")
    page.expect("#guide", "Bull's-eye")
    page.tap("Done")
    page.tab("Calibrate")
    page.expect("#measured", "rejected")
    page.tap("K1", "#measured button")
    page.submit("Check")
    page.expect("#verdict", "Check on K1: OUT OF TOLERANCE dE")


def test_a_walk_is_logged_edits_are_the_controllers_and_a_download_has_choices(rig, page, tmp_path):
    page.enter("#code", "EDGE")
    page.tap("Log")
    page.submit("Start logging", every="3")
    for count in (1, 2, 3):
        page.expect("#go", f"Stop logging {count} point")
        rig.mark = beside_peg(4 * min(count, 2), 0)
    page.tap(among="#go")
    page.expect("#go", "Measure 4")
    page.enter("#point", "3")
    page.tap(among="#go")
    page.expect("dialog", "Store a second point 3?")
    page.submit("Yes")
    page.expect("#verdict", "From the earlier 3: dE")
    page.tab("Job")
    page.until(lambda: page.text("#points").count("EDGE") == 4)
    page.tap("3", "#points button")
    page.submit("Average")
    page.expect("#points", "in a mean")
    page.tap("2", "#points button")
    delete_shown_point(page, "2")
    edits, records = Edits(), call(page, "link/journal.js", "return m.journal.records")
    for record in records:
        edits.read(record)
    points = [edits.apply(record) for record in records if record["type"] == "point"]
    standing = [p["n"] for p in points if not (p.get("deleted") or "averaged" in p)]
    body = "return m.journal.points.filter(m.stands).map(({ n }) => n)"
    assert call(page, "link/journal.js", body) == standing and len(standing) == 2

    saving = {"behavior": "allow", "downloadPath": str(tmp_path / "saved")}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    day = Day(page, rig, tmp_path)
    assert b"<kml" in day.download("kml", format="KML").read_bytes()
    page.expect("#notices .warning", "The degrees are the receiver's own")
    look(page, "warned")
    grid = day.download("pnezd", format="PNEZD", file_calibration="No calibration")
    assert float(grid.read_text("utf-8-sig").split(",")[1]) > 4_000_000  # UTM, and not the site's
    feet = day.download(
        "pnezd", format="PNEZD", file_calibration="As stored", file_unit="International feet"
    )
    northing = float(feet.read_text("utf-8-sig").split(",")[1])
    assert northing == pytest.approx(PEG.local[1] / 0.3048, abs=0.05)


def test_no_height_outlives_its_source_and_the_page_recovers(rig, page):
    def recovered():
        page.expect("#H", H)
        page.until(lambda: not page.text("#alarm") and "No screen" not in page.text("#screen"))

    def alarmed(words):
        page.expect("#alarm", words)
        assert page.text("#H") == "—"
        assert not re.search(rf"\b({int(PEG.H)}|{int(PEG.h)})\.\d", page.text("body"))

    page.tab("Set-up")
    assert not page.text("#screen")
    page.tap(among="#mirror summary")
    page.browser.execute_script(_SHORT_PRESS, page.find("#buttons button", "Back"))
    page.expect("#screen", "Menu")
    rig.receiver = {"quality": 5}
    page.expect("#live[data-level=doubtful]", "RTK float")
    rig.receiver, rig.mark = {}, None
    page.until(lambda: page.text("#H") == "—")
    alarmed("Receiver silent")
    rig.mark = PEG
    recovered()

    for process, words in ((rig.sim, "Link lost"), (rig.server, "No connection")):
        process.send_signal(signal.SIGSTOP)  # silent, with its port still open
        try:
            alarmed(words)
            assert page.text("#screen") == "No screen"
        finally:
            process.send_signal(signal.SIGCONT)
        recovered()

    # The height is gone before a phone sleeps, and no timer is needed for that.
    script = """document.dispatchEvent(new Event("visibilitychange"));
        return Promise.resolve().then(() => document.getElementById("H").textContent)"""
    assert page.browser.execute_script(script) == "—"
    recovered()


def test_a_page_whose_file_was_lost_loads_again(rig, visit):
    with closing(Network(rig.url)) as network:
        network.lose_answer_to, network.times = b"GET /link/state.js", 999  # until the reload
        page = visit(network.url)
        page.expect("#H", H)
        assert page.browser.execute_script("return performance.navigation.type") == 1


def test_the_demo_with_a_token(visit):
    web = ("--web", "--no-browser", "--http-port", 0, "--token", "a-token-for-a-test")
    with running("demo", *web) as (url, demo):
        visit(url.partition("?")[0]).expect("body", "with its token")
        page = visit(url, DESKTOP)
        page.expect("#plan", "Stored 17, Control 7, Listed 4, Lines 1")
        page.expect("header", "RTK fixed")
        page.tap(among="#go")
        page.expect("#verdict", "Stored 18")
        page.tab("Stake")
        page.tap(among="#targets li:last-child button")
        first = float(page.expect("#way", "Distance").split()[1])
        page.until(lambda: float((page.text("#way dd").split() or [first])[0]) < max(first - 2, 1))
        look(page, "desktop")
    assert demo.returncode == 0


def test_a_tables_features_are_seen_as_they_come_and_an_undo_is_announced(visit):
    with running("demo", "table", "--web", "--no-browser", "--http-port", 0) as (url, _):
        page = visit(url)
        page.expect("#table", "Sheet A1, 1:1000")
        page.expect("#registration", "affine, 11 of 12 points")
        page.expect("#registration", "G23 rejected")
        assert page.text("#tabs") == "Table Map Job Set-up" and not page.text("#live")
        page.tab("Map")
        drawn = page.until(lambda: ink(page, FEATURE))[0]
        page.tab("Table")
        page.browser.execute_script(_KEEP_NOTICES)

        def undone():  # the operator may be where there is nothing to take back
            page.tap("Undo last step")
            page.find("button", "Undo last step")
            return "The last step was undone" in page.browser.execute_script("return window.told")

        page.until(undone, "an undo")
        look(page, "table")
        page.tab("Map")
        page.until(lambda: (ink(page, FEATURE) or [0])[0] != drawn, "the map to follow")
