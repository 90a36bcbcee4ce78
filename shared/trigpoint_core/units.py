"""The integer units of every position, and their exact decimal text.

A board's floats have 32 bits, which hold a northing to half a metre. So lengths are integers in
tenths of a millimetre (names end in ``_dmm``), and latitude and longitude are integers in units
of 1e-8 arc minute (0.02 mm), north and east positive. The hot path keeps an angle as two small
integers, ``minutes * MINUTE + fraction`` with ``0 <= fraction < MINUTE``, because integers above
2**30 allocate on a board.
"""

from trigpoint_core.native import const

METRE = const(10_000)
MINUTE = const(100_000_000)
DEGREE = 60 * MINUTE
DAY_MS = const(86_400_000)


def elapsed_ms(earlier: int, later: int) -> int:
    """The time between two UTCs, across midnight; negative if they are the other way round."""
    return (later - earlier + DAY_MS // 2) % DAY_MS - DAY_MS // 2


def divide(numerator: int, denominator: int) -> int:
    """The nearest integer to a quotient with a positive denominator; halves go away from zero."""
    if numerator < 0:
        return -((denominator - 2 * numerator) // (2 * denominator))
    return (2 * numerator + denominator) // (2 * denominator)


def root_sum_square(first: int, second: int) -> int:
    """√(first² + second²) to the nearest integer, with no float, which a board would allocate."""
    # `calibration.applied.length` has the same loop and rounds down. Sharing the loop would cost
    # a call, and this runs for every position.
    square = first * first + second * second
    root = abs(first) + abs(second)
    while root * root > square:
        root = (root + square // root) >> 1
    return root + (square - root * root > root)


def format_decimal(value: int, places: int) -> str:
    """``value / 10**places`` as text, with no float in between."""
    if not places:
        return str(value)
    whole, fraction = divmod(abs(value), 10**places)
    return "%s%d.%0*d" % ("-" if value < 0 else "", whole, places, fraction)


def parse_decimal(text: str, places: int) -> int:
    """Plain decimal text times ``10**places``, rounded, with no float in between."""
    text = text.strip()
    whole, _, fraction = (text[1:] if text[:1] in ("+", "-") else text).partition(".")
    if not (whole + fraction).isdigit():
        raise ValueError("not a decimal number: " + repr(text))
    value = divide(int(whole + fraction) * 10**places, 10 ** len(fraction))
    return -value if text[0] == "-" else value


def format_metres(length_dmm: int | None) -> str:
    """A length in metres to 0.1 mm; empty when there is none."""
    return "" if length_dmm is None else format_decimal(length_dmm, 4)


def format_degrees(angle: int | None) -> str:
    """A latitude or longitude in degrees to ten places (0.01 mm); empty when there is none."""
    return "" if angle is None else format_decimal(divide(angle * 5, 3), 10)


def format_utc(utc_ms: int | None) -> str:
    """Milliseconds since midnight as hh:mm:ss.sss; a leap second reads 23:59:60."""
    if utc_ms is None:
        return ""
    minutes = min(utc_ms // 60_000, 24 * 60 - 1)
    seconds, ms = divmod(utc_ms - minutes * 60_000, 1000)
    return "%02d:%02d:%02d.%03d" % (minutes // 60, minutes % 60, seconds, ms)
