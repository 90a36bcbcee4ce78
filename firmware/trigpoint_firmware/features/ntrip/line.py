"""A TCP connection to a caster that never holds other tasks up, on MicroPython and CPython."""

import errno
import select
import socket

from trigpoint_core.native import const
from trigpoint_core.ntrip import states
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import WOULD_BLOCK
from trigpoint_firmware.features.wifi.pool import has_room
from trigpoint_firmware.features.wifi.waiting import readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message

POLL_MS = const(20)  # while a connection is being made, or bytes wait to be sent
_CONNECT_MS = const(10_000)
_QUIET_MS = const(500)  # the longest wait for bytes, so that the reader can look at the time
_REST = const(2)  # after a read, pause so many times its length, to leave the survey most time
_SEND_ROOM_BYTES = const(900)  # what the network stack may set aside for even a short send
_NOT_YET = WOULD_BLOCK + (errno.EINPROGRESS,)


class Line:
    """Its calls raise ``OSError`` once it is broken."""

    def __init__(self) -> None:
        self.socket: Any = socket.socket()
        self.socket.setblocking(False)
        self._read, self._write = self.socket.recv, self.socket.send
        self._not_yet: tuple[int, ...] = _NOT_YET
        self._poller: Any = None
        self._unsent = b""

    async def reach(
        self, network: "Any", caster: "Message", pause: "Callable[[], Awaitable[None]]"
    ) -> str | None:
        """Look the caster up on ``network`` and call it, or give the state that says why not.

        ``pause`` is awaited again and again until the caster answers.
        """
        address = await network.resolve(caster["host"], caster["port"])
        if not address:
            return states.NO_INTERNET if address is None else states.NO_HOST
        began = ticks_ms()
        try:
            self.connect(address)
            while not self._is_connected():
                if age_ms(began) > _CONNECT_MS:
                    return states.UNREACHABLE
                await pause()
        except OSError:
            return states.UNREACHABLE
        return None

    def connect(self, address: "Any") -> None:
        self._try(self.socket.connect, address)

    def _is_connected(self) -> bool:
        if not hasattr(select, "poll"):  # Windows
            _, ready, failed = select.select([], [self.socket], [self.socket], 0)
            if failed:
                raise OSError(errno.ECONNREFUSED)
            return bool(ready)
        poller = select.poll()
        poller.register(self.socket, select.POLLOUT)
        for _, event in poller.poll(0):
            if event != select.POLLOUT:
                raise OSError(errno.ECONNREFUSED)
            if hasattr(poller, "ipoll"):  # so that finding nothing to read allocates nothing
                poller.modify(self.socket, select.POLLIN)
                self._poller = poller
            return True
        return False

    def wrap(self, secure: "Any", not_yet: tuple[int, ...]) -> None:
        """Go on through the TLS socket ``secure``, whose errors ``not_yet`` only mean to wait."""
        if self._poller:
            self._poller.unregister(self.socket)
            self._poller.register(secure, select.POLLIN)
        self.socket = secure
        self._read, self._write = secure.read, secure.write
        self._not_yet += not_yet

    def read(self, size: int) -> bytes | None:
        """What has come; None if nothing has, and no bytes if nothing ever will."""
        if self._poller is None:
            return self._try(self._read, size)  # type: ignore[no-any-return]
        for _ in self._poller.ipoll(0):
            return self._try(self._read, size)  # type: ignore[no-any-return]
        return None

    def rest(self, began: int, has_read: object) -> "Awaitable[None]":
        """The wait before the next ``read``, after a turn that ``began`` at that time."""
        if has_read:
            return sleep_ms(_REST * age_ms(began) + 1)
        return readable(self.socket, POLL_MS if self._unsent else _QUIET_MS)

    def queue(self, data: bytes) -> None:
        """Have ``flush`` send ``data``, unless earlier data is still waiting."""
        self._unsent = self._unsent or data

    def flush(self) -> bool:
        """Whether all has gone."""
        if self._unsent and has_room(bytes(_SEND_ROOM_BYTES)):
            self._unsent = self._unsent[self._try(self._write, self._unsent) or 0 :]
        return not self._unsent

    def close(self) -> None:
        self.socket.close()

    def _try(self, action: "Any", argument: object) -> "Any":
        try:
            return action(argument)
        except OSError as error:
            if error.errno in self._not_yet:
                return None
            raise
