"""The spans in which a machine does nothing, and how work flows round them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

Span = tuple[int, int]  # from, and until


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
        self._lost = [0, *accumulate(until - since for since, until in self)]
        self._worked = [since - lost for since, lost in zip(self.since, self._lost, strict=False)]

    def __iter__(self) -> Iterator[Span]:
        return zip(self.since, self.until, strict=True)

    def __len__(self) -> int:
        return len(self.since)

    def __repr__(self) -> str:
        return f"Downtime({list(self)})"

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
        while True:
            end = self.end_of_work(ready, duration)
            start = self.start_of_work(end, duration)
            if pauses or end - start == duration:
                return start, end
            ready = self.until[bisect_right(self.until, start)]

    def _worked_by(self, time: int) -> int:
        span = bisect_right(self.until, time)
        return min(time, self.since[span] if span < len(self) else time) - self._lost[span]


NO_DOWNTIME = Downtime()
