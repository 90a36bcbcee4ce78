"""Dates as yyyymmdd integers."""


def _days_in(year: int, month: int) -> int:
    if month == 2:
        return 29 if year % 4 == 0 and (year % 100 or year % 400 == 0) else 28
    return 30 if month in (4, 6, 9, 11) else 31


def make_date(year: int, month: int, day: int) -> int | None:
    """The date, or None if there is no such day. Two-digit years run from 1980 to 2079."""
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    if 1980 <= year <= 9999 and 1 <= month <= 12 and 1 <= day <= _days_in(year, month):
        return year * 10000 + month * 100 + day
    return None


def step_date(date: int, step: int) -> int:
    """The day after (``step`` = 1) or the day before (-1)."""
    year, month, day = date // 10000, date // 100 % 100, date % 100 + step
    if not 1 <= day <= _days_in(year, month):
        year, month = divmod(year * 12 + month - 1 + step, 12)
        month += 1
        day = 1 if step > 0 else _days_in(year, month)
    return year * 10000 + month * 100 + day


def format_date(date: int | None) -> str:
    if date is None:
        return ""
    return "%04d-%02d-%02d" % (date // 10000, date // 100 % 100, date % 100)
