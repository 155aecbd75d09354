"""Ties a shop's times to dates. Days are all 24 hours long, as on the clock on the wall."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

from htga_ray.errors import InputError, quote, require_choice
from htga_ray.problem.ticks import format_ticks

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}

_SYMBOLS = {86400: "d", 3600: "h", 60: "min", 1: "s"}


@dataclass(frozen=True)
class Clock:
    start: datetime  # time 0
    unit: str  # of the shop's times: a key of `SECONDS_IN`

    @property
    def fine_scale(self) -> int:
        """The least time scale at which a date, rounded to a tick, still reads the same."""
        return int(10 ** len(str(2 * SECONDS_IN[self.unit])))

    def time_of(self, moment: datetime) -> Fraction:
        """In the shop's unit. It is negative before the start."""
        return Fraction((moment - self.start) // timedelta(seconds=1), SECONDS_IN[self.unit])

    def moment_of(self, ticks: int, time_scale: int) -> datetime:
        """To the nearest second. Raises `OverflowError` outside the years 1 to 9999."""
        return self.start + timedelta(seconds=self._seconds(ticks, time_scale))

    def moment_or_none(self, ticks: int, time_scale: int) -> datetime | None:
        """None for a time that is too far out to be a date."""
        try:
            return self.moment_of(ticks, time_scale)
        except OverflowError:
            return None

    def format_moment(self, ticks: int, time_scale: int) -> str:
        """Such as "2027-03-08 06:00". A time that is no date is given in the shop's unit."""
        moment = self.moment_or_none(ticks, time_scale)
        return format_date(moment) if moment else self.format_amount(ticks, time_scale)

    def format_amount(self, ticks: int, time_scale: int) -> str:
        """Exactly, such as "90 minutes"."""
        unit = self.unit.removesuffix("s") if ticks == time_scale else self.unit
        return f"{format_ticks(int(ticks), time_scale)} {unit}"

    def format_length(self, ticks: int, time_scale: int) -> str:
        """Rounded to its two largest units, such as "2 d 3 h"."""
        seconds = self._seconds(ticks, time_scale)
        if not seconds:
            return "under 1 s" if ticks else "0 s"
        step = 3600 if seconds >= 86400 else 60 if seconds >= 3600 else 1
        left, parts = (seconds + step // 2) // step * step, []
        for size, symbol in _SYMBOLS.items():
            count, left = divmod(left, size)
            if count:
                parts.append(f"{count} {symbol}")
        return " ".join(parts)

    def format_makespan(self, ticks: int, time_scale: int) -> str:
        """Such as "90 minutes, ending 2027-03-01 07:30"."""
        end = self.moment_or_none(ticks, time_scale)
        ending = format_date(end) if end else "after the year 9999"
        return f"{self.format_amount(ticks, time_scale)}, ending {ending}"

    def _seconds(self, ticks: int, time_scale: int) -> int:
        scaled = int(ticks) * SECONDS_IN[self.unit]
        return round(Fraction(scaled, time_scale)) if scaled % time_scale else scaled // time_scale


def checked_clock(start: object, unit: object) -> Clock | None:
    """From a user's arguments, or None if there are neither. A part of a second is dropped."""
    if start is None and unit is None:
        return None
    if start is None or unit is None:
        raise InputError("start and unit go together: give both, or neither")
    if not isinstance(start, datetime) or start != start:  # pandas' NaT passes for a datetime.
        raise InputError(f"start must be a datetime, not the {type(start).__name__} {quote(start)}")
    if start.tzinfo is not None:
        raise InputError(f"start must be the shop's own time, with no time zone: {quote(start)}")
    require_choice("unit", unit, SECONDS_IN)
    return Clock(datetime(*start.timetuple()[:6]), str(unit))


def format_date(moment: datetime, *, with_seconds: bool = False) -> str:
    """Such as "2027-03-08 06:00", with the seconds if there are any or they are asked for."""
    return moment.isoformat(" ", "seconds" if with_seconds or moment.second else "minutes")
