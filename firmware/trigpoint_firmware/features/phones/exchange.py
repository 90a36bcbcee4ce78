"""Corrected NMEA to one phone and its corrections back, each by a task that sleeps when idle."""

import asyncio

from trigpoint_core.rtcm.framer import Framer
from trigpoint_firmware.clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Protocol

    from trigpoint_firmware.controller import Controller

    class Phone(Protocol):
        def write(self, data: memoryview) -> int:
            """The number of bytes that it took without waiting."""

        async def receive(self) -> bytes | None:
            """Wait for its bytes. They may turn out to be empty; None if no more will come."""


class Exchange:
    """``route`` names the source of the corrections. Each direction rests ``pause_ms`` a turn."""

    def __init__(self, controller: "Controller", phone: "Phone", route: str, pause_ms: int) -> None:
        self._relay = controller.features["rover"].relay()
        self._corrections = controller.features["corrections"]
        self._phone, self._route, self._pause_ms = phone, route, pause_ms
        self._framer = Framer()
        self._failure: Exception | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._outlet = self._relay.open(phone, pause_ms)
        try:
            for work in (self._outlet.drain, self._take_corrections):
                self._tasks.append(asyncio.create_task(self._run(work)))
        except MemoryError:
            self.close()
            raise

    def check(self) -> None:
        """Raise what has ended a task, so that the service that owns this one fails with it."""
        if self._failure:
            raise self._failure

    def close(self) -> None:
        """Nothing waits for the phone's line after this, so that line may then be closed."""
        for task in self._tasks:
            task.cancel()
        self._relay.outlets.remove(self._outlet)

    async def _run(self, work: "Callable[[], Awaitable[None]]") -> None:
        try:
            await work()
        except Exception as error:
            self._failure = error

    async def _take_corrections(self) -> None:
        while self._pass_on(await self._phone.receive()):
            await sleep_ms(self._pause_ms)

    def _pass_on(self, data: bytes | None) -> bool:
        """Whether more may come. In the task itself, the frames would be kept while it sleeps."""
        for frame in self._framer.feed(data or b""):
            self._corrections.offer(frame, self._route)
        return data is not None
