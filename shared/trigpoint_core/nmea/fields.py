"""Reads the fields of a sentence into integers. Every kind of sentence fills the same slots.

What reads the slots of a position stands here too, where the compiler knows their numbers.
"""

from array import array

from trigpoint_core.native import const, micropython, ptr8, ptr32
from trigpoint_core.nmea.scan import GGA, GGK, RMC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from trigpoint_core.nmea.epoch import Epoch

MISSING = const(-0x3FFFFFFF)
_MINUTE = const(100_000_000)  # as in units: machine code knows only its own module's constants

# A slot's number decides how its field is read.
_SKIP = const(0)
_END = const(255)  # of a layout
_ROW = const(17)  # bytes of each layout
UTC = const(1)  # milliseconds since midnight
LAT = const(2)  # signed whole arc minutes, then the fraction in the next slot
LON = const(4)
ELLIPSOIDAL = const(6)  # from here: decimals times 10,000. This is an ALTITUDE with SEPARATION 0
ALTITUDE = const(7)
SEPARATION = const(8)  # up to here, an unreadable field spoils the sentence
SIGMA_NORTH = const(9)
SIGMA_EAST = const(10)
SIGMA_UP = const(11)
HDOP = const(12)
PDOP = const(13)
AGE = const(14)
QUALITY = const(15)  # from here: whole numbers
SATELLITES = const(16)
STATION = const(17)
DIMENSION = const(18)
VERSION = const(18)  # of PQTMEPE, which has no dimension
DATE = const(19)
MONTH = const(20)
YEAR = const(21)
_UNIT = const(22)  # from here: one letter. A height in any unit but metres is no height
VALID = const(23)
MODE = const(24)  # one letter per constellation: the best one's place in MODES
DECIMALS = const(25)  # not a field: see trigpoint_core.nmea.decimals
TALKER = const(26)  # nor this: the sentence's first two letters as one number
_SLOTS = const(27)

MODES = b"NSMEADPFR"
_MODE_QUALITY = bytes((0, 8, 7, 6, 1, 2, 3, 5, 4))  # GGA's code for each of MODES
_GGK_QUALITY = bytes((0, 1, 5, 4, 2, 2, 5, 4, 5, 4, 5, 2, 5, 2, 5, 5))

_POSITION = (LAT, _SKIP, LON, _SKIP)  # a hemisphere is read with its angle
_HEIGHTS = (ALTITUDE, _UNIT, SEPARATION, _UNIT)

# The slot of each field, in a row for each kind of sentence. The first field is its name.
LAYOUTS = b"".join(
    bytes((_SKIP,) + slots + (_END,) * (_ROW - 1 - len(slots)))
    for slots in (
        (),
        (UTC, VALID) + _POSITION + (_SKIP, _SKIP, DATE, _SKIP, _SKIP, MODE),
        (UTC,) + _POSITION + (MODE, SATELLITES, HDOP, ALTITUDE, SEPARATION, AGE, STATION),
        (_SKIP, UTC, DATE) + _POSITION + (QUALITY, SATELLITES, PDOP, ELLIPSOIDAL, _UNIT),
        (UTC,) + _POSITION + (QUALITY, SATELLITES, HDOP) + _HEIGHTS + (AGE, STATION),
        (UTC, _SKIP, _SKIP, _SKIP, _SKIP, SIGMA_NORTH, SIGMA_EAST, SIGMA_UP),
        (_SKIP, DIMENSION) + (_SKIP,) * 12 + (PDOP,),
        (UTC, DATE, MONTH, YEAR),
        (VERSION, SIGMA_NORTH, SIGMA_EAST, SIGMA_UP),
    )
)
# A sentence with fewer fields has lost some, whatever its checksum says.
LEAST_FIELDS = bytes((0, 10, 11, 12, 12, 9, 16, 5, 5))


def new_slots() -> "array[int]":
    return array("i", [MISSING] * _SLOTS)


