"""Ties a shop's times to dates. Days are all 24 hours long, as on the clock on the wall."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


@dataclass(frozen=True)
class Clock:
    start: datetime  # time 0
    unit: str  # of the shop's times: a key of `SECONDS_IN`

    def time_of(self, moment: datetime) -> Fraction:
        """In the shop's unit. It is negative before the start."""
        return Fraction((moment - self.start) // timedelta(seconds=1), SECONDS_IN[self.unit])

    def moment_of(self, ticks: int, time_scale: int) -> datetime:
        """To the nearest second."""
        seconds = round(Fraction(int(ticks) * SECONDS_IN[self.unit], time_scale))
        return self.start + timedelta(seconds=seconds)
