"""Reads a schedule from any solver, and finds the rules that it breaks."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from htga_ray.errors import InputError, naming, quote, quote_all, summarise, warn
from htga_ray.files.progress_columns import slack_of
from htga_ray.files.schedule_matching import Matches, by_name, match_operations, with_done_steps
from htga_ray.files.schedule_table import ScheduleTable, names_in, read_schedule_table
from htga_ray.files.sheets.dates import moment
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.tables.column import Column
from htga_ray.problem.details import NO_PROGRESS
from htga_ray.problem.freezing import frozen_until
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance, routes_by_job, with_time_scale
from htga_ray.problem.needs import REORDERED, in_order_of_needs
from htga_ray.problem.plan_rows import PlanRow, with_typed
from htga_ray.problem.progress import format_time_of
from htga_ray.problem.replanning import begun_by, rows_of, scale_for, within_limits
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations, working_times
from htga_ray.problem.ticks import exact_amount
from htga_ray.problem.timing import NONE, Integers
from htga_ray.problem.verify import violations

# Times are checked to a thousandth of a tick. That keeps starts which fall between ticks, and
# drops the noise of solvers that work in floating point.
_SUBTICKS = 1000

Now = float | str | date
Plan = Schedule | str | os.PathLike[str]


def audit_schedule(
    instance: Instance, plan: Plan, now: Now | None = None
) -> tuple[Schedule, list[str]]:
    """The schedule as stated, on a copy of the instance with finer ticks, and the rules it breaks.

    What starts before `now` is taken as a fact. Raises `InputError` only if the file is no table
    of a schedule at all.
    """
    since = None if now is None else time_of(instance, now)
    if isinstance(plan, Schedule):
        return _audit(instance, list(rows_of(plan)), since)
    with naming(plan):
        table = read_schedule_table(plan, instance)
        return _audit(instance, _rows_of_any_solver(instance, table), since, table.operation)


def read_begun(
    instance: Instance,
    earlier: Plan | None,
    now: Now,
    *,
    frozen: Now | None = None,
    is_saved: bool = False,
) -> FrozenPrefix:
    """What stays of an earlier plan, or of its file, when the shop is planned again.

    A run's saved shop keeps its ticks, since its checkpoint counts in them.
    """
    time = time_of(instance, now)
    if time < 0 and earlier is None and not is_saved and instance.clock:
        raise InputError(f"now: {quote(now)} is before the plan's start, {instance.clock.start}")
    with nullcontext() if isinstance(earlier, Schedule | None) else naming(earlier):
        if isinstance(earlier, Schedule | None):
            rows = list(rows_of(earlier, instance.clock)) if earlier else []
        else:
            rows = _rows_of_earlier_plan(instance, read_schedule_table(earlier, instance))
        operations, conflicts = match_operations(
            instance, rows := with_done_steps(instance, rows), time
        )
        if conflicts:
            raise InputError(summarise(conflicts))
        begun = begun_by(instance, rows, time, operations, is_saved=is_saved)
    return begun if frozen is None else frozen_until(begun, time_of(instance, frozen, "frozen"))


def time_of(instance: Instance, now: Now, key: str = "now") -> Fraction:
    """In the shop's unit. The frozen period takes all of its last day."""
    text = str(now.replace(microsecond=0) if isinstance(now, datetime) else now)
    if not isinstance(now, str | date) or is_numeral(text):
        return Fraction(exact_amount(now, f"time `{key}`"))
    with naming(key):
        found = moment(cell_text(text))
        if found.zone is not None:
            raise InputError(f"{quote(text)} has a time zone; give the shop's own time")
        if not instance.clock:
            raise InputError(
                "the shop has no dates, so it takes a number, in the unit of its times"
            )
    return instance.clock.time_of(found.end if key == "frozen" else found.at)


