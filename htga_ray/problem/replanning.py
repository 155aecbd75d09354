"""What stays of an earlier plan when a shop is planned again from some moment on.

Work that began before `now` is a fact. It keeps its machine, resources, batch and times, even if it
ran outside a shift or broke a time rule, since the past cannot be corrected. It is refused only if
it cannot have happened: on a machine or with resources that cannot run it, at once with other work
there, or before its predecessors. Work that has yet to begin keeps every rule, also towards facts.

The exception is an end after `now`, which is only a forecast. It moves if new downtime holds the
work up. Downtime that comes back every week is not new. A blank end follows from the duration.

If the shop's start has moved on, earlier work keeps its dates, and so has negative times.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from htga_ray.errors import InputError, quote, quote_all, summarise, warn
from htga_ray.problem.actuals import Actuals
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.details import NO_PROGRESS, Progress
from htga_ray.problem.downtime import Downtime, Downtimes
from htga_ray.problem.frozen_prefix import FrozenPrefix, are_forecasts
from htga_ray.problem.instance import (
    Instance,
    format_moment,
    routes_by_job,
    with_time_scale,
)
from htga_ray.problem.limits import MAX_DECIMALS, MAX_HORIZON
from htga_ray.problem.measures import job_ends, setups
from htga_ray.problem.needs import REORDERED, downtime_with, free_resources, in_order_of_needs
from htga_ray.problem.pins import pin_faults, with_pins, with_typed_pins
from htga_ray.problem.plan_rows import (
    PlanRow,
    carrying_typed,
    current_reports,
    merged,
    with_current_posts,
    with_typed,
    with_waits,
)
from htga_ray.problem.progress import end_of_begun, usual_work
from htga_ray.problem.resources import bookings, held_for, moments
from htga_ray.problem.schedule import (
    UNSCHEDULED,
    Schedule,
    batch_leaders,
    durations,
    ends_of,
    neighbours,
)
from htga_ray.problem.ticks import exact_amount
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, setup_times
from htga_ray.problem.verify import violations

_AS_STATED = "begun work ends as stated, though the shop's times give another end"
_NOBODY_FREE = "nobody is free to take over work under way, so it is planned again"


def rows_of(schedule: Schedule, clock: Clock | None = None) -> Iterator[PlanRow]:
    """If its shop has dates too, its times are moved to that `clock`."""
    instance, scale = schedule.instance, schedule.instance.time_scale
    shift, length = Fraction(0), Fraction(1, scale)
    if clock and instance.clock:
        shift = clock.time_of(instance.clock.start)
        length *= Fraction(SECONDS_IN[instance.clock.unit], SECONDS_IN[clock.unit])

    def moved(time: Fraction | None) -> Fraction | None:
        return None if time is None else shift + time * scale * length

    texts, details = (instance.operation_steps, instance.operation_labels), instance.details
    forecasts, resources = are_forecasts(schedule), schedule.resources.tolist()
    for machine, _, operation in schedule.machine_order():
        job = instance.job_of[operation]
        start, end = (shift + int(at[operation]) * length for at in (schedule.start, schedule.end))
        key = instance.job_labels[job], operation - int(instance.first_operation[job]) + 1
        step, label = (each[operation] if each else "" for each in texts)
        on = instance.machine_labels[machine]
        held = tuple(instance.resource_labels[n] for n in resources[operation] if n != NONE)
        if (own := details.typed.get(operation, NO_PROGRESS)) is not NO_PROGRESS:
            own = own._replace(start=moved(own.start), end=moved(own.end), as_of=moved(own.as_of))
        is_forecast, is_pinned = bool(forecasts[operation]), operation in details.pinned
        yield PlanRow(*key, on, start, end, step, label, is_forecast, held, own, is_pinned)


def begun_by(
    instance: Instance,
    rows: Iterable[PlanRow],
    now: float | Fraction,
    operations: Sequence[int | None] | None = None,
    *,
    is_saved: bool = False,
) -> FrozenPrefix:
    """Carry an earlier plan over to a shop that may have gained or lost work and downtime.

    `operations` has the shop's for each row, or None for one that has gone. By default they go by
    position. The ticks become as fine as `now` and the begun work need, unless the plan `is_saved`
    from such a result. Its times then allow for all reports too.
    """
    moment = now if isinstance(now, Fraction) else Fraction(exact_amount(now, "time `now`"))
    rows = with_current_posts(instance, list(rows))
    if operations is None:
        routes = routes_by_job(instance)
        operations = [next(iter(routes.get(r.job, ())[r.number - 1 :]), None) for r in rows]
    pairs = sorted(zip(rows, operations, strict=True), key=lambda pair: pair[0].start)
    instance = with_waits(with_typed(instance, pairs, moment, is_saved=is_saved), pairs, moment)
    reports = current_reports(instance, pairs, moment)
    facts = [row for row, operation in pairs if operation is not None and row.start < moment]
    times = {moment, *(row.start for row in facts), *(row.end or moment for row in facts)}
    times |= {time for own in reports.values() for time in (own.start, own.end) if time}
    if instance.horizon + max(map(abs, times)) * instance.time_scale > MAX_HORIZON:
        raise InputError("now, or work that began before it, is above the limit on times")
    wanted = scale_for(instance, times)
    instance = with_time_scale(instance, within_limits(instance, times, 1 if is_saved else wanted))
    plan = _EarlierPlan(instance, moment, is_rounded=instance.time_scale < wanted)
    plan.find_batches(pairs)
    plan.find_taken(pairs)
    for row, operation in pairs:
        plan.add(row, operation)
    plan.finish()
    going_on = plan.settle(reports) if reports and not is_saved else []
    begun = FrozenPrefix(plan.first_tick, plan.schedule, plan.stated_end)
    if broken := _broken_by(begun.kept):
        raise InputError(f"what began before {plan.shown} does not fit: {summarise(broken)}")
    begun = with_typed_pins(begun, pairs, plan.shown)
    begun = with_pins(
        begun, [n for n in going_on if not pin_faults(begun, [n, *instance.details.pinned])]
    )
    plan.warn()
    ends, deadlines = job_ends(begun.kept), instance.constraints.deadline.items()
    if late := [f"job {instance.job_labels[job]}" for job, time in deadlines if ends[job] > time]:
        warn(f"work that has begun ends after its deadline: {summarise(late)}")
    return carrying_typed(begun, reports, moment)


def scale_for(instance: Instance, times: Iterable[Fraction]) -> int:
    """The least time scale that holds these too. Of a date such as 1/144 days, its second."""
    scales = [10**places for places in range(MAX_DECIMALS + 1)]
    otherwise = instance.clock.fine_scale if instance.clock else 10 * scales[-1]
    parts = {time.denominator for time in times}
    needed = (next((each for each in scales if each % part == 0), otherwise) for part in parts)
    return max([instance.time_scale, *needed])


def within_limits(instance: Instance, times: Collection[Fraction], wanted: int) -> int:
    """The time scale nearest to that one at which the shop and these times keep the limits."""
    scale, own = instance.time_scale, instance.constraints
    dues = map(abs, chain(own.due.values(), own.deadline.values(), own.max_wait.values()))
    longest = max([instance.horizon + max(map(abs, times), default=0) * scale, *dues])
    while scale < min(wanted, 10**MAX_DECIMALS) and (longest := 10 * longest) <= MAX_HORIZON:
        scale *= 10
    return scale


class _Work(NamedTuple):
    """What decides when an operation ends. All in a batch have the same."""

    duration: int
    may_pause: bool
    end: Fraction | None  # as the plan states it


class _EarlierPlan:
    def __init__(self, instance: Instance, now: Fraction, is_rounded: bool) -> None:
        self._instance, self._now, self._is_rounded = instance, now, is_rounded
        self._now_tick = math.ceil(now * instance.time_scale)
        self.first_tick, self.shown = max(self._now_tick, 0), self._format(self._now_tick)
        machine = np.full(instance.num_operations, UNSCHEDULED, np.int64)
        held = np.full((len(machine), instance.constraints.most_held), NONE)
        self.schedule = Schedule(instance, machine, 0 * machine, 0 * machine, self.first_tick, held)
        self._planned = np.full(len(machine), NONE)  # the duration of what has yet to begin
        self._batches: dict[tuple[str, Fraction], _Work] = {}  # by machine and start
        self._notes: list[tuple[str, str, int | None]] = []  # a change, its place and operation
        details, self._jobs = instance.details, set(instance.job_labels)
        self._is_tracked = bool(details.progress or details.done)
        self._reports = {
            n: merged(details.progress.get(n), details.typed.get(n))
            for n in {*details.progress, *details.typed}
        }
        self.stated_end = np.full(len(machine), NONE)
        self._next_is_kept: dict[str, bool] = {}  # by machine
        self._not_set_up: list[int] = []  # They follow one that the shop has lost.
        self._gone: dict[str, PlanRow | None] = {}  # by machine, its last work if the shop lacks it
        self._seen, self._guessed = set[int](), list[int]()
        self._taken = set[int]()  # the resources of work under way
        self._machines = {label: index for index, label in enumerate(instance.machine_labels)}
        self._resources = {label: index for index, label in enumerate(instance.resource_labels)}
        if is_rounded:
            cause = "the limits on times allow no finer decimals, so now and begun work are rounded"
            self._note(cause, f"the plan goes on from {self.shown}")

    def find_batches(self, pairs: Iterable[tuple[PlanRow, int | None]]) -> None:
        """Note each batch's duration and end. A member whose end is blank takes the others'."""
        instance, constraints = self._instance, self._instance.constraints
        for row, operation in pairs if constraints.batch else ():
            machine = self._machines.get(row.machine, UNSCHEDULED)
            if operation is None or machine not in constraints.batch:
                continue
            duration = instance.options(operation).get(machine)
            if duration is not None and _takes_time(row, duration):
                others = self._batches.get((row.machine, row.start), _Work(0, True, None))
                self._batches[row.machine, row.start] = _Work(
                    max(duration, others.duration),
                    others.may_pause and operation not in constraints.unpausable,
                    others.end if row.end is None else row.end,
                )

    def find_taken(self, pairs: Iterable[tuple[PlanRow, int | None]]) -> None:
        rows = (row for row, operation in pairs if operation is not None and self._is_going(row))
        self._taken = {self._resources.get(name, NONE) for row in rows for name in row.resources}

    def add(self, row: PlanRow, operation: int | None) -> None:
        instance, has_begun = self._instance, row.start < self._now
        # The rest of its batch has the same family, and so the same setups.
        is_missed = operation is None and (row.machine, row.start) not in self._batches
        if has_begun:
            self._gone[row.machine] = row if is_missed else None
        if operation is None:
            if not (row.done or row.typed.done):
                # An export that reports progress lists only the orders that are still open.
                is_closed = self._is_tracked and row.job not in self._jobs
                if self._is_going(row) and not is_closed:
                    cause = f"is under way at {self.shown}, but the shop no longer has it"
                    raise InputError(f"{row.name_in(instance)} {cause}")
                self._note("left out, since the shop no longer has it", row.name_in(instance))
            if is_missed and not has_begun and self._has_setups(row.machine):
                self._next_is_kept.setdefault(row.machine, False)
            return
        if operation in self._seen:
            raise InputError(f"the earlier plan has {instance.describe(operation)} twice")
        self._seen.add(operation)
        report = self._reports.get(operation, NO_PROGRESS)
        is_reported = report.done or report.has_begun
        if report.has_begun and report.machine and not report.done:
            row = row._replace(machine=report.machine)
        machine = self._machines.get(row.machine, UNSCHEDULED)
        duration, start = instance.options(operation).get(machine), row.start * instance.time_scale
        if duration is None and (report.done or (has_begun and report.done is None)):
            name = instance.describe(operation)
            raise InputError(f"{name} began on {quote(row.machine)}, which can no longer run it")
        if duration is None or start > MAX_HORIZON:
            return
        if has_begun and row.resources and instance.details.people:
            row = self._with_crew(row, operation, machine, is_reported=bool(is_reported))
            has_begun, start = row.start < self._now, row.start * instance.time_scale
        is_carried = is_reported or operation in instance.details.typed or row.is_pinned
        if not (has_begun or self._next_is_kept.setdefault(row.machine, True) or is_carried):
            self._not_set_up.append(operation)
        schedule, held = self.schedule, self._held(row, operation, machine)
        if held and (workers := instance.constraints.workers.get((operation, machine))):
            duration = workers[held[0]]
        work = _Work(duration, operation not in instance.constraints.unpausable, row.end)
        if _takes_time(row, duration) and (batch := self._batches.get((row.machine, row.start))):
            work = batch if row.end is None else batch._replace(end=row.end)
        schedule.machine[operation], schedule.resources[operation, : len(held)] = machine, held
        if has_begun:
            down = downtime_with(instance, operation, machine, held, math.floor(start), duration)
            span = self._span_of_begun(row, operation, down, work)
            schedule.start[operation], schedule.end[operation] = span
        else:
            schedule.start[operation] = max(math.ceil(start), 0)
            if row.end is not None and start <= row.end * instance.time_scale <= MAX_HORIZON:
                self.stated_end[operation] = max(math.ceil(row.end * instance.time_scale), 0)
        if schedule.start[operation] >= self.first_tick:
            self._planned[operation] = work.duration

    def finish(self) -> None:
        for machine, row in self._gone.items():
            if row and self._has_setups(machine):
                change = (
                    "the next setup may be wrong, since a machine's last work has left the shop"
                )
                self._note(change, f"{row.name_in(self._instance)}, on machine {machine}")
        schedule, start, is_planned = self.schedule, self.schedule.start, self._planned != NONE
        self._put_off_setups()
        schedule.end[is_planned] = moments(schedule, self._planned.clip(0))[is_planned]
        # An end that the plan does not state gives way to a start that it does.
        pairs = neighbours(schedule), _without_overlap(self._instance), _handovers(schedule)
        earlier, later = np.concatenate(pairs, axis=1)
        follows = (earlier != NONE) & (schedule.machine[later] != UNSCHEDULED)
        follows &= (start[earlier] < start[later]) & (start[later] < self.first_tick)
        follows &= np.isin(earlier, self._guessed)
        leaders = batch_leaders(schedule)
        np.minimum.at(schedule.end, leaders[earlier[follows]], start[later[follows]])
        schedule.end[:] = schedule.end[leaders]

    def _put_off_setups(self) -> None:
        """A setup that had begun for an operation that has gone does not count for the next."""
        schedule, instance, own = (
            self.schedule,
            self._instance,
            np.array(self._not_set_up, np.int64),
        )
        begun = schedule.only(schedule.start < self.first_tick)
        last = (
            {machine: operation for machine, _, operation in begun.machine_order()}
            if len(own)
            else {}
        )
        machine = schedule.machine[own]
        setup = setup_times(
            instance, machine, dense(last, instance.num_machines, NONE)[machine], own
        )
        ready = ends_of(instance, machine, np.full(len(own), self.first_tick), setup)
        schedule.start[own] = np.maximum(schedule.start[own], ready)

    def settle(self, reports: dict[int, Progress]) -> list[int]:
        """Returns the work under way that is no fact, and should go on at once."""
        schedule, instance = self.schedule, self._instance
        for n in (n for n, own in reports.items() if own.has_begun and n not in self._seen):
            if len(options := instance.options(n)) == 1:
                [schedule.machine[n]], schedule.start[n] = options, self.first_tick
                held = free_resources(instance, n, int(schedule.machine[n]), self.first_tick) or []
                schedule.resources[n, : len(held)] = held
        own = instance.details.progress
        has_starts = any(own[n].start is not None for n in own.keys() & reports.keys())
        actuals = Actuals(schedule, reports, self.first_tick, has_starts)
        actuals.settle()
        self._notes = [note for note in self._notes if note[2] not in actuals.changed]
        self._notes += [(change, instance.describe(n), n) for change, n in actuals.notes]
        # They must not seem to have been set up for already.
        undone = [*actuals.undone.difference(actuals.going_on)]
        down = Downtimes(instance.constraints.down, schedule.machine)
        schedule.start[undone] = down.end_of_work(schedule.start, setups(schedule))[undone]
        is_open = (schedule.machine != UNSCHEDULED) & (schedule.start >= self.first_tick)
        is_moved = is_open & flags({*undone, *actuals.going_on}, len(is_open))
        schedule.end[is_moved] = moments(schedule, durations(schedule).clip(0))[is_moved]
        return actuals.going_on

    def warn(self) -> None:
        changes: dict[str, dict[str, None]] = {}
        for change, name, _ in self._notes:
            changes.setdefault(change, {})[name] = None
        for change, names in changes.items():
            warn(f"{change}: {summarise([*names])}")

    def _with_crew(
        self, row: PlanRow, operation: int, machine: int, *, is_reported: bool
    ) -> PlanRow:
        """Where the crew has changed, a free post takes over begun work."""
        instance, stated = self._instance, [self._resources.get(n, NONE) for n in row.resources]
        if in_order_of_needs(instance, operation, machine, stated) is not None:
            return row
        taken = self._taken.difference(stated) if self._is_going(row) else ()
        held = free_resources(instance, operation, machine, self.first_tick, taken, stated)
        if held is not None:
            self._taken.update(held if self._is_going(row) else ())
            return row._replace(resources=tuple(instance.resource_labels[n] for n in held))
        if is_reported or not self._is_going(row):
            return row
        self._note(_NOBODY_FREE, instance.describe(operation))
        return row._replace(start=self._now, end=None, resources=())

    def _held(self, row: PlanRow, operation: int, machine: int) -> list[int]:
        """Nothing, if it has yet to begin and must be given other resources."""
        instance = self._instance
        if not instance.constraints.has_resources:
            return []
        stated = [self._resources.get(name, NONE) for name in row.resources]
        held = in_order_of_needs(instance, operation, machine, stated)
        report = self._reports.get(operation, NO_PROGRESS)
        if held is None and (
            report.done or report.has_begun or (report.done is False and row.start < self._now)
        ):
            # Who does it was only a forecast, and it may no longer need its setter.
            return free_resources(instance, operation, machine, self.first_tick, (), stated) or []
        if held is None and row.start < self._now:
            name, names = instance.describe(operation), quote_all(row.resources)
            raise InputError(
                f"{name} began with {names}, with which it can no longer run"
                if names
                else f"{name} has begun, but the plan has no resources for it; name them in a "
                "column resources"
            )
        if held and held != stated:
            self._note(REORDERED, instance.describe(operation))
        return held or []

    def _span_of_begun(
        self, row: PlanRow, operation: int, down: Downtime, work: _Work
    ) -> tuple[int, int]:
        """The plan's own start and end, unless the end is missing or an outdated forecast."""
        instance, scale = self._instance, self._instance.time_scale
        start, (duration, may_pause, stated) = math.floor(row.start * scale), work
        forecast, details = end_of_begun(instance, down, start, duration), instance.details
        if stated is not None:
            is_over = stated <= self._now
            rounded = math.ceil if self._is_rounded and not is_over else math.floor
            if (end := rounded(stated * scale)) == forecast:
                return start, end
            report = self._reports.get(operation, NO_PROGRESS)
            if report.done or report.quantity_done:
                return start, end
            if is_over or not (row.is_forecast or self._is_held_up(down, start, end, duration)):
                # Reports change durations and move forecasts, which is no news to the planner.
                is_expected = is_over and (start < 0 or self._reports)
                is_expected = is_expected or self.schedule.machine[operation] in details.outside
                if not (is_expected or report.has_begun or operation in details.pieces):
                    name = f"{instance.describe(operation)}, at {self._format(end)}"
                    self._note(_AS_STATED, name, operation)
                return start, end
        else:
            self._guessed.append(operation)
        if forecast - start > duration and not may_pause:
            if stated is None and start + duration <= self._now_tick:
                return start, start + duration
            change = "downtime has cut short work that may not pause, so it starts again"
            self._note(change, instance.describe(operation), operation)
            return self.first_tick, self.first_tick + duration
        if stated is not None:
            name, at = instance.describe(operation), self._format(forecast)
            self._note("begun work now ends at another time", f"{name}, at {at}", operation)
        return start, forecast

    def _is_held_up(self, down: Downtime, start: int, end: int, duration: int) -> bool:
        """Whether the work would be done by that end, but for downtime that may be new."""
        if down.is_down(start) and down.working_time(start, self._now_tick):
            return False  # No plan of ours starts there, and it has been running since.
        before = usual_work(self._instance, down, start, 0) if start < 0 else 0
        worked = before + down.working_time(max(start, 0), end)
        return worked < duration <= usual_work(self._instance, down, start, end)

    def _is_going(self, row: PlanRow) -> bool:
        return row.start < self._now and (row.end is None or row.end > self._now)

    def _has_setups(self, machine: str) -> bool:
        return self._machines.get(machine) in self._instance.constraints.setups

    def _format(self, tick: int) -> str:
        return format_moment(self._instance, tick)

    def _note(self, change: str, name: str, operation: int | None = None) -> None:
        self._notes.append((change, name, operation))


