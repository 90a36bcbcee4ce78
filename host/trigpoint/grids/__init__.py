"""Geoid grids: one in-memory form, and the file formats that national agencies publish."""

from trigpoint.grids.files import WRITABLE, is_grid, read_grid, write_grid
from trigpoint.grids.grid import Area, Grid

__all__ = ["WRITABLE", "Area", "Grid", "is_grid", "read_grid", "write_grid"]
