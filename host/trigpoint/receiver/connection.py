"""Opens a port, and tells a receiver on it from a controller that has one wired to it."""

import re
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from trigpoint.controller.link import connect
from trigpoint.controller.link.ports import (
    close_line,
    find_port,
    listed_ports,
    open_line,
    read_waiting,
)
from trigpoint.controller.link.prompt import LEAVE_RAW_REPL
from trigpoint.errors import TrigpointError
from trigpoint.receiver.line import USUAL_BAUD, Conversation, Line
from trigpoint.receiver.pass_through import pass_through
from trigpoint_core.formats import frames

_RECEIVER_VENDORS = {0x1546, 0x152A}  # USB ids of u-blox and Septentrio
_GREETINGS = 4
# What shows who is on a port: a controller's reply or MicroPython's prompt, in the group, or else
# an NMEA sentence, which only a receiver sends.
_ANSWER = re.compile(rb'(~\d+ \{[^\n]*"(?:re|damaged|event)"|\n>>> )|\$[A-Z]{5}[ -)+-~]*\*\w\w')


class DirectLine:
    """A receiver on this PC's serial port, or at a pyserial URL such as ``socket://HOST:PORT``."""

    through_controller = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.baud = None if name.startswith("socket://") else USUAL_BAUD
        self._port = open_line(name, USUAL_BAUD)

    def now(self) -> float:
        return time.monotonic()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise TrigpointError(f"the line to the receiver failed: {error}", self.name) from error

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._port.write(data)

    def read(self) -> bytes:
        with self._in_use():
            return read_waiting(self._port)

    def set_baud(self, baud: int) -> None:
        with self._in_use():
            self._port.baudrate = self.baud = baud

    def keep(self, model: str | None) -> None:
        """A PC has nothing to remember."""

    def close(self) -> None:
        close_line(self._port)


def _find_port() -> str:
    try:
        return find_port()
    except TrigpointError:
        # A receiver may offer several ports over one cable, and any of them will do.
        ports = [port for port in listed_ports() if port.vid in _RECEIVER_VENDORS]
        if len({(port.vid, port.serial_number) for port in ports}) != 1:
            raise
        return str(min(port.device for port in ports))


def _is_controller(line: Line) -> bool:
    """Whether a controller answers a greeting. A receiver ignores it, as any unknown command."""
    talk = Conversation(line)
    greeting = frames.encode({"do": "hello", "id": 0})
    for attempt in range(_GREETINGS):
        line.write(LEAVE_RAW_REPL * (attempt == 2) + greeting)
        if answer := talk.wait_for(_ANSWER.search, 1.0):
            return answer[1] is not None
    return False


@contextmanager
def open_receiver(port: str | None) -> Iterator[Line]:
    """The line to the receiver that is on ``port``, or is wired to the controller on ``port``.

    With no ``port``, it is the only one that fits a controller or a receiver.
    """
    name = port or _find_port()
    with closing(DirectLine(name)) as direct:
        if not _is_controller(direct):
            yield direct
            return
    with connect(name) as link, pass_through(link) as line:
        yield line
