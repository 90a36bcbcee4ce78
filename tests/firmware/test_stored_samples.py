"""Samples of what a rover stores beside its jobs, and of a road job, open whole."""

import csv
import shutil
from base64 import b64encode
from pathlib import Path

import pytest

from casters import Scripted
from tools.corrections.rtklib import wait_until
from tools.crew import crew_at_work
from trigpoint.board.desktop.page import page_config
from trigpoint.controller.job import read_job
from trigpoint.controller.lists import known_points
from trigpoint.export.formats import Options, export_job
from trigpoint_core.formats import settings

FORMATS = Path(__file__).parents[1] / "fixtures/formats"


def test_a_flash_with_a_design_a_code_library_and_each_kind_of_list(start_rover, tmp_path):
    flash = shutil.copytree(FORMATS / "flash-road-v1", tmp_path / "flash")
    index = flash / "job-2/stakeout.index"
    copied = index.stat().st_mtime_ns
    with start_rover() as crew:
        ask = crew.link.request
        status = ask("status")
        assert (status["field"]["points"], status["journal"]["lost"]) == (50, 0)
        assert [job["name"] for job in ask("jobs")["jobs"]] == ["Mill Road"]
        assert [code[0] for code in ask("codes")["codes"]] == ["KERB", "TREE"]
        assert [point["id"] for point in known_points(crew.link, "control")] == ["K1"]
        pegs = {point["id"] for point in known_points(crew.link, "stakeout")}
        assert pegs == {"KEYED", *(f"L{number}" for number in range(40))}
        peg = ask("stake", target="Mill Road", station_dmm=10_000_000, offset_dmm=-30_000)
        assert (peg["target"]["id"], peg["staked"]) == ("Mill Road 1+000L3", "staked")
    assert index.stat().st_mtime_ns == copied, "the index was not understood, and was made again"


def test_a_job_with_stakes_bases_offsets_and_an_edit_from_the_office(tmp_path):
    """Its points A to D are the corners of a rectangle of 30 by 40 m, and D was measured twice."""
    export_job(read_job(FORMATS / "road-v1.job"), tmp_path / "a.csv", Options())
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = {row["id"]: row for row in csv.DictReader(file)}
    expected = {"D": (30.01, 40), "BRG": (10, 0), "LINE": (10, 5), "BRGS": (15, 15)}
    for id, (east, north) in expected.items():
        found = float(rows[id]["easting"]) - 482_903, float(rows[id]["northing"]) - 4_416_677
        assert found == pytest.approx((east, north), abs=0.001)
    assert (rows["A"]["note"], rows["A"]["type"]) == ("leaning", "oak")
    assert (rows["C"]["H"], rows["C"]["flags"]) == ("905.2000", "edited")
    assert (rows["T0"]["flags"], len(rows)) == ("base_moved", 48)
    stakes = [row["target"] for row in rows.values() if row["kind"] == "staked"]
    assert stakes == ["Mill Road 1+000L3", "Subgrade", "Level", "L0-L1"]


def test_settings_with_a_caster_a_network_and_the_pages_token(micropython, tmp_path):
    stored = settings.load((FORMATS / "settings-radios-v1.log").read_bytes())
    with Scripted() as caster, page_config(None) as config:
        stored["ntrip_caster"][0]["port"] = caster.port
        (tmp_path / "settings.log").write_bytes(settings.dump(stored))
        with crew_at_work(
            micropython, tmp_path, more=["page", "phones", "ntrip"], page=config
        ) as crew:
            ask = crew.link.request
            wait_until(lambda: caster.requests, "the call", 60)
            assert b64encode(b"crew:synthetic") in caster.requests[0]
            assert [each["name"] for each in ask("status")["wifi"]["networks"]] == ["Van"]
            assert ask("page")["token"] == "synthetic-token"
            read = ask("settings")
    assert read["fault"] == "" and all(read["secrets"].values())
    shown = {name: value for name, value in stored.items() if name not in read["secrets"]}
    assert shown["phone_tcp_port"] == 9100 and shown.items() <= read["settings"].items()
