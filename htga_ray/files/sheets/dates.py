"""Dates and times of day as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

from htga_ray.errors import InputError, quote, warn
from htga_ray.files.sheets.serials import from_serial
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.sheets.times import plain

DAY = timedelta(days=1)
# Where the year, the month and the day stand.
DATE_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}
SERIALS = range(40_000, 60_000)  # How spreadsheets count the days of these decades.
LONGEST_PLAN = 1500  # Days. Numbers that lie further apart are not its dates.

_LAST = datetime(9999, 12, 1)
_YEARS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_TIME = re.compile(
    r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|[.,](\d+))? ?(?:([ap])\.?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|mo|di|mi|do|fr|sa|so)\.?,? )?"
    r"(?:(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. 年] ?(\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?"
    r"[-/., 月] ?(\d{1,4})日?|(20\d\d)([01]\d)([0-3]\d))"
    r"(?:(?:,? |t)(\d{1,2}[:.h ap].*?) ?(z|utc|[-+][01]\d(?::?[0-5]\d)?)?)?",
    re.IGNORECASE,
)
_DATE_WORD = re.compile(r"dates?(?![a-z])|datum|termin(?![a-z])|fecha|data d[aeio]|日期|交期")
_SERIAL = re.compile(r"[45]\d{4}(?:[.,]\d+)?")


class Moment(NamedTuple):
    at: datetime  # on the wall's clock
    is_day: bool  # No time of day was given.
    zone: timedelta | None = None  # how far that clock is ahead of UTC, if the cell says

    @property
    def end(self) -> datetime:
        """What is due on a day, or lasts until it, has all of that day."""
        return self.at + DAY if self.is_day else self.at

    def in_zone(self, zone: timedelta | None) -> "Moment":
        if zone is None or self.zone is None:
            return self
        return Moment(self.at - self.zone + zone, self.is_day, zone)


def is_date(cell: str) -> bool:
    return bool(orders_of(cell))


def orders_of(cell: str) -> list[str]:
    """The orders of day, month and year in which a cell is a date."""
    if not _DATE.fullmatch(plain(cell)):
        return []
    return [order for order in DATE_ORDERS if _moment(cell, order)]


def common_orders(cells: Iterable[str]) -> list[str]:
    """The orders that fit all the dates among these. With dots, the day is first if it can be."""
    dates = {cell: orders for cell in cells if (orders := orders_of(cell))}
    fitting = [order for order in DATE_ORDERS if all(order in each for each in dates.values())]
    unclear = [cell for cell in dates if len({_moment(cell, order) for order in fitting}) > 1]
    is_dotted = unclear and all(map(_has_dots, unclear)) and "day_first" in fitting
    return ["day_first"] if is_dotted else fitting


def moment(cell: str, order: str | None = None) -> Moment:
    """Without an `order`, only a date that has dots or can be read in no other way."""
    if found := _moment(cell, order or "day_first") if order or _has_dots(cell) else None:
        return found
    readings = {found for each in DATE_ORDERS if (found := _moment(cell, each))}
    if len(readings) == 1 and not order:
        return readings.pop()
    cause = "is not a date"
    if readings:
        cause = f"is no date with {order}" if order else "could have the day or the month first"
    raise InputError(f"{quote(cell)} {cause}; write it as 2027-03-08 or 2027-03-08 14:30")


def common_zone(groups: Iterable[list[str]], order: str | None, source: str) -> timedelta | None:
    """The zone of the earliest date in the first group that names any. Others are warned of."""
    zoned = [
        (rank, found.at - found.zone, found.zone)
        for rank, cells in enumerate(groups)
        for cell in cells
        if (found := _moment(cell, order or "day_first")) and found.zone is not None
    ]
    if len({zone for *_, zone in zoned}) < 2:
        return None
    zone = min(zoned)[2]
    warn(f"{source}: the dates are in several time zones; all are converted to {timezone(zone)}")
    return zone


def is_serial(cell: str) -> bool:
    """Whether it could be a date that has lost its format."""
    return bool(_SERIAL.fullmatch(cell))


def dated(cells: list[str], header: str) -> list[str]:
    """A column with its serial numbers as dates, if its header or its other cells call for that."""
    numbers = (cell for cell in cells if cell[:1].isdecimal() and not _DATE.fullmatch(cell))
    if not all(map(is_serial, numbers)) or not (days := [*filter(is_serial, cells)]):
        return cells
    is_expected = _DATE_WORD.search(header.casefold()) or any(map(is_date, cells))
    is_one_plan = int(max(days)[:5]) - int(min(days)[:5]) < LONGEST_PLAN
    return [*map(serial_as_date, cells)] if is_expected and is_one_plan else cells


def serial_as_date(cell: str) -> str:
    """Any other cell stays as it is."""
    if not is_serial(cell):
        return cell
    # Five decimals miss the minute by less than a second.
    days = float(cell.replace(",", "."))
    minute = round(days * 1440) / 1440
    return cell_text(from_serial(minute if abs(days - minute) <= 1e-5 else days, "dhms"))


def time_of_day(cell: str) -> timedelta | None:
    """Since midnight, up to 24:00. A decimal counts hours, but its column may say otherwise."""
    if not (found := _TIME.fullmatch(plain(cell))):
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if half := found[5]:
        hours = hours % 12 + 12 * (half in "pP") if hours <= 12 else 99
    fraction = round(60 * float(f"0.{found[4] or 0}"))
    time = timedelta(hours=hours, minutes=minutes + fraction, seconds=seconds)
    return time if time <= DAY and max(minutes, seconds) < 60 else None


def _has_dots(cell: str) -> bool:
    return bool(re.search(r"(?<!\d)\d\d?\. ?\d\d?\. ?\d", cell))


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
    # After a date, 14.30 is a time on the clock.
    time = time_of_day(re.sub(r"^(\d+)\.", r"\1:", found[7] or "0"))
    if not month.isdecimal():
        names = (each for year in _YEARS for each in enumerate(year.split(), 1))
        numbers = {number for number, name in names if name.startswith(month.casefold())}
        month = str(numbers.pop() if len(numbers) == 1 else 0)
    if time is None or len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except ValueError:
        return None
    zone = None
    if found[8]:
        digits = re.sub(r"\D", "", found[8]).ljust(4, "0")
        zone = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        zone *= -1 if found[8][0] == "-" else 1
        if found[8][0] == "-" and not re.search(r"\dT\d|:\d\d:", cell):
            return None  # "06:00-12:00" is from and until.
    # Exports write 9999-12-31 for "never". Its end must be a date too.
    return Moment(min(date, _LAST) + time, not found[7], zone) if date.year >= 1900 else None
