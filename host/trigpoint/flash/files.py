"""The files that make a board a controller."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trigpoint.flash.modules import needed_modules
from trigpoint.flash.names import with_short_names
from trigpoint.mpy import MpyTarget, write_module
from trigpoint.resources import BOOT_SCRIPT

MAIN = "main.py"
CONFIG = "board.json"
PACKAGES = ("lib/trigpoint_core", "lib/trigpoint_firmware")  # nothing else may lie in these


def board_files(
    config: Mapping[str, Any], target: MpyTarget, drivers: Mapping[str, bytes] | None = None
) -> dict[str, bytes]:
    """Contents by path on the board. ``drivers`` are ``.py`` or ``.mpy`` files by their name."""
    files = {CONFIG: json.dumps(config).encode(), MAIN: BOOT_SCRIPT.read_bytes()}
    texts = {
        name: with_short_names(path.read_text(encoding="utf-8")).encode()
        for name, path in needed_modules(config).items()
    }
    with tempfile.TemporaryDirectory(prefix="trigpoint-") as scratch:
        source = Path(scratch, "source.py")
        for name, content in {**texts, **(drivers or {})}.items():
            if name.endswith(".mpy"):
                files[f"lib/{name}"] = content
            else:
                source.write_bytes(content)
                module = write_module(source, name, Path(scratch, "lib"), target)
                files[module.relative_to(scratch).as_posix()] = module.read_bytes()
    return files
