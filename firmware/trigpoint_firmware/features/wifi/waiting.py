"""Sleeps until a socket has something to read, or until a time is up."""

import asyncio

from trigpoint_firmware.clock import sleep_ms, until_readable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


async def _end_wait(task: "Any", after_ms: int) -> None:
    """Wake a task that still waits for its socket. ``asyncio.wait_for`` would take a kilobyte."""
    await sleep_ms(after_ms)
    core = getattr(asyncio, "core", None)  # MicroPython's scheduler
    if core and task.data is core._io_queue:
        core._io_queue.remove(task)
        core._task_queue.push(task)


async def readable(line: "Any", longest_ms: int) -> None:
    """Wait for bytes, a caller or the line's end. On CPython this only pauses for a moment."""
    timer = asyncio.create_task(_end_wait(asyncio.current_task(), longest_ms))
    try:
        await until_readable(line)
    finally:
        timer.cancel()
