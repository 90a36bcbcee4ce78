"""``trigpoint sim``."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from trigpoint.commands._options import RuntimePath


def sim(
    gnss: Annotated[
        Path | None, typer.Option(metavar="LOG", help="A receiver log, played at its own pace.")
    ] = None,
    flash: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder that keeps the board's files.")
    ] = None,
    runtime: RuntimePath = None,
    speed: Annotated[float, typer.Option(min=0.01, help="Play the log this much faster.")] = 1.0,
    once: Annotated[
        bool, typer.Option("--once", help="Fall silent at the log's end; do not start again.")
    ] = False,
) -> None:
    """Run the desktop board until Ctrl-C. The first line printed is its port."""
    from trigpoint.desktop import DesktopBoard
    from trigpoint.desktop.playback import Player, check_log, paced_log
    from trigpoint.desktop.port import open_port
    from trigpoint.runtime import find_runtime

    if gnss is not None:
        check_log(gnss)
    interpreter = find_runtime(runtime)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        DesktopBoard(interpreter, ["site", "rover", "calibration"], ["receiver"], flash) as board,
        open_port(board.wires["link"]) as port,
    ):
        print(port, flush=True)
        print(f"The desktop board runs on {interpreter.description}.", file=sys.stderr)
        if gnss is not None:
            Player(paced_log(gnss, speed, repeat=not once), board.wires["receiver"])
        while board.process.poll() is None:
            board.check(wait=0.5)
        board.check()


def register(app: typer.Typer) -> None:
    app.command()(sim)
