"""An SD card on SPI, through micropython-lib's driver."""

import vfs
from machine import SPI, Pin
from sdcard import SDCard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Card:
    def __init__(self, config: "dict[str, Any]") -> None:
        pins = {name: Pin(config[name]) for name in ("sck", "mosi", "miso")}
        self._bus = SPI(config["spi"], **pins)
        self._select = Pin(config["cs"])

    def mount(self) -> str:
        """Find the card anew, and return its folder; or raise ``OSError``."""
        try:
            vfs.umount("/sd")
        except OSError:
            pass
        vfs.mount(vfs.VfsFat(SDCard(self._bus, self._select)), "/sd")
        return "/sd"


open_device = Card
