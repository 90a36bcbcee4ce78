"""The screen, buttons, beeper and LED. Each is optional, and the link mirrors them all."""

import asyncio
from binascii import b2a_base64

from trigpoint_core.native import const
from trigpoint_core.panel.buttons import BUTTONS, Debouncer
from trigpoint_core.panel.screen import INVERSE, ROWS, WIDTH, Screen
from trigpoint_firmware.clock import sleep_ms, ticks_diff, ticks_ms
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Sequence

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.panel.screen import Row
    from trigpoint_firmware.controller import Controller

_POLL_MS = const(10)
_GATHER_MS = const(15)  # so that changes that come together are drawn once
_BETWEEN_BEEPS_MS = const(40)
_BLINK_MS = const(128)
_REDRAW_MS = const(200)  # `beat` looks every 256 ms, so this makes four drawings a second
_MOST_WAITING = const(4)  # presses that the screen has not yet taken

# Pitch in hertz, then milliseconds. The rhythms differ too, for a buzzer that has one pitch.
_BEEPS = {
    "tick": (3000, 15),
    "accepted": (2400, 90),
    "snapped": (2400, 40, 0, 40, 3200, 40),
    "closed": (2000, 70, 0, 30, 2500, 70, 0, 30, 3200, 160),
    "warning": (1500, 200, 0, 100, 1500, 200),
    "refused": (500, 600),
}
_LIGHTS = {"off": 0x00, "on": 0xFF, "slow": 0x0F, "fast": 0x55}  # a bit for each eighth second


def _starting() -> "Sequence[Row]":
    return [(INVERSE, "trigpoint"), "", "Starting…"]


