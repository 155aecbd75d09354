"""Dates and durations, which Excel stores as days and marks only by the cell's number format."""

import re
from datetime import datetime, timedelta

from htga_ray.files.sheets.sheet import Timed

# Files name these formats by number only. From 27 to 36 and from 50 on they are East Asian.
_BUILT_IN = {
    **dict.fromkeys([*range(14, 18), *range(27, 32), 36, *range(50, 59)], "d"),
    **dict.fromkeys([18, 20, 32, 34, 55], "hm"),
    **dict.fromkeys([19, 21, 33, 35, 56], "hms"),
    **{22: "dhm", 45: "ms", 46: "[hms", 47: "ms"},
}
_BUILT_IN_NUMBERS = {1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]|general|am?/pm?')
_LONGEST_DURATION = 10_000  # In days. As a date it is in 1927, and no plan is that old.


def shown_by(number: int, code: str | None) -> str:
    """What a number format shows of a time, by its code or else its built-in number.

    That is some of the letters "dhms", after a "[" for elapsed time. A plain number has none.
    """
    if not code:
        return _BUILT_IN.get(number, "")
    letters = _LITERAL.sub("", code[:255].lower()).partition(";")[0]
    clock = "".join(letter for letter in "hms" if letter in letters)
    if re.search(r"\[[hms]+\]", letters):
        return f"[{clock}"
    if "0" in letters.replace("s.0", "s").rstrip("0") or "#" in letters:
        return ""
    if clock.strip("m"):
        return "d" * ("y" in letters) + clock
    return "d" if set(letters) & set("ymd") else ""  # Without hours or seconds, m is the month.


def style_of(number: int, code: str | None) -> tuple[str, str]:
    """What a format shows of a time, and its code if it is for plain numbers."""
    shown = shown_by(number, code)
    return shown, "" if shown else (code or _BUILT_IN_NUMBERS.get(number, ""))[:255]


def from_serial(days: float, shown: str, from_1904: bool = False) -> float | Timed:
    """Raises OverflowError for a date that no calendar holds."""
    if not shown:
        return days
    seconds = round(days * 86_400)
    # h:mm shows a time of day, but is as often used for durations.
    if "[" in shown or days < (1 if "d" in shown else _LONGEST_DURATION):
        # A program may have stored half an hour as 0.020833.
        is_whole = any(round(seconds / 86_400, digits) == days for digits in (6, 7, 8))
        span = timedelta(seconds=seconds if is_whole else round(days * 86_400, 3))
        return Timed(span, shown.lstrip("["))
    # Excel counts a 29 February 1900, which never was.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    return Timed(epoch + timedelta(seconds=seconds), shown)


def from_iso(stored: str, shown: str) -> Timed:
    """A date that a workbook stores as text, to the second."""
    moment = datetime.fromisoformat(stored) + timedelta(seconds=0.5)
    return Timed(moment.replace(microsecond=0, tzinfo=None), shown)
