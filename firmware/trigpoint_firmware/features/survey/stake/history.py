"""What the journal says of a few targets, without parsing all of it."""

from trigpoint_core.formats import frames
from trigpoint_core.formats.journal import MAX_RECORD
from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.loader import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import BinaryIO

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.survey.book import FieldBook

_BLOCK = const(1536)
_PIECE = const(512)
_KEY = b'"target":"'


def _record_around(file: "BinaryIO", offset: int) -> "Message | None":
    """None if that record is damaged."""
    at = -1
    while offset and at < 0:
        size = min(offset, _PIECE)
        offset = file.seek(offset - size)
        at = file.read(size).rfind(b"~")
    file.seek(offset + max(at, 0))
    reader = frames.FrameReader(MAX_RECORD)
    while not reader.damaged and (piece := file.read(_PIECE)):
        for record in reader.feed(piece):
            return None if reader.damaged else record
    return None


def _records_with(file: "BinaryIO", end: int, wanted: "list[bytes]") -> "Iterator[Message | None]":
    """The records that have one of ``wanted``, newest first, and None after each block."""
    overlap = max(map(len, wanted))
    while end:
        start = file.seek(max(0, end - _BLOCK))
        block = file.read(end - start + overlap)
        at = end - start
        while (at := block.rfind(_KEY, 0, at + len(_KEY) - 1)) >= 0:
            if any(block.startswith(one, at) for one in wanted):
                yield _record_around(file, start + at)
        end = start
        yield None


def _ticks(book: "FieldBook", points: "list[Message]") -> "Generator[None, None, list[str]]":
    ticks = [""] * len(points)
    due = {
        row: [point["id"], point["easting_dmm"], point["northing_dmm"]]
        for row, point in enumerate(points)
        if point["easting_dmm"] is not None and book.may_hold(point["id"])
    }
    if not due:
        return ticks
    wanted = [frames.encode({"target": aimed[0]})[4:-12] for aimed in due.values()]
    journal = book.journal
    schema = dict(journal.schemas["point"][1], type="point", n=30)
    stored = book.is_edited and borrow("features.survey.stored").StoredPoints(book)
    if stored:
        yield from stored.read_edits()

    def is_deleted(number: int) -> bool:
        return bool(stored and stored.edits.changes(number).get("deleted"))

    with journal.storage.open(journal.file) as file:
        for record in _records_with(file, journal.size, wanted):
            if record and fits(record, schema) and not is_deleted(record["n"]):
                for row in list(due):
                    if due[row] == [record["target"]] + record["known"][:2]:
                        ticks[row] = _outcome(record)
                        del due[row]
            if not due:
                break
            yield
    return ticks


def _outcome(record: "Message") -> str:
    east, north, _ = misclosure(record)
    tolerance = record.get("tolerance")
    missed = tolerance and root_sum_square(east or 0, north or 0) > tolerance[0]
    return "off_target" if missed else "staked"


async def tick(book: "FieldBook", points: "list[Message]") -> list[str]:
    """For each point: "staked", "off_target" or "", by its latest stake at those coordinates.

    The journal is read from its end, and only until each point that may be in it has been found.
    """
    return await run_steps(_ticks(book, points))
