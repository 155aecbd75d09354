"""The spans in which a machine does nothing, and how work flows round them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

Span = tuple[int, int]  # from, and until
Times = NDArray[Any]


class Downtime:
    """Sorted spans `[from, until)` with working time between any two."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        """Spans that overlap or touch are joined."""
        self.since: list[int] = []
        self.until: list[int] = []
        for since, until in sorted(spans):
            if self.until and since <= self.until[-1]:
                self.until[-1] = max(self.until[-1], until)
            elif since < until:
                self.since.append(since)
                self.until.append(until)

    @cached_property  # Most joint downtimes of machines and resources are only listed.
    def _lost(self) -> list[int]:
        return [0, *accumulate(until - since for since, until in self)]

    @cached_property
    def _worked(self) -> list[int]:
        return [since - lost for since, lost in zip(self.since, self._lost, strict=False)]

    def __iter__(self) -> Iterator[Span]:
        return zip(self.since, self.until, strict=True)

    def __len__(self) -> int:
        return len(self.since)

    def __repr__(self) -> str:
        return f"Downtime({list(self)})"

    def with_times(self, convert: Callable[[Any], Any]) -> "Downtime":
        return Downtime((convert(since), convert(until)) for since, until in self)

    def working_time(self, start: int, end: int) -> int:
        return self._worked_by(end) - self._worked_by(start)

    def is_down(self, time: int) -> bool:
        """Whether the tick that begins at `time` is lost."""
        return self.working_time(time, time + 1) == 0

    def end_of_work(self, start: int, work: int) -> int:
        """The first moment by which that much is done."""
        total = self._worked_by(start) + work
        return max(start, total + self._lost[bisect_left(self._worked, total)])

    def start_of_work(self, end: int, work: int) -> int:
        """The last moment from which that much can be done by `end`."""
        total = self._worked_by(end) - work
        return min(end, total + self._lost[bisect_right(self._worked, total)])

    def earliest(self, ready: int, duration: int, pauses: bool) -> Span:
        """The start and end of an operation that is ready then."""
        span = bisect_right(self.until, ready)
        if span == len(self.since) or ready + duration <= self.since[span]:
            return ready, ready + duration
        while True:
            end = self.end_of_work(ready, duration)
            start = self.start_of_work(end, duration)
            if pauses or end - start == duration:
                return start, end
            ready = self.until[bisect_right(self.until, start)]

    def _worked_by(self, time: int) -> int:
        span = bisect_right(self.until, time)
        return min(time, self.since[span] if span < len(self.since) else time) - self._lost[span]


NO_DOWNTIME = Downtime()


class Downtimes:
    """As `Downtime`, for arrays with an entry for each of `machine`."""

    def __init__(self, down: Mapping[int, Downtime], machine: NDArray[Any]) -> None:
        # At a small width the sort is a radix sort. Machines that the shop lacks stay apart.
        past = max(down, default=0) + 1
        machine = machine.astype(np.int64).clip(-1, past).astype(np.min_scalar_type(-past - 1))
        order = np.argsort(machine, kind="stable") if down else np.zeros(0, np.int64)
        firsts, stops = machine[order].searchsorted(np.add([*down], [[0], [1]])).tolist()
        self._groups = [
            (order[first:stop], *map(np.array, (own.since, own.until, own._lost, own._worked)))
            for own, first, stop in zip(down.values(), firsts, stops, strict=True)
            if first < stop and own
        ]

    def working_time(self, start: Times, end: Times) -> Times:
        return np.asarray(self._worked_by(end) - self._worked_by(start))

    def is_down(self, time: Times) -> NDArray[np.bool_]:
        return np.asarray(self.working_time(time, time + 1) == 0)

    def end_of_work(self, start: Times, work: Times) -> Times:
        return np.asarray(np.maximum(start, self._moment(self._worked_by(start) + work, "left")))

    def start_of_work(self, end: Times, work: Times) -> Times:
        return np.asarray(np.minimum(end, self._moment(self._worked_by(end) - work, "right")))

    def _worked_by(self, time: Times) -> Times:
        worked = time.copy()
        for own, since, until, lost, _ in self._groups:
            span = until.searchsorted(times := time[own], "right")
            stops = np.where(span < len(since), since.take(span, mode="clip"), times)
            worked[own] = np.minimum(times, stops) - lost[span]
        return worked

    def _moment(self, total: Times, side: Any) -> Times:
        time = total.copy()
        for own, _, _, lost, worked in self._groups:
            time[own] += lost[worked.searchsorted(total[own], side)]
        return time
