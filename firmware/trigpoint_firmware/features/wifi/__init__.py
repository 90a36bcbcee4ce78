"""Keeps the board on one of the Wi-Fi networks that it knows."""

import asyncio

from trigpoint_core.formats.settings import SECRET
from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

SETTING = "wifi_networks"  # a list of names, each with its password
_POLL_MS = const(250)
_JOIN_MS = const(15_000)
_PAUSE_MS = const(1000)


class Wifi:
    """``address`` is the board's, or None while it is on no network.

    ``changed`` is set once it has joined one. A task that waits for that clears it first.
    The networks are tried in turn, since a scan would stop the board for seconds.
    """

    def __init__(self, controller: "Controller") -> None:
        self.device: Any = controller.board.device("network")
        self.address: str | None = None
        self.changed = asyncio.Event()
        self.is_paused = False  # from the next restart on, it joins nothing
        self._controller = controller
        self._results: dict[str, str] = {}  # of the last try of each network

    def networks(self) -> list[list[str]]:
        return self._controller.settings.values[SETTING]  # type: ignore[no-any-return]

    def restart(self) -> None:
        """Leave the network, if any, and begin at the top of the list."""
        device = self.device
        if device and not device.joins:
            self.address = device.address()
        elif device:
            self.address = None
            self._results.clear()
            if self.networks():
                device.switch_on()
            self._controller.supervisor.service("wifi", self._keep_joined)

    def is_joined_to(self, name: str) -> bool:
        return self._results.get(name) == "joined"

    async def _keep_joined(self) -> None:
        device, results = self.device, self._results
        device.leave()
        while self.networks() and not self.is_paused:
            for name, password in self.networks():
                await self._join(name, password)
                try:
                    while device.result() == "joined":
                        self.address = device.address()
                        self.changed.set()
                        await sleep_ms(4 * _POLL_MS)
                        results[name] = "joined" if device.result() == "joined" else "not_found"
                finally:
                    self.address = None
                device.leave()
                await sleep_ms(_PAUSE_MS)

    async def _join(self, name: str, password: str) -> None:
        device = self.device
        self._results.setdefault(name, "joining")
        device.join(name, password)
        began = ticks_ms()
        await sleep_ms(_POLL_MS)
        while device.result() == "joining" and age_ms(began) < _JOIN_MS:
            await sleep_ms(_POLL_MS)
        result = device.result()
        self._results[name] = "failed" if result == "joining" else result

    def warning(self) -> str:
        refused = self.address is None and "wrong_password" in self._results.values()
        return "Wi-Fi: wrong password" if refused else ""

    def report(self) -> "Message":
        networks = [
            {"name": name, "result": self._results.get(name)} for name, _ in self.networks()
        ]
        return {"networks": networks, "address": self.address}


async def install(controller: "Controller") -> Wifi:
    controller.settings.add({SETTING: ([], [[str, str]], SECRET)})
    wifi = Wifi(controller)
    wifi.restart()
    controller.commands.offer("features.wifi.commands", "wifi")
    controller.reporters["wifi"] = wifi.report
    controller.warners.append(wifi.warning)
    return wifi
