"""The survey services with several clients, and beside services that fail."""

import io
import threading
from pathlib import Path

import pytest

from tools.crew import PEG
from tools.runtimes.snippets import run_snippet
from trigpoint.board.build.manifests import the_program
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.link import Link, Refused, pull, push
from trigpoint.controller.link.ports import SocketPort
from trigpoint.controller.lists import stored_records
from trigpoint.controller.settings import push_settings
from trigpoint_core.formats.journal import JournalReader

TWO_CLIENTS = {"wires": ["second"], "clients": ["second"]}


def second_link(crew):
    return Link(SocketPort(crew.board.wires["second"]), "second", patience=60)


def test_one_client_measures_while_another_pulls_and_each_has_its_own_events(start_rover):
    with start_rover(**TWO_CLIENTS) as crew:
        crew.order()
        other, pulls, done = second_link(crew), [], threading.Event()
        other.watch(["point"])
        heard = []

        def keep_pulling():
            while not done.is_set():
                pulls.append(pull(other, "journal"))
                heard.extend(other.events())
            pulls.append(pull(other, "journal"))
            heard.extend(other.events())

        puller = threading.Thread(target=keep_pulling)
        puller.start()
        try:
            push_settings(crew.link, {"epochs": 3})
            states = [crew.order(code="TREE") for _ in range(5)]
        finally:
            done.set()
            puller.join()
        assert {topic for topic, _ in crew.link.events()} <= {"fix"}
    assert [state["point"] for state in states] == list("23456")
    assert heard == [("point", state["record"]) for state in states]
    assert len({*map(len, pulls)}) > 2 and all(pulls[-1].startswith(each) for each in pulls)
    records = [record for _, record in JournalReader().records(io.BytesIO(pulls[-1]))]
    assert records[-1] == states[-1]["record"]


def test_each_session_has_its_own_request_numbers_and_its_own_push(start_rover, site_bytes):
    with start_rover(**TWO_CLIENTS) as crew:
        other = second_link(crew)
        other._number = other._first_number = crew.link._number
        begun = other.request("begin", kind="pack", size=10, crc=0)
        assert crew.link.request("hello")["board"] == "desktop" and begun == {"offset": 0}
        other.request("chunk", offset=0, data="AAAA")
        assert push(crew.link, "pack", site_bytes)["status"] == "ok"
        assert other.request("begin", kind="pack", size=10, crc=0) == {"offset": 3}
        with pytest.raises(Refused, match="no command"):
            other.request("push:pack")


def test_the_screen_follows_a_measurement_that_another_client_began(start_rover):
    with start_rover() as crew:
        push_settings(crew.link, {"epochs": 3})
        crew.link.request("measure", point="A7")
        assert "Measuring 1 of 3" in crew.stand()
        assert "REFUSED A point is being measured" in crew.press("OK")
        crew.press("ok")
        crew.stand(epochs=2)
        assert "Id A8" in crew.press("ok") and crew.screen["beep"] == "accepted"
        assert crew.order(point="A7")["question"] == "duplicate_id"
        assert crew.order(point="A7", accept=["duplicate_id"])["state"] == "stored"
        crew.press("ok")
        crew.link.request("measure_cancel")
        crew.expect("Measure and store")
        assert len(stored_records(crew.link)) == 2


UNRELIABLE = """
import random
from trigpoint_core.formats.settings import SECRET
from trigpoint_firmware.clock import sleep_ms

def fail(value=None):
    if random.getrandbits(1):
        raise random.choice([OSError, MemoryError, KeyError, ValueError])("by chance")

async def work():
    while True:
        fail()
        await sleep_ms(5)

async def install(controller):
    random.seed(2)
    controller.supervisor.service("radio", work)
    controller.features["rover"].listeners.insert(0, fail)
    controller.features["rover"].receiver.taps.append(fail)
    controller.features["survey"].before_record.append(fail)
    controller.events.listen("measurement", fail)
    controller.settings.add({"key": ("", 8, SECRET), "channel": (1, (1, 13))})
"""


@pytest.fixture(scope="module")
def unreliable():
    program = the_program().with_feature("unreliable", UNRELIABLE, ["survey"])
    return {"more": ["unreliable"], "program": program}


def test_a_service_that_raises_at_random_does_not_disturb_a_measurement(start_rover, unreliable):
    with start_rover(**unreliable) as crew:
        push_settings(crew.link, {"epochs": 20})
        states = [crew.order() for _ in range(3)]
        while (services := crew.link.request("status")["services"])["radio"]["failures"] < 3:
            crew.stand()
    assert [(state["state"], state["record"]["epochs"]) for state in states] == [("stored", 20)] * 3
    assert states[0]["record"]["result"][2] == pytest.approx(PEG.H * 1e4, abs=3)
    assert "by chance" in services["radio"]["reason"] and services["listener"]["failures"] > 20
    assert services["screens"] == {"state": "running"}


