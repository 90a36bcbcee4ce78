"""A script of button presses for the desktop board. docs/reference/simulator.md lists its steps."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from trigpoint.board.desktop.panel import DesktopPanel
from trigpoint.controller.screen import write_png
from trigpoint.errors import TrigpointError
from trigpoint.files.output import check_output
from trigpoint.files.text import decode_text
from trigpoint_core.panel.buttons import BUTTONS

_MAX_BYTES = 1 << 20
_MOST_REPEATS = 1000
_LONGEST_WAIT_SECONDS = 86_400
_PATIENCE_SECONDS = 30
_REDRAW_SECONDS = 0.3
_STEPS = "up, down, ok, back, long BUTTON, wait SECONDS, expect TEXT, png FILE, print and quit"


@dataclass(frozen=True)
class Step:
    line: int
    verb: str
    argument: str


def read_script(path: Path) -> list[Step]:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise TrigpointError("a script may have 1 MB at most", path)
    try:
        text = decode_text(data)
    except UnicodeDecodeError:
        raise TrigpointError("a script is text in UTF-8", path) from None
    steps = []
    for number, line in enumerate(text.splitlines(), 1):
        words = line.split(None, 1)
        if words and not words[0].startswith("#"):
            step = Step(number, words[0].lower(), "".join(words[1:]).strip())
            if not _is_valid(step):
                cause = f"{line.strip()[:40]!r} is not a step; the steps are {_STEPS}"
                raise TrigpointError(cause, path, number)
            if step.verb == "png":
                check_output(Path(step.argument), [path])
            steps.append(step)
    return steps


def _is_valid(step: Step) -> bool:
    try:
        if step.verb in BUTTONS:
            return 0 < int(step.argument or 1) <= _MOST_REPEATS
        if step.verb == "wait":
            return 0 <= float(step.argument) <= _LONGEST_WAIT_SECONDS
    except ValueError:
        return False
    if step.verb == "long":
        return step.argument.lower() in BUTTONS
    return step.verb in (("expect", "png") if step.argument else ("print", "quit"))


def play_script(steps: Iterable[Step], panel: DesktopPanel, path: Path) -> bool:
    """Carry out the steps. True if they end with ``quit``."""
    for step in steps:
        if step.verb in BUTTONS:
            for _ in range(int(step.argument or 1)):
                panel.press(step.verb)
        elif step.verb == "long":
            panel.press(step.argument.lower(), long=True)
        elif step.verb == "wait":
            time.sleep(float(step.argument))
        elif step.verb == "expect":
            _expect(step, panel, path)
        elif step.verb == "quit":
            return True
        else:
            panel.wait(lambda: any(panel.text), _PATIENCE_SECONDS)
            time.sleep(_REDRAW_SECONDS)
            if step.verb == "png":
                write_png(Path(step.argument), bytes(panel.pixels))
            else:
                print(*panel.text, sep="\n", flush=True)
    return False


def _expect(step: Step, panel: DesktopPanel, path: Path) -> None:
    if not panel.wait(lambda: panel.reads(step.argument), _PATIENCE_SECONDS):
        shown = " / ".join(" ".join(row.split()) for row in panel.text if row)
        raise TrigpointError(
            f"{step.argument!r} did not come; the screen reads: {shown}", path, step.line
        )
