"""The envelope of a model file: JSON with a format, a version and a checksum."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np

from trigpoint.errors import TrigpointError
from trigpoint.files.checksum import json_checksum
from trigpoint.files.grids import Grid
from trigpoint.files.output import atomic_output
from trigpoint.numerics.surfaces.stored import read_numbers

FORMAT = "trigpoint-geoid"
VERSION = 1
_LARGEST_FILE = 500_000_000
_CHECKED = ("plane", "validity", "by_position", "with_height", "reference")
_GRID_NUMBERS = ("south", "west", "lat_step", "lon_step")


def checksum(document: dict[str, Any]) -> str:
    """Of the parts that decide a height, however the JSON is indented, ordered or spelt."""
    return json_checksum([document.get(key) for key in _CHECKED])


def write_document(path: Path, parts: dict[str, Any]) -> None:
    document = {"format": FORMAT, "version": VERSION, "checksum": checksum(parts)} | parts
    lines = (f'"{key}": {json.dumps(part, allow_nan=False)}' for key, part in document.items())
    with atomic_output(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def starts_like_json(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def read_document(path: Path) -> dict[str, Any]:
    foreign = TrigpointError("this is not a geoid model; `trigpoint geoid fit` writes one", path)
    try:
        if path.stat().st_size > _LARGEST_FILE or not starts_like_json(path):
            raise foreign
        content = path.read_bytes()
    except OSError as error:
        raise TrigpointError(f"cannot read it: {error.strerror}", path) from None
    try:
        document: dict[str, Any] = json.loads(content)
        found = checksum(document)
    except (ValueError, RecursionError):
        if FORMAT.encode() not in content[:200]:
            raise foreign from None
        raise TrigpointError("the geoid model is damaged or cut short", path) from None
    if document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise TrigpointError(
            f"this geoid model has format version {version}, and this trigpoint reads up to "
            f"{VERSION}: upgrade trigpoint",
            path,
        )
    if version != VERSION or document.get("checksum") != found:
        raise TrigpointError("the geoid model is damaged, or was edited: fit it again", path)
    return document


def grid_to_json(grid: Grid) -> dict[str, Any]:
    """A reference grid travels inside the model, so that the model stands alone."""
    return {
        "name": grid.name,
        **{key: float(getattr(grid, key)) for key in _GRID_NUMBERS},
        "columns": grid.values.shape[1],
        "values": base64.b64encode(grid.values.astype("<f4").tobytes()).decode(),
    }


def grid_from_json(document: Any) -> Grid:
    """The reverse of ``grid_to_json``. A damaged document raises ValueError."""
    types = {"name": str, "values": str}
    if not isinstance(document, dict) or any(type(document.get(k)) is not types[k] for k in types):
        raise ValueError("it is not a grid")
    values = np.frombuffer(base64.b64decode(document["values"], validate=True), "<f4")
    columns = int(read_numbers(document.get("columns"), "+", {}))
    if not 1 < columns <= len(values) or np.isinf(values).any():
        raise ValueError("its values are not a grid's")
    south, west, lat_step, lon_step = (
        read_numbers(document.get(key), "", {}) for key in _GRID_NUMBERS
    )
    rows = values.reshape(-1, columns)
    return Grid(document["name"], south, west, lat_step, lon_step, rows)
