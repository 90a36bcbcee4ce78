"""Corrections through the firmware on MicroPython, from casters on loopback."""

import json
import re
import socket
import threading
import time
from base64 import b64encode
from contextlib import ExitStack, suppress
from dataclasses import replace

import pynmeagps
import pytest

from casters import ICY, Scripted, certificates
from tools.corrections.rtklib import wait_until
from tools.crew import PEG, Crew, crew_at_work, site_pack
from tools.runtimes.heap import rover_files
from tools.runtimes.snippets import named_runtime
from trigpoint.board.build.manifests import the_program
from trigpoint.board.config.roles import FEATURES, Role
from trigpoint.board.desktop import DesktopBoard
from trigpoint.controller.link import Refused, pull, push
from trigpoint.controller.settings import parse_settings, push_settings
from trigpoint.corrections.caster import parse_url
from trigpoint.corrections.connection import CasterError
from trigpoint.corrections.controller import read_status, set_caster, status_warnings, switch_off
from trigpoint.corrections.relay import Relay
from trigpoint.corrections.wifi import add_network, remove_network
from trigpoint.demos.caster import (
    SyntheticCaster,
    equipment_frame,
    frame_name_frame,
    observation_frames,
    packed,
    station_frame,
)
from trigpoint_core.formats.frames import FrameReader
from trigpoint_core.ntrip import states
from trigpoint_core.ntrip.words import WORDS
from trigpoint_core.rtcm.framer import Framer

EPOCH = b"".join(observation_frames(0))


def base_at(north_m, **options):
    return station_frame(PEG.lat + north_m / 111_030, PEG.lon, PEG.h, **options)


class Rover:
    """A crew's controller. `received` is all that its receiver has been sent."""

    def __init__(self, crew):
        self.crew, self.link, self.received = crew, crew.link, bytearray()
        self.link.greet()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        with suppress(OSError):
            while data := self.crew.board.wires["receiver"].recv(65536):
                self.received += data

    def status(self):
        return self.link.request("corrections")

    def call(self, url, **options):
        set_caster(self.link, replace(parse_url(url), **options))

    def await_state(self, state):
        wait_until(lambda: self.status()["state"] == state, state, 60)

    def relay(self, *frames, source="caster/BASE"):
        encoded = [b64encode(frame).decode() for frame in frames]
        return self.link.request("rtcm", source=source, state="streaming", frames=encoded)

    def relay_base(self, north_m, *others, source="caster/BASE", **options):
        """And wait until the controller has taken notice."""
        before = self.status().get("base")
        self.relay(*others, base_at(north_m, **options), source=source)
        wait_until(lambda: self.status()["base"] not in (None, before), "the new base", 60)

    def warnings(self):
        return self.link.request("status")["field"]["warnings"]

    def store(self):
        self.crew.measure("Stored", "OK")
        self.crew.press("BACK")

    def records(self, *kinds):
        journal = FrameReader(8192).feed(pull(self.link, "journal"))
        return [record for record in journal if record["type"] in kinds]


@pytest.fixture(scope="module")
def pack():
    return site_pack([], gnss_frame="EPSG:9000")


@pytest.fixture
def start(micropython, pack, tmp_path):
    """Starts the controller, or cuts its power and starts it again."""
    with ExitStack() as stack:

        def start(runtime=micropython):
            stack.close()
            rover = Rover(stack.enter_context(crew_at_work(runtime, tmp_path / "flash")))
            push(rover.link, "pack", pack)
            push_settings(rover.link, parse_settings({"pole_height": 0, "stale_after_ms": 10_000}))
            return rover

        yield start


