"""The rows of an xlsx workbook, as the text that the spreadsheet holds."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from trigpoint.errors import TrigpointError
from trigpoint.files.tabular.limits import MAX_COLUMNS, MAX_WORKBOOK_BYTES, SHEET_ROWS
from trigpoint.files.tabular.numerals import Numeral

Record = tuple[int, list[str]]
"""A row's line number and its cells."""

_ZEROS_FORMAT = re.compile(r"(0+)(?:\.(0+))?")


def is_workbook(file: BinaryIO, path: Path) -> bool:
    file.seek(0)
    head = file.read(4)
    if head == b"\xd0\xcf\x11\xe0":
        cause = "this is an old .xls or a password-protected workbook; save it as plain xlsx or CSV"
        raise TrigpointError(cause, path)
    return head == b"PK\x03\x04"


def read_sheets(file: BinaryIO, path: Path, name: str | None) -> dict[str, Iterator[Record]]:
    """The visible worksheets by their titles, or the one that is named."""
    from openpyxl import load_workbook

    with _damage_reported(path):
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_WORKBOOK_BYTES:
            limit = MAX_WORKBOOK_BYTES // 10**6
            raise TrigpointError(f"it unpacks to over the limit of {limit} MB; use CSV", path)
        sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    if name is None:
        wanted = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        wanted = [sheet for sheet in sheets if sheet.title.lower() == name.lower()]
    if not wanted:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise TrigpointError(f"it has no worksheet {name or 'to read'}; it has {titles}", path)
    return {sheet.title: _records(sheet, path) for sheet in wanted}


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it drops
            yield
    except TrigpointError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        cause = "this is not an xlsx workbook, or it is damaged; save it again as xlsx or CSV"
        raise TrigpointError(cause, path) from error


def _records(sheet: Any, path: Path) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs state too small a size, which would drop rows
    rows = sheet.iter_rows()
    for line in range(1, SHEET_ROWS + 1):
        with _damage_reported(path):
            row = next(rows, None)
            if row is None:
                return
            cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise TrigpointError(f"the row is over the limit of {MAX_COLUMNS} columns", path, line)
        if cells:
            yield line, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if zeros := _ZEROS_FORMAT.fullmatch(cell.number_format or ""):  # 7 shown as 007 is 007
        places = len(zeros[2] or "")
        shown = f"{value:0{len(zeros[1]) + (places and places + 1)}.{places}f}"
        if float(shown) == value:
            return Numeral(shown)
    return Numeral(f"{value:.15g}" if isinstance(value, float) else value)
