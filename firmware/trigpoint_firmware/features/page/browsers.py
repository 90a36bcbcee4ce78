"""The browsers as one client of the controller: their commands, and the events that they poll."""

import asyncio
import json
import os
from binascii import hexlify

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.errors import Refusal, cause_of
from trigpoint_firmware.loader import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_NEWEST_ONLY = ("fix", "stakeout", "puck", "screen")
_RING_BYTES = const(6000)
_MOST_TOPICS = const(24)
_LEASE_MS = const(5000)
_NEWS_MS = const(1000)  # the longest that a browser waits for an event
_GATHER_MS = const(40)  # the shortest, so that events in quick succession share an answer
_TURN_MS = const(4000)  # that a request waits for another to end
_KEPT_REPLIES = const(6)
_KEPT_REPLY_BYTES = const(2500)
# These are for whoever has the board's own port: they give secrets, or drive the hardware.
_WITHHELD = ("page", "doctor", "rtcm", "new_job")


async def _outcome(work: "Callable[[], Awaitable[Any]]") -> tuple[int, str]:
    try:
        return 200, json.dumps({"ok": await work() or {}})
    except Exception as error:
        return 409, json.dumps({"error": cause_of(error)})


class Browsers:
    """To the controller's events it is one more ``Session``. It keeps them as JSON, in a ring."""

    def __init__(self, controller: "Controller") -> None:
        self.topics: list[str] = []
        self.request: object = None
        self._controller = controller
        self._boot = hexlify(os.urandom(4)).decode()
        self._serial = self._dropped = 0  # the newest event, and the newest that is gone
        self._ring: list[tuple[int, str, str]] = []
        self._ring_bytes = 0
        self._newest: dict[str, tuple[int, str, str]] = {}
        self._polled = ticks_ms()
        self._news = asyncio.Event()
        self._replies: list[tuple[str, int, str]] = []
        self._is_listing = False

    def send_event(self, topic: str, data: object) -> None:
        self._serial += 1
        self._news.set()
        try:
            event = (self._serial, topic, json.dumps([topic, data]))
            if topic in _NEWEST_ONLY:
                self._newest[topic] = event
                return
            self._ring.append(event)
        except MemoryError:  # a running fit may hold all free memory
            self._dropped = self._serial
            return
        self._ring_bytes += len(event[2]) + 32
        while self._ring_bytes > _RING_BYTES:
            self._dropped, _, text = self._ring.pop(0)
            self._ring_bytes -= len(text) + 32

    def expire(self) -> None:
        """Stop keeping events once no browser polls, so that the next one is shown no old fix."""
        if self.topics and age_ms(self._polled) > _LEASE_MS:
            self.topics, self._ring, self._newest, self._ring_bytes = [], [], {}, 0
            self._dropped = self._serial = self._serial + 1

    async def events(self, after: int | None, topics: list[str]) -> str:
        """The JSON of the events since ``after``, once there is one or a second has passed."""
        self._polled = ticks_ms()
        for topic in topics:
            if topic not in self.topics and len(self.topics) < _MOST_TOPICS and len(topic) < 32:
                self.topics.append(topic)
        missed, found = (False, []) if after is None else await self._await_news(after, topics)
        head = json.dumps({"boot": self._boot, "serial": self._serial, "missed": missed})
        return '%s,"events":[%s]}' % (head[:-1], ",".join([event[2] for event in found]))

    async def _await_news(
        self, after: int, topics: list[str]
    ) -> tuple[bool, list[tuple[int, str, str]]]:
        """Whether events since ``after`` are gone, and the ones that are kept."""
        timer = asyncio.create_task(self._end_wait())
        try:
            await sleep_ms(_GATHER_MS)
            while True:
                missed = not self._dropped <= after <= self._serial
                held = self._ring + list(self._newest.values())
                found = [event for event in held if event[0] > after and event[1] in topics]
                if missed or found or timer.done():
                    return missed, sorted(found)
                self._news.clear()
                await self._news.wait()
        finally:
            timer.cancel()

    async def _end_wait(self) -> None:
        await sleep_ms(_NEWS_MS)
        self._news.set()

    async def command(self, request: "Message") -> tuple[int, str]:
        """The HTTP status and the JSON. A repeated ``key`` gets its earlier answer, and no more."""
        name, key = request["do"], request.pop("key", None)
        if name == "mountpoints":  # it waits for a caster, and a measurement must not wait for that
            return await _outcome(lambda: self._list_mountpoints(request))

        async def run() -> "Any":
            if ":" in name or name in _WITHHELD or name.startswith("receiver_"):
                raise Refusal("this controller gives a browser no command " + name)
            return await self._controller.commands.run(name, request)

        if not (isinstance(key, str) and len(key) <= 32):
            key = None
        return await self.carry_out(run, key)

    async def _list_mountpoints(self, request: "Message") -> "Any":
        if self._is_listing:
            raise Refusal("the controller is still reading a list of mountpoints; try again")
        self._is_listing = True
        try:
            async with Part("features.page.mountpoints") as code:
                return await code.list_mountpoints(self._controller, request.get("caster") or {})
        finally:
            self._is_listing = False

    async def carry_out(
        self, work: "Callable[[], Awaitable[Any]]", key: str | None = None
    ) -> tuple[int, str]:
        """Await ``work`` once no other request is in hand, and give the HTTP status and JSON."""
        began = ticks_ms()
        while self.request or not self._controller.ready.is_set():
            if age_ms(began) > _TURN_MS:
                return 503, json.dumps({"error": "the controller is busy; try again"})
            await sleep_ms(10)
        for known, status, text in self._replies:
            if known == key:
                return status, text
        self.request = work
        try:
            status, text = await _outcome(work)
        finally:
            self.request = None
        if key:
            too_long = (409, '{"error":"that was done, and its answer is gone"}')
            kept = (status, text) if len(text) <= _KEPT_REPLY_BYTES else too_long
            self._replies = self._replies[1 - _KEPT_REPLIES :] + [(key, kept[0], kept[1])]
        return status, text
