"""What the board does when the app has stopped: say so, log a crash, and start again."""

import io
import json
import sys
import time

from trigpoint_core.native import const
from trigpoint_firmware.board import Board
from trigpoint_firmware.clock import age_ms, ticks_ms
from trigpoint_firmware.storage import Storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILE = "crashes.json"
_KEPT = const(4)
_TEXT = const(600)  # characters from the end of a traceback
_HEALTHY_MS = const(120_000)  # after a run this long, the waits start from 1 s again
_MOST_DOUBLINGS = const(6)


def show(board: Board, *lines: str) -> None:
    """Replace the last height on the display, which would otherwise pass for a live one."""
    try:
        if board.device("led"):
            board.device("led").set(0)
        if board.device("beeper"):
            board.device("beeper").tone(0)
        if board.device("display"):
            from trigpoint_core.screen import INVERSE, ROWS, WIDTH, Screen

            screen = Screen()
            rows: list[Any] = [(INVERSE, "NOT RUNNING"), ""]
            screen.draw(rows + list(lines))
            for page in range(ROWS):
                pixels = memoryview(screen.pixels)[page * WIDTH : (page + 1) * WIDTH]
                board.device("display").show(page, pixels, screen.text[page])
    except Exception as error:  # the cause of the crash, perhaps
        print("trigpoint: the display was not cleared: %r" % error)


def record(board: Board, text: str, ran_ms: int) -> int:
    """Add a crash to the log, and return how many have now come in quick succession."""
    log: dict[str, Any] = {"version": 1, "count": 0, "streak": 0, "last": []}
    try:
        storage = Storage(board.config["root"])
        try:
            with storage.open(_FILE) as file:
                old = json.loads(file.read())
            if old["version"] == 1:
                log.update(old)
        except (OSError, ValueError, LookupError, TypeError):
            pass
        log["count"] += 1
        log["streak"] = 1 if ran_ms > _HEALTHY_MS else log["streak"] + 1
        log["last"] = (log["last"] + [{"ran_ms": ran_ms, "text": text[-_TEXT:]}])[-_KEPT:]
        storage.write(_FILE, json.dumps(log).encode())
    except OSError:  # a full flash cannot count, so take a middling wait
        return 4
    return int(log["streak"])


def restart(board: Board, crash: Exception, ran_ms: int) -> None:
    trace = io.StringIO()
    sys.print_exception(crash, trace)  # type: ignore[attr-defined]
    seconds = 1 << min(record(board, trace.getvalue(), ran_ms) - 1, _MOST_DOUBLINGS)
    print("%strigpoint: crashed; restarting in %d s" % (trace.getvalue(), seconds))
    show(board, "Crashed. Stored", "points are safe.", "Restart in %d s." % seconds)
    link, buffer, since = board.device("link"), bytearray(64), ticks_ms()
    while age_ms(since) < 1000 * seconds:
        # Unread bytes would fill the port's buffer, and keep a Ctrl-C behind them waiting.
        if not link or not link.read_into(buffer):
            time.sleep(0.02)
    __import__("machine").soft_reset()
