"""Reading the block of node values, which most formats lay out alike."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from trigpoint.errors import TrigpointError
from trigpoint.files.grids.grid import check_shape
from trigpoint.files.text import decode_text


def read_binary(
    path: Path, offset: int, dtype: str, rows: int, columns: int, trailer: int = 0
) -> NDArray:
    """The stored numbers as they are. At most ``trailer`` bytes may follow them."""
    check_shape(rows, columns)
    needed, size = offset + rows * columns * np.dtype(dtype).itemsize, path.stat().st_size
    if not needed <= size <= needed + trailer:
        raise TrigpointError(
            f"its header promises {rows} × {columns} nodes in {needed:,} bytes, but the file has "
            f"{size:,}: it is cut short, damaged or in another format"
        )
    return np.fromfile(path, dtype, rows * columns, offset=offset).reshape(rows, columns)


def to_metres(
    stored: NDArray, no_data: float | None = None, scale: float = 1.0, offset: float = 0.0
) -> NDArray[np.floating]:
    """Heights with NaN for no data. 32 bits keep a geoid height to 0.004 mm, in half the memory."""
    missing = ~np.isfinite(stored)
    if no_data is not None:
        missing |= stored == (stored.dtype.type(no_data) if stored.dtype.kind == "f" else no_data)
    values = stored.astype(np.float32)
    if (scale, offset) != (1, 0):
        for row in range(len(values)):
            values[row] = stored[row].astype(float) * scale + offset
    values[missing] = np.nan
    return values


def read_lines(path: Path) -> list[str]:
    """The lines of a text grid. Only free text and the degree sign are ever outside ASCII."""
    return decode_text(path.read_bytes(), "replace").rstrip("\x1a").split("\n")


def parse_numbers(lines: list[str], start: int = 0) -> NDArray[np.float64]:
    """Every number from ``lines[start]`` on, however the lines are wrapped."""
    blocks = [np.empty(0)]
    for first in range(start, len(lines), 1000):
        block = lines[first : first + 1000]
        try:
            blocks.append(np.array(" ".join(block).split(), dtype=float))
        except ValueError:
            for number, line in enumerate(block, first + 1):
                for word in line.split():
                    try:
                        float(word)
                    except ValueError:
                        cause = f"{word[:30]!r} is not a number"
                        raise TrigpointError(cause, line=number) from None
            raise
    return np.concatenate(blocks)


def arrange(numbers: NDArray[np.float64], rows: int, columns: int) -> NDArray[np.float64]:
    check_shape(rows, columns)
    if numbers.size != rows * columns:
        raise TrigpointError(
            f"its header promises {rows} × {columns} = {rows * columns:,} values, "
            f"but the file has {numbers.size:,}"
        )
    return numbers.reshape(rows, columns)
