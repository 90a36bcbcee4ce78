"""Named jobs, the checkpoint beside a long journal, and the index beside a long list."""

import io
import random
import shutil
import time
from pathlib import Path

import pytest

from tools.crew import CONTROL, PEG, known, site_pack
from tools.runtimes.snippets import run_snippet
from trigpoint.board.desktop.flash import job_file
from trigpoint.controller.job import pull_job
from trigpoint.controller.job_edits import Changes, edit_job
from trigpoint.controller.jobs import find_job, list_jobs, push_job
from trigpoint.controller.link import Refused, push
from trigpoint.controller.lists import known_points, push_list, stored_records
from trigpoint.controller.new_job import start_new_job
from trigpoint.controller.settings import push_settings
from trigpoint_core.formats import frames, point_list
from trigpoint_core.formats.journal import JournalReader

FORMATS = Path(__file__).parents[1] / "fixtures/formats"


def state(crew):
    status = crew.link.request("status")
    return {
        "pack": status["pack"].get("crc"),
        "points": status["field"]["points"],
        "next": status["field"]["next_id"],
        "calibration": status["calibration"]["status"],
        "controls": status["calibration"]["controls"],
        "lost": status["journal"]["lost"],
        "pegs": [point["id"] for point in known_points(crew.link, "stakeout")],
        "unit": crew.link.request("settings")["settings"]["units"],
    }


def test_each_job_has_its_own_pack_lists_calibration_and_unit(start_rover, tmp_path):
    with start_rover() as crew:
        crew.calibrate()
        push_list(crew.link, [known("stakeout", "L1", PEG)])
        crew.stand(PEG)
        result = crew.order()["record"]["result"]
        first = state(crew)
        assert "Job open Job 2 Points stored 0" in crew.press("back up ok up ok down ok ok")
        assert state(crew) == first | {"points": 0, "next": "1"}  # a copy of the site
        crew.stand()
        assert crew.order()["record"]["result"] == result
        push(crew.link, "pack", site_pack(geoid_error=0.5))  # the carried control refits
        assert state(crew)["calibration"] == "in_force"

        crew.link.request("job_create", name="Quarry", client="A & B")
        push_settings(crew.link, {"units": "usft"})
        third = state(crew)
        assert (third["calibration"], third["controls"], third["pegs"]) == ("none", 0, [])
        assert len(list(crew.board.flash.glob("*.pack"))) == 2
        assert "Job open Job 1 Points stored 1" in crew.press("BACK back up ok up ok up ok")
        assert state(crew) == first
    with start_rover() as crew:
        assert state(crew) == first
        crew.link.request("job_open", job=find_job(crew.link, "quarry")["number"])
        assert state(crew) == third
        with pytest.raises(Refused, match="already a job QUARRY"):
            crew.link.request("job_create", name="QUARRY")


def test_a_job_goes_only_once_it_is_pulled_and_can_come_back(start_rover, tmp_path):
    with start_rover() as crew:
        crew.calibrate()
        crew.order()
        pull_job(crew.link, tmp_path / "a.job")
        assert list_jobs(crew.link)[0]["pulled"]
        crew.order()
        before = state(crew), stored_records(crew.link)
        crew.link.request("job_create", name="Next")
        with pytest.raises(Refused, match="Job 1 holds work that has not been pulled"):
            crew.link.request("job_remove", job=1)
        with pytest.raises(Refused, match="Next is open"):
            crew.link.request("job_remove", job=2, force=True)
        pull_job(crew.link, tmp_path / "a.job", number=1)
        crew.link.request("job_remove", job=1)
        assert [job["name"] for job in list_jobs(crew.link)] == ["Next"]
        job, _ = push_job(crew.link, tmp_path / "a.job", None)
        assert (job["name"], job["open"]) == ("a", True)
        assert (state(crew), stored_records(crew.link)) == before
        push_settings(crew.link, {"epochs": 5})
        crew.stand()
        crew.link.request("measure")
        with pytest.raises(Refused, match="being measured"):
            crew.link.request("job_open", job=2)