def _audit(
    shop: Instance, rows: list[PlanRow], now: Fraction | None, column: Column | None = None
) -> tuple[Schedule, list[str]]:
    """`column` is that of the operations, if the rows are a file's."""
    operations, conflicts = match_operations(shop, rows := with_done_steps(shop, rows), now)
    if now is not None:
        shop = with_typed(shop, [*zip(rows, operations, strict=True)], now)
    elif any(row.is_pinned or row.typed is not NO_PROGRESS for row in rows):
        warn("the plan's pins and progress are not used, since they count only together with now")
    times = {
        now or Fraction(0),
        *(row.start for row in rows),
        *(row.end or row.start for row in rows),
    }
    # A new plan has its times as fine as its `now` and its facts, and dates count to the second.
    finest = shop.clock.fine_scale if shop.clock else 1
    wanted = (finest if now is None else scale_for(shop, times)) // _SUBTICKS
    instance = with_time_scale(shop, scale := within_limits(shop, times, wanted) * _SUBTICKS)

    def ticks(time: Fraction) -> int:
        nearest = (2 * time.numerator * scale + time.denominator) // (2 * time.denominator)
        if abs(nearest) >= 2**63:
            raise InputError("a time is above the limit")
        return nearest

    machines = {name: index for index, name in enumerate(instance.machine_labels)}
    machine = np.full(instance.num_operations, UNSCHEDULED, dtype=np.int64)
    start, end = np.zeros_like(machine), np.zeros_like(machine)
    has_end, held = np.zeros(len(machine), np.bool_), dict[int, tuple[str, ...]]()
    broken = [f"label: {conflict}" for conflict in conflicts]
    for index, (row, operation) in enumerate(zip(rows, operations, strict=True)):
        line = f" (line {column.lines[index]})" if column else ""
        if now is not None or row.done:
            broken += [
                f"progress: {row.name_in(shop)} {fault}{line}"
                for fault in _against_reports(shop, row, now)
            ]
        if row.done:
            continue
        if operation is None:
            cell = column.cells[index] if column else row.number
            which = f"step {quote(row.step)}" if row.step else f"operation {quote(cell)}"
            broken.append(f"unknown: the instance has no job {quote(row.job)} {which}{line}")
        elif machine[operation] != UNSCHEDULED:
            broken.append(f"duplicate: {instance.describe(operation)} is scheduled twice{line}")
        else:
            # Each unknown machine gets an index of its own, so that it overlaps with nothing.
            machine[operation] = machines.get(row.machine, instance.num_machines + index)
            start[operation] = ticks(row.start)
            if row.end is not None:
                end[operation], has_end[operation] = ticks(row.end), True
            if row.resources and instance.constraints.has_resources:
                held[operation] = row.resources
    resources, unknown = _resources(instance, machine, held)
    schedule = Schedule(
        instance, machine, start, end, None if now is None else ticks(now), resources
    )
    if not has_end.all():
        end[~has_end] = _ends_from_starts(schedule, has_end)[~has_end]
    return schedule, broken + unknown + violations(schedule)


def _against_reports(shop: Instance, row: PlanRow, now: Fraction | None) -> Iterator[str]:
    """A plan that was made before its reports has other times than they do."""
    shown = partial(format_time_of, shop)
    slack, end = slack_of(shop.clock), row.end or row.start
    if row.done and (now is None or row.start >= now):
        yield f"is done, but is planned from {shown(row.start)}"
    elif row.typed.done and row.typed.end is None and now is not None and end > now:
        yield f"is done, but is planned until {shown(end)}"
    for verb, actual, stated in (
        ("started", row.typed.start, row.start),
        ("ended", row.typed.end, row.end),
    ):
        is_new = row.typed.done or row.typed.as_of is None
        if is_new and actual is not None and stated is not None and abs(actual - stated) > slack:
            yield f"{verb} at {shown(actual)}, but the plan has {shown(stated)}"


def _resources(
    instance: Instance, machine: Integers, held: dict[int, tuple[str, ...]]
) -> tuple[Integers, list[str]]:
    """The rows of a schedule, from each operation's names; and those that the shop lacks."""
    number = {name: index for index, name in enumerate(instance.resource_labels)}
    width = instance.constraints.most_held + 1  # enough to show that there are too many
    rows, unknown, reordered = np.full((len(machine), width), NONE), list[str](), list[str]()
    for operation, names in held.items():
        stated = [number[name] for name in names if name in number]
        if len(stated) < len(names):
            lacking = quote_all([name for name in names if name not in number])
            holder = instance.describe(operation)
            unknown.append(f"unknown: the instance has no resource {lacking}, for {holder}")
        own = in_order_of_needs(instance, operation, int(machine[operation]), stated) or stated
        if own != stated:
            reordered.append(instance.describe(operation))
        rows[operation, : len(own)] = own[:width]
    if reordered:
        warn(f"{REORDERED}: {summarise(reordered)}")
    return rows if (rows[:, -1] != NONE).any() else rows[:, :-1], unknown


