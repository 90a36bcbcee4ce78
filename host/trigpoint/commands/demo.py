"""``trigpoint demo``."""

import tempfile
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer


class Story(StrEnum):
    """Each is a module of ``trigpoint.demos``."""

    heights = "heights"
    table = "table"
    cadastre = "cadastre"


def demo(
    story: Annotated[Story, typer.Argument(help="Which job to show.")] = Story.heights,
    keep: Annotated[
        Path | None,
        typer.Option("--keep", "-o", metavar="DIR", help="Keep the demo's files in this folder."),
    ] = None,
) -> None:
    """Run a whole job on synthetic data, with no hardware and no questions."""
    run = import_module(f"trigpoint.demos.{story}").run
    if keep is not None:
        keep.mkdir(parents=True, exist_ok=True)
        run(keep)
        print(f"\nThe files are in {keep}.")
    else:
        with tempfile.TemporaryDirectory(prefix="trigpoint-demo-") as folder:
            run(Path(folder))
        print("\nTo look at the files, run it again with --keep DIR.")


def register(app: typer.Typer) -> None:
    app.command()(demo)
