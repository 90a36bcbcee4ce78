"""Which serial driver a Pico gets, and how it shares out the line."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, patch

import pytest

DRIVER = Path(__file__).parents[2] / "firmware/trigpoint_firmware/devices/uart_dma.py"


@pytest.fixture(autouse=True)
def micropythons_flag():
    with patch("asyncio.ThreadSafeFlag", SimpleNamespace, create=True):
        yield


@pytest.mark.parametrize(
    ("version", "driver"),
    [((1, 26, 1, ""), "PolledUartStream"), ((1, 27, 0, ""), "DmaUartStream")],
)
def test_dma_serves_only_where_micropython_stops_it_with_the_app(version, driver):
    hardware = {name: Mock() for name in ("machine", "_rp2", "uctypes")}
    with patch.dict(sys.modules, hardware), patch.object(sys.implementation, "version", version):
        assert runpy.run_path(str(DRIVER))["open_device"].__name__ == driver


def test_a_new_rate_keeps_the_buffers():
    machine = Mock()
    with patch.dict(sys.modules, machine=machine):
        driver = runpy.run_path(str(DRIVER.with_name("uart.py")))["open_device"]
    config = {"uart": 0, "baud": 9600, "tx": 0, "rx": 1, "transmit_buffer": 512}
    driver(config).set_line(38400, None)
    given = machine.UART.return_value.init.call_args.kwargs
    assert (given["baudrate"], given["rxbuf"], given["txbuf"]) == (38400, 4096, 512)


@pytest.mark.parametrize("baud", [300, 9600, 115_200, 921_600])
def test_writes_fill_the_line_and_never_the_buffer(baud):
    """Against a buffer of 256 bytes that empties at the line's rate, tried each millisecond."""
    now = held = total = 0

    def write(data):
        nonlocal held
        held += len(data)
        assert held <= 256
        return len(data)

    machine = Mock()
    machine.UART.return_value.write = write
    with (
        patch.dict(sys.modules, machine=machine),
        patch("trigpoint_firmware.clock.ticks_ms", lambda: now),
    ):
        driver = runpy.run_path(str(DRIVER.with_name("uart.py")))["open_device"]
    port = driver({"uart": 0, "baud": baud, "tx": 0, "rx": 1})
    while now < 5000:
        total += port.write(bytes(100))
        now, held = now + 1, max(0, held - baud / 10_000)
    assert total > 0.97 * 5 * baud / 10
