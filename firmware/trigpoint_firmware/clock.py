"""MicroPython's millisecond clock and waits, on CPython too, and cooperative long work."""

import asyncio
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any, TypeVar

    Result = TypeVar("Result")

if TYPE_CHECKING or sys.implementation.name != "micropython":

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000

    def ticks_diff(later: int, earlier: int) -> int:
        return later - earlier

    async def sleep_ms(duration: int) -> None:
        await asyncio.sleep(duration / 1000)

    async def until_readable(stream: "Any") -> None:
        """Only a short pause, since CPython's asyncio cannot watch a socket on every system."""
        await sleep_ms(15)

else:
    ticks_ms = time.ticks_ms
    ticks_diff = time.ticks_diff
    sleep_ms = asyncio.sleep_ms

    def until_readable(stream: "Any") -> "Any":
        """Sleep until a stream has bytes, a caller or an error, as asyncio's own streams do.

        Only one task may wait for a stream, and it must be cancelled before the stream is closed.
        """
        yield asyncio.core._io_queue.queue_read(stream)


def age_ms(since: int) -> int:
    return ticks_diff(ticks_ms(), since)


async def run_steps(
    steps: "Generator[Any, None, Result]", on_stage: "Callable[[], None] | None" = None
) -> "Result":
    """Run a generator to its end and return its result, letting other tasks in where it yields.

    ``on_stage`` is called wherever it yields True.
    """
    while True:
        started = ticks_ms()
        try:
            while age_ms(started) < 10:
                if next(steps) and on_stage:
                    on_stage()
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        await sleep_ms(0)
