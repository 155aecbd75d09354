"""All that a real shop adds to the textbook problem."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.ticks import Exact, scaled


@dataclass(frozen=True, eq=False)
class SetupTable:
    """Times by family: `first` before a machine's first operation, then `times[previous][next]`."""

    name: str = field(repr=False)
    families: Sequence[str] = field(repr=False)
    first: Sequence[int]
    times: Sequence[Sequence[int]]


class Need(NamedTuple):
    """An operation holds one of these resources from its start."""

    any: tuple[int, ...]
    part: int | None = None  # the work for which it is held, if not throughout


@dataclass(frozen=True, eq=False)
class Constraints:
    """By the numbers of jobs, operations and machines, with an entry only where there is any."""

    release: Mapping[int, int] = field(default_factory=dict)
    due: Mapping[int, int] = field(default_factory=dict)
    weight: Mapping[int, int] = field(default_factory=dict)  # in units of 1 / `weight_scale`
    weight_scale: int = 1
    # Where an operation's predecessors are not just the previous operation of its job.
    after: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    wait: Mapping[int, int] = field(default_factory=dict)
    transport: Mapping[tuple[int, int], int] = field(default_factory=dict)
    setups: Mapping[int, SetupTable] = field(default_factory=dict)  # machines may share a table
    family: Mapping[int, str] = field(default_factory=dict)
    down: Mapping[int, Downtime] = field(default_factory=dict)
    unpausable: frozenset[int] = frozenset()
    operation_release: Mapping[int, int] = field(default_factory=dict)
    # For an operation and a machine, the duration with each resource that can run it there.
    workers: Mapping[tuple[int, int], Mapping[int, int]] = field(default_factory=dict)
    needs: Mapping[int, tuple[Need, ...]] = field(default_factory=dict)
    resource_down: Mapping[int, Downtime] = field(default_factory=dict)
    batch: Mapping[int, int] = field(default_factory=dict)  # a machine's capacity
    size: Mapping[int, int] = field(default_factory=dict)  # both in units of 1 / `size_scale`
    size_scale: int = 1
    max_wait: Mapping[int, int] = field(default_factory=dict)  # until each successor starts
    blocking: frozenset[int] = frozenset()  # These keep their machines until then.
    # The share of its work after which successors may start. That work is always whole ticks.
    overlap: Mapping[int, Exact] = field(default_factory=dict)
    fixed_start: Mapping[int, int] = field(default_factory=dict)
    deadline: Mapping[int, int] = field(default_factory=dict)
    # In the units of `weight`. A stated 0 is kept, since it makes results show the earliness.
    early_weight: Mapping[int, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.affect_timing or bool(self.due or self.weight)

    @property
    def affect_timing(self) -> bool:
        """Whether some schedules of the textbook problem are not valid here, or the reverse."""
        between = self.after, self.wait, self.transport, self.setups, self.down, self.batch
        releases = self.release, self.operation_release
        return any((*releases, self.has_resources, *between, self.overlap, self.can_clash))

    @property
    def can_clash(self) -> bool:
        """Whether starting later can break a rule, so that there may be no valid schedule."""
        return any((self.max_wait, self.blocking, self.fixed_start, self.deadline))

    @property
    def has_resources(self) -> bool:
        """Whether some operation can hold one."""
        return bool(self.workers or self.needs)

    @property
    def most_held(self) -> int:
        """No operation holds more resources than this."""
        return bool(self.workers) + max(map(len, self.needs.values()), default=0)

    @property
    def tables(self) -> list[SetupTable]:
        return list(dict.fromkeys(self.setups.values()))

    @cached_property
    def longest_setup(self) -> int:
        rows = (row for table in self.tables for row in (table.first, *table.times))
        return max((max(row, default=0) for row in rows), default=0)

    def weight_of(self, job: int) -> int:
        return self.weight.get(job, self.weight_scale)

    def candidates(self, operation: int, machine: int) -> list[Collection[int]]:
        """For each resource that it holds there, in a schedule's order, those that it may be."""
        workers = self.workers.get((operation, machine))
        return [*filter(None, [workers]), *(need.any for need in self.needs.get(operation, ()))]

    def size_of(self, operation: int) -> int:
        return self.size.get(operation, self.size_scale)

    def work_before_overlap(self, operation: int, duration: int) -> int:
        return scaled(self.overlap.get(operation, 1), duration)

    def downtime(self, machine: int) -> Downtime:
        return self.down.get(machine, NO_DOWNTIME)

    def times(self) -> Iterator[int]:
        """Every time and length of time in here."""
        for values in (self.release, self.operation_release, self.due, self.wait, self.transport):
            yield from values.values()
        for values in (self.max_wait, self.fixed_start, self.deadline):
            yield from values.values()
        for durations in self.workers.values():
            yield from durations.values()
        yield from (need.part for needs in self.needs.values() for need in needs if need.part)
        for downtime in (*self.down.values(), *self.resource_down.values()):
            yield from (*downtime.since, *downtime.until)
        for table in self.tables:
            for row in (table.first, *table.times):
                yield from row

    def with_times(self, convert: Callable[[Any], Any]) -> "Constraints":
        """In another unit."""

        def each(values: Mapping[Any, int]) -> dict[Any, int]:
            return {key: convert(time) for key, time in values.items()}

        def converted(table: SetupTable) -> SetupTable:
            first, *times = ([*map(convert, row)] for row in (table.first, *table.times))
            return replace(table, first=first, times=times)

        def spans(down: Mapping[int, Downtime]) -> dict[int, Downtime]:
            return {key: own.with_times(convert) for key, own in down.items()}

        tables = {table: converted(table) for table in self.tables}
        return replace(
            self,
            release=each(self.release),
            due=each(self.due),
            wait=each(self.wait),
            transport=each(self.transport),
            setups={machine: tables[table] for machine, table in self.setups.items()},
            down=spans(self.down),
            operation_release=each(self.operation_release),
            workers={option: each(durations) for option, durations in self.workers.items()},
            needs={
                operation: tuple(Need(any_of, part and convert(part)) for any_of, part in needs)
                for operation, needs in self.needs.items()
            },
            resource_down=spans(self.resource_down),
            max_wait=each(self.max_wait),
            fixed_start=each(self.fixed_start),
            deadline=each(self.deadline),
        )

    def numbers(self) -> Iterator[bytes]:
        """What tells two shops apart, with no names, as the text of a list in pieces.

        Fingerprints rest on it: only append.
        """
        number = {table: place for place, table in enumerate(self.tables)}
        operations = sorted(self.family)
        families = [*map(self.family.__getitem__, operations)]

        @lru_cache(maxsize=8)  # Most tables list the same families.
        def places(names: tuple[str, ...]) -> bytes:
            place = {family: index for index, family in enumerate(names)}
            return repr([*map(place.get, families)]).encode()

        own = self.release, self.due, self.weight, self.after, self.wait, self.transport, self.down
        opening = [
            *(sorted(values.items()) for values in own),
            (self.weight_scale, sorted(self.unpausable)),
            [(machine, number[table]) for machine, table in self.setups.items()],
        ]
        yield f"{repr(opening)[:-1]}, [".encode()
        for table, place in number.items():
            yield f"{', ' if place else ''}({table!r}, ".encode()
            yield from (places(tuple(table.families)), b")")
        yield f"], {operations}]".encode()
        workers = {option: sorted(durations.items()) for option, durations in self.workers.items()}
        later: list[Any] = [self.operation_release, workers, self.needs, self.resource_down]
        if self.batch:  # There, families matter even if no table lists them.
            first = {family: n for n, family in enumerate(dict.fromkeys(families))}
            later += [self.batch, self.size, {self.size_scale: [*map(first.get, families)]}]
        if any(later):
            yield repr([sorted(values.items()) for values in later]).encode()
        shares = {operation: share.as_integer_ratio() for operation, share in self.overlap.items()}
        later = [self.max_wait, dict.fromkeys(self.blocking), shares, self.fixed_start]
        if any(later := [*later, self.deadline, self.early_weight]):
            yield f"time rules {[sorted(values.items()) for values in later]}".encode()


NO_CONSTRAINTS = Constraints()
