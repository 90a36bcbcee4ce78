"""An LED between its pin and ground."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Led:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.set = Pin(config["pin"], Pin.OUT, value=0).value


open_device = Led
