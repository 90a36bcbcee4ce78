"""Gets a board from MicroPython's prompt, where Ctrl-C or mpremote left it, back into the app."""

import re
import time
from collections.abc import Callable

from trigpoint.errors import TrigpointError

LEAVE_RAW_REPL = b"\x02"  # which answers nothing; the app ignores this key
_RESTART = b"\x03\x04"  # drop what was typed, then soft reset
_PROMPT = re.compile(rb"\r\n(>>>|\.\.\.) ")  # no frame has a line end within it
_ECHO = b'"do":'  # a prompt alone may be an old one, from before a restart
_REBOOT = b"soft reboot"
_SILENT_SECONDS = 1.0
_RETRY_SECONDS = 5.0
_KEPT = 4096


class PromptWatch:
    """Sees all that a board sends, and says which keys to send it."""

    def __init__(self, name: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._name = name
        self._clock = clock
        self._text = b""
        self._asked: float | None = None  # since when nothing has come
        self._restarted: float | None = None  # while no frame has come since

    def expect(self) -> None:
        """A request is going out."""
        if self._asked is None:
            self._asked = self._clock()

    def answer(self, data: bytes) -> bytes:
        now = self._clock()
        if not data:
            if self._asked is None or now - self._asked < _SILENT_SECONDS:
                return b""
            self._asked = None
            return LEAVE_RAW_REPL
        self._asked = None
        self._text = self._text[-_KEPT:] + data
        if self._restarted is not None:
            _, rebooted, since = self._text.partition(_REBOOT)
            if rebooted and (prompt := _PROMPT.search(since)):
                self._text, self._restarted = b"", None
                raise TrigpointError(_why_stopped(since[: prompt.start()]), self._name)
            if b'"re":' in since or (not rebooted and now - self._restarted > _RETRY_SECONDS):
                self._text, self._restarted = b"", None
        elif _PROMPT.search(self._text.partition(_ECHO)[2]):
            self._text, self._restarted = b"", now
            return _RESTART
        return b""


def _why_stopped(output: bytes) -> str:
    text = output.decode(errors="replace")
    if "BACK is held" in text:
        return "the controller does not start while BACK is held; release it, or check its wiring"
    errors = re.findall(r"(?m)^\w+Error: [ -~]*", text)
    cause = f" ({errors[-1]})" if errors else ""
    return f"the board has MicroPython, but trigpoint does not start{cause}: run trigpoint flash"
