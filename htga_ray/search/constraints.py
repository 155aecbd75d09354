"""When an operation can run in a real shop. Every kernel that places operations asks here.

A helper that takes `ConstraintData | None` is compiled with only the branch that its shop needs,
so the textbook problem pays nothing for them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import INVALID, NEVER, Indices, Integers, Times, index, signed
from htga_ray.search.calendars import (
    Calendars,
    Phases,
    end_of_phases,
    end_of_work,
    end_without_pause,
    has_spans,
    start_of_phases,
    start_of_work,
    start_without_pause,
)
from htga_ray.search.jit import helper

END = 2**32 - 1


class Arcs(NamedTuple):
    """Operation `o` has the neighbours in `other` from `first[o]` up to the next `END`.

    Most have one. A loop with a count would be vectorised, at several times the cost of that.
    """

    first: Indices
    other: Indices


def firsts_of(counts: Integers) -> Indices:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.uint32)


def arcs_of(owner: Integers, neighbour: Integers, owners: int) -> Arcs:
    order = np.argsort(owner, kind="stable")
    other = np.full(len(owner) + owners, END, np.uint32)
    other[np.arange(len(owner)) + owner[order]] = neighbour[order]
    return Arcs(firsts_of(np.bincount(owner, minlength=owners) + 1), other)


def neighbours(arcs: Arcs, operation: int) -> list[int]:
    """For Python, not for kernels."""
    return list(arcs.other[arcs.first[operation] : arcs.first[operation + 1] - 1].tolist())


class Batches(NamedTuple):
    """What `search.batches` goes by. The first four are by option."""

    kind: Indices  # the same for those that can share a batch, and 0 on other machines
    plain: Indices  # the operation's option on that machine that is not stretched
    longer: Indices  # the next that is stretched further, or `END`
    leading: Indices  # the one in which it leads a batch
    size: Integers  # by operation, and never 0
    capacity: Integers  # by machine


class Overlaps(NamedTuple):
    """By option."""

    work: Times  # after which its successors may start, or -1 if only once it has ended
    least_end: Times  # that its begun predecessors allow


class Couplings(NamedTuple):
    """The rules by which an operation's start acts back on its predecessors and their machines."""

    max_wait: Times  # by operation, or `NEVER`
    blocks: NDArray[np.bool_]
    awaited: Arcs  # by machine: the operations until whose starts begun work blocks it


class Deadlines(NamedTuple):
    """The latest that each operation may start and end, or `NEVER`."""

    start: Times
    end: Times


class ConstraintData(NamedTuple):
    """`Constraints` as arrays. Those of a feature that the shop lacks are empty, zero or None."""

    machine: Indices  # by option, as in the shop
    duration: Times
    workload: Times  # the operation's own duration, which a batch may stretch
    predecessors: Arcs
    successors: Arcs
    wait: Times
    release: Times  # by option, since what has begun may hold up one machine and not another
    transport: Times  # [source, destination]
    # A setup is at the earlier option's row plus the later one's column. Row 0 has no table.
    setup_time: Times
    setup_row: Indices
    setup_column: Indices
    first_setup: Times  # by option, if it is the first on its machine
    first_ready: Times  # when that setup can be over
    calendars: Calendars | None  # Without downtime it may be either, and None compiles none of it.
    calendar: Indices  # by option: that of its machine and all its resources
    pauses: NDArray[np.bool_]
    # [option, k]: what it holds besides its machine, numbered after the machines, and then `END`.
    resources: Indices
    phases: Phases | None
    batches: Batches | None
    overlaps: Overlaps | None = None
    couplings: Couplings | None = None
    deadlines: Deadlines | None = None


@helper
def has_setups(rules: ConstraintData | None) -> bool:
    if rules is None:
        return False
    return len(rules.setup_time) > 1


@helper
def has_downtime(rules: ConstraintData | None) -> bool:
    if rules is None:
        return False
    return has_spans(rules.calendars)


@helper
def has_plain_machines(rules: ConstraintData | None) -> bool:
    """Whether they are all that operations compete for, and each runs one at a time."""
    if rules is None:
        return True
    return rules.batches is None and rules.resources.shape[1] == 0


def coupled_successors(rules: ConstraintData, couplings: Couplings) -> NDArray[np.bool_]:
    """For each operation, whether its start acts back on anything."""
    acts = np.append(couplings.blocks | (couplings.max_wait < NEVER), False)
    before = rules.predecessors
    is_coupled = np.logical_or.reduceat(
        acts[before.other.clip(max=len(acts) - 1)], before.first[:-1]
    )
    is_coupled[couplings.awaited.other[couplings.awaited.other != END]] = True
    return np.asarray(is_coupled)


