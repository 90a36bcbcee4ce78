"""A piezo sounder, or with ``active`` a buzzer that makes its own tone."""

from machine import PWM, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Beeper:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._pwm = PWM(Pin(config["pin"]), freq=2000, duty_u16=0)
        self._duty = 65535 if config.get("active") else 32768

    def tone(self, hertz: int) -> None:
        """Sound until told otherwise; 0 is silence."""
        if hertz:
            self._pwm.freq(hertz)
        self._pwm.duty_u16(self._duty if hertz else 0)


open_device = Beeper
