"""What planners see of a shop, and the search does not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from htga_ray.problem.downtime import Downtime
from htga_ray.problem.ticks import Exact

IN_TURN = " / "  # Parts the people in a post's name.


class Progress(NamedTuple):
    """What is reported of an operation, with times in the shop's unit."""

    done: bool | None = None  # None if nobody says
    start: Fraction | None = None
    end: Fraction | None = None
    machine: str = ""
    quantity_done: Exact = 0
    scrapped: Exact = 0
    as_of: Fraction | None = None  # the `now` of an earlier plan that has allowed for it already
    place: str = ""  # where it was typed, as an error begins

    @property
    def has_begun(self) -> bool:
        return self.start is not None or self.quantity_done > 0

    @property
    def recency(self) -> tuple[bool, Fraction]:
        """Sorts by start, with unknown ones first."""
        return self.start is not None, self.start or Fraction(0)


NO_PROGRESS = Progress()


class DoneStep(NamedTuple):
    """An operation that has left the shop since it is done."""

    number: int  # in its job's whole route, from 1
    step: str
    label: str = ""
    scrapped: Exact = 0
    wait: Fraction = Fraction(0)  # after it, in the shop's unit, if its end is unknown
    latest: Fraction | None = None  # its actual end, or else its actual start


@dataclass(frozen=True, eq=False)
class Details:
    """By the numbers of jobs, operations, machines and resources. No fingerprint rests on it."""

    # The columns that the plan does not use, by their headers.
    job_columns: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    operation_columns: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    product: Mapping[int, str] = field(default_factory=dict)
    quantity: Mapping[int, Exact] = field(default_factory=dict)
    # The ticks of an operation's durations that do not depend on the quantity.
    setup: Mapping[int, int] = field(default_factory=dict)
    work_centre: Mapping[int, str] = field(default_factory=dict)
    # Each of these machines stands for one operation's stay at a supplier.
    outside: frozenset[int] = frozenset()
    # Who fills a resource, each with the time away. A tool has no entry.
    people: Mapping[int, Mapping[str, Downtime]] = field(default_factory=dict)
    # The shop's own reports, and its done steps by their jobs' names: a job may have left too.
    progress: Mapping[int, Progress] = field(default_factory=dict)
    done: Mapping[str, tuple[DoneStep, ...]] = field(default_factory=dict)
    # The pieces that an operation's durations are for, where those are fewer than its job's.
    pieces: Mapping[int, Exact] = field(default_factory=dict)
    # What was typed into the earlier plan. The new plan's files carry it on, and shop files do not.
    typed: Mapping[int, Progress] = field(default_factory=dict)
    pinned: frozenset[int] = frozenset()

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def with_times(self, convert: Callable[[int], int]) -> "Details":
        """In another unit."""
        return replace(
            self,
            setup={operation: convert(time) for operation, time in self.setup.items()},
            people={
                resource: {name: away.with_times(convert) for name, away in own.items()}
                for resource, own in self.people.items()
            },
        )


NO_DETAILS = Details()
