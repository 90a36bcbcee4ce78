"""The one reader and writer of users' tables: CSV, TSV, aligned text and xlsx."""

from trigpoint.tables.benchmarks import Benchmarks, read_benchmarks
from trigpoint.tables.fields import Field
from trigpoint.tables.pairs import Pairs, read_pairs
from trigpoint.tables.points import Points, read_points
from trigpoint.tables.positions import PositionChunk, Positions, read_positions
from trigpoint.tables.table import Table, read_table
from trigpoint.tables.writer import format_column, is_table, write_table

__all__ = [
    "Benchmarks",
    "Field",
    "Pairs",
    "Points",
    "PositionChunk",
    "Positions",
    "Table",
    "format_column",
    "is_table",
    "read_benchmarks",
    "read_pairs",
    "read_points",
    "read_positions",
    "read_table",
    "write_table",
]