@pytest.mark.parametrize("keys", ["back down down ok ok", "back up up up ok ok ok"])
def test_a_known_point_is_not_measured_into_a_job_that_was_opened_meanwhile(start_rover, keys):
    with start_rover() as crew:
        crew.stand(CONTROL["K1"], 3)
        assert "K1" in crew.press(keys) and "Pole" in crew.text
        crew.link.request("job_create", name="Next", copy=True)
        crew.expect("Another job was opened")


def test_a_job_without_a_name_gets_one_that_is_free(start_rover):
    with start_rover() as crew:
        crew.link.request("job_create", name="job 3")
        assert crew.link.request("job_create")["name"] == "Job 4"
        assert find_job(crew.link, "Job 3")["number"] == 2


def test_a_job_that_was_averaged_in_the_office_comes_back_with_its_last_pack(start_rover, tmp_path):
    with start_rover() as crew:
        for _ in range(2):
            crew.order(point="1", accept=["duplicate_id"])
        crew.link.request("job_create", name="Keeps the first pack")
        crew.link.request("job_open", job=1)
        push(crew.link, "pack", site_pack(geoid_error=0.5))
        push_settings(crew.link, {"units": "ft"})
        crew.stand()
        result = crew.order()["record"]["result"]
        job = pull_job(crew.link, tmp_path / "a.job")
        edit_job(job, "1", Changes(average=True), tmp_path / "b.job")
        push_job(crew.link, tmp_path / "b.job", None)
        crew.stand()
        assert (crew.order()["record"]["result"], state(crew)["unit"]) == (result, "ft")


