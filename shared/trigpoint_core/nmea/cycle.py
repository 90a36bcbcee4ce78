"""Learns which sentences make up a receiver's cycle, since NMEA does not mark its end.

A cycle is complete when it has all the sentences that recent cycles held, in whatever order. Many
receivers send more on the whole second, so those cycles are learnt apart from the others.
"""

from array import array

from trigpoint_core.native import const, micropython, ptr32

_GENERATION = const(8)  # cycles; a sentence is forgotten after missing one or two generations

# By kind of sentence, a run of bits: one for the sentence, and the next for each repeat of it.
# ZDA has none: receivers send it on a clock of its own.
BITS = (0, 0x3, 0xFC, 0x100, 0x600, 0x1800, 0x3FC000, 0, 0x400000)

# The words of the memory. The last three are there twice: for cycles between whole seconds, and
# three words further on for cycles on the second. _SORT says which are in use, as 0 or 3.
_NUMBER = const(0)
_SEEN = const(1)
_SORT = const(2)
_RECENT = const(3)
_OLDER = const(4)
_CYCLES = const(5)


def new_memory() -> "array[int]":
    return array("i", [0] * 9)


@micropython.viper
def is_complete(memory: ptr32, bits: int, number: int, utc: int) -> int:
    """Note a sentence by its ``BITS``, and give 1 if its cycle now has all the usual sentences.

    ``number`` tells the cycles apart: a new cycle begins whenever it changes.
    """
    seen = memory[_SEEN]
    sort = memory[_SORT]
    if number != memory[_NUMBER]:
        memory[_NUMBER] = number
        if seen:
            memory[sort + _RECENT] |= seen
            memory[sort + _CYCLES] += 1
        if memory[sort + _CYCLES] == 2 * _GENERATION:
            memory[sort + _CYCLES] = _GENERATION
            memory[sort + _OLDER] = memory[sort + _RECENT]
            memory[sort + _RECENT] = 0
        seen = 0
        sort = 0 if utc % 1000 else 3
        memory[_SORT] = sort
    seen |= bits & (seen << 1 | 0 - bits)
    memory[_SEEN] = seen
    # The first cycle proves nothing: listening may have begun in the middle of it.
    if memory[sort + _CYCLES] < 2 or (memory[sort + _RECENT] | memory[sort + _OLDER] | seen) - seen:
        return 0
    return 1
