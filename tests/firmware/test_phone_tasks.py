"""The tasks of the TCP server for phones, on CPython, with stand-ins for the rest of the board."""

import asyncio
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from trigpoint_core.rtcm.framer import encode
from trigpoint_firmware.features.phones import tcp
from trigpoint_firmware.features.rover.relay import Outlet


def test_the_server_wakes_for_an_address_and_fails_with_a_clients_task(monkeypatch):
    servers, state, outlets = [], {}, []

    def open_server(*arguments, real=tcp.open_server):
        servers.append(real(*arguments))
        return servers[-1]

    def open_outlet(port, gather_ms):
        outlets.append(Outlet(port, 1024, gather_ms))
        return outlets[-1]

    async def until(condition):
        while not condition():
            await asyncio.sleep(0.001)

    async def run():
        wifi = SimpleNamespace(address=None, changed=asyncio.Event())
        features = {
            "wifi": wifi,
            "rover": Mock(relay=lambda: SimpleNamespace(open=open_outlet, outlets=outlets)),
            "corrections": Mock(offer=Mock(side_effect=MemoryError)),
        }
        controller = Mock(features=features, settings=Mock(values={"phone_tcp_port": 0}))
        service = asyncio.create_task(tcp.serve(controller, state))
        await until(lambda: state == {"state": "no_wifi"})
        wifi.address = "127.0.0.1"
        wifi.changed.set()
        await until(lambda: servers)
        reader, writer = await asyncio.open_connection(*servers[0].getsockname())
        writer.write(encode(b"\x43\x50" + bytes(20)))
        with pytest.raises(MemoryError):
            await service
        assert await reader.read() == b"" and not outlets
        writer.close()
        await until(lambda: len(asyncio.all_tasks()) == 1)

    monkeypatch.setattr(tcp, "open_server", open_server)
    asyncio.run(run())
