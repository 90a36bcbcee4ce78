"""Opens a design, and lists what it holds. docs/reference/designs.md gives the format.

The file stays open and is read a piece at a time, so it may be far larger than memory.
"""

import json
import struct
from binascii import crc32

from trigpoint_core.design.records import DesignError
from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

MAGIC = b"TRIGPLAN"
VERSION = const(1)
PREFIX = "<8sHI"  # magic, version, CRC of all that follows the prefix
PREFIX_BYTES = const(14)
HEADER = "<4I"  # size; where the description and the directory are; the number of entries
HEADER_BYTES = const(16)
# West, south, east and north in decimetres; where the body is; the name's hash; the kind.
ENTRY = "<4iIHH"
ENTRY_BYTES = const(24)
BOX_DMM = const(1000)
KINDS = ("point", "line", "surface")
MAX_BYTES = const(1 << 26)
MAX_TEXT_BYTES = const(2048)

_BLOCK_ENTRIES = const(16)
_BLOCK_BYTES = const(512)


def name_hash(name: str) -> int:
    return crc32(name.encode()) & 0xFFFF


class Design:
    """A design in a seekable binary file. Opening checks its size; ``verify`` checks every byte."""

    def __init__(self, file: "Any") -> None:
        self.file = file
        length = file.seek(0, 2)
        if self._read(0, min(length, len(MAGIC))) != MAGIC:
            raise DesignError("this is not a design")
        _, version, self.crc = struct.unpack(PREFIX, self._read(0, PREFIX_BYTES))
        if version != VERSION:
            raise DesignError(
                "the design has format %d, and this trigpoint reads format %d; update it"
                % (version, VERSION)
            )
        header = struct.unpack(HEADER, self._read(PREFIX_BYTES, HEADER_BYTES))
        self.size, self._info, self._directory, self.count = header
        if length != self.size:
            raise DesignError("the design has %d bytes, and should have %d" % (length, self.size))

    # The pack's reader has nearly the same `_read` and `verify`. It is always in a board's memory,
    # and shared methods would make it larger, as they must be told which error and words to use.
    def _read(self, offset: int, count: int) -> bytes:
        try:
            self.file.seek(offset)
            data: bytes = self.file.read(count)
        except (OSError, OverflowError):
            raise DesignError("the design cannot be read")
        if len(data) != count:
            raise DesignError("the design is cut short")
        return data

    def _json(self, offset: int, kind: type) -> "Any":
        count = int.from_bytes(self._read(offset, 2), "little")
        try:
            value = json.loads(self._read(offset + 2, min(count, MAX_TEXT_BYTES)))
        except (ValueError, RuntimeError):  # the second: nested without end
            value = None
        if not isinstance(value, kind):
            raise DesignError("the design is damaged")
        return value

    def info(self) -> "dict[str, Any]":
        """The design's name, sources, CRS, doubts and measured errors."""
        return self._json(self._info, dict)

    def entries(self) -> "Iterator[tuple[int, ...]]":
        """The directory, as the fields of ``ENTRY``."""
        for first in range(0, self.count, _BLOCK_ENTRIES):
            size = min(_BLOCK_ENTRIES, self.count - first) * ENTRY_BYTES
            block = self._read(self._directory + first * ENTRY_BYTES, size)
            for at in range(0, size, ENTRY_BYTES):
                yield struct.unpack_from(ENTRY, block, at)

    def body(self, entry: "tuple[int, ...]") -> "list[Any]":
        """An entry's name and code, then a point's coordinates, or what its reader is made from."""
        return self._json(entry[4], list)

    def find(self, name: str) -> "Generator[None, None, dict[str, list[Any]]]":
        """The bodies that have this name, by their kind. It yields after each entry."""
        wanted, found = name_hash(name), {}
        for entry in self.entries():
            if entry[5] == wanted:
                body = self.body(entry)
                if body[0] == name:
                    found[KINDS[entry[6]]] = body
            yield None
        return found

    def verify(self) -> "Generator[None, None, None]":
        """Check the CRC of the whole file, yielding after each small block."""
        crc = 0
        for offset in range(PREFIX_BYTES, self.size, _BLOCK_BYTES):
            crc = crc32(self._read(offset, min(_BLOCK_BYTES, self.size - offset)), crc)
            yield None
        if crc != self.crc:
            raise DesignError("the design is damaged: its CRC is wrong")