class Panel:
    """``view`` gives the rows to show, ``on_press`` takes presses, ``light`` names the blinking.

    The view is drawn at once after ``refresh``, soon after ``outdate``, and else when the picture
    is ``lasts_ms`` old. Whoever calls ``outdate`` at each change may raise that.
    """

    def __init__(self, controller: "Controller") -> None:
        self.view: Callable[[], Sequence[Row]] = _starting
        self.on_press: Callable[[str, bool], Awaitable[None]] | None = None
        self.light = "off"
        self.private_view: object = None  # a view that shows a secret, and so is not mirrored
        self._screen = Screen()
        self._board = controller.board
        self._events = controller.events
        self._display = self._board.device("display")
        self._unsent = 0  # a bit for each page that the display lacks
        self._unpublished = False
        self.lasts_ms = self._life_ms = _REDRAW_MS
        self._drawn = ticks_ms()
        self._due = asyncio.Event()
        self._due.set()
        self._beep = ""
        self._beeps = 0
        self._beeped = asyncio.Event()
        self._pressing = asyncio.Lock()
        self._presses: list[tuple[str, bool]] = []
        self._pressed = asyncio.Event()

    def refresh(self) -> None:
        self._due.set()

    def outdate(self) -> None:
        self._life_ms = _REDRAW_MS

    def beep(self, name: str) -> None:
        self._beep = name
        self._beeps += 1
        self._beeped.set()
        self._events.publish("beep", name)

    async def press(self, button: str, long: bool) -> None:
        async with self._pressing:
            if self.on_press:
                await self.on_press(button, long)
        self._due.set()

    async def press_command(self, request: "Message") -> "Message":
        if request["button"] not in BUTTONS:
            raise Refusal("the buttons are " + ", ".join(BUTTONS))
        await self.press(request["button"], bool(request.get("long")))
        return await self.screen_command(request)

    async def screen_command(self, request: "Message") -> "Message":
        self._draw()
        return self._mirror()

    async def draw_first(self) -> None:
        """So that the display is not blank while the rest loads and the job is read."""
        if self._display:
            self._draw()
            await self._send()

    async def beat(self) -> None:
        """The task that blinks the LED, and has the screen drawn when its picture is old."""
        led = self._board.device("led")
        while True:
            now, light = ticks_ms(), self.light
            if led:
                led.set(_LIGHTS[light] >> (now // _BLINK_MS & 7) & 1)
            life_ms = _REDRAW_MS if self._events.watching("screen") else self._life_ms
            if ticks_diff(now, self._drawn) >= life_ms:
                self._due.set()
            await sleep_ms(~now % (_BLINK_MS if light == "fast" else 2 * _BLINK_MS) + 1)

    async def show(self) -> None:
        """The task for the screen."""
        while True:
            await self._due.wait()
            self._drawn = ticks_ms()
            await sleep_ms(_GATHER_MS)
            self._due.clear()
            self._life_ms = self.lasts_ms
            watched = self._events.watching("screen")
            if self._display or watched:
                self._draw()
                if watched and self._unpublished:
                    self._publish()
                if self._display:
                    await self._send()

    async def listen(self) -> None:
        """The task for the buttons. Their driver remembers changes while the loop is held."""
        buttons = self._board.device("buttons")
        debouncer = Debouncer()
        polled, sample = ticks_ms(), 0
        while True:
            resting = buttons.changed and debouncer.is_at_rest()
            await (buttons.changed.wait() if resting else sleep_ms(_POLL_MS))
            behind = True
            while behind:
                change = buttons.next_change()
                behind = change is not None
                now = change[0] if behind else ticks_ms()
                self._queue(debouncer.update(sample, max(0, ticks_diff(now, polled))))
                polled, sample = now, change[1] if behind else buttons.read()
                self._queue(debouncer.update(sample, 0))

    def _queue(self, press: "tuple[str, bool] | None") -> None:
        repeat = press and press[1] and press in self._presses  # of a button that is held
        if press and not repeat and len(self._presses) < _MOST_WAITING:
            self._presses.append(press)
            self._pressed.set()

    async def deliver(self) -> None:
        """The task that hands presses on, in order, each when the screen is ready for it."""
        while True:
            await self._pressed.wait()
            self._pressed.clear()
            while self._presses:
                await self.press(*self._presses.pop(0))

    async def sound(self) -> None:
        """The task for the beeper. A beep that comes during another one follows it."""
        beeper = self._board.device("beeper")
        while True:
            await self._beeped.wait()
            self._beeped.clear()
            notes = _BEEPS[self._beep]
            try:
                for at in range(0, len(notes), 2):
                    beeper.tone(notes[at])
                    await sleep_ms(notes[at + 1])
            finally:
                beeper.tone(0)
            await sleep_ms(_BETWEEN_BEEPS_MS)

    def _draw(self) -> None:
        for page in self._screen.draw(self.view()):
            self._unsent |= 1 << page
            self._unpublished = True

    def _publish(self) -> None:
        try:
            self._events.publish("screen", self._mirror())
        except MemoryError:  # a running fit may hold all free memory
            return
        self._unpublished = False

    async def _send(self) -> None:
        """One page at a time, which holds the bus for 3 ms: the receiver is read in between."""
        screen = self._screen
        for page in range(ROWS):
            if self._unsent >> page & 1:
                await sleep_ms(0)
                pixels = memoryview(screen.pixels)[page * WIDTH : (page + 1) * WIDTH]
                try:
                    self._display.show(page, pixels, screen.text[page])
                except OSError as error:  # a loose wire: the work goes on, and so does the trying
                    self._board.missing["display"] = str(error)
                    self._unsent = 0xFF
                    return
                self._unsent &= ~(1 << page)
                self._board.missing.pop("display", None)

    def _mirror(self) -> "Message":
        screen = self._screen
        if self.view is self.private_view:
            screen = Screen()
            list(screen.draw(["On the display only"]))
        return {
            "text": screen.text,
            "pixels": b2a_base64(screen.pixels, newline=False).decode(),
            "light": self.light,
            "beep": self._beep,
            "beeps": self._beeps,
        }


async def install(controller: "Controller") -> Panel:
    panel = Panel(controller)
    supervisor = controller.supervisor
    controller.commands.add("screen", panel.screen_command)
    controller.commands.add("press", panel.press_command)
    await panel.draw_first()
    supervisor.service("display", panel.show)
    supervisor.service("beat", panel.beat)
    if controller.board.device("buttons"):
        supervisor.service("buttons", panel.listen)
        supervisor.service("presses", panel.deliver)
    if controller.board.device("beeper"):
        supervisor.service("beeper", panel.sound)
    return panel
