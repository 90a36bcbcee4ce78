"""The firmware on real littlefs, with the power cut at every write."""

import pytest

from tools.faults.days import ESP32, JOB_OPERATIONS, PICO, cut_power, jobs_day, rover_day, table_day
from tools.faults.design_day import design_day
from tools.faults.topo_day import topo_day


@pytest.mark.parametrize(("progsize", "tears"), [(PICO, ("half", "after")), (ESP32, ("bits",))])
def test_a_rover_keeps_what_it_acknowledged(micropython, progsize, tears):
    only = () if progsize == PICO else ("calibration", "settings", "new job")
    outcome = cut_power(micropython, rover_day(2), tears, progsize, only)
    assert outcome["failures"] == []
    assert set(outcome["cuts"]) >= set(only or ("point", "calibration", "pack", "list"))


def test_every_change_to_the_jobs_is_whole_or_absent(micropython):
    outcome = cut_power(micropython, jobs_day(), ("half",), only=JOB_OPERATIONS)
    assert outcome["failures"] == [] and set(outcome["cuts"]) == set(JOB_OPERATIONS)


def test_edits_and_offsets_are_whole_or_absent(micropython):
    only = ("edit", "offset", "codes")
    outcome = cut_power(micropython, topo_day(), ("half", "after"), only=only)
    assert outcome["failures"] == [] and set(outcome["cuts"]) == set(only)


def test_a_design_is_the_old_one_or_the_new_one_whole(micropython):
    only = ("new design", "clear design")
    outcome = cut_power(micropython, design_day(), ("half", "error"), only=only)
    assert outcome["failures"] == [] and set(outcome["cuts"]) == set(only)


def test_a_table_keeps_what_it_acknowledged(micropython):
    outcome = cut_power(micropython, table_day(3), ("before", "half", "error"))
    assert outcome["failures"] == []
    assert set(outcome["cuts"]) >= {"set-up", "sheet", "registration", "vertex", "new job"}


def test_a_write_that_fails_is_never_acknowledged(micropython):
    only = ("point", "calibration", "pack", "settings")
    outcome = cut_power(micropython, rover_day(1), ("error",), only=only)
    assert outcome["failures"] == [] and set(outcome["cuts"]) == set(only)


REMOVE_THEN_RENAME = """
from trigpoint_firmware.store.storage import Storage
rename = Storage.rename
Storage.rename = lambda self, old, new: (self.remove(new), rename(self, old, new))
"""
BEEP_THEN_STORE = """
from trigpoint_firmware.store.journal import Journal
from tools.faults.on_board import bench
append, begin = Journal.append, bench.Bench.__init__
def remember(self, *what):
    bench.last = self
    begin(self, *what)
def careless(self, record):
    bench.last.controller.events.publish("beep", "accepted")
    return append(self, record)
bench.Bench.__init__, Journal.append = remember, careless
"""


@pytest.mark.parametrize(
    ("fault", "step", "finding"),
    [
        (REMOVE_THEN_RENAME, "settings", "neither the old nor the new"),
        (BEEP_THEN_STORE, "point", "acknowledged is lost"),
    ],
    ids=["remove then rename", "beep then store"],
)
def test_the_cuts_catch_a_careless_firmware(micropython, fault, step, finding):
    outcome = cut_power(micropython, rover_day(1), ("before",), only=(step,), prelude=fault)
    assert finding in " ".join(outcome["failures"])
