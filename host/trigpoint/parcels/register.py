"""The office's tables of parcels: registered areas, and other attributes."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Container
from pathlib import Path
from typing import Any

from trigpoint.errors import TrigpointError
from trigpoint.files.tabular import Field, Rows, read_rows
from trigpoint.files.tabular.numerals import Notation
from trigpoint.wording import name_some

_PARCEL_WORDS = ("parcel", "parsel", "parcel no", "parsel no", "parcel number", "parcel id")
_ID = Field("id", (*_PARCEL_WORDS, "name", "number"))
# A column "parcel" is preferred, since "id" or "name" may be the owner's.
_PARCEL = Field("parcel", (*_PARCEL_WORDS, "id", "number"))
_BLOCK = Field("block", ("ada", "ada no", "block no", "block number"), required=False)
_AREA = Field("area", ("registered", "registered_area", "alan", "yüzölçümü"), unit="m2")
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,8})")  # a longer one is a key, such as a tax number
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]{1,6})?")
_AS_POINT = {".": {}, ",": str.maketrans(",.", ".,")}


def read_areas(
    path: Path, columns: str | None = None, on_map: Container[str] = ()
) -> dict[str, float]:
    """Rows of ``id,area`` in m², by parcel number. ``on_map`` are the numbers that the map has."""
    table = read_rows(path, [_ID, _AREA, _BLOCK], columns=columns)
    areas: dict[str, float] = {}
    names, values = _numbers(table, "id", on_map), table.numbers("area", blank=True)
    blank = [name for name, area in zip(names, values, strict=True) if math.isnan(area)]
    if len(blank) == len(names):
        raise table.error(0, "area is empty")
    if blank:  # a new parcel may have no area in the register yet
        table.warn(f"these parcels have no area, so they are not compared: {name_some(blank)}")
    for row, (name, area) in enumerate(zip(names, values, strict=True)):
        if math.isnan(area):
            continue
        if area <= 0:
            raise table.error(row, f"the area of {name} is {area:g}")
        if areas.setdefault(name, float(area)) != area:
            raise table.error(row, f"parcel {name} has two different areas")
    return areas


def read_attributes(
    path: Path, columns: str | None = None, on_map: Container[str] = ()
) -> dict[str, dict[str, Any]]:
    """Every other column of a table, by parcel number.

    Where a parcel has several rows, as one with several owners has, each value that differs
    between them is listed in their order.
    """
    try:
        table = read_rows(path, [_PARCEL, _BLOCK], columns=columns, carried=True)
    except TrigpointError:  # a header may go unrecognised because it has no column for the block
        if "block" in (columns or ""):
            raise
        table = read_rows(path, [_PARCEL], columns=columns, carried=True)
    rows_of = defaultdict(list)
    for row, name in enumerate(_numbers(table, "parcel", on_map)):
        if not name:
            raise table.error(row, "the parcel's number is empty")
        rows_of[name].append(table.rows[row])
    keys = {column.index for column in table.binding.columns.values()}
    attributes: dict[str, dict[str, Any]] = {name: {} for name in rows_of}
    taken: set[str] = set()
    delimiter = table.binding.source.delimiter
    for index, heading in enumerate(table.header):
        cells = [[str(row[index]).strip() for row in rows] for rows in rows_of.values()]
        if index not in keys and any(map(any, cells)):
            name = free_name(heading.strip() or f"column {index + 1}", taken)
            texts = [own[0] if len(set(own)) == 1 else "; ".join(own) for own in cells]
            for values, value in zip(attributes.values(), _typed(texts, delimiter), strict=True):
                values[name] = value
    return attributes


def free_name(name: str, taken: set[str]) -> str:
    """``name``, with ``_input`` added if it is taken in any case. It is then taken too."""
    while name.casefold() in taken:
        name += "_input"
    taken.add(name.casefold())
    return name


def _numbers(table: Rows, key: str, on_map: Container[str]) -> list[str]:
    """Parcel 7 of block 101 is 101/7, unless the map knows it as 7 and no other block has a 7."""
    rows = list(zip(*(_whole(table.text(name)) for name in ("block", key)), strict=True))
    blocks = Counter(name for _, name in set(rows))
    numbers = []
    for block, name in rows:
        full = f"{block}/{name}" if block and name and "/" not in name else name
        alone = full not in on_map and name in on_map and blocks[name] == 1
        numbers.append(name if alone else full)
    return numbers


def _whole(texts: list[str]) -> list[str]:
    """A program that took the numbers 7 and 8 for fractions wrote them as 7.0 and 8.0."""
    if all(re.fullmatch(r"([0-9]+[.,]0+)?", text) for text in texts):
        return [re.sub(r"[.,]0+", "", text) for text in texts]
    return texts


def _typed(texts: list[str], delimiter: str) -> list[Any]:
    """Numbers, if all of a column are plainly so. A leading zero shows that it is text."""
    filled = [text for text in texts if text]
    mark = Notation.of(filled, delimiter).decimal
    for pattern, kind in ((_WHOLE, int), (_DECIMAL, float)):
        if all(pattern.fullmatch(text.translate(_AS_POINT[mark])) for text in filled):
            return [kind(text.replace(mark, ".")) if text else None for text in texts]
    return [text or None for text in texts]