def test_a_real_stream_reaches_the_receiver_whole_and_its_base_the_job(start, data):
    body = (data / "rtcm/ntrip2-chunked-body.bin").read_bytes()
    rover = start()
    with Scripted(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n") as caster:
        rover.call(caster.url())
        rover.crew.stand()
        wait_until(lambda: b"$GNGGA" in caster.heard, "the position")
        caster.lines[0].sendall(body)
        wait_until(lambda: len(rover.received) >= 62_960, "the frames")
        wait_until(lambda: "receiver" in (rover.status()["base"] or ()), "the base's names")
        wait_until(lambda: rover.records("base"), "the record")
    assert rover.received == b"".join(Framer().feed(body))
    told = pynmeagps.NMEAReader.parse(
        re.search(rb"\$GNGGA.*\n", caster.heard)[0]
    )  # or bad checksum
    assert (told.lat, told.lon) == pytest.approx((PEG.lat, PEG.lon), abs=1e-6)
    status, record = read_status(rover.link), rover.records("base")[-1]
    assert (status["frames"], status["dropped"]) == (292, 0)
    place = [status["base"][key] for key in ("lat", "lon", "h")]
    assert place == [53.344802703, -2.640493394, 88.5114]
    assert record["ecef_dmm"] == [38119656701, -1758000708, 50936155606]
    assert (record["station"], record["receiver"]) == (25, "TRIMBLE ALLOY")


def test_damaged_frames_and_text_do_not_reach_the_receiver(start):
    rover, good = start(), observation_frames(1)
    spoilt = EPOCH[:300] + b"x" + EPOCH[301:696]
    with Scripted(ICY + b"$PUBX,41,1*00\r\n" + spoilt + good[0][:99] + b"".join(good)) as caster:
        rover.call(caster.url())
        wait_until(lambda: rover.received.endswith(good[-1]), "the good frames")
    assert rover.received == b"".join(good)
    with pytest.raises(Refused, match="not a whole RTCM 3 frame"):
        rover.relay(good[0][:-1])


def test_each_failure_has_its_words_on_the_screen(start):
    rover = start()
    for reply, state in [
        (b"HTTP/1.1 401 Unauthorized\r\n\r\n", states.WRONG_PASSWORD),
        (b"SOURCETABLE 200 OK\r\n\r\nENDSOURCETABLE\r\n", states.NO_MOUNTPOINT),
        (b"220 mail ready\r\n", states.NOT_A_CASTER),
    ]:
        with Scripted(reply, hold=False) as caster:
            rover.call(caster.url())
            rover.await_state(state)
            rover.crew.expect(WORDS[state])
        assert len(caster.requests) == 1
        waits = read_status(rover.link)["retry_seconds"]
        assert (waits is None) == (state == states.WRONG_PASSWORD)
    with socket.socket() as closed:  # bound, so that it is nobody else's, but not listening
        closed.bind(("127.0.0.1", 0))
        rover.call(f"ntrip://127.0.0.1:{closed.getsockname()[1]}/BASE")
        rover.crew.expect(WORDS[states.UNREACHABLE])
    switch_off(rover.link)
    assert (rover.status()["state"], rover.warnings()) == (states.OFF, [])


def test_it_calls_again_after_a_hang_up_and_after_a_restart_and_tells_no_password(start, tmp_path):
    rover = start()
    with Scripted(ICY + base_at(100) + EPOCH) as caster:
        rover.call(caster.url())
        add_network(rover.link, "Van", "wifi-s3cret")
        wait_until(lambda: caster.lines, "the first call")
        caster.lines[0].shutdown(socket.SHUT_RDWR)
        wait_until(lambda: len(caster.requests) == 2, "the second call")
        rover = start()
        wait_until(lambda: rover.received.endswith(EPOCH), "frames after the restart")
        wait_until(lambda: rover.status()["base"], "the base")
        assert b64encode(b"crew:s3cret-pw") in caster.requests[-1]
        said = [rover.link.request(name) for name in ("status", "settings", "corrections", "hello")]
        assert "s3cret" not in json.dumps(said) + rover.crew.board.console()
        assert len(rover.records("base")) == 1
        holders = [
            p.name for p in tmp_path.rglob("*") if p.is_file() and b"s3cret" in p.read_bytes()
        ]
        assert holders == ["settings.log"]
        switch_off(rover.link)
        assert remove_network(rover.link, "Van")["networks"] == []
        assert b"s3cret" not in (tmp_path / "flash/settings.log").read_bytes()


def test_a_caster_that_hangs_or_floods_does_not_disturb_a_measurement(start):
    rover = start()

    def flood(line):
        with suppress(OSError):
            while True:
                line.sendall(EPOCH + b"\xd3\x03\xff" * 500)

    with Scripted(b"") as caster:
        rover.link.request("ntrip", caster=parse_url(caster.url()).message())
        wait_until(lambda: caster.lines, "the call")
        rover.store()
        caster.lines[-1].sendall(ICY)
        threading.Thread(target=flood, args=[caster.lines[-1]], daemon=True).start()
        wait_until(lambda: len(rover.received) > 50_000, "the flood")
        rover.store()
        services = rover.link.request("status")["services"]
    assert [record.get("left_out") for record in rover.records("point")] == [None, None]
    assert not [service for service in services.values() if "failures" in service]


def test_the_baseline_is_shown_and_a_move_is_flagged_even_after_a_restart(start):
    rover = start()
    rover.crew.stand()
    rover.relay_base(2340, equipment_frame("ANT", "REC"))
    assert "Baseline 2.34 km" in rover.crew.press("down down")
    rover = start()
    rover.relay_base(2341.5)
    assert rover.warnings() == ["Base moved 1.50 m"]
    assert "has moved by 1.500" in status_warnings(rover.status())[0]
    first, second = rover.records("base")
    assert "moved_dmm" not in first and second["moved_dmm"] == pytest.approx(15_000, abs=10)


def test_a_move_stays_with_the_points_when_the_base_says_more_of_itself(start):
    rover = start()
    rover.relay_base(2340)
    rover.relay_base(2341.5)
    rover.relay_base(2341.5, equipment_frame("ANT", "REC"))
    rover.store()
    base, _ = rover.records("base", "point")[-2:]
    assert (base["antenna"], base["moved_dmm"]) == ("ANT", pytest.approx(15_000, abs=10))


def test_a_move_is_told_with_each_point_until_a_check_whatever_restarts(start):
    rover = start()
    rover.relay_base(2340)
    rover.relay_base(2341.5)
    assert rover.link.request("screen")["beep"] == "warning"
    assert "Base moved 1.50 m" in rover.crew.measure("Stored", "OK")

    def restarted(*others):
        rover = start()
        rover.relay_base(2341.5, *others)
        wait_until(lambda: rover.status()["moved_dmm"] is not None, "the job's last move", 60)
        return rover

    rover = restarted()
    assert rover.warnings() == ["Base moved 1.50 m"]
    rover.crew.stand()
    assert rover.crew.order(kind="check", target="1")["passed"]
    assert restarted(equipment_frame("ANT", "REC")).warnings() == []


@pytest.mark.parametrize(
    ("others", "options"),
    [
        ([], {"virtual": True}),
        ([packed([(1032, 12), (0, 144)])], {}),
        ([], {"id": 2}),
        ([], {"source": "caster/OTHER"}),
    ],
    ids=["marked virtual", "a network's messages", "another id", "another mountpoint"],
)
def test_no_alarm_for_a_virtual_base_or_another_one(start, others, options):
    rover = start()
    rover.relay_base(500)
    rover.relay_base(503, *others, **options)
    assert not rover.status()["moved_dmm"]
    assert ["moved_dmm" in record for record in rover.records("base")] == [False, False]


def test_a_base_that_keeps_moving_is_recorded_when_a_point_needs_it(start):
    rover = start()
    for north_m in range(100, 106):
        rover.relay_base(north_m, virtual=True)
    rover.store()
    records = rover.records("base", "point")
    assert [record["type"] for record in records] == ["base"] * 4 + ["point"]
    assert records[-2]["ecef_dmm"] == rover.status()["base"]["ecef_dmm"]


def test_the_streams_frame_is_compared_with_the_packs(start):
    rover = start()
    rover.relay_base(100, frame_name_frame("ITRF2020"))
    assert rover.warnings() == []
    rover.relay_base(100, frame_name_frame("ETRF2000"))
    assert rover.warnings() == ["Base frame not pack's"]
    assert "in ETRF2000, and the pack expects ITRF2014" in status_warnings(rover.status())[0]
    assert [record.get("frame_differs") for record in rover.records("base")] == [None, True]


def test_two_sources_do_not_mix(start):
    rover = start()
    with Scripted(ICY + EPOCH) as caster:
        rover.call(caster.url())
        wait_until(lambda: rover.received == EPOCH, "the caster's frames")
        caster.lines[0].sendall(EPOCH)
        assert rover.relay(base_at(1))["other_source"] == f"127.0.0.1:{caster.port}/BASE"
        wait_until(lambda: len(rover.received) >= 2 * len(EPOCH), "more of them")
    assert rover.received == 2 * EPOCH


@pytest.mark.parametrize("name", ["micropython", "cpython"])
def test_tls_checks_the_authority_and_the_name(start, tmp_path, name):
    rover = start(named_runtime(name))
    context, authority = certificates(tmp_path / "ours")
    stranger = certificates(tmp_path / "other")[1]
    with Scripted(ICY + EPOCH, tls=context) as caster:
        for host, trusted in (("localhost", stranger), ("127.0.0.1", authority)):
            rover.call(caster.url(host=host), authority=trusted)
            rover.await_state(states.BAD_CERTIFICATE)
        assert not caster.requests
        rover.crew.stand()
        rover.call(caster.url(host="localhost"), authority=authority)
        wait_until(lambda: rover.received == EPOCH and b"GGA" in caster.heard, "both ways")
    with pytest.raises(Refused, match="cannot use this certificate"):
        push(rover.link, "authority", b"not one")


def test_the_relay_brings_a_real_stream_and_takes_the_position_back(start, data):
    frames = Framer().feed((data / "rtcm/hiroshima-oem729.rtcm3").read_bytes())
    rover, said = start(), []

    def pump_until(done):
        wait_until(lambda: relay.pump(rover.link.request) or done(), "the relay")

    with Scripted() as caster, Relay(parse_url(caster.url()), said.append) as relay:
        relay.pump(rover.link.request)
        rover.crew.stand()
        pump_until(lambda: b"$GNGGA" in caster.heard)
        for at in range(0, len(frames), 20):
            caster.lines[0].sendall(b"".join(frames[at : at + 20]))
            pump_until(lambda at=at: relay.sent == min(at + 20, len(frames)))
    wait_until(lambda: len(rover.received) >= 152_225, "the last frames")
    assert rover.received == b"".join(frames)
    assert said[-1].endswith("corrections are arriving")


def test_the_relay_drops_what_has_grown_old_and_stops_at_a_wrong_password(start):
    rover = start()
    with Scripted(ICY + EPOCH) as caster, Relay(parse_url(caster.url()), print) as relay:
        relay.pump(rover.link.request)
        wait_until(lambda: relay.client.state == states.STREAMING, "the stream")
        time.sleep(2.5)  # as if the cable were out; any longer would do as well
        relay.pump(rover.link.request)
        assert (relay.sent, relay.dropped) == (0, 4)
    with (
        Scripted(b"HTTP/1.0 401 Unauthorized\r\n", hold=False) as caster,
        Relay(parse_url(caster.url()), print) as relay,
        pytest.raises(CasterError, match="wrong password"),
    ):
        wait_until(lambda: relay.pump(rover.link.request), "the refusal")
    assert rover.warnings() == [WORDS[states.WRONG_PASSWORD]]


SLOW_LINE = """
from trigpoint_firmware.clock import age_ms, ticks_ms

class SlowPort:
    baud = 9600

    def __init__(self, port):
        self.read_into, self._wire, self._wrote = port.read_into, port, ticks_ms()

    def write(self, data):
        room = min(age_ms(self._wrote) * 96 // 100, 256)
        if room < 32:
            return 0
        self._wrote = ticks_ms()
        return self._wire.write(data[:room])

async def install(controller):
    receiver = controller.features["rover"].receiver
    receiver._port = SlowPort(receiver._port)
"""


def test_a_slow_line_gets_whole_new_frames_and_the_crew_is_told(micropython):
    program = the_program().with_feature("slow", SLOW_LINE, ["rover"])
    features = [*FEATURES[Role.ROVER], "slow"]
    with (
        DesktopBoard(micropython, features, ["receiver"], program=program) as board,
        SyntheticCaster(PEG.lat, PEG.lon, PEG.h) as caster,
    ):
        rover = Rover(Crew(board, 0))
        rover.call(caster.url)
        wait_until(lambda: rover.status()["baud_needed"], "the warning")
        status, framer = rover.status(), Framer()
        last = [frame for frame in framer.feed(bytes(rover.received)) if len(frame) > 500][-1]
        assert "Baud too low for RTCM" in rover.warnings()
    epoch = next(number for number in range(999) if last in observation_frames(number))
    assert status["frames"] // 6 - epoch <= 5  # a queue would be 6 epochs behind, and growing
    assert status["dropped"] > 10 and framer.skipped == 0
    assert "needs 38400 baud" in status_warnings(status)[0]


BALLAST = """
import gc

ballast = []

async def fill(request):
    gc.collect()
    for _ in range((gc.mem_free() - request["free"]) // 8192):
        ballast.append(bytearray(8100))

async def install(controller):
    controller.commands.add("fill", fill)
"""


def test_where_memory_is_short_the_caster_gives_way_to_a_fit(micropython, tmp_path):
    for name, content in rover_files(8).items():
        (tmp_path / name).write_bytes(content)
    program = the_program().with_feature("ballast", BALLAST)
    features = [*FEATURES[Role.ROVER], "ballast"]
    with (
        DesktopBoard(micropython, features, ["receiver"], tmp_path, program=program) as board,
        Scripted(ICY + EPOCH) as caster,
    ):
        rover = Rover(Crew(board, 0))
        rover.call(caster.url())
        wait_until(lambda: rover.received == EPOCH, "the first call")
        assert not rover.link.request("calibration_fit")["refusal"]
        assert len(caster.requests) == 1
        rover.link.request("fill", free=130_000)
        assert not rover.link.request("calibration_fit")["refusal"]
        wait_until(lambda: rover.received == 2 * EPOCH, "the second call")
