"""Bluetooth Low Energy's Nordic UART service, through aioble, for one phone at a time."""

import gc

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms, ticks_ms
from trigpoint_firmware.features.phones.exchange import Exchange

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_UUID = "6e40000%d-b5a3-f393-e0a9-e50e24dcca9e"  # 1: the service, 2: from the phone, 3: to it
_ADVERTISING_US = const(250_000)
_MTU = const(247)
_LEAST_MTU = const(23)
_INCOMING_BYTES = const(2048)
_PAUSE_MS = const(15)  # between two notifications
_CHECK_MS = const(500)  # between two looks at the heap, and at whether the phone is still there
_LEAST_FREE_BYTES = const(20_000)


def _heap_has_room() -> bool:
    heap: Any = gc
    if heap.mem_free() < _LEAST_FREE_BYTES:
        heap.collect()
    return bool(heap.mem_free() >= _LEAST_FREE_BYTES)


class _Phone:
    """A Pico W queues in the heap, without limit, what the air does not take. So notifications
    are paced, and are sent only while the heap ``has_room``.
    """

    def __init__(self, connection: "Any", incoming: "Any", outgoing: "Any") -> None:
        self.connection = connection
        self.has_room = True
        self._incoming, self._outgoing = incoming, outgoing
        self._notified = ticks_ms()

    def write(self, data: memoryview) -> int:
        connection = self.connection
        is_due = abs(age_ms(self._notified)) >= _PAUSE_MS
        if not (is_due and self.has_room and connection.is_connected()):
            return 0
        self._notified = ticks_ms()
        data = data[: min(connection.mtu or _LEAST_MTU, _MTU) - 3]
        try:
            self._outgoing.notify(connection, data)
        except OSError:  # an ESP32's buffers are full, or the phone is just leaving
            return 0
        return len(data)

    async def receive(self) -> bytes:
        await self._incoming.written()
        data: bytes = self._incoming.read()  # which empties it
        return data


async def _talk(controller: "Controller", phone: _Phone) -> None:
    """Until the phone leaves. To await aioble's ``disconnected`` would be unsafe: switching
    Bluetooth off would then cancel the task with which aioble clears a connection away.
    """
    exchange = Exchange(controller, phone, "bluetooth", _PAUSE_MS)
    try:
        while phone.connection.is_connected():
            phone.has_room = _heap_has_room()
            await sleep_ms(_CHECK_MS)
            exchange.check()
    finally:
        exchange.close()


async def serve(controller: "Controller", state: "Message") -> None:
    try:
        import aioble
        from bluetooth import UUID
    except ImportError:
        state["state"] = "unavailable"
        return
    state["state"] = "failed"  # unless it comes to advertise
    try:
        service = aioble.Service(UUID(_UUID % 1))
        incoming = aioble.BufferedCharacteristic(
            service,
            UUID(_UUID % 2),
            write=True,
            write_no_response=True,
            max_len=_INCOMING_BYTES,
            append=True,
        )
        outgoing = aioble.Characteristic(service, UUID(_UUID % 3), notify=True)
        aioble.config(mtu=_MTU)
        aioble.register_services(service)
        address = aioble.config("mac")[1]
        state["name"] = name = "trigpoint-%02X%02X" % (address[4], address[5])
        while True:
            state["state"] = "advertising"
            connection = await aioble.advertise(_ADVERTISING_US, name=name, services=[service.uuid])
            if connection is None:  # which is how aioble answers a cancellation
                return
            state["state"] = "connected"
            await _talk(controller, _Phone(connection, incoming, outgoing))
    finally:
        aioble.stop()