def _takes_time(row: PlanRow, duration: int) -> bool:
    """An operation that takes no time is no part of a batch that starts at the same moment."""
    return duration > 0 if row.end is None else row.end > row.start


def _handovers(schedule: Schedule) -> tuple[Integers, Integers]:
    """Each pair of an operation that holds a resource throughout, and the next to hold that."""
    is_throughout = held_for(schedule) == durations(schedule)[:, None]
    until = np.where(is_throughout, schedule.end[:, None], schedule.start[:, None])
    resource, operation, until = bookings(schedule, until)
    is_pair = (np.diff(resource) == 0) & (until == schedule.end[operation])[:-1]
    return operation[:-1][is_pair], operation[1:][is_pair]


def _without_overlap(instance: Instance) -> tuple[Integers, Integers]:
    earlier, later = arcs(instance)
    is_kept = ~flags(instance.constraints.overlap, instance.num_operations)[earlier]
    return earlier[is_kept], later[is_kept]


def _broken_by(kept: Schedule) -> list[str]:
    instance, stays = kept.instance, kept.machine != UNSCHEDULED
    earlier, later = pairs = np.array(arcs(instance))
    too_early = [
        f"precedence: {instance.describe(operation)} has begun, but not {instance.describe(other)}"
        for other, operation in pairs.T[stays[later] & ~stays[earlier]].tolist()
    ]
    return too_early + [line for line in violations(kept) if not line.startswith("missing")]
