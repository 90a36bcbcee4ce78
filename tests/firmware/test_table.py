import math
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

from table_samples import CORNER, DEFAULT_CHECK_POINTS, GRID, at, packet, sheet_record
from trigpoint.board.desktop import DesktopBoard
from trigpoint.board.desktop.flash import job_file
from trigpoint.controller.job import read_job
from trigpoint.controller.link import Refused
from trigpoint.demos.puck import Hand, Paper
from trigpoint.digitizing import read_sheets
from trigpoint.digitizing.control import send_setup, send_sheet
from trigpoint.digitizing.live import current_sheet

# A test's pauses must not look like a lifted puck.
SETUP = {"version": 1, "format": "calcomp", "silence_ms": 60_000}
LINE = at(*[(60 + 45 * i, 150 + 30 * (i % 2)) for i in range(10)])


class Table:
    def __init__(self, board):
        self.board, self.link, self.wire = board, board.connect(), board.wires["puck"]
        self._sent = 0

    def state(self):
        return self.link.request("status")["table"]

    def wait(self, condition):
        deadline = time.monotonic() + 120
        while not condition(state := self.state()):
            assert time.monotonic() < deadline, state
            time.sleep(0.02)
        return state

    def play(self, hand):
        """Returns once the firmware has acted on every packet."""
        hand.packets += [(1000, 1000, None)] * 50  # it reads on only when it has done the rest
        self._sent += len(hand.packets)
        self.wire.sendall(hand.take_bytes())
        return self.wait(lambda state: state["packets"] == self._sent)

    def begin(self, hand, **setup):
        send_setup(self.link, SETUP | setup)
        send_sheet(self.link, sheet_record())
        hand.press(*GRID.values())
        assert self.play(hand)["registered"]

    def sheet(self):
        return read_sheets(read_job(job_file(self.board.flash)))[-1]


@contextmanager
def running(runtime, flash=None):
    with DesktopBoard(runtime, ["panel", "table"], ["puck"], flash) as board:
        yield Table(board)


@pytest.fixture
def hand():
    return Hand(Paper(CORNER))


def test_a_restart_in_the_middle_of_a_line_loses_no_acknowledged_vertex(runtime, hand, tmp_path):
    with running(runtime, tmp_path) as table:
        table.begin(hand)
        hand.key("line", "code")
        hand.type("31")
        table.play(hand)
        table.link.watch(["beep"])
        hand.press(*LINE[:6])
        table.wire.sendall(hand.take_bytes())
        beeps = []
        while len(beeps) < 6:
            beeps += table.link.events()
        table.board.cut_power()
    with (job_file(tmp_path)).open("ab") as journal:
        journal.write(b'~1 {"type":"vertex","at":[123')  # the power went during a write
    with running(runtime, tmp_path) as table:
        state = table.state()
        assert (state["kind"], state["vertices"], state["check_due"]) == ("line", 6, True)
        hand.press(*LINE[5:])
        hand.key("finish")
        state = table.play(hand)
        sheet = table.sheet()
    (line,) = sheet.features
    assert (line.code, line.status, len(line.nodes)) == ("31", "ok", 10)
    assert max(map(math.dist, map(sheet.ground, line.nodes), LINE)) < 0.25
    assert state["length_dmm"] / 1e4 == pytest.approx(line.geometry(sheet.ground).length, abs=0.002)


def test_edits_and_a_return_to_an_earlier_sheet_outlast_power_cuts(micropython, hand, tmp_path):
    west = at((100, 100), (140, 100), (140, 130), (100, 130))
    east = [west[1], *at((180, 100), (180, 130)), west[2]]
    with running(micropython, tmp_path) as table:
        table.begin(hand)
        hand.register_menu()
        hand.key("area")
        hand.press(*west, west[0], *east, east[0])
        hand.pick("move")
        hand.press(west[2], *at((150, 130)))
        table.play(hand)
        send_sheet(table.link, sheet_record(name="B2"))
        hand.press(*GRID.values(), west[0])
        table.play(hand)
        assert table.link.request("table", action="sheet:A1")["prompt"] == "Slipped: resume"
        table.board.cut_power()
    with running(micropython, tmp_path) as table:
        assert (table.state()["sheet"], table.state()["nodes"]) == ("A1", 6)
        hand.paper.place = (170, 90)
        hand.key("resume")
        hand.press(*DEFAULT_CHECK_POINTS)
        hand.pick("delete")
        hand.press(*at((170, 115)))
        hand.key("finish")
        hand.pick("renumber")
        hand.press(*at((120, 115)))
        hand.type("7")
        hand.pick("label")
        hand.press(*at((300, 300)))
        hand.type("9")
        assert table.play(hand)["message"] == "parcel 9 placed"
        table.board.cut_power()
    with running(micropython, tmp_path) as table:
        assert table.state()["prompt"] == ""
        area, label = (sheet := table.sheet()).features
    assert (area.parcel, label.parcel, sheet.warnings) == ("7", "9", [])
    assert area.geometry(sheet.ground).area == pytest.approx(1350, abs=8)


