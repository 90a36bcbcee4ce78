"""Lengths in the user's unit. The screen and every export take their digits from here."""

from trigpoint_core.units import divide, format_decimal

# So many tenths of a millimetre make so many of the unit, exactly.
UNITS = {"m": (10_000, 1), "ft": (3048, 1), "usft": (12_000_000, 3937)}


def to_unit(length_dmm: int, unit: str, places: int) -> int:
    """The length in ``unit``, times ``10**places``."""
    dmm, count = UNITS[unit]
    return divide(length_dmm * count * 10**places, dmm)


def from_unit(value: int, unit: str, places: int) -> int:
    dmm, count = UNITS[unit]
    return divide(value * dmm, count * 10**places)


def format_length(length_dmm: int | None, unit: str, places: int = 4) -> str:
    """Empty when there is no length."""
    return "" if length_dmm is None else format_decimal(to_unit(length_dmm, unit, places), places)
