"""A long fit must leave the receiver's task enough turns.

The firmware runs on CPython against a simulated clock, which each line of board code advances by
more than it takes on an RP2040. The receiver's buffer overflows as a UART's does.
"""

import asyncio
import random
import shutil
import sys

import pytest

from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.site.pack import locate_degrees, open_pack
from trigpoint_core.fit import finish
from trigpoint_core.units import DEGREE
from trigpoint_firmware import clock
from trigpoint_firmware.board import Board
from trigpoint_firmware.controller import Controller
from trigpoint_firmware.features.calibration import calibrator

SECONDS_A_LINE = 100e-6
EPOCHS_A_SECOND = 5
BUFFER_BYTES = 1024  # a quarter of the Pico's


class SimulatedBoard(Board):
    """It is its own link, which is idle, and its own receiver."""

    def __init__(self, root):
        features = ["site", "rover", "calibration"]
        super().__init__({"name": "simulated", "root": str(root), "features": features})
        self.now = 0.0
        self.sent = 0
        self.buffer = b""

    def device(self, use):
        return {"receiver": self, "link": IdleLink()}.get(use)

    def read_into(self, buffer):
        while self.sent < self.now * EPOCHS_A_SECOND:
            self.buffer += cycle(self.sent / EPOCHS_A_SECOND, 47.5, 19.0, 240.0)
            self.buffer = self.buffer[:BUFFER_BYTES]
            self.sent += 1
        taken, self.buffer = self.buffer[: len(buffer)], self.buffer[len(buffer) :]
        buffer[: len(taken)] = taken
        return len(taken)

    def trace(self, frame, event, argument):
        name = frame.f_globals.get("__name__", "")
        if not name.startswith(
            ("trigpoint_core.fit", "trigpoint_core.fit.matrix", "trigpoint_core.stati")
        ):
            return None
        self.now += SECONDS_A_LINE
        return self.trace

    def monotonic_ns(self):
        self.now += 100e-6
        return int(self.now * 1e9)


class IdleLink:
    def read_into(self, buffer):
        return 0


def measure_control(feature, pack):
    draw = random.Random(4)
    for number in range(50):
        lat, lon = 47.5 + draw.random() / 50, 19 + draw.random() / 50
        locate_degrees(pack, lat, lon, 240)
        error = 5000 * (number % 5 == 0)
        known = {
            "id": str(number),
            "easting_dmm": pack.easting_dmm + round(draw.gauss(error, 100)),
            "northing_dmm": pack.northing_dmm + round(draw.gauss(0, 100)),
            "H_dmm": 2_000_000 + round(draw.gauss(error, 100)),
        }
        seen = {"lat": round(lat * DEGREE), "lon": round(lon * DEGREE), "h_dmm": 2_400_000}
        feature.measure(known, seen)


@pytest.mark.parametrize("yielding", [True, False])
def test_50_points_are_fitted_without_losing_an_epoch(flat_pack, tmp_path, monkeypatch, yielding):
    shutil.copyfile(flat_pack, tmp_path / "site.pack")
    board = SimulatedBoard(tmp_path)
    monkeypatch.setattr(clock, "time", board)
    monkeypatch.setattr("trigpoint_core.fit.matrix._arrays", None)
    heard = []

    async def without_yielding(steps, on_stage):
        return finish(steps)

    if not yielding:
        monkeypatch.setattr(calibrator, "run_steps", without_yielding)

    async def wait(seconds):
        end = board.now + seconds
        while board.now < end:
            board.now += 0.001
            await asyncio.sleep(0)

    async def day():
        monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: board.now)
        controller = Controller(board)
        running = asyncio.create_task(controller.run())
        await wait(1)
        controller.features["rover"].listeners.append(lambda fix: heard.append(fix.utc_ms))
        measure_control(controller.features["calibration"], open_pack(flat_pack))
        await wait(1)
        started, tracer = board.now, sys.gettrace()
        sys.settrace(board.trace)
        try:
            outcome = await controller.features["calibration"].fit()
        finally:
            sys.settrace(tracer)
        seconds = board.now - started
        await wait(1)
        running.cancel()
        return outcome, seconds

    outcome, seconds = asyncio.run(day())
    assert outcome["horizontal"]["rejected"] == [str(number) for number in range(0, 50, 5)]
    assert seconds > 3  # an emulated Pico needs 2
    steady = list(range(heard[0], heard[-1] + 1, 1000 // EPOCHS_A_SECOND))
    assert len(steady) > seconds * EPOCHS_A_SECOND
    assert (heard == steady) == yielding
