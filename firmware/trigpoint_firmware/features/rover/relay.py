"""Sends corrected NMEA to mapping apps."""

import asyncio

from trigpoint_core.native import const
from trigpoint_core.nmea.output import CorrectedNmea
from trigpoint_firmware.clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.survey.fix import Fix
    from trigpoint_firmware.features.rover.rover import Rover

_BACKLOG = const(1024)  # bytes
_FAST_BACKLOG = const(2560)  # the GGAs that 50 Hz brings while a flash write holds the app up
_ROOM_FOR_GGA = const(256)
_WRITE_BYTES = const(256)  # sentences are joined until they have so many, to fill a radio's packet
_POLL_MS = const(10)


class Outlet:
    """What waits to be written to one port, whose ``write`` takes what it can without waiting.

    A port that is too slow loses whole sentences, GGA last, and never delays the controller.
    With ``gather_ms``, sentences are gathered for so long before each write, as suits a radio.
    Without it, what the port has room for is written at once.
    """

    def __init__(self, port: "Any", size: int, gather_ms: int = 0) -> None:
        self._port = port
        self._size = size
        self.unsent = self.dropped = 0  # bytes and sentences
        self._backlog: list[bytes] = []
        self._gather_ms = gather_ms
        self._waiting = asyncio.Event()

    def queue(self, sentence: memoryview, is_gga: bool) -> None:
        if not (self._gather_ms or self.unsent):  # so that its task can sleep on
            sent = self._port.write(sentence)
            if sent == len(sentence):
                return
            sentence = sentence[sent:]
        self._hold(sentence, is_gga)

    def _hold(self, sentence: memoryview, is_gga: bool) -> None:
        backlog, room = self._backlog, self._size + _ROOM_FOR_GGA * is_gga - len(sentence)
        try:
            if self.unsent > room:  # a burst may come between two turns of the port's task
                self.transmit()
            at = len(backlog) - 1
            while is_gga and self.unsent > room and at > 0:  # the first may be partly sent
                if backlog[at][3:6] != b"GGA":
                    self.unsent -= len(backlog.pop(at))
                    self.dropped += 1
                at -= 1
            if self.unsent <= room:
                backlog.append(bytes(sentence))
                self.unsent += len(sentence)
                self._waiting.set()
                return
        except MemoryError:  # a running fit may hold all free memory
            pass
        self.dropped += 1

    def transmit(self) -> None:
        backlog = self._backlog
        while backlog:
            while len(backlog) > 1 and len(backlog[0]) < _WRITE_BYTES:
                backlog[0] += backlog[1]
                backlog.pop(1)
            sent = self._port.write(backlog[0])
            self.unsent -= sent
            if sent < len(backlog[0]):
                backlog[0] = backlog[0][sent:]
                return
            backlog.pop(0)

    async def drain(self) -> None:
        """The task that writes what is waiting, and sleeps while nothing is."""
        waiting = self._waiting
        while True:
            while self.unsent:
                await sleep_ms(self._gather_ms or _POLL_MS)
                self.transmit()
            waiting.clear()
            await waiting.wait()


class Relay:
    """Makes each sentence once, for all ``outlets``. Their owners have them ``drain``."""

    def __init__(self, rover: "Rover") -> None:
        self.outlets: list[Outlet] = []
        self._size = _FAST_BACKLOG if (rover.receiver.baud or 0) > 115_200 else _BACKLOG
        self._corrected = CorrectedNmea(rover.reader, self._queue)
        rover.receiver.on_sentence(self._on_sentence)
        rover.listeners.append(self._on_fix)

    def open(self, port: "Any", gather_ms: int = 0) -> Outlet:
        """A new outlet. To close it, remove it from ``outlets``."""
        self.outlets.append(Outlet(port, self._size, gather_ms))
        return self.outlets[-1]

    def _on_sentence(self, kind: int, length: int) -> None:
        if self.outlets:
            self._corrected.on_sentence(kind, length)

    def _on_fix(self, fix: "Fix") -> None:
        if self.outlets:
            self._corrected.on_fix(fix)

    def _queue(self, sentence: memoryview, is_gga: bool) -> None:
        for outlet in self.outlets:
            outlet.queue(sentence, is_gga)
