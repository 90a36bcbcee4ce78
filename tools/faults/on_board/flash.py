"""NOR flash as a block device for littlefs, which fails on cue."""

import random

BLOCK = 4096
ERASED = b"\xff" * BLOCK
_EIO = -5


def _torn(old: bytes, new: bytes, tear: str) -> bytes:
    if tear == "half":
        return new[: len(new) // 2] + old[len(new) // 2 :]
    if tear == "bits":  # each bit that was to change has, or has not
        return bytes([a ^ (a ^ b) & random.getrandbits(8) for a, b in zip(old, new)])  # noqa: B905
    return new if tear == "after" else old


class Flash:
    """``writes`` counts programs and erases. The one numbered ``cue`` is torn as ``tear`` says.

    The power then stays off, unless ``tear`` is ``error``: that write alone fails, and says so.
    Nothing is raised, since an exception through littlefs would leave its lists dangling.
    """

    def __init__(self, blocks: list[bytes], cue: int = -1, tear: str = "") -> None:
        self.blocks = list(blocks)
        self.writes = 0
        self.powered = True
        self.cue = cue
        self._tear = tear

    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        buffer[:] = memoryview(self.blocks[block])[offset : offset + len(buffer)]

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> int:
        new = bytes(buffer)
        old = self.blocks[block][offset : offset + len(new)]
        if old != ERASED[: len(new)]:  # programming only clears bits
            new = bytes([a & b for a, b in zip(old, new)])  # noqa: B905
        return self._write(block, offset, new)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            return self._write(block, 0, ERASED)
        return {4: len(self.blocks), 5: BLOCK}.get(operation, 0)

    def _write(self, block: int, offset: int, new: bytes) -> int:
        if not self.powered:
            return _EIO
        whole, end = self.blocks[block], offset + len(new)
        failing = self.writes == self.cue
        self.writes += 1
        if failing:
            new = _torn(whole[offset:end], new, self._tear)
        self.blocks[block] = new if len(new) == BLOCK else whole[:offset] + new + whole[end:]
        if failing and self._tear != "error":
            self.powered = False
        return _EIO if failing else 0
