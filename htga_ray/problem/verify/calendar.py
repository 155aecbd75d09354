"""When machines and resources work, and how an operation's work advances through their downtime."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Calendar(NamedTuple):
    """The sorted spans `[since, until)` in which a machine or a resource is down."""

    since: Sequence[int] = ()
    until: Sequence[int] = ()

    def next_span(self, time: int) -> tuple[int, int] | None:
        """The first that is not over by then."""
        place = bisect_right(self.until, time)
        return (self.since[place], self.until[place]) if place < len(self.until) else None

    def is_down_between(self, start: int, end: int) -> bool:
        span = self.next_span(start)
        return span is not None and span[0] < end and start < end

    def working_time(self, start: np.ndarray, end: np.ndarray) -> Any:
        """Between each start and its end."""
        if not self.since:
            return end - start
        since, until, times = np.array(self.since), np.array(self.until), np.array([start, end])
        last = (since.searchsorted(times) - 1).clip(0)  # the last span to begin before each time
        lengths = until - since
        earlier = (lengths.cumsum() - lengths)[last]
        lost = earlier + (times - since[last]).clip(0, lengths[last])
        return end - start - (lost[1] - lost[0])


ALWAYS_WORKING = Calendar()


def when_done(work: int, start: int, end: int, needed: Sequence[tuple[Calendar, int]]) -> int:
    """When that much work is done, or else some time after `end`.

    `needed` has the calendars that can stop it, each with the work for which it counts.
    """
    time, done = start, 0
    while done < work and time <= end:
        step = work - done
        for calendar, part in needed:
            if done < part and (span := calendar.next_span(time)):
                if span[0] <= time:
                    time, step = span[1], 0
                    break
                step = min(step, span[0] - time)
        time, done = time + step, done + step
    return time