@micropython.viper
def read_fields(line: ptr8, layouts: ptr8, kind: int, slots: ptr32) -> int:
    """Fill ``slots`` from this kind's fields in ``LAYOUTS``, and return how many there were.

    ``line`` ends with ``*``. The result is negative if the time, position or a height cannot be
    read. Any other unreadable field is left ``MISSING``, as an empty one is, and so is an angle
    without its hemisphere.
    """
    slot = DECIMALS
    while slot:
        slot -= 1
        slots[slot] = MISSING
    slots[TALKER] = line[0] << 8 | line[1]
    row = kind * _ROW
    spoilt = decimals = field = at = byte = 0
    while byte != 42 and layouts[row + field] != _END:
        slot = layouts[row + field]
        field += 1
        byte = line[at]
        sign = 1
        if slot == ELLIPSOIDAL:
            if byte != 69:  # EHT; GHT is a height above the receiver's own geoid
                slot = _SKIP
            elif line[at + 1] << 8 | line[at + 2] == 0x4854:  # HT
                at += 3
                byte = line[at]
                slot = ALTITUDE
                slots[SEPARATION] = 0
        elif byte == 44 or byte == 42:
            slot = _SKIP
        first = byte
        if slot >= ELLIPSOIDAL and (byte == 45 or byte == 43):
            sign = 44 - byte
            at += 1
        start = at

        # Each test below is of several differences at once, none of which may be negative.
        whole = fraction = 0
        digit = line[at] - 48
        while digit | (9 - digit) | (999_999 - whole) >= 0:
            whole = whole * 10 + digit
            at += 1
            digit = line[at] - 48
        point = at
        places = 0
        if digit == -2:  # .
            digit = line[at + 1] - 48
            while digit | (9 - digit) >= 0:
                if places < 8:
                    fraction = fraction * 10 + digit
                places += 1
                digit = line[at + 1 + places] - 48
            at += 1 + places
            digit = 8 - places
            while digit > 0:
                fraction *= 10
                digit -= 1
        bad = point - start + places - 1
        byte = line[at]
        best = 0
        while byte != 44 and byte != 42:
            bad = -1
            if slot == MODE:
                modes = ptr8(MODES)
                digit = 8
                while digit > best and modes[digit] != byte:
                    digit -= 1
                best = digit
            at += 1
            byte = line[at]
        at += 1

        if slot == _SKIP:
            continue
        if slot >= _UNIT:
            value = first if at == start + 2 else 0
            slots[slot] = best if slot == MODE else value
            if slot == _UNIT and value != 77:  # M
                slots[ALTITUDE] = MISSING
            continue
        value = whole
        if slot >= QUALITY:
            bad |= sign | (999 - fraction)
        elif slot >= ELLIPSOIDAL:
            bad |= 99_999 - whole
            value = sign * ((whole & 0x1FFFF) * 10000 + (fraction + 5000) // 10000)
        else:
            hundreds = whole // 100
            whole -= hundreds * 100
            if slot == UTC:
                digit = hundreds // 100
                hundreds -= digit * 100
                point -= start + 6
                bad |= (23 - digit) | (59 - hundreds) | (60 - whole) | point | (0 - point)
                value = (((digit & 31) * 60 + hundreds) * 60 + whole) * 1000 + fraction // 100_000
            else:
                value = hundreds * 60 + whole
                bad |= (59 - whole) | (slot * 2700 - value - (1 if fraction else 0))
                letter = line[at] if line[at + 1] == 44 else 0
                if letter == 79 + 2 * slot:  # S for LAT, W for LON
                    value = 0 - value
                    if fraction:
                        value -= 1
                        fraction = _MINUTE - fraction
                elif letter != (78 if slot == LAT else 69):  # N, E
                    value = MISSING
                slots[slot + 1] = fraction
        if bad >= 0:
            slots[slot] = value
        if slot <= SEPARATION:
            spoilt |= bad
            # A separation of zero is exact: the receiver's geoid is switched off.
            if slot != UTC and (value | (slot - SEPARATION)) != 0:
                # Four bits each for LAT, LON, either height, and SEPARATION.
                decimals |= (places + 1 if places < 14 else 15) << ((slot & 14) - LAT) * 2
    slots[DECIMALS] = decimals | field << 16
    # More decimals than a receiver writes, in one angle only: two sentences have run together.
    places = decimals >> 4 & 15
    if places != decimals & 15 and (places > 10 or decimals & 15 > 10):
        spoilt = -1
    return 0 - field if spoilt < 0 else field


def quality_of(kind: int, slots: "array[int]") -> int:
    """GGA's code for a position sentence of any kind; -1 if it claims a fix but gives no place."""
    if kind >= GGK:
        quality = slots[QUALITY]
        if quality <= 0:
            return 0
        if kind != GGA:
            quality = _GGK_QUALITY[quality] if quality < len(_GGK_QUALITY) else 1
    elif kind == RMC and slots[VALID] != 65:  # A
        return 0
    elif slots[MODE] == MISSING:
        quality = 1 if kind == RMC else 0
    else:
        quality = _MODE_QUALITY[slots[MODE]]
    if slots[LAT] == MISSING or slots[LON] == MISSING or slots[UTC] == MISSING:
        return -1 if quality else 0
    return quality


def take_position(epoch: "Epoch", quality: int, slots: "array[int]") -> None:
    """Copy in the fields of a position sentence."""
    epoch.quality = quality
    value = slots[SATELLITES]
    epoch.satellites = None if value == MISSING else value
    value = slots[HDOP]
    epoch.hdop_e4 = None if value == MISSING else value
    value = slots[AGE]
    epoch.correction_age_ms = None if value == MISSING else value // 10
    value = slots[STATION]
    epoch.station = None if value == MISSING else value
    if not quality or slots[ALTITUDE] == MISSING:
        epoch.altitude_dmm = epoch.separation_dmm = None
    else:
        epoch.altitude_dmm = slots[ALTITUDE]
        value = slots[SEPARATION]
        epoch.separation_dmm = None if value == MISSING else value
    if quality:
        epoch.decimals = slots[DECIMALS]
        epoch.lat_minutes = slots[LAT]
        epoch.lat_fraction = slots[LAT + 1]
        epoch.lon_minutes = slots[LON]
        epoch.lon_fraction = slots[LON + 1]
