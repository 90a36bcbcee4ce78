"""Which serial driver a Pico gets."""

import runpy
import sys
from pathlib import Path
from unittest.mock import Mock, patch

import pytest

DRIVER = Path(__file__).parents[2] / "firmware/trigpoint_firmware/devices/uart_dma.py"


@pytest.mark.parametrize(
    ("version", "driver"),
    [((1, 26, 1, ""), "UartStream"), ((1, 27, 0, ""), "DmaUartStream")],
)
def test_dma_serves_only_where_micropython_stops_it_with_the_app(version, driver):
    hardware = {name: Mock() for name in ("machine", "rp2", "uctypes")}
    with patch.dict(sys.modules, hardware), patch.object(sys.implementation, "version", version):
        assert runpy.run_path(str(DRIVER))["open_device"].__name__ == driver
