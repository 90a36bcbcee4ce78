"""One browser's connection, as the stream that microdot reads and writes.

Nothing here blocks, and a slow, idle or endless request ends in an ``OSError``.
"""

import errno

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import WOULD_BLOCK
from trigpoint_firmware.features.wifi.pool import has_room
from trigpoint_firmware.features.wifi.serving import SEGMENT_BYTES
from trigpoint_firmware.features.wifi.waiting import readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HEAD_BYTES = const(4096)
_HEAD_MS = const(3000)
_STALLED_MS = const(8000)
_LINGER_MS = const(2000)
_POLL_MS = const(10)  # while the network stack is full: no event says when it has room again
CALLED_BY_MICRODOT = ("readline", "readexactly", "read", "awrite")  # so the build keeps the names


class Connection:
    """``admitted`` is set once the request has shown the token. ``spare`` is a scratch buffer."""

    def __init__(self, line: "Any", spare: memoryview) -> None:
        line.setblocking(False)
        self.admitted = False
        self.opened = ticks_ms()
        self._line = line
        self._spare = spare
        self._held = self._unsent = b""
        self._head_bytes = 0

    async def readline(self) -> bytes:
        """A line of the request's head, all of which has a limit in bytes and in time."""
        while b"\n" not in self._held:
            if self._head_bytes + len(self._held) > _HEAD_BYTES:
                raise OSError(errno.ENOBUFS)
            self._held += await self._receive(self.opened, _HEAD_MS)
        end = self._held.find(b"\n") + 1
        line, self._held = self._held[:end], self._held[end:]
        self._head_bytes += end
        if self._head_bytes > _HEAD_BYTES:
            raise OSError(errno.ENOBUFS)
        return line

    async def read(self, most: int) -> bytes:
        held = self._held or await self._receive(ticks_ms(), _STALLED_MS)
        self._held = held[most:]
        return held[:most]

    async def readexactly(self, count: int) -> bytes:
        data, began = b"", ticks_ms()
        while len(data) < count:
            self._held = self._held or await self._receive(began, _STALLED_MS)
            data += await self.read(count - len(data))
        return data

    async def awrite(self, data: bytes) -> None:
        """Small pieces are gathered, so that a header is not a segment of its own."""
        self._unsent += data
        if len(self._unsent) >= SEGMENT_BYTES:
            await self.flush()
        elif not data:  # a download is passing over records, of which there may be many
            await sleep_ms(0)

    async def flush(self) -> None:
        unsent, self._unsent = memoryview(self._unsent), b""
        progressed = ticks_ms()
        while unsent:
            try:
                sent = self._line.send(unsent[:SEGMENT_BYTES]) if has_room(self._spare) else 0
            except OSError as error:
                if error.errno not in WOULD_BLOCK:
                    raise
                sent = 0
            if sent:
                unsent, progressed = unsent[sent:], ticks_ms()
            elif age_ms(progressed) > _STALLED_MS:
                raise OSError(errno.ETIMEDOUT)
            await sleep_ms(0 if sent else _POLL_MS)

    async def linger(self) -> None:
        """Closing over unread bytes would reset the line, and the browser would lose the answer."""
        began, self.admitted = ticks_ms(), False  # so that it gives its place up if that is wanted
        while age_ms(began) < _LINGER_MS:
            await self._receive(began, _LINGER_MS)

    def close(self) -> None:
        self._line.close()

    async def _receive(self, since: int, patience_ms: int) -> bytes:
        """Bytes that have come are taken even late, since the board may have been the slow one."""
        await sleep_ms(0)  # so that an endless request leaves other tasks their turns
        while True:
            try:
                data: bytes = self._line.recv(SEGMENT_BYTES)
            except OSError as error:
                if error.errno not in WOULD_BLOCK:
                    raise
            else:
                if not data:
                    raise OSError(errno.ECONNRESET)
                return data
            left_ms = patience_ms - age_ms(since)
            if left_ms < 0:
                raise OSError(errno.ETIMEDOUT)
            await readable(self._line, left_ms + 1)
