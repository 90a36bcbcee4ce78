"""The REPL's own port, usually USB. Ctrl-C keeps its meaning."""

import select
import sys

from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKET = const(64)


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

    def read_into(self, buffer: bytearray) -> int:
        # The console cannot say how much has come, and a longer read would wait.
        count = 0
        while count < len(buffer) and _ready(self._readable):
            self._input.readinto(self._byte)
            buffer[count] = self._byte[0]
            count += 1
        return count

    def write(self, data: bytes | memoryview) -> int:
        return sys.stdout.buffer.write(data[:_PACKET]) or 0 if _ready(self._writable) else 0


open_device = ConsoleStream
