"""What planners see of a shop, and the search does not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from htga_ray.problem.downtime import Downtime
from htga_ray.problem.ticks import Exact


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