def _ends_from_starts(schedule: Schedule, has_end: np.ndarray) -> Integers:
    """All that take time and start together on a batch machine are one batch."""
    takes_time = np.where(has_end, schedule.end > schedule.start, durations(schedule) > 0)
    work = working_times(replace(schedule, end=takes_time.astype(np.int64)))
    # A user's times may be so large that only Python's integers can add them.
    ends = moments(replace(schedule, start=schedule.start.astype(object)), work.clip(0))
    return np.asarray(np.minimum(ends, 2**63 - 1), np.int64)


def _rows_of_any_solver(instance: Instance, table: ScheduleTable) -> list[PlanRow]:
    jobs = _resolve(table, "jobs", names_in(table.job), _all_jobs(instance))
    still_open = [job if job is None or job < instance.num_jobs else None for job in jobs]
    operations, first = _operations(instance, table, still_open), instance.first_operation.tolist()

    def eligible(machines: Matches) -> int:
        return sum(
            operation is not None and machine in instance.options(operation)
            for operation, machine in zip(operations, machines, strict=True)
        )

    def fitting(resources: Matches) -> int:
        rows = zip(operations, machines, _by_row(table, resources), strict=True)
        return sum(
            in_order_of_needs(instance, operation, machine, held) is not None
            for operation, machine, held in rows
            if operation is not None and machine is not None
        )

    on, names = names_in(table.machine), [*chain.from_iterable(table.resources)]
    machines = _resolve(table, "machines", on, instance.machine_labels, eligible)
    resources = _resolve(table, "resources", names, instance.resource_labels, fitting)
    numbers = [
        _number_in(cell) if job is None or operation is None else operation - first[job] + 1
        for cell, job, operation in zip(table.operation.cells, jobs, operations, strict=True)
    ]
    return _rows(instance, table, jobs, numbers, machines, resources)


def _rows_of_earlier_plan(instance: Instance, table: ScheduleTable) -> list[PlanRow]:
    """The shop may have changed since, so names come first."""
    jobs = _labels(table, "jobs", names_in(table.job), _all_jobs(instance))
    machines = _labels(table, "machines", names_in(table.machine), instance.machine_labels)
    names = [*chain.from_iterable(table.resources)]
    resources = _labels(table, "resources", names, instance.resource_labels)
    if not jobs:
        warn(f"{table.source}: the plan has no rows, so nothing has begun")
    elif set(jobs) == {None}:
        raise table.job.error(0, f"the shop has none of its jobs: {quote_all(table.job.values)}")
    numbers = [*map(_number_in, table.operation.cells)]
    rows = _rows(instance, table, jobs, numbers, machines, resources)
    for at, (row, cell) in enumerate(zip(rows, table.operation.cells, strict=True)):
        if not (row.number or row.step):
            raise table.operation.error(at, f"operations count from 1, not {quote(cell)}")
    return rows


def _rows(
    instance: Instance,
    table: ScheduleTable,
    jobs: Matches,
    numbers: Matches,
    machines: Matches,
    resources: Matches,
) -> list[PlanRow]:
    """With names as the shop spells them, where it has them. A number that is none is 0."""

    def spelled(names: Iterable[str], matches: Matches, labels: Sequence[str]) -> list[str]:
        return [name if n is None else labels[n] for name, n in zip(names, matches, strict=True)]

    job_names = spelled(names_in(table.job), jobs, _all_jobs(instance))
    step = table.step or _column_of_steps(instance, table, job_names, numbers)
    steps, labels = (names_in(each) if each else [""] * len(jobs) for each in (step, table.label))
    on = spelled(names_in(table.machine), machines, instance.machine_labels)
    held = _by_row(table, spelled(chain(*table.resources), resources, instance.resource_labels))
    spans = ((table.starts[n], table.ends.get(n)) for n in range(len(jobs)))
    return [
        PlanRow(
            job,
            numbers[n] or 0,
            on[n],
            *span,
            steps[n],
            labels[n],
            False,
            held[n],
            table.typed.get(n, NO_PROGRESS),
            n in table.pinned,
        )
        for n, (job, span) in enumerate(zip(job_names, spans, strict=True))
    ]


