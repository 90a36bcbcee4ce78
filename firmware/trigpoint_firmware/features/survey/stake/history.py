"""What the journal says of a few targets or points, without parsing all of it."""

from trigpoint_core.formats import frames
from trigpoint_core.native import const
from trigpoint_core.survey.reduction import misclosure
from trigpoint_core.units import root_sum_square
from trigpoint_firmware.clock import run_steps
from trigpoint_firmware.features.survey.records import between
from trigpoint_firmware.loader import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.features.survey.book import FieldBook

_BLOCK = const(1536)


def points_with(
    book: "FieldBook", key: str, ids: list[str]
) -> "Generator[None, None, list[Message]]":
    """The stored points whose ``point`` or ``target`` is one of ``ids``, less the deleted."""
    wanted = tuple([frames.encode({key: id})[4:-12] for id in ids if book.may_hold(id)])
    journal, offset = book.journal, 0
    found: dict[int, Message] = {}
    while wanted and offset < journal.size:
        with journal.storage.open(journal.file) as file:
            file.seek(offset)
            block = file.read(_BLOCK)
        end = block.rfind(b"\n") + 1 or _BLOCK  # a longer record is no point
        starts = set()
        mark = b'"' + key.encode() + b'":"'
        at = block.find(mark, 0, end)
        while at >= 0:
            if any(block.startswith(one, at) for one in wanted):
                starts.add(offset + block.rfind(b"\n", 0, at) + 1)
            at = block.find(mark, at + 1, end)
        for start in sorted(starts):
            for _, record in between(journal, start, start + 1):
                if record["type"] == "point" and record.get(key) in ids:
                    kept = ("result", "known", "tolerance", "calibration", "pack", key)
                    found[record["n"]] = {name: record.get(name) for name in kept}
        offset += end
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
    for record in await run_steps(points_with(book, "target", ids)):
        for row, point in enumerate(points):
            aimed = [point["id"], point["easting_dmm"], point["northing_dmm"]]
            if aimed == [record["target"]] + record["known"][:2]:
                east, north, _ = misclosure(record)
                gap_dmm = root_sum_square(east or 0, north or 0)
                missed = record["tolerance"] and gap_dmm > record["tolerance"][0]
                ticks[row] = "off_target" if missed else "staked"
    return ticks
