"""The receiver's port, in both directions. Nothing else reads it, writes it or sets its rate."""

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.nmea.reader import NmeaReader
    from trigpoint_firmware.controller import Controller

CATCH_UP_BYTES = const(640)  # over two epochs at a turn, to keep up between the steps of a fit
_READ_BYTES = const(160)
_QUEUE_BYTES = const(4096)
_CORRECTION_LIFE_MS = const(2000)
_POLL_MS = const(5)
_GATHER_MS = const(10)  # a read costs as much for a few bytes as for a sentence
_NOTHING = memoryview(b"")


class Receiver:
    """Sentences go to ``reader``, which passes over UBX frames and replies to commands.

    Each of ``taps`` is shown all bytes as they come, in a buffer that is used again. What is sent
    leaves in whole messages: commands first, then corrections.
    """

    def __init__(self, controller: "Controller", reader: "NmeaReader") -> None:
        self.reader = reader
        self.taps: list[Callable[[memoryview], None]] = []
        self.sent = self.dropped = 0  # correction frames
        self._port: Any = controller.board.device("receiver")
        self._notify = controller.supervisor.notify
        self._buffer = bytearray(_READ_BYTES)
        self._sentence_listeners: list[Callable[[int, int], None]] = []
        self._commands: list[bytes] = []
        self._corrections: list[tuple[int, bytes]] = []  # with the time when each came
        self.queued = 0  # bytes of corrections
        self._outgoing = _NOTHING
        self._can_wait = hasattr(self._port, "wait")

    @property
    def baud(self) -> int | None:
        """None on a line that has no rate."""
        return getattr(self._port, "baud", None)

    def set_baud(self, baud: int) -> None:
        """Change the rate of the controller's end, until the next boot."""
        if self.baud is None:
            raise Refusal("the receiver's line has no baud rate")
        self._port.set_line(baud, None)

    def on_sentence(self, listener: "Callable[[int, int], None]") -> None:
        """Have every valid sentence shown, as ``(kind, length)`` of ``reader.line``."""
        listeners = self._sentence_listeners
        listeners.append(listener)
        self.reader.tap(listener if len(listeners) == 1 else self._show_sentence)

    def send_command(self, message: bytes) -> None:
        """Queue a set-up command. It is never dropped, so it is refused when many wait."""
        if self._port is None or sum(map(len, self._commands)) + len(message) > _QUEUE_BYTES:
            raise Refusal("the receiver takes no commands now")
        self._commands.append(message)
        self.wake()

    def send_correction(self, frame: bytes) -> None:
        """Queue a whole frame. When the line cannot keep up, the oldest frames are dropped."""
        self._corrections.append((ticks_ms(), frame))
        self.queued += len(frame)
        self.wake()
        while self.queued > _QUEUE_BYTES:
            self._next_correction()
            self.dropped += 1

    def wake(self) -> None:
        """End a ``pause``."""
        if self._can_wait:
            self._port.set()

    async def pause(self, for_long: bool) -> None:
        """Wait for the next ``exchange``. If ``for_long``, a line that is quiet is slept on."""
        if not self._can_wait or self._outgoing:
            await sleep_ms(_POLL_MS)
            return
        if for_long:
            await self._port.wait()
        if not self._corrections:
            await sleep_ms(_GATHER_MS)

    def exchange(self) -> int:
        """Move bytes both ways. Gives the number read: -1 when no more will ever come."""
        if self._port is None:
            return 0
        total, count = 0, _READ_BYTES
        while count == _READ_BYTES and total < CATCH_UP_BYTES:
            count = self._port.read_into(self._buffer)
            if count > 0:
                total += count
                if self.taps:
                    self._notify(self.taps, memoryview(self._buffer)[:count])
                self.reader.feed(self._buffer, count)
        while self._outgoing or self._commands or self._corrections:
            if not self._outgoing:
                self._take_message()
                continue
            sent = self._port.write(self._outgoing)
            if not sent:
                break
            self._outgoing = self._outgoing[sent:] or _NOTHING  # an empty view keeps its bytes
        return total or count

    def report(self) -> "Message":
        return {"baud": self.baud, "sent": self.sent, "dropped": self.dropped}

    def _take_message(self) -> None:
        if self._commands:
            self._outgoing = memoryview(self._commands.pop(0))
            return
        came, frame = self._next_correction()
        if age_ms(came) > _CORRECTION_LIFE_MS:
            self.dropped += 1
        else:
            self._outgoing = memoryview(frame)
            self.sent += 1

    def _next_correction(self) -> tuple[int, bytes]:
        oldest = self._corrections.pop(0)
        self.queued -= len(oldest[1])
        return oldest

    def _show_sentence(self, kind: int, length: int) -> None:
        for listener in self._sentence_listeners:
            listener(kind, length)
