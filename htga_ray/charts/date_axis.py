"""Dates along an axis whose values stay in the shop's own unit. gantt_time.js marks it alike."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.schedule import Schedule

_DAY = SECONDS_IN["days"]
_MONTH = 30 * _DAY  # Steps from here on are counted in the calendar's months.
STEPS = (
    *(count * size for size in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14)),
    *(months * _MONTH for months in (1, 3, 6)),
    *(years * power * 12 * _MONTH for power in (1, 10, 100, 1000) for years in (1, 2, 5)),
)
_ROOM = 5.5  # ems for each mark
_SECOND = timedelta(seconds=1)
_LAST = (datetime.max - datetime.min) // _SECOND


def chart_clock(schedule: Schedule) -> Clock | None:
    """None also for a schedule that ends too far out for dates, which is drawn with numbers."""
    clock, scale = schedule.instance.clock, schedule.instance.time_scale
    return clock if clock and clock.moment_or_none(schedule.makespan, scale) else None


def show_dates(ax: Axes, clock: Clock) -> None:
    """The marks are chosen on drawing, so they follow layout and zoom."""
    locator = _DateLocator(ax, clock)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(_DateFormatter(locator))


class _DateLocator(Locator):
    """Counts seconds from `datetime.min`, which is midnight before a Monday."""

    def __init__(self, ax: Axes, clock: Clock) -> None:
        self._ax, self._size = ax, rcParams["font.size"]
        self._origin, self._unit = (clock.start - datetime.min) // _SECOND, SECONDS_IN[clock.unit]

    def __call__(self) -> list[float]:
        first, last = sorted(map(self._seconds, self._ax.get_xlim()))
        if (step := self.step()) < _MONTH:
            marks = [*range(math.ceil(first / step) * step, last + 1, step)]
        else:
            months = step // _MONTH
            since, until = (12 * self.moment(x).year for x in sorted(self._ax.get_xlim()))
            counts = range(since // months * months, until + 12, months)
            days = (datetime(n // 12, n % 12 + 1, 1) for n in counts if n >= 12)
            marks = [(day - datetime.min) // _SECOND for day in days]
        return [(mark - self._origin) / self._unit for mark in marks if first <= mark <= last]

    def step(self) -> int:
        left, right = self._ax.get_xlim()
        fitting = max(72 * self._ax.bbox.width / self._ax.figure.dpi / (_ROOM * self._size), 1)
        least = abs(right - left) * self._unit / fitting
        return next((step for step in STEPS if step >= least), STEPS[-1])

    def moment(self, time: float) -> datetime:
        return datetime.min + self._seconds(time) * _SECOND

    def _seconds(self, time: float) -> int:
        return min(max(self._origin + round(time * self._unit), 0), _LAST)


class _DateFormatter(Formatter):
    """Two lines, of which the lower is given only where it changes."""

    def __init__(self, locator: _DateLocator) -> None:
        self._locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        return " ".join(self._lines(x)).strip()

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        labels, previous = [], ""
        for upper, lower in map(self._lines, values):
            labels.append(f"{upper}\n{' ' if lower == previous else lower}")
            previous = lower
        return labels

    def _lines(self, time: float) -> tuple[str, str]:
        at, step = self._locator.moment(time), self._locator.step()
        if step < _DAY:
            return f"{at:%H:%M:%S}" if step < 60 else f"{at:%H:%M}", f"{at:%a} {at.day} {at:%b}"
        if step < _MONTH:
            return f"{at:%a} {at.day}", f"{at:%b} {at.year}"
        return (f"{at:%b}", str(at.year)) if step < 12 * _MONTH else (str(at.year), "")
