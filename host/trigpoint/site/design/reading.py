"""The core's design reader, for the host's files."""

from collections.abc import Sequence
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from trigpoint.errors import TrigpointError
from trigpoint.site.compiled_file import open_verified
from trigpoint_core.design.height_targets import SurfaceTarget
from trigpoint_core.design.line import Line
from trigpoint_core.design.line_target import LineTarget
from trigpoint_core.design.point_target import PointTarget
from trigpoint_core.design.reader import KINDS, MAGIC, MAX_BYTES, Design
from trigpoint_core.design.surface import Surface
from trigpoint_core.fit import finish


def is_design(path: Path) -> bool:
    """Whether the file begins as a design does, or is named as one."""
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC or path.suffix.lower() == ".design"


def open_design(path: str | PathLike[str]) -> Design:
    """The design at ``path``, held in memory, with its CRC checked.

    ``info()["bounds"]`` of it are its west, south, east and north on the grid, in metres.
    """
    return open_verified(path, Design, MAX_BYTES)


def find_target(design: Design, name: str) -> tuple[str, list[Any]]:
    """The kind and body of the target called ``name``, or ``KIND:name`` if two kinds share it."""
    wanted = " ".join(name.split())
    kind, _, rest = wanted.partition(":")
    found = list(finish(design.find(wanted)).items())
    found = found or [one for one in finish(design.find(rest)).items() if one[0] == kind]
    if len(found) > 1:
        choices = " or ".join(f"'{kind}:{name}'" for kind, _ in found)
        raise TrigpointError(f"the design has {len(found)} targets called {name!r}; say {choices}")
    if not found:
        entries = sorted(design.entries(), key=lambda entry: KINDS[entry[6]] == "point")
        names = [design.body(entry)[0] for entry in entries]
        offered = get_close_matches(name, names, 5, 0.5) or names[:8]
        shown = ", ".join(map(repr, offered)) + ", …" * (len(names) > len(offered))
        raise TrigpointError(f"the design has no target {name!r}; it has {shown}")
    return found[0]


def open_target(
    design: Design, name: str, axes: Sequence[str] = ("east", "north"), height_offset_dmm: int = 0
) -> PointTarget | LineTarget | SurfaceTarget:
    """The target that the controller would stake. ``axes`` are those of the site's pack."""
    kind, body = find_target(design, name)
    if kind == "line":
        return LineTarget(Line(design.file, body), axes, height_offset_dmm)
    if kind == "surface":
        return SurfaceTarget(Surface(design.file, body), height_offset_dmm)
    return PointTarget(body[2:5], axes, height_offset_dmm)
