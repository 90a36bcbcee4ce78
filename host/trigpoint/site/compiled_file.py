"""Opens a file that the host compiled for a controller, with the core's own reader."""

import io
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from trigpoint.errors import TrigpointError
from trigpoint_core.design.reader import Design
from trigpoint_core.design.records import DesignError
from trigpoint_core.fit import finish
from trigpoint_core.pack.reader import Pack, PackError

_Reader = TypeVar("_Reader", Pack, Design)


def open_verified(
    path: str | PathLike[str], reader: Callable[[Any], _Reader], most_bytes: int
) -> _Reader:
    """The file, held in memory, with its CRC checked."""
    try:
        with Path(path).open("rb") as file:
            opened = reader(io.BytesIO(file.read(most_bytes + 1)))
        finish(opened.verify())
    except (PackError, DesignError) as error:
        raise TrigpointError(str(error), path) from error
    except OSError as error:
        raise TrigpointError(f"cannot read it: {error.strerror}", path) from error
    return opened
