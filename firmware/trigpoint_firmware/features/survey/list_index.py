"""An index to one kind's known points, so that a long list is never read from end to end.

The newest list of a kind is the one in use, whether it came alone or in the pack. For each block
of 16 points the index has an entry: where it starts, and a byte for each id. A long list's index
is kept on the flash, and can always be made again. There, each 16 entries are followed by the
places of their points, as ``list_places`` describes them.
"""

import io
import struct
from binascii import crc32

from trigpoint_core.formats import point_list
from trigpoint_core.native import const
from trigpoint_firmware.features.survey.list_places import PLACES_BYTES, RUN, RunWriter
from trigpoint_firmware.store.storage import commit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.survey.list_places import Nearest
    from trigpoint_firmware.store.storage import Storage

VERSION = const(2)
BLOCK = const(16)
_ENTRY_BYTES = const(20)  # the offset, and the ids' marks
_RUN_ENTRY_BYTES = RUN // BLOCK * _ENTRY_BYTES
_RUN_BYTES = _RUN_ENTRY_BYTES + PLACES_BYTES
_END = "<5I"  # version, the list's size or 0, the pack's CRC or 0, the count, the rest's CRC
_END_BYTES = const(20)
_SHORT = const(16)  # points; so few are read again each time


def blocks(storage: "Storage", name: str, start: int = 0, size: int = 1080) -> "Iterator[bytes]":
    """No file stays open, since a reader may stop anywhere and a push may replace it."""
    for offset in range(start, storage.size(name) or 0, size):
        with storage.open(name) as file:
            file.seek(offset)
            block = file.read(size)
        yield block


def _pieces(file: "Any", start: int) -> "Iterator[bytes]":
    file.seek(start)
    while piece := file.read(96):
        yield piece


def id_mark(id: str) -> bytes:
    return bytes([crc32(id.upper().encode()) % 255 + 1])