def has_time_rules(rules: ConstraintData | None) -> bool:
    """Whether an operation may start before its predecessor has ended, or can start too late."""
    return rules is not None and any((rules.overlaps, rules.couplings, rules.deadlines))


@helper
def lag(rules: ConstraintData, earlier: int, its_option: int, later_option: int) -> int:
    """From an operation's end until a successor may start."""
    if len(rules.transport) == 0:
        return signed(rules.wait[earlier])
    route = rules.machine[its_option], rules.machine[later_option]
    return signed(rules.wait[earlier] + rules.transport[route])


@helper
def job_ready(
    rules: ConstraintData, end: NDArray[Any], chosen: Indices, operation: int, option: int
) -> int:
    """When an operation's release and predecessors let it start by `option`."""
    ready, arcs = signed(rules.release[option]), rules.predecessors
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        other = arcs.other[arc]
        its, way = chosen[other], lag(rules, other, chosen[other], option)
        ready = max(ready, _arrival(rules.overlaps, rules, its, signed(end[other]), way, option))
        arc = index(arc + 1)
    return _after_begun(rules.overlaps, rules, option, ready)


@helper
def _arrival(
    overlaps: Overlaps | None, rules: ConstraintData, earlier: int, end: int, way: int, option: int
) -> int:
    """With an overlap, the successor must also not end before the last of the work has come."""
    if overlaps is None or overlaps.work[earlier] < 0:
        return end + way
    first_part = handed_on(overlaps, rules, earlier, end) + way
    return max(first_part, start_to_end_from(rules, option, end + way))


@helper
def _after_begun(overlaps: Overlaps | None, rules: ConstraintData, option: int, ready: int) -> int:
    if overlaps is not None and overlaps.least_end[option] > ready:
        return max(ready, start_to_end_from(rules, option, overlaps.least_end[option]))
    return ready


@helper
def handed_on(overlaps: Overlaps | None, rules: ConstraintData, option: int, end: int) -> int:
    """When an operation that ends then has done enough for its successors."""
    if overlaps is not None and overlaps.work[option] >= 0:
        start = latest_start(rules, option, end, rules.duration[option])
        part = overlaps.work[option]
        return _end(rules.phases, rules, option, start, part, True) if part else start
    return end


@helper
def start_to_end_from(rules: ConstraintData, option: int, end: int) -> int:
    """The first start from which it does not end before `end`."""
    return latest_start(rules, option, end - 1, rules.workload[option]) + 1


