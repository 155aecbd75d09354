"""A timetable as a network: an arc says how far one operation can move before it moves another.

Its *gap* is in the first one's working time, and is negative where a rule is broken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, Integers, Times, index, signed
from htga_ray.search.batches import has_joined
from htga_ray.search.calendars import start_of_work, work_between
from htga_ray.search.constraints import (
    END,
    Arcs,
    ConstraintData,
    Couplings,
    Deadlines,
    arcs_of,
    coupled_successors,
    handed_on,
    lag,
    setup_after,
)
from htga_ray.search.general.timetable import Timetable
from htga_ray.search.general.timing import free_after
from htga_ray.search.jit import helper
from htga_ray.search.problem_data import ProblemData

# An operation that is loose has given up its couplings, since they closed a cycle.
UNTIMED, LOOSE, TIMED = range(3)
_TRAIL_FOR_AN_OPERATION, _SHORTEST_TRAIL, _LONGEST_TRAIL = 16, 1000, 200_000


class Network(NamedTuple):
    """Scratch for one timetable. Only `start` outlasts a call, and only until the next trial."""

    start: Times
    state: NDArray[np.uint8]
    is_coupled: NDArray[np.bool_]  # whether its start acts back on anything
    is_watched: NDArray[np.bool_]  # whether a coupling may bind it, whichever it follows
    frees: Arcs  # the machines that begun work blocks until it starts
    # Operation `o` has the arcs from `first[o]` to before `first[o + 1]`. Room for one's follows.
    first: Indices
    head: Indices
    gap: Integers
    queue: Indices
    is_queued: NDArray[np.bool_]
    trail: Integers  # of changes: an operation, and its former start, end, mode and `filled`
    logged: Integers  # one number: the rows in use


def new_network(shop: ProblemData, rules: ConstraintData) -> Network:
    size, before = len(rules.wait), rules.predecessors
    nothing = np.zeros(0, np.int64)
    frees, is_coupled = arcs_of(nothing, nothing, size), np.zeros(size, np.bool_)
    is_watched = is_coupled
    if couplings := rules.couplings:
        is_awaited = couplings.awaited.other != END
        frees = arcs_of(
            couplings.awaited.other[is_awaited].astype(np.int64),
            np.cumsum(~is_awaited)[is_awaited],
            size,
        )
        is_coupled = coupled_successors(rules, couplings)
        by_option = (np.diff(couplings.awaited.first) > 1)[rules.machine] | (rules.workload == 0)
        if rules.batches and couplings.blocks.any():
            by_option |= rules.batches.kind > 0
        is_watched = np.logical_or.reduceat(by_option, shop.first_option[:-1])
        is_watched |= is_coupled | couplings.blocks | (couplings.max_wait < NEVER)
    arcs = 2 * (4 * len(before.other) + size * rules.resources.shape[1] + len(frees.other))
    rows = min(_SHORTEST_TRAIL + _TRAIL_FOR_AN_OPERATION * size, _LONGEST_TRAIL)
    return Network(
        start=np.zeros(size + 1, np.int64),
        state=np.zeros(size + 1, np.uint8),
        is_coupled=is_coupled,
        is_watched=is_watched,
        frees=frees,
        first=np.zeros(size + 1, np.uint32),
        head=np.zeros(arcs, np.uint32),
        gap=np.zeros(arcs, np.int64),
        queue=np.zeros(size + 1, np.uint32),
        is_queued=np.zeros(size + 1, np.bool_),
        trail=np.zeros((rows, 5), np.int64),
        logged=np.zeros(1, np.int64),
    )


@helper
def list_all_arcs(rules: ConstraintData, table: Timetable, network: Network) -> None:
    for operation in range(len(table.order)):
        last = list_arcs(rules, table, network, index(operation), network.first[operation])
        network.first[operation + 1] = last


@helper
def spare_room(network: Network) -> int:
    """Where one operation's arcs can be listed again, without harm to those of all."""
    return index(len(network.head) // 2)


@helper
def list_arcs(
    rules: ConstraintData, table: Timetable, network: Network, operation: int, at: int
) -> int:
    """Write those that leave an operation from place `at` on, and return the next free place."""
    at = list_job_arcs(rules, table, network, operation, at)
    return list_queue_arcs(rules, table, network, operation, at)


@helper
def list_job_arcs(
    rules: ConstraintData, table: Timetable, network: Network, operation: int, at: int
) -> int:
    """Those that it has wherever it stands in its machine's queue."""
    end, start, option, arcs = table.end, network.start, table.actual[operation], rules.successors
    passed, arc = handed_on(rules.overlaps, rules, option, end[operation]), arcs.first[operation]
    while arcs.other[arc] != END:
        other, arc = arcs.other[arc], index(arc + 1)
        way = lag(rules, operation, option, table.actual[other])
        at = _add(rules, network, at, option, other, passed, start[other] - way)
        if passed != end[operation]:
            at = _add(rules, network, at, option, other, end[operation], end[other] - way)
    if network.is_coupled[operation] and network.state[operation] != LOOSE:
        at = _list_couplings(rules.couplings, rules, table, network, operation, at)
    return index(at)


@helper
def list_queue_arcs(
    rules: ConstraintData, table: Timetable, network: Network, operation: int, at: int
) -> int:
    """To the next on its machine and on each resource. A batch moves as one."""
    nodes = table.nodes
    start = network.start
    option = table.actual[operation]
    none = len(table.order)
    before, after = nodes[operation]["before"], nodes[operation]["after"]
    if after != none and has_joined(rules.batches, table.filled, after):
        at = _add(rules, network, at, option, after, start[operation], start[after])
    elif after != none:
        limit = _setup_start(rules, table, network, after)
        at = _add(rules, network, at, option, after, table.end[operation], limit)
    if has_joined(rules.batches, table.filled, operation) and before != none:
        at = _add(rules, network, at, option, before, start[operation], start[before])
    node = index(operation + len(table.end))
    while node < len(nodes):
        user = nodes[nodes[node]["after"]]["operation"]
        if user != none:
            free = free_after(rules.phases, rules, table, node)
            at = _add(rules, network, at, option, user, free, start[user])
        node = index(node + len(table.end))
    return index(at)


@helper
def _list_couplings(
    couplings: Couplings | None,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    operation: int,
    at: int,
) -> int:
    if couplings is None:
        return index(at)
    nodes, none, start = table.nodes, len(table.order), network.start[operation]
    option, arcs = table.actual[operation], rules.predecessors
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        other, arc = arcs.other[arc], index(arc + 1)
        if couplings.max_wait[other] < NEVER:
            limit = table.end[other] + couplings.max_wait[other]
            at = _add(rules, network, at, option, other, start, limit)
        blocked = nodes[other]["after"] if couplings.blocks[other] else index(none)
        while blocked != none and has_joined(rules.batches, table.filled, blocked):
            blocked = nodes[blocked]["after"]
        if blocked != none:
            limit = _setup_start(rules, table, network, blocked)
            at = _add(rules, network, at, option, blocked, start, limit)
    arc = network.frees.first[operation]
    while network.frees.other[arc] != END:
        blocked, arc = table.finger[network.frees.other[arc]], index(arc + 1)
        if blocked != none:
            while nodes[blocked]["before"] != none:
                blocked = nodes[blocked]["before"]
            limit = _setup_start(rules, table, network, blocked)
            at = _add(rules, network, at, option, blocked, start, limit)
    return index(at)


@helper
def _setup_start(rules: ConstraintData, table: Timetable, network: Network, operation: int) -> int:
    """The last moment at which its machine must be free."""
    option = table.actual[operation]
    if rules.setup_row[option] == 0:
        return signed(network.start[operation])
    setup = setup_after(rules, table.actual, table.nodes[operation]["before"], option)
    return start_of_work(rules.calendars, rules.machine[option], network.start[operation], setup)


@helper
def _add(
    rules: ConstraintData,
    network: Network,
    at: int,
    option: int,
    head: int,
    moment: int,
    limit: int,
) -> int:
    network.head[at], network.gap[at] = head, gap_between(rules, option, moment, limit)
    return index(at + 1)


@helper
def gap_between(rules: ConstraintData, option: int, moment: int, limit: int) -> int:
    """By how much a moment of the work can be put off. It is negative once that is too late."""
    gap = work_between(rules.calendars, rules.calendar[option], moment, min(limit, NEVER // 2))
    return min(gap, -1) if limit < moment else gap


@helper
def gap_to_deadlines(
    deadlines: Deadlines | None,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    operation: int,
) -> int:
    if deadlines is None:
        return NEVER
    option = table.actual[operation]
    by_start = gap_between(rules, option, network.start[operation], deadlines.start[operation])
    return min(by_start, gap_between(rules, option, table.end[operation], deadlines.end[operation]))