class ListIndex:
    def __init__(self, controller: "Controller", kind: str) -> None:
        self.count = 0
        self._kind = kind
        self._storage = controller.storage
        self._sound: dict[str, int] = controller.job.sound_indexes
        self._list = controller.job.file(kind + ".list")
        self._name = controller.job.file(kind + ".index")
        self._size = self._storage.size(self._list) or 0
        self._pack = None if self._size else controller.features["site"].pack
        self._stamp = (VERSION, self._size, self._pack.crc if self._pack else 0)
        self._held: bytes | None = None  # the entries, where they are not on the flash

    def open(self) -> "Generator[None, None, None]":
        points = self._pack.point_count if self._pack else self._size // 64
        if points <= _SHORT or not ((yield from self._is_current()) or (yield from self._store())):
            memory = io.BytesIO()
            yield from self._write(memory, False)
            self._held = memory.getvalue()

    def marks(self) -> "Iterator[bytes]":
        """For each block, the ``id_mark`` of each of its points."""
        for first in range(0, self.count, RUN):
            data = self._entries(first // RUN)
            for number in range((min(RUN, self.count - first) + BLOCK - 1) // BLOCK):
                yield data[number * _ENTRY_BYTES + 4 : (number + 1) * _ENTRY_BYTES]

    def block(self, number: int) -> "list[Message]":
        run, place = divmod(number, RUN // BLOCK)
        data = self._entries(run)[place * _ENTRY_BYTES :]
        start = int.from_bytes(data[:4], "little") if data else None
        return self.points_at(start, min(BLOCK, self.count - number * BLOCK))

    def points_at(self, offset: int | None, count: int, file: "Any" = None) -> "list[Message]":
        """``file`` is the list's, if that is open."""
        points = []
        for _, point in () if offset is None else self._points(offset, count, file):
            if point:
                points.append(point)
                if len(points) == count:
                    return points
        raise ValueError("the list has changed; open it again")

    def offer(self, nearest: "Nearest", first: int) -> "Generator[None, None, None]":
        """Offer its points, counting their rows from ``first``."""
        if self._held is not None:
            for _, point in self._points():
                if point:
                    nearest.offer_point(first, point)
                    first += 1
                yield
            return
        with self._storage.open(self._name) as file:

            def read(run: int, start: int, buffer: "Any") -> "Any":
                file.seek(run * _RUN_BYTES + _RUN_ENTRY_BYTES + start)
                file.readinto(buffer)
                return buffer

            for _ in nearest.offer_runs(read, (self.count + RUN - 1) // RUN, first, self):
                pass  # without a pause, in which a push could replace the open file

    def read_offered(self, found: "list[tuple[int, Any]]", first: int) -> None:
        """Put a point in place of each ``(self, offset)``, in a block of ``found``."""
        file = None if self._pack or self._held is not None else self._storage.open(self._list)
        try:
            for at, (row, offered) in enumerate(found[first : first + BLOCK], first):
                if type(offered) is tuple and offered[0] is self:
                    found[at] = row, self.points_at(offered[1], 1, file)[0]
        finally:
            if file:
                file.close()

    def _entries(self, run: int) -> bytes:
        if self._held is not None:
            return self._held[run * _RUN_ENTRY_BYTES : (run + 1) * _RUN_ENTRY_BYTES]
        return next(blocks(self._storage, self._name, run * _RUN_BYTES, _RUN_ENTRY_BYTES), b"")

    def _is_current(self) -> "Generator[None, None, bool]":
        """Whether the stored index is this list's. Its CRC is checked once after each start."""
        storage, name = self._storage, self._name
        size = (storage.size(name) or 0) - _END_BYTES
        if size < 0:
            return False
        end = struct.unpack(_END, next(blocks(storage, name, size)))
        self.count = end[3]
        if end[:3] != self._stamp or size != (self.count + RUN - 1) // RUN * _RUN_BYTES:
            return False
        if self._sound.get(name) != end[4]:
            self._sound[name] = yield from storage.crc(name, size)
        return bool(self._sound[name] == end[4])

    def _store(self) -> "Generator[None, None, bool]":
        """False if the flash is full."""
        storage, scratch = self._storage, "%s.%x" % (self._name, id(self))  # one for each writer
        try:
            with storage.open(scratch, "wb") as file:
                crc = yield from self._write(file, True)
                file.write(struct.pack(_END, *(self._stamp + (self.count, crc))))
                commit(file)
            storage.rename(scratch, self._name)
            return True
        except OSError:
            return False
        finally:
            storage.remove(scratch)

    def _points(
        self, start: int = 0, count: int = BLOCK, file: "Any" = None
    ) -> "Iterator[tuple[int, Message | None]]":
        """Offsets and points, with None for one of another kind. About ``count`` are wanted."""
        if self._pack:
            for offset, point in self._pack.placed_points(start):
                yield offset, point if point["kind"] == self._kind else None
        else:
            size = 128 + 64 * count
            data = _pieces(file, start) if file else blocks(self._storage, self._list, start, size)
            yield from point_list.placed(data, start)

    def _write(self, file: "Any", with_places: bool) -> "Generator[None, None, int]":
        self.count, crc, points = 0, [0], self._points()

        def write(data: "Any") -> None:
            crc[0] = crc32(data, crc[0])
            file.write(data)

        while not self.count % RUN:
            entries, first = bytearray(_RUN_ENTRY_BYTES), self.count
            run = RunWriter() if with_places else None
            for offset, point in points:
                if point:
                    block, place = divmod(self.count - first, BLOCK)
                    if not place:
                        struct.pack_into("<I", entries, block * _ENTRY_BYTES, offset)
                    entries[block * _ENTRY_BYTES + 4 + place] = id_mark(point["id"])[0]
                    if run:
                        run.add(self.count, offset, point)
                    self.count += 1
                    if self.count == first + RUN:
                        break
                yield
            if self.count == first:
                break
            write(entries)
            if run:
                yield from run.write(write)
        return crc[0]
