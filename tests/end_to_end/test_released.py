"""The first release beside this one: its flash, its host and its firmware."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import needs
from tools.crew import PEG, site_pack, site_points
from tools.faults import days
from tools.running import sim
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.job import read_job
from trigpoint.controller.job_edits import Changes, edit_job

ROOT = Path(__file__).parents[2]
FLASH = ROOT / "tests/fixtures/formats/flash-v1"
FIRST_RELEASE = "c2884cc"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The environment in which `python -m trigpoint` is the first release."""
    folder = tmp_path_factory.mktemp("released")
    parts = ["host", "shared", "firmware"]
    command = ["git", "-C", ROOT, "archive", FIRST_RELEASE, *parts, "board_configs"]
    needs.programs("git")
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        needs.lacking("the first release", "use a clone with its history (git fetch --unshallow)")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / p) for p in parts)}
    where = [sys.executable, "-c", "import trigpoint.runtime as r; print(r.__file__)"]
    assert str(folder) in subprocess.check_output(where, env=environment, text=True)
    return environment


def test_every_command_option_and_public_name_of_the_release_is_as_it_was(released):
    script = [sys.executable, Path(__file__).with_name("public_interface.py")]
    old, new = (json.loads(subprocess.check_output(script, env=env)) for env in (released, None))
    assert len(old) > 700
    assert {fact for fact in old if new.get(fact) != old[fact]} == {
        "trigpoint pack --geoid is required",  # a compound --crs names the geoid
        "trigpoint pack --crs is required",  # without it, the site gets a local grid
        "trigpoint pack --gnss-frame default",  # the frame is now assumed, and the pack says so
    }
    demands = [fact for fact in new if fact.endswith(" is required") and fact not in old]
    owners = {re.split(r" -| argument |\((?!\))", fact)[0] for fact in demands}
    assert not owners & set(old), "what exists already has gained a required argument"


@pytest.fixture
def site(tmp_path):
    shutil.copytree(FLASH, tmp_path / "flash")
    log = b"".join(cycle(second, PEG.lat, PEG.lon, PEG.h + 1.8) for second in range(600))
    (tmp_path / "log.nmea").write_bytes(log)
    return ["--flash", "flash", "--gnss", "log.nmea", "--speed", "10"]


def test_the_released_host_works_a_day_with_this_firmware(cli, released, site, tmp_path):
    (tmp_path / "new.pack").write_bytes(site_pack(site_points(), geoid_error=0.1))

    def old(*arguments):
        return cli(*arguments, "--port", port, cwd=tmp_path, env=released)

    with sim(*site, cwd=tmp_path) as port:
        settings = json.loads(old("settings", "epochs=1", "--json").stdout)
        assert (settings["pole_height"], settings["units"], settings["epochs"]) == (1.8, "ft", 1)
        stored = json.loads(cli("measure", "--json", "--port", port).stdout)
        assert "refitted" in old("push", "new.pack").stderr
        assert "K3" in old("calibrate", "--refit").stdout
        old("doctor")
        old("pull", "-o", "day.job")
        assert "The calibration is kept" in old("new-job", "day.job").stdout
        assert json.loads(cli("measure", "--json", "--port", port).stdout)["id"] == "1"
    assert (tmp_path / "day.job").read_bytes().startswith((FLASH / "journal.log").read_bytes())
    assert stored["id"] == "4" and stored["calibrated"]
    assert (stored["easting"], stored["northing"]) == pytest.approx(PEG.local, abs=0.002)
    cli("export", "day.job", "-o", "day.csv", "--calibration", "stored", cwd=tmp_path, env=released)
    assert (tmp_path / "day.csv").read_text().count("\n") == 5


def test_this_host_takes_the_job_from_the_released_firmware(cli, released, site, tmp_path):
    with sim(*site, cwd=tmp_path, env=released) as port:
        cli("pull", "-o", "day.job", "--port", port, cwd=tmp_path)
        cli("doctor", "--report", "bug.json", "--port", port, cwd=tmp_path)
        report = json.loads((tmp_path / "bug.json").read_text())
        assert "run trigpoint flash" in report["checks"]["firmware"]["advice"]
        assert report["board"]["settings"]["pole_height_dmm"] == 18_000
        for command in (["measure"], ["job", "list"]):
            assert "trigpoint flash" in cli(*command, "--port", port, fails=True).stderr
        assert (
            "calibration is kept" in cli("new-job", "day.job", "--port", port, cwd=tmp_path).stdout
        )
    assert (tmp_path / "day.job").read_bytes() == (FLASH / "journal.log").read_bytes()


def test_a_released_job_whose_control_is_edited_says_so_in_each_command(cli, site, tmp_path):
    job = tmp_path / "edited.job"
    edit_job(read_job(FLASH / "journal.log"), "control-K1", Changes(pole_dmm=20_000), job)
    assert "edited or deleted after the fit: K1" in cli("calibrate", "--job", job).stderr
    with sim(*site, cwd=tmp_path) as port:
        cli("job", "push", job, "--port", port)
        for command in ("calibrate", "measure"):
            assert "calibrate --refit" in cli(command, "--port", port).stderr


def migration(micropython, **given):
    day = days.rover_day(1)
    files = {file.name: base64.b64encode(file.read_bytes()).decode() for file in FLASH.iterdir()}
    given |= {"features": day.features, "probes": day.probes, "files": files}
    code = "from tools.faults.on_board.migration import run\nresult = run(given)"
    return days.on_board(micropython, code, given, "4M")


@pytest.mark.parametrize("progsize", [days.PICO, days.ESP32])
def test_a_released_flash_boots_whole_wherever_the_power_is_cut(micropython, progsize):
    tears = ["before", "half", "after", "error"] if progsize == days.PICO else ["half"]
    outcome = migration(micropython, progsize=progsize, tears=tears, full=False)
    assert outcome["failures"] == [] and outcome["cuts"] >= 10 * len(tears)
    assert_whole(outcome["seen"])


def test_a_released_flash_that_is_full_still_boots_whole(micropython):
    assert_whole(migration(micropython, progsize=days.PICO, tears=[], full=True)["seen"])


def assert_whole(seen):
    lost, pack, points, fix, calibration, controls, settings, fault, pegs, same_journal = seen
    assert (lost, pack, points, calibration, controls, fault) == (0, "ok", 3, "in_force", 6, "")
    assert (settings["pole_height_dmm"], settings["units"]) == (18_000, "ft")
    assert [peg["id"] for peg in pegs] == ["L0", "L1", "L2"] and same_journal
    assert fix[9:11] == pytest.approx([value * 1e4 for value in PEG.local], abs=20)