HUNGRY = """
async def install(controller):
    survey = controller.features["survey"]

    def starve(progress):
        if progress["count"] == 1 and progress["state"] == "measuring":
            survey.measurement.follow = fail

    def fail(fix):
        raise MemoryError

    controller.events.listen("measurement", starve)
"""


def test_a_measurement_that_runs_out_of_memory_says_so(start_rover):
    program = the_program().with_feature("hungry", HUNGRY, ["survey"])
    with start_rover(more=["hungry"], program=program) as crew:
        push_settings(crew.link, {"epochs": 3})
        assert "ran out of memory" in crew.order()["reason"]
        assert stored_records(crew.link) == []


UNREADY = """
async def install(controller):
    async def fail():
        raise KeyError("of")

    controller.on_ready.append(fail)
"""


def test_a_job_that_a_feature_cannot_open_takes_no_points_and_can_be_pulled(start_rover):
    with start_rover() as crew:
        stored = crew.order()["record"]
    program = the_program().with_feature("unready", UNREADY, ["survey"])
    with start_rover(more=["unready"], program=program) as crew:
        with pytest.raises(Refused, match="cannot be used: pull it"):
            crew.link.request("measure")
        records = JournalReader().records(io.BytesIO(pull(crew.link, "journal")))
        assert list(records)[-1][1] == stored


def test_a_secret_is_kept_and_never_read_back(start_rover, unreliable):
    with start_rover(**unreliable) as crew:
        assert "key" not in push_settings(crew.link, {"key": "hunter2", "channel": 6})
        with pytest.raises(Refused, match=r"^key cannot be that$"):
            push_settings(crew.link, {"key": "much too long"})
    with start_rover() as crew:  # firmware without the feature keeps its settings, unseen
        assert not {"key", "channel"} & set(push_settings(crew.link, {"epochs": 2}))
    with start_rover(**unreliable) as crew:
        reply = crew.link.request("settings")
        assert (reply["settings"]["channel"], reply["secrets"]["key"]) == (6, True)
        assert "hunter2" not in str([reply, crew.link.request("status")])


def test_the_manuals_example_of_a_feature_works(start_rover):
    manual = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
    source = manual.split("```python\n")[1].split("```")[0]
    program = the_program().with_feature("gaps", source, ["rover"])
    with start_rover(more=["gaps"], program=program) as crew:
        before = crew.link.request("gaps")["gaps"]
        push_settings(crew.link, {"most_gaps": before + 1})
        assert "Many gaps" not in crew.stand(quality=0)
        assert "Many gaps" in crew.stand(quality=0)


def test_staking_is_a_service_that_the_screen_joins(start_rover):
    with start_rover() as crew:
        crew.calibrate()
        crew.stand(PEG)
        way = crew.link.request("stake", target="p1")["way"]
        assert way["distance_dmm"] < 30 and way["cut_dmm"] == pytest.approx(3500, abs=5)
        assert "To P1" in crew.press("back down ok")
        staked = crew.order(kind="stake")
        assert staked["passed"] and staked["record"]["tolerance"] == [300, 500]
        crew.link.request("stake_stop")
        crew.expect("listed")
        with pytest.raises(Refused, match="no target Q is listed"):
            crew.link.request("stake", target="Q")


RECEIVER = """
from trigpoint_core.nmea.reader import NmeaReader
from trigpoint_firmware.features.rover.receiver import Receiver
from trigpoint_firmware.supervisor import Supervisor

class Port:
    room, incoming, written = 0, b"", b""
    def read_into(self, buffer):
        count = min(len(self.incoming), len(buffer))
        buffer[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        return count
    def write(self, data):
        taken = bytes(data[: self.room])
        self.room -= len(taken)
        self.written += taken
        return len(taken)

class Controller:
    supervisor, port = Supervisor(), Port()
    def device(self, use):
        return self.port

controller = Controller()
controller.board, port, epochs = controller, controller.port, []
receiver = Receiver(controller, NmeaReader(lambda epoch: epochs.append(epoch.utc_ms)))
port.room = 100
for letter in "abcdefghij":
    receiver.send_correction(letter.encode() * 1000)
    receiver.exchange()
receiver.send_command(b"SAVE")
port.room, port.incoming = 10**6, b"\\xb5b\\x05\\x01$command,OK\\r\\n" + given.encode()
receiver.exchange()
receiver.reader.flush()
result = [port.written.decode(), receiver.report(), epochs]
"""


def test_a_slow_line_loses_whole_old_corrections_and_no_command(micropython):
    sentences = cycle(7, PEG.lat, PEG.lon, PEG.h).decode()
    written, report, epochs = run_snippet(micropython, RECEIVER, sentences)
    assert written == "a" * 1000 + "SAVE" + "".join(letter * 1000 for letter in "ghij")
    assert (report["sent"], report["dropped"], epochs) == (5, 5, [7000])
