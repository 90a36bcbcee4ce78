"""A sheet's nodes, ten bytes each, hashed by their 2 mm cell so that a snap takes constant time.

They live in small blocks, which a fragmented heap can still hold. A node has five 16-bit words:
the low halves of x and y, their high bits with two flags, the next node of its bucket, and the
first node of the bucket that has the same place in the blocks.
"""

import gc
from array import array

from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from trigpoint_core.digitizing import Position

MAX_NODES = const(65_535)
_OFFSET = const(1 << 20)  # 23 bits then reach from -1.0 to 7.3 m
_SPAN = const(1 << 23)
_CELL_BITS = const(11)
_BLOCK_BITS = const(5)
_BLOCK = const(1 << _BLOCK_BITS)
_IN_BLOCK = const(_BLOCK - 1)
_VERTEX = const(0x8000)
_RETIRED = const(0x4000)
_NEXT = const(3)  # this and the next: places among a node's five words
_HEAD = const(4)
_RESERVE = const(24_000)  # bytes of heap that nodes leave for everything else


class Nodes:
    """Numbered from 1. Positions are sheet micrometres."""

    def __init__(self) -> None:
        self.count = 0
        self._blocks: list[Any] = []
        self._buckets = 0
        self.parked = False  # in a file; no node can then be looked up

    def make_room(self, position: "Position") -> None:
        """Raise ``ValueError`` unless one more node can be added, and at this place."""
        if min(position) < -_OFFSET or max(position) >= _SPAN - _OFFSET:
            raise ValueError("off the table")
        if self.count + 1 >= _BLOCK * len(self._blocks):
            gc.collect()
            free = getattr(gc, "mem_free", None)
            try:
                if self.count < MAX_NODES and not (free and free() < _RESERVE):
                    spare = bytearray(4096)  # one gap must stay wide enough for the link's frames
                    self._grow()
                    del spare
                    return
            except MemoryError:
                pass
            raise ValueError("no memory for more nodes")

    def add(self, position: "Position", is_vertex: bool) -> None:
        node = self.count + 1
        if node >= _BLOCK * len(self._blocks):
            self._grow()
        self.count = node
        self._put(node, position, _VERTEX if is_vertex else 0)

    def move(self, node: int, position: "Position") -> None:
        self._unlink(node)
        high = self._blocks[node >> _BLOCK_BITS][(node & _IN_BLOCK) * 5 + 2]
        self._put(node, position, high & (_VERTEX | _RETIRED))

    def retire(self, runs: "Sequence[Sequence[int]]", retired: bool) -> None:
        """Nothing snaps to a retired node. ``runs`` each have a first and a last node."""
        for first, last in runs:
            for node in range(first, min(last, self.count) + 1):
                block, at = self._blocks[node >> _BLOCK_BITS], (node & _IN_BLOCK) * 5 + 2
                block[at] = block[at] & ~_RETIRED | _RETIRED * retired

    def truncate(self, count: int) -> None:
        """Forget the newest nodes."""
        while self.count > count:
            self._unlink(self.count)
            self.count -= 1

    def position(self, node: int) -> "Position":
        block, at = self._blocks[node >> _BLOCK_BITS], (node & _IN_BLOCK) * 5
        high = block[at + 2]
        x = block[at] | (high & 127) << 16
        return x - _OFFSET, (block[at + 1] | (high >> 7 & 127) << 16) - _OFFSET

    def nearest(self, position: "Position", reach: int, vertices_only: bool = False) -> int:
        """The nearest node within ``reach``, or 0."""
        if not self.count:
            return 0
        x, y = position
        best, least = 0, reach * reach + 1
        for column in range((x - reach) >> _CELL_BITS, ((x + reach) >> _CELL_BITS) + 1):
            for row in range((y - reach) >> _CELL_BITS, ((y + reach) >> _CELL_BITS) + 1):
                block, at = self._bucket(column, row)
                node = block[at]
                while node:
                    block, at = self._blocks[node >> _BLOCK_BITS], (node & _IN_BLOCK) * 5
                    dx, dy = self.position(node)
                    dx, dy = abs(dx - x), abs(dy - y)
                    high = block[at + 2]
                    wanted = not high & _RETIRED and (high & _VERTEX or not vertices_only)
                    if wanted and dx <= reach and dy <= reach and dx * dx + dy * dy < least:
                        best, least = node, dx * dx + dy * dy
                    node = block[at + _NEXT]
        return best

    def park(self, file: "Any") -> None:
        """Lend the nodes' memory to other work, until ``unpark``."""
        for block in self._blocks:
            file.write(block)
        file.flush()
        self.parked = True
        for place in range(len(self._blocks)):
            self._blocks[place] = None

    def unpark(self, file: "Any") -> None:
        gc.collect()
        words = bytearray(10 * _BLOCK)
        for place in range(len(self._blocks)):
            file.readinto(words)
            self._blocks[place] = array("H", words)
        self.parked = False

    def _bucket(self, column: int, row: int) -> "tuple[array[int], int]":
        bucket = (column * 173_093 ^ row * 119_359) % self._buckets
        return self._blocks[bucket >> _BLOCK_BITS], (bucket & _IN_BLOCK) * 5 + _HEAD

    def _bucket_of(self, node: int) -> "tuple[array[int], int]":
        x, y = self.position(node)
        return self._bucket(x >> _CELL_BITS, y >> _CELL_BITS)

    def _put(self, node: int, position: "Position", flags: int) -> None:
        x, y = position[0] + _OFFSET, position[1] + _OFFSET
        block, at = self._blocks[node >> _BLOCK_BITS], (node & _IN_BLOCK) * 5
        block[at] = x & 0xFFFF
        block[at + 1] = y & 0xFFFF
        block[at + 2] = (x >> 16 & 127) | (y >> 16 & 127) << 7 | flags
        self._link(node)

    def _unlink(self, node: int) -> None:
        block, at = self._bucket_of(node)
        while block[at] != node:
            block, at = self._blocks[block[at] >> _BLOCK_BITS], (block[at] & _IN_BLOCK) * 5 + _NEXT
        block[at] = self._blocks[node >> _BLOCK_BITS][(node & _IN_BLOCK) * 5 + _NEXT]

    def _link(self, node: int) -> None:
        block, at = self._bucket_of(node)
        self._blocks[node >> _BLOCK_BITS][(node & _IN_BLOCK) * 5 + _NEXT] = block[at]
        block[at] = node

    def _grow(self) -> None:
        self._blocks.append(array("H", bytes(10 * _BLOCK)))
        room = _BLOCK * len(self._blocks)
        if 4 * room > 5 * self._buckets:
            self._buckets = room - 1
            for block in self._blocks:
                for at in range(_HEAD, 5 * _BLOCK, 5):
                    block[at] = 0
            for node in range(1, self.count + 1):
                self._link(node)
