"""Writes docs/commands.md from the commands: ``python -m tools.docs.command_reference``."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from trigpoint.cli import build_app

PAGE = Path(__file__).parents[2] / "docs/commands.md"

_HEAD = """\
# Commands

To see a command's arguments and options, add `--help`, as in `trigpoint geoid fit --help`.
These rules hold for all commands:

- Lengths are metres and angles are degrees. Lengths are written to 0.1 mm.
- A value that is not available is an empty cell, and `status` is `ok` or the reason.
- With `--json`, standard output is one JSON document. Warnings and progress go to standard error.
- Bad input exits non-zero with one message, and leaves no half-written file.
- A command that talks to a board uses `--port`, or else `TRIGPOINT_PORT`, or else the only board
  that is plugged in.

| command | what it does |
|---|---|
"""

# The page that explains each command, or each group of commands.
_PAGES = {
    "../README.md#try-it": "demo samples",
    "guides/digitizing.md": "table",
    "guides/topographic-survey.md": "measure",
    "reference/adjust.md": "adjust",
    "reference/boards.md": "doctor flash",
    "reference/calibration.md": "calibrate",
    "reference/codes.md": "codes",
    "reference/console.md": "monitor",
    "reference/controller.md#settings": "settings",
    "reference/corrections.md": "ntrip wifi",
    "reference/designs.md": "design",
    "reference/digitizers.md#trigpoint-digitize": "digitize",
    "reference/geoid.md": "geoid",
    "reference/heights.md#replaying-a-log": "replay",
    "reference/homogenise.md": "homogenise",
    "reference/jobs.md": "edit export job new-job pull report",
    "reference/packs.md": "inspect pack push",
    "reference/parcels.md": "parcels",
    "reference/phone.md": "page",
    "reference/receivers.md": "phone receiver",
    "reference/simulator.md": "sim",
    "reference/systems.md": "crs",
}


def commands(group: Any = None, path: str = "trigpoint") -> Iterator[tuple[str, Any]]:
    """Each command that can be run, by its full name."""
    group = group or typer.main.get_command(build_app())
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")
        elif not command.hidden:
            yield f"{path} {name}", command


def page() -> str:
    """The page's text, with the first sentence of each command's help."""
    links = {name: link for link, names in _PAGES.items() for name in names.split()}
    rows = []
    for name, command in commands():
        name = name.removeprefix("trigpoint ")
        summary = re.split(r"(?<=\.) ", " ".join(command.help.split()))[0]
        rows.append(f"| [`{name}`]({links[name.split()[0]]}) | {summary} |\n")
    return _HEAD + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
