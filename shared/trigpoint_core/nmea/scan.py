"""Finds checksummed NMEA sentences in a stream of bytes, whatever lies between them."""

from array import array

from trigpoint_core.native import const, micropython, ptr8, ptr32

MAX_LENGTH = const(256)
LINE_BYTES = const(MAX_LENGTH + 6)  # room to make a sentence whole again

# Kinds of sentence. Position sentences come first, in rising precedence.
RMC = const(1)
GNS = const(2)
GGK = const(3)
GGA = const(4)
GST = const(5)
GSA = const(6)
ZDA = const(7)
EPE = const(8)  # Quectel's PQTMEPE
OTHER = const(9)
# How each kind begins, after its talker. A proprietary sentence begins with P, and has no talker.
_NAMES = b"RMC, GNS, PTNL,GGK, GGA, GST, GSA, ZDA, PQTMEPE, "

# The words of a scanner's state.
KIND = const(0)
LENGTH = const(1)
_PHASE = const(2)
_CHECKSUM = const(3)
KEEP_OTHERS = const(4)
_SENTENCES = const(5)
_BAD_CHECKSUM = const(6)
_CUT = const(7)
_TOO_LONG = const(8)
_JUNK = const(9)
COUNTERS = ("sentences", "bad_checksum", "cut", "too_long", "junk_bytes")

# The phases of a sentence. `scan` copies bytes until phase + length reaches MAX_LENGTH, so with
# these values it copies none outside the body.
_BODY = const(0)
_BETWEEN = const(MAX_LENGTH)
_FIRST_DIGIT = const(MAX_LENGTH + 1)
_SECOND_DIGIT = const(MAX_LENGTH + 2)


def new_state() -> "array[int]":
    state = array("i", [0] * (_SENTENCES + len(COUNTERS)))
    state[_PHASE] = _BETWEEN
    return state


def counts(state: "array[int]") -> dict[str, int]:
    return {name: state[_SENTENCES + i] for i, name in enumerate(COUNTERS)}


@micropython.viper
def scan(data: ptr8, at: int, end: int, line: ptr8, state: ptr32) -> int:
    """Read ``data[at:end]`` past the next wanted sentence, and return where reading stopped.

    If ``state[KIND]`` is not zero, ``line[:state[LENGTH]]`` is that sentence after its ``$``, and
    its ``*`` follows. A sentence is complete at its checksum, so no line end is needed.
    """
    phase = state[_PHASE]
    length = state[LENGTH]
    checksum = state[_CHECKSUM]
    kind = 0
    while at < end:
        stop = at + MAX_LENGTH - phase - length
        if stop > end:
            stop = end
        byte = data[at]
        at += 1
        while at - stop < 0:
            if (byte - 44) >> 6:  # not from "," to "k", as nearly all of a body is
                break
            line[length] = byte
            length += 1
            checksum ^= byte
            byte = data[at]
            at += 1
        counter = 0
        if byte == 36:  # $
            if kind:
                at -= 1
                break
            if phase != _BETWEEN:
                counter = _CUT
            phase = length = checksum = 0  # _BODY
        elif phase == _BETWEEN:
            if byte != 10 and byte != 13:
                counter = _JUNK
        elif phase == _BODY:
            line[length] = byte
            phase = _BETWEEN
            if byte == 42:  # *
                phase = _FIRST_DIGIT
            elif (byte - 32) | (126 - byte) < 0:
                counter = _CUT
            elif length == MAX_LENGTH:
                counter = _TOO_LONG
            else:
                phase = _BODY
                length += 1
                checksum ^= byte
        else:
            digit = byte - 48
            if digit | (9 - digit) < 0:
                digit = (byte | 32) - 87
                if (digit - 10) | (15 - digit) < 0:
                    digit = 256  # matches no checksum
            if phase == _FIRST_DIGIT:
                checksum ^= digit << 4
                phase = _SECOND_DIGIT
                continue
            phase = _BETWEEN
            counter = _BAD_CHECKSUM
            if checksum == digit:
                counter = _SENTENCES
                names = ptr8(_NAMES)
                name_at = 0
                kind = RMC if length > 5 else OTHER
                while kind < OTHER:
                    place = 0 if line[0] == 80 else 2
                    differs = 0
                    while names[name_at] - 32:
                        differs |= names[name_at] ^ line[place]
                        name_at += 1
                        place += 1
                    if differs == 0:
                        break
                    name_at += 1
                    kind += 1
                if kind == OTHER and state[KEEP_OTHERS] == 0:
                    kind = 0
        if counter:
            state[counter] = (state[counter] + 1) & 0x3FFFFFFF
    state[KIND] = kind
    state[_PHASE] = phase
    state[LENGTH] = length
    state[_CHECKSUM] = checksum
    return at
