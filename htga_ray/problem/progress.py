"""What is reported of work on the shop floor, and how much of an operation that leaves."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from htga_ray.errors import InputError, quote, summarise, warn
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.details import Progress
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.instance import Instance, operation_name
from htga_ray.problem.limits import MAX_DECIMALS
from htga_ray.problem.narrowing import Ways, ways_of, with_ways
from htga_ray.problem.ticks import Exact, format_ticks

OVERDUE = (
    "work under way has taken longer than it should, so it gets its time again until its end or "
    "a quantity done is reported"
)
NOT_BACK = "outside work is overdue, so it is expected back in one working day"
_WEEKS_COMPARED = 4  # One of so many is taken to have no holiday or breakdown.


def counted(
    instance: Instance, route: range, reports: Sequence[Progress]
) -> list[tuple[Progress, Exact | None]]:
    """For each step of an order, the pieces left to make. A step with none left is done."""
    job, details = int(instance.job_of[route[0]]), instance.details
    quantity = details.quantity.get(job)
    lost = sum(step.scrapped for step in details.done.get(instance.job_labels[job], ()))
    steps: list[tuple[Progress, Exact | None]] = []
    for operation, report in zip(route, reports, strict=True):
        through = report.quantity_done + report.scrapped
        if quantity is None:
            if through and not report.done:
                cause = "has pieces done or scrapped, but its order has no quantity"
                raise _fault(instance, operation, report, cause)
            steps.append((report, None))
            continue
        if through > quantity or (lost := lost + report.scrapped) > quantity:
            before = lost - report.scrapped if through <= quantity else 0
            raise _fault(
                instance,
                operation,
                report,
                f"has {report.quantity_done} done and {report.scrapped} scrapped"
                + f", after {before} scrapped earlier" * bool(before)
                + f", but the order is for only {quantity}",
            )
        if report.scrapped and lost == quantity:
            warn(f"an order ends, since all is scrapped at {instance.describe(operation)}")
        left = max(quantity - lost - report.quantity_done, 0)
        steps.append((report._replace(done=True) if quantity and not left else report, left))
    return steps


def shortened(
    instance: Instance, steps: Mapping[int, tuple[Progress, Exact | None]], *, by_time: bool = False
) -> Instance:
    """With durations for the pieces that are left, and work under way kept to its machine.

    Durations that allow for those pieces already stay as they are. With `by_time`, work that began
    before time 0 and has no pieces counted is shortened by the time since.
    """
    details, constraints = instance.details, instance.constraints
    pieces, setup, changed = dict(details.pieces), dict(details.setup), {}
    overdue = defaultdict[str, list[str]](list)
    for operation, (report, left) in steps.items():
        had = pieces.get(operation, details.quantity.get(int(instance.job_of[operation])))
        share = Fraction(left) / Fraction(had) if had and left is not None and left < had else 1
        if report.done or (share == 1 and not report.has_begun):
            continue
        ways, fixed = ways_of(instance, operation), setup.get(operation, 0)
        if report.has_begun and report.machine:
            ways = _on_machine(instance, operation, ways, report)
        is_counted = report.quantity_done and all(
            goes_by_pieces(instance, m) for m in ways.durations
        )
        gone = dict.fromkeys(ways.durations, fixed if is_counted else 0)
        if by_time and not is_counted and (report.start or 0) < 0:
            start = math.floor((report.start or 0) * instance.time_scale)
            gone = {m: usual_work(instance, constraints.downtime(m), start, 0) for m in gone}
            if late := [m for m in gone if gone[m] >= ways.durations[m] > 0]:
                for machine in late:
                    whole = ways.durations[machine]
                    gone[machine] = whole - overdue_work(instance, operation, machine, whole)
                if len(late) == len(gone):
                    cause = NOT_BACK if late[0] in details.outside else OVERDUE
                    overdue[cause].append(instance.describe(operation))
        changed[operation] = _rest_of(instance, operation, ways, gone, Fraction(share))
        if left is not None and share != 1:
            pieces[operation] = left
        if fixed:
            setup[operation] = max(fixed - min(gone.values()), 0)
    for cause, names in overdue.items():
        warn(f"{cause}: {summarise(names)}")
    details = replace(details, pieces=pieces, setup={n: time for n, time in setup.items() if time})
    return replace(with_ways(instance, changed), details=details)


def overdue_work(instance: Instance, operation: int, machine: int, duration: int) -> int:
    """What is taken to be left once its time is up. A supplier that is late does not start anew."""
    if machine in instance.details.outside and (clock := instance.clock):
        return min(duration, SECONDS_IN["days"] // SECONDS_IN[clock.unit] * instance.time_scale)
    setup = instance.details.setup.get(operation, 0)
    return duration - setup if setup < duration else duration


def goes_by_pieces(instance: Instance, machine: int) -> bool:
    """A furnace or a supplier takes as long for a few pieces as for all."""
    return machine not in instance.constraints.batch and machine not in instance.details.outside


def can_share_a_batch(instance: Instance, machine: int, operations: Sequence[int]) -> bool:
    constraints = instance.constraints
    families, size = (
        {*map(constraints.family.get, operations)},
        sum(map(constraints.size_of, operations)),
    )
    return len(families) == 1 and size <= constraints.batch.get(machine, -1)


def _on_machine(instance: Instance, operation: int, ways: Ways, report: Progress) -> Ways:
    for machine in ways.durations:
        if instance.machine_labels[machine] == report.machine:
            return ways.on(machine)
    raise _fault(
        instance, operation, report, f"began on {quote(report.machine)}, which cannot run it"
    )


def _rest_of(
    instance: Instance, operation: int, ways: Ways, gone: dict[int, int], share: Fraction
) -> Ways:
    """Without the work that is `gone` on each machine, and for a share of the pieces."""
    constraints, details = instance.constraints, instance.details
    step = constraints.overlap.get(operation, 1).as_integer_ratio()[1]  # keeps the overlap whole

    def rest(machine: int, duration: int) -> int:
        run = max(duration - details.setup.get(operation, 0), 0) * goes_by_pieces(instance, machine)
        left = duration - run * (1 - share) - gone[machine]
        return min(math.ceil(left / step) * step, duration) if left > 0 else duration

    over = min(gone.values())
    return Ways(
        {machine: rest(machine, duration) for machine, duration in ways.durations.items()},
        {
            machine: {worker: rest(machine, duration) for worker, duration in own.items()}
            for machine, own in ways.workers.items()
        },
        tuple(
            need._replace(part=need.part and need.part - over)
            for need in ways.needs
            if not need.part or need.part > over
        ),
    )


def usual_work(instance: Instance, down: Downtime, start: int, end: int) -> int:
    """The working time in that span, counting only downtime that comes back every week."""
    if not (clock := instance.clock):
        return end - start
    week = 7 * SECONDS_IN["days"] // SECONDS_IN[clock.unit] * instance.time_scale
    first = -((start - down.end_of_work(max(end, 0), 1)) // week)  # after a long breakdown
    shifts = range(first * week, (first + _WEEKS_COMPARED) * week, week)
    return max(down.working_time(start + shift, end + shift) for shift in shifts)


def end_of_begun(instance: Instance, down: Downtime, start: int, duration: int) -> int:
    """The calendar begins at time 0, so earlier work is taken to have had the usual hours."""
    left = duration - usual_work(instance, down, start, 0) if start < 0 else 0
    return down.end_of_work(0, left) if left > 0 else down.end_of_work(start, duration)


def require_possible(
    instance: Instance, operation: int, report: Progress, now: Fraction | None = None
) -> None:
    """Refuse an end before its start, and what is reported for a time after `now`."""
    if report.start is not None and report.end is not None and report.end < report.start:
        end, start = (format_time_of(instance, time) for time in (report.end, report.start))
        raise _fault(instance, operation, report, f"ended at {end}, before it started at {start}")
    for verb, time in ("started", report.start), ("ended", report.end):
        if now is not None and time is not None and time > now:
            raise _fault(instance, operation, report, _too_late(instance, verb, time, now))


def require_reported_by(instance: Instance, now: Fraction = Fraction(0)) -> None:
    """Refuse to plan from a time before one that the shop itself reports."""
    for operation, report in instance.details.progress.items():
        require_possible(instance, operation, report, now)
    for job, steps in instance.details.done.items():
        for step in steps:
            if step.latest is not None and step.latest > now:
                name = operation_name(instance, job, step.number, step.step, step.label)
                raise InputError(f"{name} {_too_late(instance, 'run', step.latest, now)}")


def format_time_of(instance: Instance, time: Fraction) -> str:
    """Of a time in the shop's unit, which may lie between its ticks."""
    if clock := instance.clock:
        return clock.format_moment(*time.as_integer_ratio())
    return format_ticks(round(time * 10**MAX_DECIMALS), 10**MAX_DECIMALS)


def _too_late(instance: Instance, verb: str, time: Fraction, now: Fraction) -> str:
    return (
        f"is reported to have {verb} at {format_time_of(instance, time)}, but the plan is made "
        f"from {format_time_of(instance, now)}; correct that time, or give a later now"
    )


def _fault(instance: Instance, operation: int, report: Progress, cause: str) -> InputError:
    return InputError(f"{report.place}{instance.describe(operation)} {cause}")