def _all_jobs(instance: Instance) -> tuple[str, ...]:
    """Those that are wholly done come after the shop's."""
    return tuple(dict.fromkeys((*instance.job_labels, *instance.details.done)))


def _by_row(table: ScheduleTable, values: Iterable[Any]) -> list[tuple[Any, ...]]:
    """From a value for each resource that the table names."""
    rest = iter(values)
    return [tuple(islice(rest, len(row))) for row in table.resources]


def _column_of_steps(
    instance: Instance, table: ScheduleTable, jobs: list[str], numbers: Matches
) -> Column | None:
    """That of the operations, if more of its cells are steps of their jobs than places in them."""
    if not instance.operation_steps:
        return None
    routes, steps = routes_by_job(instance), instance.operation_steps
    known = {(job, steps[n].lstrip("0")) for job, route in routes.items() for n in route}
    cells = zip(jobs, table.operation.cells, strict=True)
    places = zip(jobs, numbers, strict=True)
    as_steps = sum((job, cell.lstrip("0")) in known for job, cell in cells)
    as_places = sum(0 < (number or 0) <= len(routes.get(job, ())) for job, number in places)
    return table.operation if as_steps > as_places else None


def _number_in(cell: str) -> int | None:
    """The 3 of "3", "3.0", "M3" or "Job 3"."""
    found = re.fullmatch(r"(?:[^\W\d]{1,9} ?)?(\d{1,9})(?:\.0+)?", cell)
    return int(found[1]) if found else None


def _labels(table: ScheduleTable, kind: str, names: list[str], labels: Sequence[str]) -> Matches:
    """One unknown name is a job that has gone. Positions count if none is known, or one is 0."""
    matches = by_name(names, labels)
    unknown = [cell_text(name) for name, index in zip(names, matches, strict=True) if index is None]
    # A plan with dates is our own, so it has the shop's names.
    if (
        unknown
        and not table.has_dates
        and (len(unknown) == len(names) or 0 in map(_number_in, unknown))
    ):
        return _resolve(table, kind, names, labels)
    return matches


def _resolve(
    table: ScheduleTable,
    kind: str,
    names: list[str],
    labels: Sequence[str],
    merit: Callable[[Matches], int] = lambda indices: len(set(indices) - {None}),
) -> Matches:
    """Indices by label. If some label is unknown, by position, where that explains more."""
    if None not in (best := by_name(names, labels)):
        return best
    numbers = [number for name in names if (number := _number_in(cell_text(name))) is not None]
    if len(numbers) < len(names):
        return best
    counted_from = None
    for first in (1, 0):
        shifted: Matches = [number - first for number in numbers]
        fits = first <= min(numbers) and max(numbers) < first + len(labels)
        if fits and merit(shifted) > merit(best):
            best, counted_from = shifted, first
    if counted_from is not None:
        warn(f"{table.source}: {kind} are matched by position, counting from {counted_from}")
    return best


def _operations(instance: Instance, table: ScheduleTable, jobs: Matches) -> Matches:
    """Operations count from 1 within a job, unless another count explains every row."""
    first = instance.first_operation.tolist()
    numbers = [*map(_number_in, table.operation.cells)]

    def counted(origin: int, within_job: bool) -> Matches:
        indices: Matches = []
        for job, number in zip(jobs, numbers, strict=True):
            if job is None or number is None:
                indices.append(None)
                continue
            index = number - origin + first[job] * within_job
            indices.append(index if first[job] <= index < first[job + 1] else None)
        return indices

    usual = counted(1, within_job=True)
    if None in usual:
        for origin, within_job in ((0, True), (1, False), (0, False)):
            if None not in (other := counted(origin, within_job)):
                scope = "within each job" if within_job else "across all jobs"
                warn(f"{table.source}: operations are taken to count from {origin} {scope}")
                return other
    return usual
