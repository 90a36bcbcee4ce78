"""Modes give their memory back, the heap does not crumble, and a small one lasts a day."""

import time
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import pytest

import needs
from tools.crew import PEG, Crew
from tools.runtimes.day import CONTROLS_BEFORE, Day
from tools.runtimes.heap import PROBE, free_heap, probed_program, rover_files, tour, widest_gap
from trigpoint.board.build.library import write_files
from trigpoint.board.config.roles import FEATURES, Role
from trigpoint.board.desktop import DesktopBoard


@contextmanager
def rover(runtime, heap, flash, controls):
    write_files(rover_files(controls), flash)
    runtime = replace(runtime, command=(*runtime.command, "-X", f"heapsize={heap}"))
    features = [*FEATURES[Role.ROVER], PROBE]
    with DesktopBoard(runtime, features, ["receiver"], flash, program=probed_program()) as board:
        yield Crew(board, 0.0)


@pytest.fixture(scope="module")
def link(micropython, tmp_path_factory):
    """A calibrated rover that has been in each mode. Its words are 64 bits, so all is larger."""
    with rover(micropython, "400K", tmp_path_factory.mktemp("flash"), 16) as crew:
        crew.link.request("calibration_fit")
        crew.stand(PEG, 3)
        crew.link.watch([])
        crew.expect("Receiver silent")  # the live screen's code then stays the same
        for _ in range(2):
            list(tour(crew.link))
        yield crew.link


def after_tours(link, count):
    """The free bytes and the widest gap after each. A stale pointer may spoil any one of them."""
    found = []
    for _ in range(count):
        list(tour(link))
        found.append((free_heap(link), widest_gap(link)))
    return zip(*found, strict=True)


def test_closing_a_mode_gives_its_memory_back(link):
    before, _ = after_tours(link, 5)
    taken = {}
    for mode, _ in tour(link):
        taken[mode] = max(before) - free_heap(link)
    assert sorted(taken.values())[len(taken) // 2] > 2000, taken
    after, _ = after_tours(link, 5)
    assert max(after) > min(before) - 500


def test_two_thousand_changes_of_mode_leave_the_heap_whole(link):
    free, gaps = after_tours(link, 8)
    changes = 0
    while changes < 2000:
        changes += 2 * len(list(tour(link)))
    later_free, later_gaps = after_tours(link, 8)
    assert max(later_free) > min(free) - 500
    assert max(later_gaps) > max(0.8 * min(gaps), 30_000)
    assert not [fault for fault in link.request("status")["services"].values() if "reason" in fault]


@pytest.mark.parametrize(("name", "heap"), [("micropython", "260K"), ("micropython-f32", "150K")])
def test_a_day_with_16_control_points_in_a_small_heap(name, heap, tmp_path):
    """The 32-bit heap is tighter than an ESP32's."""
    runtime = needs.runtime(name)
    with rover(runtime, heap, tmp_path, CONTROLS_BEFORE) as crew:
        day = Day(crew.link, crew.stand, time.monotonic)
        assert "calibrate, the control points" in list(chain(day.work(), day.work_on()))
        summary = crew.link.request("status")["calibration"]["summary"]
    assert (summary["horizontal"]["used"], summary["vertical"]["used"]) == (13, 13)


def test_no_screen_holds_more_code_than_it_needs(micropython, tmp_path):
    """In 64-bit words. A screen that kept the code that led to it would take twice as much."""
    with rover(micropython, "600K", tmp_path, CONTROLS_BEFORE) as crew:
        day = Day(crew.link, crew.stand, time.monotonic)
        free = {screen: free_heap(crew.link) for screen in chain(day.work(), day.work_on())}
    taken = {screen: free["live"] - each for screen, each in free.items()}
    assert max(taken.values()) < 45_000, taken
    assert max(taken["stake out, result"], taken["review, checking on a point"]) < 22_000, taken
