"""What CP-SAT decides: each operation's option, start and end, also in working time."""

from collections.abc import Iterable, Sequence
from functools import cache

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from htga_ray.search.batches import plain_options
from htga_ray.search.calendars import Spans, spans_before
from htga_ray.search.problem_data import ProblemData, option_owners


class WorkingTime:
    """A clock that stands still during downtime, for all machines with the same spans of it."""

    def __init__(self, model: CpModel, spans: Spans, horizon: int) -> None:
        self._model, self._horizon = model, horizon
        self._made: dict[int, IntVar] = {}
        self.has_downtime = bool(spans)
        edges = [0, *(min(edge, horizon + 1) for span in spans for edge in span), horizon + 1]
        # Stretches of time `[first, last]`, with the work done by `first` and whether more is.
        self._pieces, worked = [], 0
        for number in range(len(edges) - 1):
            first, until, is_up = edges[number], edges[number + 1], number % 2 == 0
            if first < until:
                self._pieces.append((first, until - 1, worked, is_up))
                worked += (until - first) * is_up
        windows = [[first, last] for first, last, _, is_up in self._pieces if is_up]
        self.starts = Domain.from_intervals(windows)
        self.ends = Domain.from_intervals([[first + 1, last + 1] for first, last in windows])

    def at(self, time: IntVar) -> IntVar:
        """How long the machine has worked by then."""
        if not self.has_downtime:
            return time
        if time.index not in self._made:
            model = self._model
            self._made[time.index] = worked = model.new_int_var(0, self._horizon, "")
            model.add_exactly_one(within := [model.new_bool_var("") for _ in self._pieces])
            for (first, last, before, is_up), flag in zip(self._pieces, within, strict=True):
                model.add_linear_constraint(time, first, last).only_enforce_if(flag)
                model.add(worked == before + (time - first) * int(is_up)).only_enforce_if(flag)
        return self._made[time.index]


class Variables:
    """Of schedules that end by `horizon`. Only plain options are among them."""

    def __init__(self, shop: ProblemData, horizon: int) -> None:
        self.shop, self.rules, self.horizon, self.model = shop, shop.rules, horizon, CpModel()
        self.machine: list[int] = shop.option_machine.tolist()
        self.duration: list[int] = shop.option_duration.tolist()
        self.operation: list[int] = option_owners(shop).tolist()
        plain = plain_options(shop).tolist()
        self.options = [*grouped(plain, self.operation).values()]
        self.on_machine = grouped(plain, self.machine)
        self.start = [self.new_time() for _ in self.options]
        self.end = [self.new_time() for _ in self.options]
        self.leave = list(self.end)  # when it lets its machine go
        self.freed: dict[int, IntVar] = {}  # when begun work lets each machine go that it blocks
        self.chosen = {option: self.model.new_bool_var("") for option in plain}
        # Whether it is chosen and has its machine for its own duration, and so joins no batch.
        self.leads = dict(self.chosen)
        self._moments: dict[tuple[int, int], IntVar] = {}
        self._clocks: dict[int, WorkingTime] = {}
        self._clock_of = cache(lambda spans: WorkingTime(self.model, spans, horizon))
        self.real_time: WorkingTime = self._clock_of(())

    def new_time(self) -> IntVar:
        return self.model.new_int_var(0, self.horizon, "")

    def any_of(self, flags: Sequence[IntVar]) -> IntVar:
        """At most one of them can be true."""
        if len(flags) == 1:
            return flags[0]
        self.model.add_exactly_one(*flags, ~(flag := self.model.new_bool_var("")))
        return flag

    def load(self, options: Sequence[int]) -> LinearExpr:
        """The durations of those that are chosen."""
        flags, durations = [self.chosen[o] for o in options], [self.duration[o] for o in options]
        return LinearExpr.weighted_sum(flags, durations)

    def moment(self, option: int, work: int) -> IntVar:
        """When its operation has done that much, if it is chosen."""
        operation = self.operation[option]
        if work == self.duration[option]:
            return self.end[operation]
        if work == 0:
            return self.start[operation]
        if (operation, work) not in self._moments:
            self._moments[operation, work] = self.new_time()
        return self._moments[operation, work]

    def clock(self, calendar: int) -> WorkingTime:
        """Calendars with the same spans have the same one. A machine's calendar has its number."""
        if self.rules is None:
            return self.real_time
        if calendar not in self._clocks:
            spans = spans_before(self.rules.calendars, calendar, self.horizon)
            self._clocks[calendar] = self._clock_of(spans)
        return self._clocks[calendar]

    def phases(self, option: int) -> dict[int, WorkingTime]:
        """In turn, for each that has any work: how much is done by its end, and on which clock."""
        if (rules := self.rules) is None:
            return {}
        works, calendars = [self.duration[option]], [int(rules.calendar[option])]
        if rules.phases:
            works, calendars = (each[option].tolist() for each in rules.phases)
        return {work: self.clock(each) for work, each in zip(works, calendars, strict=True) if work}

    def may_block(self, operation: int) -> bool:
        return self.leave[operation] is not self.end[operation]

    def works_before_overlap(self, operation: int) -> list[int] | None:
        """In each of its options, if its successors may start before it ends."""
        if not (self.rules and self.rules.overlaps):
            return None
        works: list[int] = self.rules.overlaps.work[self.options[operation]].tolist()
        return None if works[0] < 0 else works

    def may_pause(self, option: int, clock: WorkingTime) -> bool:
        """Whether it can stand still while that clock, of its machine or of real time, runs."""
        is_allowed = self.rules is not None and self.rules.pauses[self.operation[option]]
        return bool(is_allowed) and any(own is not clock for own in self.phases(option).values())


def grouped(options: Iterable[int], key: Sequence[int]) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for option in options:
        groups.setdefault(key[option], []).append(option)
    return groups
