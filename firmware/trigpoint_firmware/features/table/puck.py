"""The table's serial line: finds its format, sends its set-up commands, and queues its presses."""

import asyncio

from trigpoint_core.native import const
from trigpoint_core.puck.detect import detect, open_decoder
from trigpoint_core.puck.formats import complete, formats, setup_steps
from trigpoint_core.puck.presses import PRESS, PressFilter
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.loader import sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.puck import Format

_SAMPLE = const(64)  # bytes from which a format is told
_POLL_MS = const(5)
_MOVE = "Move the puck"
_PACKET_MS = const(8)  # a capture has no clock, and is taken to run at 125 packets a second


def _port_settings(line: str) -> "tuple[int, int | None]":
    """The baud rate and parity of a line such as ``9600 8N1``; or ``ValueError``."""
    baud, _, framing = line.partition(" ")
    if not (baud.isdigit() and 100 <= int(baud) < 1_000_000 and len(framing) == 3):
        raise ValueError("the set-up's line is malformed")
    return int(baud), {"8E": 0, "8O": 1}.get(framing[:2])


class Puck:
    """``format`` is None until it is known; ``fault`` then says what stands in the way."""

    def __init__(self, stream: "Any", recorded: bool) -> None:
        self.format: Any = None
        self.lpi = 0
        self.fault = ""
        # Each has its kind, x, y, the key, and the milliseconds since that key was pressed.
        self.events: list[tuple[int, int, int, int, int]] = []
        self.presses: Any = None
        self.decoder: Any = None
        self._stream = stream
        self._recorded = recorded
        self._buffer = bytearray(128)
        self._sample = b""
        self._heard: int | None = None  # when bytes last came; None once a silence has followed
        self._pressed = 0
        self._chosen = asyncio.Event()

    def configure(self, setup: "Message") -> None:
        """Raises, and changes nothing, if the format cannot be used."""
        format = setup["format"]
        if setup["line"]:
            _port_settings(setup["line"])
        if format == "auto":
            self.format = self.presses = self.decoder = self._heard = None
            self.fault = _MOVE
        elif isinstance(format, str):
            self._use(formats()[format], setup)
        else:
            self._use(complete("custom", format), setup)
        self._setup = setup

    def poll(self) -> int:
        """Decode what has come, and give its length: -1 when nothing more will."""
        count: int = self._stream.read_into(self._buffer) if self._stream else 0
        if not self.format:
            if count > 0:
                self._detect(bytes(self._buffer[:count]))
        elif count > 0:
            self._heard = ticks_ms()
            self.decoder.feed(self._buffer, count)
        elif self._heard is not None and (
            count < 0 or (not self._recorded and age_ms(self._heard) > self._setup["silence_ms"])
        ):
            self._heard = None
            if count < 0:
                self.decoder.flush()
            self.presses.silence()
        return count

    def pause(self) -> "Awaitable[None]":
        """The wait for the next ``poll``. A silent port is slept on, if it can be awaited."""
        can_sleep = self._heard is None and hasattr(self._stream, "wait")
        return self._sleep() if can_sleep else sleep_ms(_POLL_MS)

    async def _sleep(self) -> None:
        await self._stream.wait()
        await sleep_ms(_POLL_MS)  # it is a byte's first bit that ends the wait

    async def command(self) -> None:
        """The task that sets the table up, whenever its format has been chosen."""
        while True:
            await self._chosen.wait()
            self._chosen.clear()
            format = self.format
            if format and self._stream and not self._recorded:
                if hasattr(self._stream, "set_line"):
                    self._stream.set_line(*_port_settings(format["line"]))
                for step in setup_steps(format, self.lpi) if self._setup["send_setup"] else ():
                    if isinstance(step, int):
                        await sleep_ms(step)
                        continue
                    while step:
                        step = step[self._stream.write(step) :]
                        await sleep_ms(_POLL_MS)

    def _use(self, format: "Format", setup: "Message") -> None:
        format["line"] = setup["line"] or format["line"]
        _port_settings(format["line"])
        lpi = setup["lpi"] or format["lpi"]
        # A table that was not told to stream may be in either mode.
        sends = setup["sends"] or (format["sends"] if setup["send_setup"] else "auto")
        presses = PressFilter(sends, lpi, self._queue)
        self.decoder = open_decoder(format, presses.packet)
        self.format, self.lpi, self.presses, self.fault = format, lpi, presses, ""
        self._chosen.set()

    def _detect(self, data: bytes) -> None:
        """The sample gives no presses, since set-up commands may yet change the resolution."""
        self._sample += data
        if len(self._sample) < _SAMPLE:
            if self.fault == _MOVE:  # a table that sends only presses ignores a move
                self.fault = "Not stored yet: move or press again"
            return
        found = detect(self._sample, formats().values())
        self._sample = b""
        if len(found) == 1:
            self._use(found[0], self._setup)
            sweep()  # the decoders that were tried and are not in use
        else:
            names = " or ".join(sorted([format["name"] for format in found]))
            self.fault = "Set the format: " + names if found else "Unknown format"

    def _queue(self, event: int, x: int, y: int, key: int) -> None:
        now = self.presses.packets * _PACKET_MS if self._recorded else ticks_ms()
        if event == PRESS:
            self._pressed = now
        elapsed = now - self._pressed if self._recorded else age_ms(self._pressed)
        self.events.append((event, x, y, key, elapsed))