def test_a_restart_before_the_fit_is_stored_fits_again(micropython, hand, tmp_path):
    with running(micropython, tmp_path) as table:
        table.begin(hand)
    journal = job_file(tmp_path)
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1]))
    with running(micropython, tmp_path) as table:
        assert table.state()["registered"]


def test_five_thousand_nodes_fit_in_256k_also_after_a_restart(micropython, hand, tmp_path):
    small = replace(micropython, command=(*micropython.command, "-X", "heapsize=256K"))
    rows = [at(*[(5 + 6 * i, 5 + 8 * j) for i in range(100)]) for j in range(50)]
    marks = at((20, 20), (580, 20), (580, 380), (20, 380), (300, 190))
    with running(small, tmp_path) as table:
        table.begin(hand)
        hand.register_menu()
        hand.pick("mark")
        hand.press(*marks)
        hand.key("line")
        for row in rows:
            hand.press(*row)
            hand.key("finish")
        assert table.play(hand)["nodes"] == 5000
    with running(small, tmp_path) as table:
        hand.paper.place = (160, 111)
        hand.key("resume")
        hand.press(*marks, *[row[40] for row in rows])
        hand.key("finish")
        assert table.play(hand)["nodes"] == 5000
        assert len(table.link.request("screen")["text"]) == 8
        assert table.sheet().features[-1].nodes == tuple(range(41, 5000, 100))


def test_the_format_is_found_and_the_table_set_up(micropython):
    with running(micropython) as table:
        send_sheet(table.link, sheet_record())
        assert table.link.request("press", button="ok")["beep"] == "refused"
        assert table.state()["prompt"] == "Move the puck"
        table.wire.sendall(b"".join(packet("mm_ascii", 1000 + i, 2000, None) for i in range(30)))
        assert "mm_ascii" in table.wait(lambda state: "Set the" in state["prompt"])["prompt"]
        table.wire.sendall(b"".join(packet("mm", 1000 + i, 2000, None) for i in range(90)))
        assert table.wait(lambda state: state["format"])["lpi"] == 500
        table.wire.settimeout(60)
        commands = b""
        while len(commands) < 7:
            commands += table.wire.recv(7)
        assert commands == b"\0zbFch@"


def test_presses_that_only_show_the_format_are_said_not_to_be_stored(micropython):
    with running(micropython) as table:
        send_sheet(table.link, sheet_record())
        first = table.state()["prompt"]
        table.wire.sendall(packet("uiof", 5000, 5000, 0))
        table.wait(lambda state: state["prompt"] != first)
        rows = table.link.request("screen")["text"][2:4]
        assert [row.strip() for row in rows] == ["Not stored yet: move", "or press again"]
        table.wire.sendall(packet("uiof", 5000, 5000, 0) * 7)
        assert table.wait(lambda state: state["format"])["prompt"] == "Press control G1"


def test_a_live_table_in_point_mode_needs_no_setting(micropython):
    with running(micropython) as table:
        send_setup(table.link, {"version": 1, "format": "uiof"})
        send_sheet(table.link, sheet_record())
        for count in (2, 3):
            table.wire.sendall(packet("uiof", 5000 * count, 5000, 0))
            table.wait(lambda state, count=count: state["prompt"] == f"Press control G{count}")


def test_screen_reminder_and_live_drawing(micropython, hand):
    with running(micropython) as table:
        table.link.watch(["table_record"])
        assert current_sheet(table.link) is None
        table.begin(hand, check_vertices=4, buttons={"15": "code:YARD"})
        hand.key("area", "menu")
        hand.press(*at((100, 100), (140, 100), (140, 130), (100, 130)))
        table.play(hand)
        state = table.wait(lambda state: state["check_due"])
        text = table.link.request("screen")["text"]
        assert [row.split() for row in text[1:3]] == [["AREA", "4"], ["Code", "YARD"]]
        assert text[5].split()[1] == f"{state['area_dm2'] / 100:.2f}"
        assert "Check the sheet" in text[7]
        assert table.link.request("press", button="ok")["beep"] in ("closed", "warning")
        table.link.watch(["table_record"])  # forgets the events so far, as a slow host would
        table.link.request("table", action="undo")
        while not (events := table.link.events()):
            pass
        assert "undo" in events[0][1]["type"]
        (feature,) = current_sheet(table.link).features
        assert (feature.status, len(feature.nodes)) == ("unfinished", 4)
        with pytest.raises(Refused, match="--again"):
            send_sheet(table.link, sheet_record())


def test_a_bad_set_up_is_refused_and_a_damaged_one_is_not_guessed(micropython, hand, tmp_path):
    with running(micropython, tmp_path) as table:
        table.begin(hand)
        for setup in ({"version": 2}, {"version": 1, "format": "none such"}):
            with pytest.raises(Refused):
                send_setup(table.link, setup)
        assert table.state()["format"] == "calcomp"
    (tmp_path / "table.log").write_bytes(b"~1 damaged\r\n")
    with running(micropython, tmp_path) as table:
        assert table.state()["prompt"] == "Send the set-up again"
