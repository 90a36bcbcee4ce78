"""Writes a table as CSV, TSV or xlsx: whole or not at all, and with no cell that is a formula."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trigpoint.errors import TrigpointError
from trigpoint.files.output import atomic_output
from trigpoint.files.tabular.fields import CODE, ID
from trigpoint.files.tabular.formulas import guard, needs_care
from trigpoint.files.tabular.headings import Heading
from trigpoint.files.tabular.limits import SHEET_ROWS
from trigpoint.files.tabular.plain import PlainRows

Row = Sequence[Any]
Chunk = tuple[Sequence[Row], Sequence[Sequence[str]]]
"""Rows, and columns to add. These hold numbers and the program's own words, never a user's text."""

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xyz", ".dat", ".asc", ".prn", ".points")
_NOT_TABLES = re.compile(
    r"\.(xlsm?|ods|gpkg|(geo)?json|shp|dxf|dwg|km[lz]|xml|html|pdf|docx?|tiff?|gsb|gtx|ggf|pack)"
)
_BATCH_ROWS = 2000
_CELL_CHARACTERS = 32_767
_SHEET_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.([0-9]+))?")


@dataclass(frozen=True)
class Worksheet:
    title: str
    header: Sequence[str] | None
    rows: Iterable[Row]
    text_columns: Sequence[int] = ()
    """Those that stay text where they look like numbers, as ids and codes always do."""
    widths: Mapping[int, int] = field(default_factory=dict)
    """In characters, for the columns that need more than their heading does."""


def is_tabular(path: Path) -> bool:
    return path.suffix.lower() in _TABLES


def format_column(values: ArrayLike, places: int = 4) -> list[str]:
    """Numbers as cells: to 0.1 mm unless told otherwise, and empty where there is no number."""
    numbers = np.asarray(values, dtype=float)
    finite = np.isfinite(numbers)
    written = list(map(f"{{:z.{places}f}}".format, numbers[finite].tolist()))
    if finite.all():
        return written
    cells = np.full(len(numbers), "", object)
    cells[finite] = written
    return cells.tolist()


def write_rows(path: Path, header: Sequence[str] | None, rows: Iterable[Row]) -> int:
    """Write rows as they come, in the format that the extension names, and count them."""
    remaining = iter(rows)
    batches = iter(lambda: list(islice(remaining, _BATCH_ROWS)), [])
    return write_chunks(path, header, ((batch, []) for batch in batches))


def write_chunks(path: Path, header: Sequence[str] | None, chunks: Iterable[Chunk]) -> int:
    """As ``write_rows``, for rows that come in chunks with the columns to add to them."""
    suffix = path.suffix.lower()
    if _NOT_TABLES.fullmatch(suffix):
        raise TrigpointError(f"a table cannot be written as {suffix}; use .csv or .xlsx", path)
    with atomic_output(path) as scratch:
        if suffix == ".xlsx":
            rows = chain.from_iterable(_extended(*chunk) for chunk in chunks)
            return _write_workbook(scratch, [Worksheet("trigpoint", header, rows)])
        return _write_text(scratch, header, chunks, "\t" if suffix == ".tsv" else ",")


def _extended(rows: Sequence[Row], columns: Sequence[Sequence[str]]) -> Iterator[Row]:
    if not columns:
        return iter(rows)
    return ([*row, *more] for row, more in zip(rows, zip(*columns, strict=True), strict=True))


def write_workbook(path: Path, sheets: Sequence[Worksheet]) -> None:
    """Write an xlsx file of several sheets, whole or not at all."""
    with atomic_output(path) as scratch:
        _write_workbook(scratch, sheets)


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float | np.floating):
        return f"{cell:z.4f}" if math.isfinite(cell) else ""
    return str(cell)


def _write_text(path: Path, header: Row | None, chunks: Iterable[Chunk], delimiter: str) -> int:
    count = 0
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        plain = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        # Before Python 3.13, csv quotes a carriage return only if it is part of the line end.
        quoting = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)

        def write_with_care(row: Row) -> None:
            cells = [guard(_text(cell)) for cell in row]
            (quoting if "\r" in "".join(cells) else plain).writerow(cells)

        if header is not None:
            write_with_care(header)
        for rows, columns in chunks:
            count += len(rows)
            if isinstance(rows, PlainRows):
                text = "\n".join(map(",".join, zip(rows.lines, *columns, strict=True)))
                file.write(text.replace(",", delimiter) + "\n")
                continue
            extended = _extended(rows, columns)
            while batch := list(islice(extended, _BATCH_ROWS)):
                if _is_plain(batch):
                    file.write("\n".join(map(delimiter.join, batch)) + "\n")
                else:
                    for row in batch:
                        write_with_care(row)
    return count


def _is_plain(batch: list[Row]) -> bool:
    """Whether every cell is text that can be written as it is, which is many times quicker."""
    try:
        cells = ",".join(map(",".join, batch))
    except TypeError:
        return False
    return (
        cells.count(",") == sum(map(len, batch)) - 1
        and not any(mark in cells for mark in '"\r\n\t')
        and not needs_care(cells)
    )


def _write_workbook(path: Path, sheets: Sequence[Worksheet]) -> int:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    try:
        return sum(_fill_sheet(book.create_sheet(content.title), content) for content in sheets)
    finally:
        book.save(path)  # only saving removes openpyxl's own scratch file


def _fill_sheet(sheet: Any, content: Worksheet) -> int:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    header = content.header
    names = [Heading.parse(name) for name in header or ["id"]]
    text_columns = {
        index
        for index, name in enumerate(names)
        if ID.matches(name) or CODE.matches(name) or name.key == "sheet"
    }.union(content.text_columns)
    keys = [name.key for name in names]
    if "station" in keys and "offset" in keys:  # then it is a distance along a line, and no name
        text_columns.discard(keys.index("station"))

    def sheet_cell(column: int, value: Any) -> Any:
        text = _text(value)
        if not text:
            return None
        number = None if column in text_columns else _SHEET_NUMBER.fullmatch(text)
        if number and len(text.replace(".", "").lstrip("-0")) <= 15:  # a spreadsheet's precision
            cell = WriteOnlyCell(sheet, float(text) if number[1] else int(text))
            cell.number_format = "0." + "0" * len(number[1]) if number[1] else "0"
            return cell
        if len(text) > _CELL_CHARACTERS:
            raise TrigpointError(f"an xlsx cell holds {_CELL_CHARACTERS:,} characters; use .csv")
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"
        cell.quotePrefix = guard(text) != text  # so it stays text when it is edited, too
        return cell

    for index, heading in enumerate(header or ()):
        width = content.widths.get(index, min(max(16, len(heading) + 2), 40))
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    sheet.freeze_panes = "A2" if header else None
    written = 0
    for row in chain([header] if header else [], content.rows):
        if written == SHEET_ROWS:
            raise TrigpointError(f"an xlsx sheet holds {SHEET_ROWS:,} rows; use .csv")
        sheet.append([sheet_cell(column, value) for column, value in enumerate(row)])
        written += 1
    return written - bool(header)