@helper
def missed_by(
    deadlines: Deadlines | None, rules: ConstraintData, operation: int, option: int, end: int
) -> int:
    """How much too late it starts and ends. It is capped, so that the sum fits into a cost."""
    if deadlines is None:
        return 0
    missed = max(0, end - deadlines.end[operation])
    if deadlines.start[operation] < NEVER:
        start = latest_start(rules, option, end, rules.duration[option])
        missed += max(0, start - deadlines.start[operation])
    return min(missed, INVALID // 4 // len(deadlines.end)) if missed else 0


@helper
def total_missed(rules: ConstraintData | None, chosen: Indices, end: Times) -> int:
    """The sum of `missed_by` over a whole schedule."""
    if rules is None:
        return 0
    missed = 0
    for operation, option in enumerate(chosen):
        missed += missed_by(rules.deadlines, rules, operation, option, end[operation])
    return missed


@helper
def with_breach(cost: int, breach: int) -> int:
    """`breach` is how far the schedule is from keeping its rules."""
    return INVALID + breach if breach else cost


@helper
def setup_after(rules: ConstraintData, chosen: Indices, previous: int, option: int) -> int:
    """Before `option`, where `previous` is the number of operations if there is none."""
    if previous == len(chosen):
        return signed(rules.first_setup[option])
    return signed(rules.setup_time[rules.setup_row[chosen[previous]] + rules.setup_column[option]])


@helper
def added_setup(
    rules: ConstraintData, chosen: Indices, previous: int, option: int, following: int
) -> int:
    """By how much setups grow if `option` comes between two neighbours on its machine."""
    added = setup_after(rules, chosen, previous, option)
    if following == len(chosen):
        return added
    added += rules.setup_time[rules.setup_row[option] + rules.setup_column[chosen[following]]]
    return added - setup_after(rules, chosen, previous, chosen[following])


@helper
def machine_ready(
    rules: ConstraintData, end: NDArray[Any], chosen: Indices, previous: int, operation: int
) -> int:
    """When an operation's machine has ended `previous`, and is set up for it."""
    option = chosen[operation]
    if previous == len(chosen):
        return signed(rules.first_ready[option])
    free = signed(end[previous])
    if rules.setup_row[option] == 0:
        return free
    setup = setup_after(rules, chosen, previous, option)
    if setup:
        return end_of_work(rules.calendars, rules.machine[option], free, setup)
    # A schedule lists operations of no duration at one moment by their numbers.
    is_instant = rules.duration[option] + rules.duration[chosen[previous]] == 0
    return free + (is_instant and previous > operation)


@helper
def earliest_end(
    rules: ConstraintData | None, operation: int, option: int, ready: int, duration: int
) -> int:
    """Of an operation whose job and machine are ready then."""
    if rules is None:
        return ready + duration
    if duration == 0 or not has_downtime(rules):
        return ready + duration
    return _end(rules.phases, rules, option, ready, duration, rules.pauses[operation])


@helper
def _end(
    phases: Phases | None,
    rules: ConstraintData,
    option: int,
    ready: int,
    duration: int,
    pauses: bool,
) -> int:
    if phases is not None:
        if pauses:
            return end_of_phases(phases, rules.calendars, option, ready, duration)
        return start_without_pause(phases, rules.calendars, option, ready) + duration
    if pauses:
        return end_of_work(rules.calendars, rules.calendar[option], ready, duration)
    return end_without_pause(rules.calendars, rules.calendar[option], ready, duration)


@helper
def operation_end(
    rules: ConstraintData,
    end: NDArray[Any],
    chosen: Indices,
    previous: int,
    operation: int,
    ready: int,
) -> int:
    """The timing step: an operation follows `previous` on its machine, and not before `ready`."""
    option = chosen[operation]
    ready = max(ready, machine_ready(rules, end, chosen, previous, operation))
    return earliest_end(rules, operation, option, ready, rules.duration[option])


@helper
def latest_start(rules: ConstraintData | None, option: int, end: int, duration: int) -> int:
    """For an end that `earliest_end` gave, this is the start."""
    if rules is None:
        return end - duration
    if not has_downtime(rules):
        return end - duration
    return _start(rules.phases, rules, option, end, duration)


@helper
def _start(
    phases: Phases | None, rules: ConstraintData, option: int, end: int, duration: int
) -> int:
    if phases is not None and phases.work[option, 0] < rules.duration[option]:
        return start_of_phases(phases, rules.calendars, option, end)
    return start_of_work(rules.calendars, rules.calendar[option], end, duration)


@helper
def let_go(phases: Phases | None, rules: ConstraintData, option: int, place: int, end: int) -> int:
    """When an operation that ends then frees the resource at that place in `rules.resources`."""
    if phases is not None and phases.work[option, place] < rules.duration[option]:
        start = start_of_phases(phases, rules.calendars, option, end)
        return end_of_phases(phases, rules.calendars, option, start, phases.work[option, place])
    return end


@helper
def resources_ready(rules: ConstraintData, free: Times, option: int, ready: int) -> int:
    """For a schedule that is built in turn, where `free` says when each resource is."""
    place = index(0)
    while place < rules.resources.shape[1] and rules.resources[option, place] != END:
        ready, place = max(ready, free[rules.resources[option, place]]), index(place + 1)
    return ready


@helper
def hold_resources(rules: ConstraintData, free: Times, option: int, end: int) -> None:
    place = index(0)
    while place < rules.resources.shape[1] and rules.resources[option, place] != END:
        free[rules.resources[option, place]] = let_go(rules.phases, rules, option, place, end)
        place = index(place + 1)


def holders(rules: ConstraintData | None, machines: int) -> int:
    """How many machines and resources there are to hold. For Python, not for kernels."""
    held = rules.resources[rules.resources != END] if rules else ()
    return max(machines, 1 + int(np.max(held, initial=0)))


@helper
def respect_precedences(rules: ConstraintData | None, order: Indices, missing: Indices) -> None:
    """Hold each operation back until its predecessors have come. A feasible order is unchanged."""
    if rules is not None:
        in_order_of(rules.predecessors, rules.successors, order, missing)


@helper
def in_order_of(before: Arcs, after: Arcs, order: Indices, missing: Indices) -> None:
    for operation in range(len(order)):  # With `END`, which stands for its own turn.
        missing[operation] = signed(before.first[operation + 1]) - before.first[operation]
    placed = freed = 0
    for place in range(len(order)):
        missing[order[place]] -= 1
        if missing[order[place]] == 0:
            order[freed] = order[place]
            freed += 1
        while placed < freed:
            arc = after.first[order[placed]]
            while after.other[arc] != END:
                missing[after.other[arc]] -= 1
                if missing[after.other[arc]] == 0:
                    order[freed] = after.other[arc]
                    freed += 1
                arc = index(arc + 1)
            placed += 1
