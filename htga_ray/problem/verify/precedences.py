"""Whether each operation follows its predecessors: not too soon, and not too late."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from htga_ray.problem.verify.timeline import NONE, Timeline, rows, spread


def precedence_faults(plan: Timeline) -> Iterator[str]:
    constraints, (earlier, later) = plan.constraints, plan.arcs
    if plan.has_reports:  # A fact that takes no time is done, but nobody knows when.
        is_timed = ~(plan.is_fact & (plan.start == plan.end))[later]
        earlier, later = earlier[is_timed], later[is_timed]
    lag = spread(constraints.wait, plan.size)[earlier]
    if constraints.transport:
        routes = zip(plan.machine[earlier].tolist(), plan.machine[later].tolist(), strict=True)
        lag += np.fromiter(map(constraints.transport.get, routes, repeat(0)), int, len(lag))
    lag[plan.is_fact[later]] = 0
    overlaps = np.isin(earlier, [*constraints.overlap])
    too_soon = ~overlaps & (plan.start[later] < plan.end[earlier] + lag)
    for arc in rows(too_soon, earlier, later, lag):
        yield _too_soon(plan, *arc)
    if constraints.overlap:
        yield from _overlap_faults(plan, earlier[overlaps], later[overlaps], lag[overlaps])
    if constraints.max_wait:
        yield from _long_waits(plan, earlier, later)


def _too_soon(plan: Timeline, previous: int, operation: int, lag: int) -> str:
    name, at, start, end = (plan.name, plan.at, plan.start.item(operation), plan.end.item(previous))
    early = f"{name(operation)} starts at {at(start)}, before"
    if start < end:
        return f"precedence: {early} {name(previous)} ends at {at(end)}"
    if start < (waited := end + plan.constraints.wait.get(previous, 0)):
        return f"wait: {early} the wait after {name(previous)} ends at {at(waited)}"
    source = plan.machine_name(plan.machine.item(previous))
    return f"transport: {early} {name(previous)} arrives from {source} at {at(end + lag)}"


def _overlap_faults(
    plan: Timeline, earlier: np.ndarray, later: np.ndarray, lag: np.ndarray
) -> Iterator[str]:
    """Nobody knows how soon a share was done, so a fact need only not have started first."""
    name, at, start, end = plan.name, plan.at, plan.start, plan.end
    is_fact, shares = plan.is_fact[later], plan.constraints.overlap
    for one, other in rows(is_fact & (start[later] < start[earlier]), earlier, later):
        yield (
            f"precedence: {name(other)} starts at {at(start[other])}, before {name(one)} starts "
            f"at {at(start[one])}"
        )
    last = end[earlier] + lag
    overlaps = ~is_fact & (start[later] < last)
    for one, other, duration, own in rows(overlaps, earlier, later, plan.duration[earlier], lag):
        numerator, denominator = shares[one].as_integer_ratio()
        if start[other] < (first := plan.has_done(one, duration * numerator // denominator) + own):
            yield (
                f"overlap share: {name(other)} starts at {at(start[other])}, before the first "
                f"{shares[one]} of {name(one)} arrives at {at(first)}"
            )
    for one, other, ready in rows(~is_fact & (end[later] < last), earlier, later, last):
        yield (
            f"overlap end: {name(other)} ends at {at(end[other])}, before the last of {name(one)} "
            f"arrives at {at(ready)}"
        )


def _long_waits(plan: Timeline, earlier: np.ndarray, later: np.ndarray) -> Iterator[str]:
    longest = spread(plan.constraints.max_wait, plan.size, NONE)[earlier]
    waits = plan.start[later] - plan.end[earlier]
    broken = ~plan.is_fact[later] & (longest != NONE) & (waits > longest)
    for one, other, wait, most in rows(broken, earlier, later, waits, longest):
        yield (
            f"max_wait: {plan.name(other)} starts at {plan.at(plan.start[other])}, "
            f"{plan.length(wait)} after {plan.name(one)} ends, which may wait at most "
            f"{plan.length(most)}"
        )
