"""Fetches corrections on this PC, and hands them to a controller over the link."""

import threading
import time
from base64 import b64encode
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from trigpoint.controller.link import LinkLost, Refused
from trigpoint.controller.link.client import Message
from trigpoint.corrections.advice import advice
from trigpoint.corrections.caster import Caster
from trigpoint.corrections.connection import CasterError, open_connection, tls_context
from trigpoint.errors import TrigpointError
from trigpoint_core.ntrip.client import Client

Request = Callable[..., Message]

_POLL_SECONDS = 0.05
_REPORT_SECONDS = 1.0
_OLDEST_SECONDS = 2.0
_MOST_WAITING = 1000  # frames
_REQUEST_BYTES = 1100  # of frames in one request, unless a single frame is longer
_FRAME_OVERHEAD = 6  # so that many short frames also fit a request


class Relay:
    """A context manager whose thread follows ``caster``. Whoever has the link calls ``pump``.

    ``say`` is called, on either thread, with a line for the user whenever there is news.
    ``dropped`` counts the frames that grew old before the link took them.
    """

    def __init__(self, caster: Caster, say: Callable[[str], None]) -> None:
        if caster.tls:
            tls_context(caster)  # refuses a bad file at once
        self.caster = caster
        self.client = Client(caster.message())
        self.sent = self.dropped = 0
        self._say = say
        self._told = ""
        self._other_source: str | None = None
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._lock = threading.Lock()
        self._arrived = threading.Event()
        self._ending = threading.Event()
        self._gga: bytes | None = None
        self._reported = -_REPORT_SECONDS
        self._thread = threading.Thread(target=self._follow, daemon=True, name="caster")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._ending.set()

    def pump(self, request: Request, wait: float = 0) -> None:
        """Send what has come through ``request``, a link's, after at most ``wait`` seconds for it.

        The caster is first called once the controller has answered. Raises ``LinkLost``, after
        which it may be called again, and ``CasterError`` when the client has given up.
        """
        self._arrived.wait(wait)
        self._arrived.clear()
        given_up = self.client.wait_ms is None
        began = time.monotonic()
        due = given_up or began - self._reported >= _REPORT_SECONDS
        while (frames := self._take()) or due:
            self._send(request, frames)
            due = False
            if time.monotonic() - began > _POLL_SECONDS * 4:  # let others use the link
                self._arrived.set()
                break
        if given_up:
            raise CasterError(self.caster, self.client.state)
        if self._thread.ident is None:
            self._thread.start()

    def _send(self, request: Request, frames: list[bytes]) -> None:
        try:
            reply = request(
                "rtcm",
                source=self.caster.name,
                state=self.client.state,
                network=self.caster.network,
                frames=[b64encode(frame).decode() for frame in frames],
            )
        except LinkLost:
            self._gga = None
            raise
        except Refused as error:
            if "has no command" in error.cause:
                raise TrigpointError(
                    "this controller takes no corrections. Flash it as a rover with this release"
                ) from None
            if "memory" not in error.cause:  # a running fit may hold all of it
                raise
            return
        if (other := reply.get("other_source")) != self._other_source:
            self._other_source = other
            if other:
                self._say(f"warning: the controller takes its corrections from {other} instead")
        self.sent += 0 if other else len(frames)
        self._gga = reply["gga"].encode() if reply.get("gga") else None
        self._reported = time.monotonic()

    def _take(self) -> list[bytes]:
        frames: list[bytes] = []
        size = 0
        with self._lock:
            self._drop_old()
            while self._waiting:
                size += len(self._waiting[0][1]) + _FRAME_OVERHEAD
                if frames and size > _REQUEST_BYTES:
                    break
                frames.append(self._waiting.popleft()[1])
        return frames

    def _drop_old(self) -> None:
        waiting, oldest = self._waiting, time.monotonic() - _OLDEST_SECONDS
        while waiting and (len(waiting) > _MOST_WAITING or waiting[0][0] < oldest):
            waiting.popleft()
            self.dropped += 1

    def _follow(self) -> None:
        client = self.client
        while client.wait_ms is not None and not self._ending.wait(client.wait_ms / 1000):
            try:
                self._call()
            except CasterError as error:
                client.fail(error.state)
            except OSError:
                client.hung_up()
            if client.wait_ms:
                self._tell(client.wait_ms / 1000)
        self._arrived.set()

    def _call(self) -> None:
        client = self.client
        with open_connection(self.caster) as line:
            line.sendall(client.begin(self._gga))
            line.settimeout(_POLL_SECONDS)
            ticked = time.monotonic_ns() // 10**6
            while client.connected and not self._ending.is_set():
                self._tell(None)
                with suppress(TimeoutError):
                    if data := line.recv(4096):
                        self._keep(client.receive(data))
                    else:
                        client.hung_up()
                before, ticked = ticked, time.monotonic_ns() // 10**6
                if position := client.tick(ticked - before, self._gga):
                    line.sendall(position)

    def _keep(self, frames: list[bytes]) -> None:
        if frames:
            with self._lock:
                self._waiting += [(time.monotonic(), frame) for frame in frames]
                self._drop_old()
            self._arrived.set()

    def _tell(self, wait: float | None) -> None:
        state = self.client.state
        if state != self._told or wait:
            again = f". Calling again in {wait:.0f} s" if wait else ""
            self._say(f"{self.caster.name}: {advice(state)}{again}")
        self._told = state
