"""Whether each machine runs one operation or batch at a time, with its setups between them."""

from collections.abc import Iterator

import numpy as np

from htga_ray.errors import quote
from htga_ray.problem.ticks import format_ticks
from htga_ray.problem.verify.timeline import Timeline, last_to_end, rows, spread


def batch_faults(plan: Timeline) -> Iterator[str]:
    if not (capacity := plan.constraints.batch):
        return
    name, family, scale = (plan.name, plan.constraints.family.get, plan.constraints.size_scale)
    sizes = np.zeros(plan.size, np.int64)  # of each batch, at its leader
    np.add.at(sizes, plan.leader, spread(plan.constraints.size, plan.size, scale))

    def of_family(operation: int) -> str:
        own = family(operation)
        return f"{name(operation)}, of {f'the family {quote(own)}' if own else 'no family'}"

    columns = np.arange(plan.size), plan.leader, plan.machine, sizes
    for operation, leader, machine, size in rows(np.isin(plan.machine, [*capacity]), *columns):
        if family(operation) != family(leader):
            yield (
                f"family: {of_family(operation)}, shares a batch on "
                f"{plan.machine_name(machine)} with {of_family(leader)}"
            )
        if size > capacity[machine]:
            yield (
                f"batch: that of {name(operation)} has the size {format_ticks(size, scale)}, but "
                f"{plan.machine_name(machine)} holds at most "
                f"{format_ticks(capacity[machine], scale)}"
            )


def sequence_faults(plan: Timeline) -> Iterator[str]:
    """An operation of length zero may touch another's start or end, but not lie inside it."""
    leaves = _leaving_times(plan)
    for machine in plan.sequences:
        yield from _sequence_faults(plan, machine, leaves)


def _sequence_faults(plan: Timeline, machine: int, leaves: np.ndarray) -> Iterator[str]:
    name, at, length, turns = plan.name, plan.at, plan.length, plan.turns(machine)
    starts, setups = plan.start[turns], plan.setup[turns]
    frees = np.append(0, np.maximum.accumulate(leaves[turns[:-1]]))
    spares = plan.calendar(machine).working_time(frees, starts)
    if not (doubtful := (starts < frees) | (spares < setups)).any():
        return
    where, hint = plan.machine_name(machine), "; a batch starts and ends together"
    running, staying = last_to_end(turns, plan.end), last_to_end(turns, leaves)
    columns = np.arange(len(turns)), turns, starts, setups, frees, spares
    for place, operation, start, setup, free, spare in rows(doubtful, *columns):
        if place and start < plan.end[other := running[place - 1]]:
            yield (
                f"overlap: {name(operation)} starts at {at(start)} on {where}, which runs "
                f"{name(other)} until {at(plan.end[other])}"
                + hint
                * (machine in plan.constraints.batch)
            )
        elif plan.is_fact[operation]:
            continue
        elif place and start < free:
            yield (
                f"blocking: {name(operation)} starts at {at(start)} on {where}, which "
                f"{name(staying[place - 1])} blocks until {at(free)}"
            )
        elif setup:
            cause = f"after {name(turns[place - 1])}" if place else "as the first"
            is_blocked = place > 0 and free > plan.end[staying[place - 1]]
            yield (
                f"setup: {name(operation)} needs a setup of {length(setup)} on {where} {cause}, "
                f"but has only {length(max(spare, 0))}"
                + (f", since the machine is blocked until {at(free)}" if is_blocked else "")
            )


def _leaving_times(plan: Timeline) -> np.ndarray:
    """By leader: its end, or the last start of a successor for which some of its batch waits."""
    leaves, (earlier, later) = plan.end.copy(), plan.arcs
    blocks = np.isin(earlier, [*plan.constraints.blocking])
    np.maximum.at(leaves, plan.leader[earlier[blocks]], plan.start[later[blocks]])
    return leaves
