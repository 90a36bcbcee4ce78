"""``trigpoint samples``."""

from pathlib import Path
from typing import Annotated

import typer

from trigpoint.errors import TrigpointError


def samples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write synthetic files on which to try the manual's examples."""
    from trigpoint.demos.samples import CONTENTS, write_samples

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise TrigpointError("this is in use; name a new or empty folder", folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_samples(folder)
    print(f"These synthetic files are in {folder}:\n")
    for names, description in CONTENTS.items():
        print(f"  {names:<23}{description}")


def register(app: typer.Typer) -> None:
    app.command()(samples)
