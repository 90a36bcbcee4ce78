"""``trigpoint push``."""

from pathlib import Path
from typing import Annotated

import typer

from trigpoint.commands._options import Port
from trigpoint.errors import TrigpointError
from trigpoint.terminal import printable, progress_bar, warn


def push(
    pack: Annotated[Path, typer.Argument(metavar="SITE.pack")],
    port: Port = None,
) -> None:
    """Send a site pack to the controller. The old one stays in use until it is whole."""
    from trigpoint import link
    from trigpoint.pack import open_pack

    open_pack(pack)
    data = pack.read_bytes()
    with link.connect(port) as board, progress_bar() as progress:
        try:
            reply = link.push(board, "pack", data, progress)
        except link.Refused as error:
            raise TrigpointError(f"{error}. The controller keeps its old pack", pack) from error
    if reply["status"] != "ok":
        raise TrigpointError(f"the controller cannot read it back: {reply['fault']}", pack)
    print(printable(f"{pack.name} ({len(data)} bytes) is in use on {board.name}."))
    for message in reply.get("warnings", []):
        warn(message)


def register(app: typer.Typer) -> None:
    app.command()(push)
