"""Operations of an earlier plan that keep their machines, resources and starts."""

from collections.abc import Collection
from dataclasses import replace

from htga_ray.errors import InputError, quote, quote_all, summarise
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import format_moment
from htga_ray.problem.narrowing import ways_of, with_ways
from htga_ray.problem.plan_rows import Pairs
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import UNSCHEDULED, working_times
from htga_ray.problem.timing import NONE, flags
from htga_ray.problem.verify import violations

# The rules that a part of a plan breaks whatever is planned around it.
_OF_ANY_PART = (
    *("release", "downtime", "pause", "precedence", "wait", "transport"),
    *("overlap", "booking", "max_wait", "fixed start", "deadline"),
)


def with_pins(begun: FrozenPrefix, operations: Collection[int]) -> FrozenPrefix:
    """Pin the operations, except those that have begun or that the earlier plan lacks."""
    plan, instance = begun.earlier, begun.earlier.instance
    if not (starts := {int(n): int(plan.start[n]) for n in sorted(operations) if begun.is_open[n]}):
        return begun
    ways = {}
    for n in starts:
        held = [resource for resource in plan.resources[n].tolist() if resource != NONE]
        ways[n] = ways_of(instance, n).on(int(plan.machine[n]), held)
    instance = with_ways(instance, ways)
    fixed = starts | dict(instance.constraints.fixed_start)
    instance = replace(instance, constraints=replace(instance.constraints, fixed_start=fixed))
    resources = plan.resources[:, : instance.constraints.most_held]
    return replace(begun, earlier=replace(plan, instance=instance, resources=resources))


def pin_faults(begun: FrozenPrefix, operations: Collection[int]) -> list[str]:
    """The rules that the operations would break if pinned, given the work that has begun."""
    plan = begun.earlier
    part = plan.only(flags(operations, len(plan.start)) | (plan.start < begun.now))
    is_open = (part.machine != UNSCHEDULED) & (part.start >= begun.now)
    part.end[is_open] = moments(part, working_times(part).clip(0))[is_open]
    return [line for line in violations(part) if line.startswith(_OF_ANY_PART)]


def with_typed_pins(begun: FrozenPrefix, pairs: Pairs, now: str) -> FrozenPrefix:
    """Add the planner's pins, or refuse one that cannot be kept. `now` is text for messages."""
    plan, instance = begun.earlier, begun.earlier.instance
    pins = {n: row for row, n in pairs if row.is_pinned and n is not None}
    for n, row in pins.items():
        start, machine = row.start * instance.time_scale, int(plan.machine[n])
        if machine != UNSCHEDULED and plan.start[n] < begun.now:
            continue
        if machine == UNSCHEDULED or instance.machine_labels[machine] != row.machine:
            cause = f"{quote(row.machine)} cannot run it"
        elif len(instance.constraints.candidates(n, machine)) > (plan.resources[n] != NONE).sum():
            cause = f"it cannot run with {quote_all(row.resources) or 'no resources'}"
        elif start < begun.now:
            cause = f"it had not begun by {now}"
        else:
            continue
        pin = f"{instance.describe(n)} is pinned at {format_moment(instance, round(start))}"
        raise InputError(f"{pin}, but {cause}; move it, or clear its pin")
    if pins and (broken := pin_faults(begun, pins)):
        raise InputError(f"a pin cannot be kept, so move it or clear it: {summarise(broken)}")
    return with_pins(begun, pins)
