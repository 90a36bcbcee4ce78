"""The whole app on an emulated Pico, as ``flash`` installs it, with a synthetic receiver."""

import os
import random
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from tools.crew import PEG
from tools.emulator.hotspot import Hotspot
from tools.emulator.pico import TARGET, Pico
from tools.emulator.pico_w import PicoW
from tools.runtimes.heap import PROBE, free_heap, probed_program, rover_files
from trigpoint.board.build.manifests import Program
from trigpoint.board.config import Role, board_config, find_board
from trigpoint.board.desktop.synthetic_receiver import DAY, cycle, sentence
from trigpoint.board.flash import board_files
from trigpoint.board.flash.drivers import local_driver
from trigpoint.controller.link import Link
from trigpoint_core.panel.screen import Screen

RATE = 20  # epochs a second
_LOOK_SECONDS = 0.000397  # in step with no period of the app's
_FIRST_SECOND = 10 * 3600
_SKY = b"".join(
    sentence(f"{talker}GSV,3,{part},12" + ",07,45,123,44" * 4 + ",1")
    for talker in ("GP", "GL", "GA")
    for part in (1, 2, 3)
)
_STAND_INS = Path(__file__).parents[2] / "tests/fixtures/drivers"


def installed(config: Mapping[str, Any], program: Program | None = None) -> dict[str, bytes]:
    """With micropython-lib's display driver where TRIGPOINT_DRIVERS names a copy."""
    folder = Path(os.environ.get("TRIGPOINT_DRIVERS", _STAND_INS))
    return board_files(config, TARGET, local_driver("ssd1306", folder), program)


def pico_config(role: Role) -> dict[str, Any]:
    return board_config(find_board("pico"), role)


def pico_w_config() -> dict[str, Any]:
    return board_config(find_board("picow"), Role.ROVER)


class App:
    """A booted controller. ``data`` is the files in its own folder.

    ``heap`` is the free memory that it starts with, if not all of the board's. ``lit`` is the
    time at which its display first showed something.
    """

    board = Pico

    def __init__(
        self, config: Mapping[str, Any], data: Mapping[str, bytes], heap: int | None = None
    ) -> None:
        self.config = config
        files = {f"{config['root'][1:]}/{name}": content for name, content in data.items()}
        if heap:
            files["boot.py"] = b"import gc; gc.collect(); _ = bytearray(gc.mem_free() - %d)" % heap
        probed = {**config, "features": [*config["features"], PROBE]}
        self.pico = pico = self.board(installed(probed, probed_program()) | files)
        pico.run_until(lambda: any(pico.displays[0].pixels))
        self.lit = pico.now()

    @cached_property
    def link(self) -> Link:
        """The link over USB. Its first use waits until the controller has started."""
        return self.pico.connect()

    def press(self, keys: str) -> None:
        """Press buttons at their pins. Spaces part the names, and a name in capitals is held."""
        for key in keys.split():
            self.pico.press(
                self.config["devices"]["buttons"][key.lower()], 0.75 if key.isupper() else 0.1
            )

    def await_title(self, title: str, limit: float = 3.0) -> None:
        """Run until the top row in the display's memory begins with ``title``, light or dark."""
        screen, width = Screen(), 6 * len(title)
        list(screen.draw([title]))
        light = screen.pixels[:width]
        dark = bytes(255 - column for column in light)
        self.pico.run_until(lambda: self.pico.displays[0].pixels[:width] in (light, dark), limit)

    def busy_share(self, seconds: float) -> float:
        """Run for so long, and give the share of it in which the processor was not asleep."""
        looks = round(seconds / _LOOK_SECONDS)
        busy = 0
        for _ in range(looks):
            self.pico.run(_LOOK_SECONDS)
            busy += not self.pico.chip.core.waiting
        return busy / looks

    def free_heap(self) -> int:
        return free_heap(self.link)


class Rover(App):
    """Its receiver sends GGA, RMC and GST at 20 Hz and nine GSV a second, at 115200 baud."""

    def __init__(self, controls: int = 0, config: Mapping[str, Any] | None = None) -> None:
        super().__init__(config or pico_config(Role.ROVER), rover_files(controls))
        self.link.greet()
        self.pico.run(0.3)  # a button that is down as the app starts is taken for a stuck one
        self.sent = 0
        self.rate, self.day = RATE, DAY
        self.baud: int = self.config["devices"]["receiver"]["baud"]
        self.is_terse = False  # it then sends only GGA and GST
        self._noise = random.Random(1)
        self._next_epoch = self.pico.chip.clock.create_alarm(self._send_epoch)

    def start_receiver(self) -> None:
        self._send_epoch()

    def stop_receiver(self) -> None:
        """Send no more epochs, and run until the board has sent the last of its corrected NMEA."""
        self._next_epoch.cancel()
        out, seen = self.pico.uarts[1].received, -1
        while seen < len(out):
            seen = len(out)
            self.pico.run(0.3)

    def antenna(self) -> tuple[float, float, float]:
        """Where the antenna is at this epoch: latitude, longitude and ellipsoidal height."""
        return PEG.lat, PEG.lon, PEG.h

    def _send_epoch(self) -> None:
        north, east, up = (self._noise.gauss(0, 0.005) for _ in range(3))
        seconds = _FIRST_SECOND + self.sent / self.rate
        lat, lon, h = self.antenna()
        burst = cycle(seconds, lat + north / 111e3, lon + east / 85e3, h + up, day=self.day)
        if self.is_terse:
            burst = re.sub(rb"\$GNRMC.*\n", b"", burst)
        elif not self.sent % self.rate:
            burst += _SKY
        self.pico.uarts[0].send(burst, self.baud)
        self.sent += 1
        self._next_epoch.schedule(1e9 / self.rate)

    def fit_by_buttons(self) -> float:
        """From the live screen and back to it. Gives the seconds from the press to the result."""
        self.press("back down down down ok")
        self.await_title("Not yet fitted")
        self.press("down")
        started = self.pico.now()
        self.press("ok")
        self.await_title("Calibrated ", 30)
        took = self.pico.now() - started
        self.press("BACK")
        return took

    def store_points(self, count: int) -> None:
        """From the live screen, ending on the last point's result."""
        self.press("ok")
        for number in range(1, count + 1):
            self.press("ok" if number == 1 else "ok ok")
            self.await_title(f"Stored {number}")

    def lost_epochs(self) -> list[int]:
        """Those sent for which no GGA with a height has come out of the corrected NMEA port."""
        pattern = rb"\$GNGGA,(\d\d)(\d\d)([\d.]+),(?:[^,]*,){7}[\d.]+,M"
        times: Iterable[tuple[bytes, ...]] = re.findall(pattern, self.pico.uarts[1].received)
        seconds = (int(h) * 3600 + int(m) * 60 + float(s) - _FIRST_SECOND for h, m, s in times)
        return sorted(set(range(self.sent)) - {round(second * self.rate) for second in seconds})


def fast_rover(controls: int = 0) -> Rover:
    """Its receiver sends GGA and GST at 50 Hz, at 460800 baud."""
    config = pico_config(Role.ROVER)
    config["devices"]["receiver"]["baud"] = 460_800
    rover = Rover(controls, config)
    rover.rate, rover.is_terse = 50, True
    return rover


class WirelessApp(App):
    """On a Pico W."""

    board = PicoW

    @property
    def hotspot(self) -> Hotspot:
        assert isinstance(self.pico, PicoW)
        return self.pico.hotspot


class WirelessRover(Rover, WirelessApp):
    """A ``Rover`` on a Pico W."""
