"""A reference grid inside a model file, so that the model stands alone."""

import base64
from typing import Any

import numpy as np

from trigpoint.geoid.stored import read_numbers
from trigpoint.grids import Grid

_NUMBERS = ("south", "west", "lat_step", "lon_step")


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {
        "name": grid.name,
        **{key: float(getattr(grid, key)) for key in _NUMBERS},
        "columns": grid.values.shape[1],
        "values": base64.b64encode(grid.values.astype("<f4").tobytes()).decode(),
    }


def grid_from_json(document: Any) -> Grid:
    """Raises ValueError."""
    types = {"name": str, "columns": int, "values": str}
    if not isinstance(document, dict) or any(type(document.get(k)) is not types[k] for k in types):
        raise ValueError("it is not a grid")
    values = np.frombuffer(base64.b64decode(document["values"], validate=True), "<f4")
    if not 1 < document["columns"] <= len(values) or np.isinf(values).any():
        raise ValueError("its values are not a grid's")
    south, west, lat_step, lon_step = (read_numbers(document.get(key), "", {}) for key in _NUMBERS)
    rows = values.reshape(-1, document["columns"])
    return Grid(document["name"], south, west, lat_step, lon_step, rows)