def test_a_calibration_on_deleted_control_is_not_carried_on_in_silence(
    start_rover, tmp_path, capsys
):
    with start_rover() as crew:
        for id in ("K1", "K2", "K4", "K5"):
            crew.stand(CONTROL[id])
            crew.order(point="p" + id)
            crew.link.request("use_as_control", point="p" + id, known=id)
        crew.link.request("calibration_fit")
        crew.link.request("edit", first="pK2", set={"deleted": True})
        with pytest.raises(Refused, match="control K2 was edited"):
            crew.link.request("job_create", copy=True)
        crew.link.request("calibration_fit")
        assert crew.link.request("job_create", copy=True)["open"]
        crew.link.request("job_open", job=1)
        crew.link.request("edit", first="pK4", set={"deleted": True})
        start_new_job(crew.link, tmp_path / "old.job", True)
        assert "--refit" in capsys.readouterr().err


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_checkpoint_gives_the_state_that_the_whole_journal_does(start_rover, tmp_path):
    flash = tmp_path / "flash"
    with start_rover() as crew:
        crew.calibrate()
        for number in range(45):
            crew.order(point=f"A{number}", code="TREE")
        wait_for(job_file(flash, "journal.check").exists)
        crew.order(point="B7")
        whole = state(crew)
    with start_rover() as crew:
        assert state(crew) == whole and whole["next"] == "B8"
        assert crew.order(point="A3")["question"] == "duplicate_id"
        assert crew.order(point="C1")["record"]["n"] == stored_records(crew.link)[-2]["n"] + 1

    checkpoint = job_file(flash, "journal.check")
    (saved,) = frames.FrameReader(1 << 14).feed(checkpoint.read_bytes())
    other = {name: ["of another form"] for name in saved["summaries"]}
    checkpoint.write_bytes(frames.encode(saved | {"summaries": other}))
    with start_rover() as crew:
        assert state(crew) == whole | {"points": whole["points"] + 1, "next": "C2"}
        wait_for(checkpoint.exists)

    journal = job_file(flash)
    data = journal.read_bytes()
    journal.write_bytes(data.replace(b'"A5"', b'"A?"'))
    with start_rover() as crew:  # the boot takes those bytes on trust, and then looks at them
        wait_for(lambda: state(crew)["lost"] == 1)
        assert state(crew)["points"] == whole["points"]
    journal.write_bytes(data[: len(data) // 2])
    kept = [r for _, r in JournalReader().records(io.BytesIO(data[: len(data) // 2]))]
    with start_rover() as crew:
        assert state(crew)["points"] == sum(record["type"] == "point" for record in kept)


def test_the_sample_of_a_flash_with_jobs_opens(start_rover, tmp_path):
    shutil.copytree(FORMATS / "flash-jobs-v1", tmp_path / "flash")
    with start_rover() as crew:
        assert [job["name"] for job in list_jobs(crew.link)] == ["Job 1", "Quarry"]
        found = state(crew)
    assert (found["points"], found["calibration"], len(found["pegs"])) == (45, "in_force", 60)


LISTS = """
from trigpoint_core.fit import finish
from trigpoint_firmware.features.survey.known import KnownPoints
from trigpoint_firmware.store.storage import Storage
from trigpoint_core.pack.reader import Pack

class Stand:
    pack = Pack(open(given["root"] + "/site.pack", "rb"))
    storage = Storage(given["root"])
    sound_indexes = {}
    def file(self, name):
        return name

controller = Stand()
controller.job, controller.features = controller, {"site": controller}

points = KnownPoints(controller, ("stakeout", "control"))
for _ in range(2):  # made, and then found
    finish(points.open())
result = {
    "all": [p["id"] for start in range(0, points.count + 7, 7) for p in points.page(start, 7)],
    "near": [
        [[row, point["id"]] for row, point in finish(points.nearest(e, n, given["within"], 5))]
        for e, n in given["places"]
    ],
    "found": [finish(points.find(id)) for id in given["ids"]],
}
"""


@pytest.mark.parametrize(("within", "stray"), [(3_000_000, 0), (1 << 40, 10**10)])
def test_an_indexed_list_agrees_with_a_plain_search(micropython, tmp_path, within, stray):
    draw = random.Random(5)

    def scattered(kind, prefix, count):
        spread = (-900, 900)
        return [
            known(kind, f"{prefix}{n}", PEG, draw.uniform(*spread))
            | {"northing_dmm": draw.randrange(-9_000_000, 9_000_000)}
            for n in range(count)
        ]

    pegs, control = scattered("stakeout", "p", 700), scattered("control", "K", 90)
    control[4] |= {"easting_dmm": None, "northing_dmm": None}
    pegs[600]["northing_dmm"] += stray
    keyed = [control[9] | {"id": "K9"}, *scattered("stakeout", "P", 2)]
    mixed = [*control[:50], *scattered("stakeout", "old", 40), *control[50:]]
    (tmp_path / "site.pack").write_bytes(site_pack(mixed))
    for name, points in (("stakeout", pegs), ("keyed", keyed)):
        listed = point_list.HEADER + b"".join(map(point_list.encode, points))
        (tmp_path / f"{name}.list").write_bytes(listed)
    (tmp_path / "control.index").write_bytes(frames.encode({"an": "index of something else"}))
    rows = pegs + control + keyed
    places = [(point["easting_dmm"] + 77, point["northing_dmm"]) for point in rows[9::50]]
    places.append((10**10, 0))
    ids = ["p699", "P1", "p1", "P5", "k9", "none"]
    given = {"root": str(tmp_path), "places": places, "ids": ids, "within": within}
    found = run_snippet(micropython, LISTS, given)

    def nearest(east, north):
        placed = [(row, p) for row, p in enumerate(rows) if p["easting_dmm"] is not None]
        squares = [
            ((p["easting_dmm"] - east) ** 2 + (p["northing_dmm"] - north) ** 2, -row)
            for row, p in placed
        ]
        return [[-n, rows[-n]["id"]] for square, n in sorted(squares)[:5] if square <= within**2]

    assert found["all"] == [point["id"] for point in rows]
    assert found["near"] == [nearest(*place) for place in places]
    assert found["found"] == [699, 792, 1, 5, 790, None]
