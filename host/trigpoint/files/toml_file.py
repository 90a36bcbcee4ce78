"""Reads the TOML files that users edit, as their editors save them."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from trigpoint.errors import TrigpointError
from trigpoint.files.text import decode_text

MAX_BYTES = 1 << 20
_MAX_VALUE_LINES = 200  # after a longer value, lines are not looked for

Key = str | int  # a name, or the index of one of several [[tables]]


class KeyFault(TrigpointError):
    """A wrong key or value, raised by a check that does not know the file."""

    def __init__(self, cause: str, *keys: Key) -> None:
        super().__init__(cause)
        self.keys = keys


def read_toml(path: Path, kind: str, hint: str = "") -> dict[str, Any]:
    """``kind`` names the file in messages; ``hint`` follows a syntax error."""
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise TrigpointError(f"this is too large to be a {kind} (1 MB at most)", path)
    try:
        text = decode_text(raw)
        return tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise TrigpointError(f"a {kind} is text in UTF-8; save it as that", path, line) from None
    except (ValueError, RecursionError) as error:
        if "scape" in str(error) or "hex" in str(error):
            hint = "write paths with /"
        elif "\xa0" in text:
            hint = "it has a no-break space, as from a web page; type that space again"
        cause = f"this is not a TOML {kind}: {error}"
        raise TrigpointError(f"{cause}; {hint}" if hint else cause, path) from None


@contextmanager
def located(path: Path | None) -> Iterator[None]:
    """Give each ``KeyFault`` this file's name, and the line of its key."""
    try:
        yield
    except KeyFault as fault:
        line = None if path is None else key_line(path, *fault.keys)
        raise TrigpointError(fault.cause, path, line) from None


@contextmanager
def under(key: Key) -> Iterator[None]:
    """Say that each ``KeyFault`` is about this key, or about one inside it."""
    try:
        yield
    except KeyFault as fault:
        raise KeyFault(fault.cause, key, *fault.keys) from None


def key_line(path: Path, *keys: Key) -> int | None:
    """The line that sets this key; for a key that is missing, the line of its table."""
    try:
        text = decode_text(path.read_bytes()) if path.is_file() else ""  # a pipe is read only once
    except (OSError, UnicodeDecodeError):
        return None
    lines: dict[tuple[Key, ...], int] = {}
    for line, found in _keys(text):
        lines.setdefault(found, line)
    ends = range(len(keys), 0, -1)
    return next((lines[keys[:end]] for end in ends if keys[:end] in lines), None)


def _keys(text: str) -> Iterator[tuple[int, tuple[Key, ...]]]:
    """tomllib keeps no lines, so each statement is parsed alone."""
    lines, start = text.split("\n"), 0
    table: tuple[Key, ...] = ()
    counts: dict[tuple[Key, ...], int] = {}
    for end in range(1, len(lines) + 1):
        if end - start > _MAX_VALUE_LINES:
            return
        try:
            found = list(_nested(tomllib.loads("\n".join(lines[start:end]))))
        except (ValueError, RecursionError):
            continue
        opening = lines[start].lstrip()
        if opening.startswith("["):
            table = found[-1]
            if opening.startswith("[["):
                counts[table] = counts.get(table, -1) + 1
                table += (counts[table],)
            found.append(table)
        else:
            found = [table + keys for keys in found]
        yield from ((start + 1, keys) for keys in found)
        start = end


def _nested(table: dict[str, Any]) -> Iterator[tuple[Key, ...]]:
    for key, value in table.items():
        yield (key,)
        if isinstance(value, dict):
            yield from ((key, *inner) for inner in _nested(value))
