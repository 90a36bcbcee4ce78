"""A serial port of an RP2040 or RP2350 that goes on receiving while the flash is written.

Erasing a sector holds interrupts off for 45 ms or more, and at 115200 baud the UART's FIFO fills
in 3 ms. DMA needs no interrupt. One channel fills a ring, and a second one then restarts it.
The UART then gives no interrupt either, so it is a start bit on the pin that wakes the processor.
"""

import sys
from array import array

from _rp2 import DMA  # rp2 adds an assembler to it, which takes a kilobyte
from machine import Pin
from uctypes import addressof

from trigpoint_core.native import const
from trigpoint_firmware.clock import sleep_ms
from trigpoint_firmware.devices.uart import UartStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE_ADDRESS_AND_TRIGGER = const(0x2C)  # a channel's register AL2_WRITE_ADDR_TRIG


class DmaUartStream(UartStream):
    """``config["dma"]`` is the address of the UART's data register, and its receive DREQ.

    A reader that falls a whole ring behind loses that ringful, and goes on with the newest bytes.
    """

    def __init__(self, config: "dict[str, Any]") -> None:
        UartStream.__init__(self, dict(config, receive_buffer=32))
        self._size: int = config.get("receive_buffer", 4096)
        self._ring = memoryview(bytearray(self._size))
        self._start = array("I", [addressof(self._ring)])
        self._at = 0
        self._pin = Pin(config["rx"])
        # The channels stop when they are collected, which is when the ring is.
        channels: Any = DMA(), DMA()  # the stubs lack a channel's attributes
        self._filler, self._restarter = filler, restarter = channels
        restarter.config(
            read=self._start,
            write=addressof(filler.registers) + _WRITE_ADDRESS_AND_TRIGGER,
            count=1,
            ctrl=restarter.pack_ctrl(inc_read=False, inc_write=False),
        )
        register, request = config["dma"]
        ctrl = filler.pack_ctrl(
            size=0, inc_read=False, treq_sel=request, chain_to=restarter.channel
        )
        filler.config(read=register, write=self._ring, count=self._size, ctrl=ctrl, trigger=True)

    def wait(self) -> "Any":
        self._pin.irq(self._wake, Pin.IRQ_FALLING, hard=True)
        return super().wait()

    def _wake(self, pin: "Any") -> None:
        """The first edge is enough, and one for each bit would leave time for little else."""
        pin.irq(None)
        self.set()

    def _waiting(self) -> int:
        waiting: int = (-self._filler.count - self._at) % self._size
        return waiting

    def read_into(self, buffer: bytearray) -> int:
        at = self._at
        count = min(self._waiting(), len(buffer), self._size - at)
        if count:
            buffer[:count] = self._ring[at : at + count]
            self._at = (at + count) % self._size
        return count


# Before MicroPython 1.27, a collected channel ran on, and wrote over what took its ring's place.
if sys.implementation.version >= (1, 27):
    open_device: "Any" = DmaUartStream
else:

    class PolledUartStream(UartStream):
        """Asking these chips' UART for bytes wakes the processor, which would therefore never
        sleep if the port were awaited.
        """

        def wait(self) -> "Any":
            return sleep_ms(5)

    open_device = PolledUartStream
