"""Dates, times of day and weekdays as people write them."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.times import plain

DAY = timedelta(days=1)
# Where the year, the month and the day stand.
DATE_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}

_LAST = datetime(9999, 12, 1)
_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:\.0+)?)?)? ?(?:([ap])\.?m\.?|h|uhr)?", re.IGNORECASE
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    r"(?:(\d{1,4}|[a-z]{3,9})[-/. 年] ?(\d{1,2}|[a-z]{3,9})[-/., 月] ?(\d{1,4})日?"
    r"|(20\d\d)([01]\d)([0-3]\d))"
    r"(?:(?:,? |t)(\d{1,2}[: ap].*))?",
    re.IGNORECASE,
)


class Moment(NamedTuple):
    at: datetime
    is_day: bool  # No time of day was given.

    @property
    def end(self) -> datetime:
        """What is due on a day, or lasts until it, has all of that day."""
        return self.at + DAY if self.is_day else self.at


def is_date(cell: str) -> bool:
    return bool(orders_of(cell))


def orders_of(cell: str) -> list[str]:
    """The orders of day, month and year in which a cell is a date."""
    if not _DATE.fullmatch(plain(cell)):
        return []
    return [order for order in DATE_ORDERS if _moment(cell, order)]


def moment(cell: str, order: str | None = None) -> Moment:
    """Without an `order`, only a date that can be read in no other way."""
    if order and (found := _moment(cell, order)):
        return found
    readings = {found for each in DATE_ORDERS if (found := _moment(cell, each))}
    if len(readings) == 1 and not order:
        return readings.pop()
    cause = "is not a date"
    if readings:
        cause = f"is no date with {order}" if order else "could have the day or the month first"
    raise InputError(f"{quote(cell)} {cause}; write it as 2027-03-08 or 2027-03-08 14:30")


def time_of_day(cell: str) -> timedelta | None:
    """Since midnight, up to 24:00."""
    found = _TIME.fullmatch(plain(cell))
    if not found:
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if half := found[4]:
        hours = hours % 12 + 12 * (half in "pP") if hours <= 12 else 99
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return time if time <= DAY and max(minutes, seconds) < 60 else None


def _moment(cell: str, order: str) -> Moment | None:
    if not (found := _DATE.fullmatch(plain(cell))):
        return None
    parts = found.groups()[:3] if found[1] else found.groups()[3:6]
    # A year of four digits in front, or a month's name, leaves the order no say.
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "year_first"
    elif not (parts[0] + parts[1]).isdecimal():
        order = "day_first" if parts[0].isdecimal() else "month_first"
    year, month, day = (parts[at] for at in DATE_ORDERS[order])
    time = time_of_day(found[7]) if found[7] else timedelta()
    if not month.isdecimal():
        named = [name.startswith(month.casefold()) for name in _MONTHS.split()]
        month = str(named.index(True) + 1 if any(named) else 0)
    if time is None or len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
    # Exports write 9999-12-31 for "never". Its end must be a date too.
    return Moment(min(date, _LAST) + time, not found[7]) if date.year >= 1900 else None
