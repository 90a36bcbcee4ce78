"""A TCP server on the board's Wi-Fi address. QField and gpsd are such a server's clients."""

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms, until_readable
from trigpoint_firmware.errors import WOULD_BLOCK
from trigpoint_firmware.features.phones.exchange import Exchange
from trigpoint_firmware.features.wifi.pool import has_room
from trigpoint_firmware.features.wifi.serving import SEGMENT_BYTES, SPARE_BYTES, open_server
from trigpoint_firmware.features.wifi.waiting import readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_MOST_CLIENTS = const(2)
_PAUSE_MS = const(25)
_CHECK_MS = const(500)  # between two looks at the board's address, and for clients that are gone
_STALLED_MS = const(5000)
_READ_BYTES = const(512)


class _Client:
    """``spare`` is a scratch buffer, as long as the room that a send must find."""

    def __init__(self, line: "Any", spare: memoryview, controller: "Controller") -> None:
        line.setblocking(False)
        self.is_gone = False
        self._line = line
        self._spare = spare
        self._stalled: int | None = None  # since when the line has taken nothing
        self.exchange = Exchange(controller, self, "tcp", _PAUSE_MS)

    def write(self, data: memoryview) -> int:
        sent = 0
        try:
            if has_room(self._spare):
                sent = self._line.send(data[:SEGMENT_BYTES])
        except OSError as error:
            self.is_gone |= error.errno not in WOULD_BLOCK
        if sent:
            self._stalled = None
        elif self._stalled is None:
            self._stalled = ticks_ms()
        elif age_ms(self._stalled) > _STALLED_MS:
            self.is_gone = True
        return sent

    async def receive(self) -> bytes | None:
        await until_readable(self._line)
        try:
            return self._line.recv(_READ_BYTES) or None  # it may close its half, and still listen
        except OSError as error:
            self.is_gone |= error.errno not in WOULD_BLOCK
            return None if self.is_gone else b""

    def close(self) -> None:
        self.exchange.close()
        self._line.close()


async def _serve_at(controller: "Controller", address: str, state: "Message") -> None:
    """Until the board's address changes."""
    wifi, port = controller.features["wifi"], controller.settings.values["phone_tcp_port"]
    clients: list[_Client] = []
    spare = memoryview(bytearray(SPARE_BYTES))
    server = open_server(address, port, _MOST_CLIENTS)
    try:
        state.update({"state": "listening", "address": address, "port": port})
        while wifi.address == address:
            _drop_gone(clients)
            try:
                clients.append(_Client(server.accept()[0], spare, controller))
            except OSError:  # nobody is calling, or the caller has left again
                pass
            if len(clients) > _MOST_CLIENTS:  # the oldest is the likeliest to be gone
                clients.pop(0).close()
            state["clients"] = len(clients)
            await sleep_ms(_PAUSE_MS)  # so that a flood of callers leaves the survey most time
            await readable(server, _CHECK_MS)
    finally:
        for client in clients:
            client.close()
        server.close()


def _drop_gone(clients: list[_Client]) -> None:
    for client in clients[:]:
        client.exchange.check()
        if client.is_gone:
            clients.remove(client)
            client.close()


async def serve(controller: "Controller", state: "Message") -> None:
    wifi = controller.features["wifi"]
    while True:
        state.clear()
        state["state"] = "no_wifi"
        while wifi.address is None:
            wifi.changed.clear()
            await wifi.changed.wait()
        state["state"] = "failed"  # unless it comes to listen
        await _serve_at(controller, wifi.address, state)
