"""One JSON object per line of text, with a version and a CRC: the link's and the journal's frame.

    ~1 {"id":7,"do":"hello"} b13646ce

The CRC-32 covers all that stands before its space. A frame holds no control character, so it can
share a port with the REPL, and no other ``~``, so a reader finds the next one after any damage.
"""

import json
import sys
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Message = dict[str, Any]

VERSION = 1
MAX_REQUEST = 2048  # bytes of a frame to the controller
MAX_CHUNK = 768  # bytes of a file in one frame
_START = b"~%d " % VERSION
# MicroPython writes UTF-8 as it is, and cannot read the surrogate pairs that CPython would write.
_STYLE: "dict[str, Any]" = (
    {} if sys.implementation.name == "micropython" else {"ensure_ascii": False}
)


def encode(message: "Message") -> bytes:
    """``ValueError`` if no reader could take the message."""
    text = json.dumps(message, separators=(",", ":"), **_STYLE)
    if "nan" in text or text.count("inf") > text.count("info"):  # as MicroPython writes them
        try:
            json.loads(text)
        except ValueError:
            raise ValueError("a number is not finite")
    body = text.replace("~", "\\u007e").encode()
    ending = " %08x\r\n" % crc32(body, crc32(_START))
    return b"".join((_START, body, ending.encode()))  # one copy, since a small heap has few gaps


class FrameReader:
    """Finds frames in bytes of any chunking, and holds at most ``limit`` bytes of an open one."""

    def __init__(self, limit: int) -> None:
        self.damaged = 0
        self.other_version: int | None = None  # of an intact frame that this code cannot read
        self.offset = 0  # where in the stream the frame last yielded began
        self._limit = limit
        self._open = b""
        self._fed = 0

    def feed(self, data: bytes) -> "Iterator[Message]":
        self._fed += len(data)
        data = self._open + data
        self._open = b""
        start = data.find(b"~")
        while start >= 0:
            following = data.find(b"~", start + 1)
            end = data.find(b"\r", start, following if following >= 0 else len(data))
            if end < 0:
                end = data.find(b"\n", start, following if following >= 0 else len(data))
            if end < 0 and following < 0 and len(data) - start <= self._limit:
                self._open = data[start:]
                return
            message = self._decode(data[start:end]) if 0 < end - start <= self._limit else None
            if message is None:
                self.damaged += 1
            else:
                self.offset = self._fed - len(data) + start
                yield message
            start = following

    def _decode(self, frame: bytes) -> "Message | None":
        body = frame[:-9]
        if frame[-9:] != (" %08x" % crc32(body)).encode():
            return None
        try:
            if not body.startswith(_START):
                self.other_version = int(body[1:].split(b" ")[0].decode())
                return None
            message = json.loads(body[len(_START) :].decode())
        except (ValueError, RuntimeError):  # RuntimeError: nested too deeply
            return None
        return message if isinstance(message, dict) else None
