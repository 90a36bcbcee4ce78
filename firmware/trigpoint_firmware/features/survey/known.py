"""Known points by row: those of the pack or of a pushed list, and then those keyed in."""

from trigpoint_core.formats import point_list
from trigpoint_firmware.features.survey.list_index import BLOCK, ListIndex, blocks, id_mark
from trigpoint_firmware.features.survey.list_places import Nearest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

KINDS = ("stakeout", "control")
KEYED = "keyed.list"


class KnownPoints:
    """The lists of some ``kinds``, one after the other. Run ``open`` first, and after a change."""

    def __init__(self, controller: "Controller", kinds: "tuple[str, ...]") -> None:
        self.count = 0
        self._controller = controller
        self._kinds = kinds
        self._lists: list[ListIndex] = []
        self._keyed: list[Message] = []

    def open(self) -> "Generator[None, None, None]":
        controller = self._controller
        self._lists = [ListIndex(controller, kind) for kind in self._kinds]
        for index in self._lists:
            yield from index.open()
        keyed = point_list.decode(blocks(controller.storage, controller.job.file(KEYED)))
        self._keyed = [point for point in keyed if point["kind"] in self._kinds]
        self.count = sum([index.count for index in self._lists]) + len(self._keyed)

    def page(self, start: int, count: int) -> "list[Message]":
        points: list[Message] = []
        for index in self._lists:
            while start < index.count and len(points) < count:
                more = index.block(start // BLOCK)[start % BLOCK :][: count - len(points)]
                points += more
                start += len(more)
            start = max(0, start - index.count)
        return points + self._keyed[start : start + count - len(points)]

    def find(self, id: str) -> "Generator[None, None, int | None]":
        """The last row with this id. Case counts only between ids that differ in nothing else."""
        exact = similar = None
        for first, points in self._blocks_with([id]):
            for row, point in enumerate(points, first):
                if point["id"] == id:
                    exact = row
                elif point["id"].upper() == id.upper():
                    similar = row
            yield
        return similar if exact is None else exact

    def with_ids(self, ids: list[str]) -> "Generator[None, None, dict[str, Message]]":
        """The last point with each of these ids, where there is one."""
        found = {}
        for _, points in self._blocks_with(ids):
            found.update({point["id"]: point for point in points if point["id"] in ids})
            yield
        return found

    def _blocks_with(self, ids: list[str]) -> "Iterator[tuple[int, list[Message]]]":
        """Each block's first row, and its points if it may hold one of the ids."""
        marks, first = [id_mark(id) for id in ids], 0
        for index in self._lists:
            for number, listed in enumerate(index.marks()):
                likely = any(mark in listed for mark in marks)
                yield first + number * BLOCK, index.block(number) if likely else []
            first += index.count
        yield first, self._keyed

    def nearest(
        self, east_dmm: int, north_dmm: int, within_dmm: int, count: int = 1
    ) -> "Generator[None, None, list[tuple[int, Message]]]":
        """The nearest points with their rows, nearest first. In one place, the later leads."""
        nearest, first = Nearest(east_dmm, north_dmm, within_dmm, count), 0
        for index in self._lists:
            yield from index.offer(nearest, first)
            first += index.count
        for row, point in enumerate(self._keyed, first):
            nearest.offer_point(row, point)
        found = nearest.found()
        for first in range(0, len(found), BLOCK):
            for index in self._lists:
                index.read_offered(found, first)
            yield
        return found
