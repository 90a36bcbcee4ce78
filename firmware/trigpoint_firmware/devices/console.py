"""The REPL's own port, usually USB. Ctrl-C keeps its meaning.

While frames are arriving, Ctrl-C is watched for here and not by MicroPython, so that a byte that
noise has turned into one, inside a frame, costs that frame and not the running app.
"""

import select
import sys

from micropython import kbd_intr  # type: ignore[attr-defined]

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, ticks_ms, until_readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKET = const(64)
_PADDING = b"\r" * _PACKET
_QUIET_MS = const(300)
_CTRL_C = const(3)
_RETURN = const(13)
_FRAME_START = const(126)


def _poller(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    return poller


def _ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):  # unlike poll, it allocates nothing
        return True
    return False


class ConsoleStream:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._readable = _poller(sys.stdin, select.POLLIN)
        self._writable = _poller(sys.stdout, select.POLLOUT)
        self._input: Any = sys.stdin.buffer
        self._byte = bytearray(1)
        self._in_frame = False
        self._heard: int | None = None  # when a frame last began or ended

    def read_into(self, buffer: bytearray) -> int:
        # The console cannot say how much has come, and a longer read would wait.
        count = 0
        while count < len(buffer) and _ready(self._readable):
            self._input.readinto(self._byte)
            buffer[count] = byte = self._byte[0]
            count += 1
            if byte <= _RETURN or byte == _FRAME_START:
                self._notice(byte)
        if not count and self._heard is not None and age_ms(self._heard) > _QUIET_MS:
            self._heard, self._in_frame = None, False
            kbd_intr(_CTRL_C)
        return count

    def wait(self) -> "Any":
        return until_readable(sys.stdin)

    def _notice(self, byte: int) -> None:
        if byte == _CTRL_C and not self._in_frame:
            raise KeyboardInterrupt
        if byte == _FRAME_START or (byte == _RETURN and self._in_frame):
            self._in_frame = byte == _FRAME_START
            self._heard = ticks_ms()
            kbd_intr(-1)

    def write(self, data: bytes | memoryview) -> int:
        # USB is "ready" with room for one byte, and then waits a second for a host that does not
        # read. Whole packets always fit, so the last is padded: it is where a frame ends.
        if not _ready(self._writable):
            return 0
        packet = bytes(data[:_PACKET])
        return min(len(packet), sys.stdout.buffer.write(packet + _PADDING[len(packet) :]) or 0)


open_device = ConsoleStream
