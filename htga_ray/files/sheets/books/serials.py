"""Dates and durations, which Excel stores as days and marks only by the cell's number format."""

import re
from datetime import datetime, timedelta
from enum import Enum, auto


class Shown(Enum):
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()  # h:mm, which shows a time of day, but is as often used for durations
    ELAPSED = auto()  # [h]:mm


# Files name these by number only. From 27 to 36 and from 50 on they are East Asian.
_BUILT_IN = {
    **dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], Shown.DATE),
    **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47, 55, 56], Shown.CLOCK),
    46: Shown.ELAPSED,
}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]|general')
_LONGEST_DURATION = 10_000  # In days. As a date it is in 1927, and no plan is that old.


def shown_as(number: int, code: str | None) -> Shown:
    """What a number format shows, by its code or else its built-in number."""
    if not code:
        return _BUILT_IN.get(number, Shown.NUMBER)
    letters = _LITERAL.sub("", code[:255].lower()).partition(";")[0]
    if re.search(r"\[[hms]+\]", letters):
        return Shown.ELAPSED
    if "0" in letters.replace("s.0", "s").rstrip("0") or "#" in letters:
        return Shown.NUMBER
    if "y" not in letters and ("h" in letters or "s" in letters):
        return Shown.CLOCK
    return Shown.DATE if set(letters) & set("ymd") else Shown.NUMBER


def from_serial(days: float, shown: Shown, from_1904: bool) -> float | datetime | timedelta:
    """Raises OverflowError for a date that no calendar holds."""
    if shown is Shown.NUMBER:
        return days
    span = timedelta(seconds=round(days * 86_400))
    if shown is Shown.ELAPSED or days < (_LONGEST_DURATION if shown is Shown.CLOCK else 1):
        return span
    if from_1904:
        return datetime(1904, 1, 1) + span
    # Excel counts a 29 February 1900, which never was.
    return datetime(1899, 12, 31 if days < 60 else 30) + span


def to_the_second(moment: datetime) -> datetime:
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)
