"""What the journal says of a few targets, without parsing all of it."""

from trigpoint_core.formats import frames
from trigpoint_core.formats.schema import fits
from trigpoint_core.native import const
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.loader import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.survey.book import FieldBook
    from trigpoint_firmware.store.journal import Journal

_BLOCK = const(1536)
_KEPT = ("target", "result", "known", "tolerance")


def _lines_with(journal: "Journal", mark: bytes, wanted: "list[bytes]") -> "Iterator[bytes | None]":
    """The journal's lines in which one of ``wanted`` stands, and None after each block."""
    offset = 0
    with journal.storage.open(journal.file) as file:
        while offset < journal.size:
            file.seek(offset)
            block = file.read(_BLOCK)
            end = block.rfind(b"\n") + 1 or _BLOCK  # a longer record is no point
            at = block.find(mark, 0, end)
            while at >= 0:
                if any(block.startswith(one, at) for one in wanted):
                    yield block[block.rfind(b"\n", 0, at) + 1 : block.find(b"\n", at) + 1]
                at = block.find(mark, at + 1, end)
            offset += end
            yield None


def _stakes(book: "FieldBook", ids: list[str]) -> "Generator[None, None, list[Message]]":
    """The stored points whose ``target`` is one of ``ids``, less the deleted."""
    wanted = [frames.encode({"target": id})[4:-12] for id in ids if book.may_hold(id)]
    if not wanted:
        return []
    schema = dict(book.journal.schemas["point"][1], type="point", n=30)
    found: dict[int, Message] = {}
    for line in _lines_with(book.journal, b'"target":"', wanted):
        for record in frames.FrameReader(_BLOCK).feed(line) if line else ():
            if fits(record, schema) and record["target"] in ids:
                found[record["n"]] = {name: record.get(name) for name in _KEPT}
        yield
    if found and book.is_edited:
        points = borrow("features.survey.stored").StoredPoints(book)
        yield from points.read_edits()
        found = {n: found[n] for n in found if not points.edits.changes(n).get("deleted")}
    return [found[number] for number in sorted(found)]


async def tick(book: "FieldBook", points: "list[Message]") -> list[str]:
    """For each point: "staked", "off_target" or "", by its latest stake at those coordinates."""
    ticks = [""] * len(points)
    ids = [point["id"] for point in points if point["easting_dmm"] is not None]
    for record in await run_steps(_stakes(book, ids)):
        for row, point in enumerate(points):
            aimed = [point["id"], point["easting_dmm"], point["northing_dmm"]]
            if aimed == [record["target"]] + record["known"][:2]:
                east, north, _ = misclosure(record)
                gap_dmm = root_sum_square(east or 0, north or 0)
                missed = record["tolerance"] and gap_dmm > record["tolerance"][0]
                ticks[row] = "off_target" if missed else "staked"
    return ticks
