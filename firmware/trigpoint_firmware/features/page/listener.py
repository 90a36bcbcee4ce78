"""Takes browsers' connections, a few at a time, for as long as the board has an address."""

import asyncio

from trigpoint_core.native import const
from trigpoint_firmware.clock import age_ms, sleep_ms
from trigpoint_firmware.features.page import OWN_NETWORK
from trigpoint_firmware.features.page.connection import Connection
from trigpoint_firmware.features.page.routes import Routes
from trigpoint_firmware.features.wifi.serving import SPARE_BYTES, open_server
from trigpoint_firmware.features.wifi.waiting import readable
from trigpoint_firmware.loader import Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.page import Page

_MOST_CONNECTIONS = const(6)
_GRACE_MS = const(1000)  # for a connection to show the token, while others are waiting
_POLL_MS = const(15)  # while all places are taken
_CHECK_MS = const(250)  # between two looks at whether the address still holds


async def serve(controller: "Controller", page: "Page") -> None:
    wifi, routes = controller.features["wifi"], Routes(controller, page)
    browsers: Any = routes.browsers  # it has as much of a session as the events need

    def own_network() -> "tuple[str, str] | None":
        wanted = controller.settings.values[OWN_NETWORK] and wifi.device and wifi.device.joins
        return page.own_network() if wanted else None

    async def serve_on_own(network: tuple[str, str]) -> None:
        async with Part("features.page.access_point") as radio:
            try:
                wifi.is_paused = True  # a search for networks would take the radio off its channel
                wifi.restart()
                await sleep_ms(250)
                address = radio.open_network(*network)
                await _serve_at(address, lambda: own_network() == network, page, routes)
            finally:
                radio.close_network()
                wifi.is_paused = False
                wifi.restart()

    async def serve_on_joined(address: str) -> None:
        await _serve_at(
            address, lambda: wifi.address == address and not own_network(), page, routes
        )

    wake = wifi.changed.set  # a change of settings may have switched the own network on
    controller.settings.listeners.append(wake)
    controller.events.sessions.append(browsers)
    try:
        while True:
            network = own_network()
            if network:
                await serve_on_own(network)
            elif wifi.address:
                await serve_on_joined(wifi.address)
            else:
                wifi.changed.clear()
                await wifi.changed.wait()
    finally:
        controller.settings.listeners.remove(wake)
        controller.events.sessions.remove(browsers)


async def _serve_at(
    address: str, holds: "Callable[[], bool]", page: "Page", routes: Routes
) -> None:
    """For as long as the address ``holds``."""
    spare = memoryview(bytearray(SPARE_BYTES))
    served: list[tuple[Connection, Any]] = []  # each with its task
    server = open_server(address, page.port, 2 * _MOST_CONNECTIONS)
    try:
        while holds():
            page.address = address
            routes.browsers.expire()
            if not _has_place(served):
                await sleep_ms(_POLL_MS)
                continue
            try:
                connection = Connection(server.accept()[0], spare)
                served.append((connection, asyncio.create_task(routes.answer(connection))))
            except OSError:  # nobody is calling, or the caller has left again
                await readable(server, _CHECK_MS)
            await sleep_ms(2)
    finally:
        page.address = None
        for connection, task in served:
            if not connection.admitted:  # what a crew has asked for is carried out to its end
                task.cancel()
                connection.close()
        server.close()


def _has_place(served: "list[tuple[Connection, Any]]") -> bool:
    """When all places are taken, a connection that has not shown the token gives up its own."""
    for place in range(len(served) - 1, -1, -1):
        if served[place][1].done():
            del served[place]
    if len(served) < _MOST_CONNECTIONS:
        return True
    for connection, task in served:
        if not connection.admitted and age_ms(connection.opened) > _GRACE_MS:
            task.cancel()
            break
    return False
