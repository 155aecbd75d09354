"""A schedule as an order of the operations and a mode for each, with the ends that follow.

A *mode* is an option with the resources that it holds. Each machine and resource serves its
operations in the one order, so every order that respects the precedences has a timing. Only
deadlines and couplings can make that invalid.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, Times, index, signed
from htga_ray.search.batches import batch_end, is_batched, spared_setup
from htga_ray.search.calendars import shift_around
from htga_ray.search.constraints import (
    END,
    Arcs,
    Batches,
    ConstraintData,
    Deadlines,
    Overlaps,
    added_setup,
    has_setups,
    holders,
    job_ready,
    lag,
    latest_start,
    let_go,
    missed_by,
    respect_precedences,
    setup_after,
    with_breach,
)
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import (
    DISRUPTION,
    SETUPS,
    WORKLOAD,
    ObjectiveData,
    cost_from,
)
from htga_ray.search.phases import Phases
from htga_ray.search.problem_data import ProblemData

# One for each operation, one that stands for none, and as many again for each further resource that
# a mode may hold. Those further nodes use only the first three fields.
_NODE = np.dtype(
    [
        ("operation", np.uint32),
        ("before", np.uint32),  # the neighbouring nodes on its machine or resource
        ("after", np.uint32),
        ("rank", np.uint32),  # its place in the order
        ("previous", np.uint32),  # its first predecessor and successor, or none
        ("next", np.uint32),
        ("job", np.uint32),  # of the goal, if that may end with it, and otherwise `END`
        ("cause", np.uint32),  # the operation that holds it up
        ("stale_in", np.uint32),  # the number of the last trial that had it retimed
        ("forks", np.uint8),  # `BRANCHES`, or else 1 if it may hold resources
        ("has_choice", np.uint8),  # of modes
        ("is_moved", np.uint8),
        ("is_carried", np.uint8),
        # While its work lies between `since` and `until`, its end is a plain sum of these.
        ("since", np.int64),  # `NEVER` if they are not known
        ("until", np.int64),
        ("release", np.int64),
        ("lag", np.int64),
        ("setup", np.int64),
        ("duration", np.int64),
        ("kept_end", np.int64),  # before the trial
        ("delay", np.int64),  # in the trial, in working time
        ("latest", np.int64),  # roughly, the latest start that costs nothing
        ("price", np.float64),  # of a tick of delay
        ("outer_price", np.float64),  # the part of that which is paid beyond the window
    ],
    align=True,
)

# Places in `Timetable.trial`: the operations moved and retimed so far, the ranks between which the
# order or a link has changed, and the window's ranks.
NUMBER, MOVED, RETIMED, FIRST, LAST, OPENS, MOVES_UNTIL, CLOSES, CRITICAL = range(9)
MOST_MOVED = 64  # in one trial
BRANCHES = 2  # It has several successors.
# Further measures: the time by which deadlines are missed, the operations that break a coupling,
# and the sum of the machines' loads above a limit.
MISSED, BROKEN, OVERLOAD = range(DISRUPTION + 1, DISRUPTION + 4)


class Timetable(NamedTuple):
    """`order` and `option` are the schedule, and `rebuild` derives the rest from them."""

    order: Indices
    option: Indices
    end: Times
    mode: Indices  # its option, or the stretch of that in which it has joined a batch
    filled: Integers  # as in `search.batches`
    nodes: NDArray[Any]
    held: Indices  # [option, k]: its machine, its resources, and then `END`
    finger: Indices  # by machine or resource: one of its nodes, at which a look-up begins
    load: Times  # laid out like `ObjectiveData.begun_load`
    finish: Times  # by job
    missed: Times  # this and the next are by operation, if there are deadlines
    weight: Reals
    measures: Integers
    # The trial under way, and what undoes it.
    trial: Integers
    kept_order: Indices
    kept_batches: Integers  # [operation, its mode or what is filled], if there are batches
    kept_measures: Integers
    moved: Indices  # [number, the operation or its former option]
    retimed: Indices
    carried: Indices  # scratch
    critical: Indices  # the window's operations that have a price


def new_timetable(
    shop: ProblemData,
    rules: ConstraintData,
    objective: ObjectiveData,
    order: Indices,
    option: Indices,
) -> Timetable:
    """It works on `order` and `option` in place. Call `rebuild` before using it."""
    size, held = len(order), np.column_stack([rules.machine, rules.resources])
    nodes = np.zeros((size + 1) * held.shape[1], _NODE)
    nodes["operation"], nodes["job"] = np.arange(len(nodes)) % (size + 1), END
    nodes["has_choice"][:size] = np.diff(shop.first_option) > 1
    for field, arcs in ("previous", rules.predecessors), ("next", rules.successors):
        nodes[field][: size + 1] = np.append(arcs.other[arcs.first[:-1]].clip(max=size), size)
    nodes["forks"][:size] = np.where(
        np.diff(rules.successors.first) > 2, BRANCHES, held.shape[1] > 1
    )
    is_sink = objective.sinks.other != END
    nodes["job"][objective.sinks.other[is_sink]] = np.cumsum(~is_sink)[is_sink]
    return Timetable(
        order,
        option,
        end=np.zeros(size + 1, np.int64),
        mode=option.copy() if rules.batches else option,
        filled=np.zeros(size, np.int64),
        nodes=nodes,
        held=held,
        finger=np.zeros(holders(rules, shop.num_machines), np.uint32),
        load=objective.begun_load.copy(),
        finish=np.zeros(len(objective.due), np.int64),
        missed=np.zeros(size if rules.deadlines else 0, np.int64),
        weight=np.ones(size if rules.deadlines else 0),
        measures=np.zeros(OVERLOAD + 1, np.int64),
        trial=np.zeros(CRITICAL + 1, np.int64),
        kept_order=order.copy(),
        kept_batches=np.zeros((size if rules.batches else 0, 2), np.int64),
        kept_measures=np.zeros(OVERLOAD + 1, np.int64),
        moved=np.zeros((MOST_MOVED, 2), np.uint32),
        retimed=np.zeros(size, np.uint32),
        carried=np.zeros(size, np.uint32),
        critical=np.zeros(size, np.uint32),
    )


@kernel
def rebuild(rules: ConstraintData, objective: ObjectiveData, table: Timetable, start: Times) -> int:
    """Derive the links, the ends and `start` from the order and the options. Returns the cost.

    It heeds no couplings and leaves no machine idle on purpose, which is left to `settle`.
    """
    nodes, none = table.nodes, len(table.order)
    respect_precedences(rules, table.order, table.carried)
    for resource in range(len(table.finger)):
        table.finger[resource] = none
    for machine in range(len(table.load)):
        table.load[machine] = objective.begun_load[machine]
    table.measures[MISSED] = table.measures[BROKEN] = 0
    for rank in range(none):
        operation = table.order[rank]
        nodes[operation]["rank"], table.filled[operation] = rank, 0
        link(rules, table, operation)
        end = table.end[operation] = nodes[operation]["kept_end"] = end_of(rules, table, operation)
        keep_batch(rules.batches, table, operation)
        mode = table.mode[operation]
        start[operation] = latest_start(rules, mode, end, rules.duration[mode])
        table.measures[MISSED] += keep_missed(rules.deadlines, rules, table, operation)
    return cost_of(objective, table)


@kernel
def settled_cost(objective: ObjectiveData, table: Timetable) -> int:
    return cost_of(objective, table)


@helper
def cost_of(objective: ObjectiveData, table: Timetable) -> int:
    return with_breach(cost_from(objective, table.mode, table.end, table.load), breach_of(table))


@helper
def breach_of(table: Timetable) -> int:
    return signed(table.measures[MISSED] + table.measures[BROKEN])


@helper
def keep_missed(
    deadlines: Deadlines | None, rules: ConstraintData, table: Timetable, operation: int
) -> int:
    if deadlines is None:
        return 0
    missed = missed_by(deadlines, rules, operation, table.mode[operation], table.end[operation])
    table.missed[operation] = missed
    return missed


@helper
def plain_end(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """As `end_of`, from what that has noted, or `NEVER` if a shift or a link has changed."""
    node = table.nodes[operation]
    free = table.end[node["before"]]
    start = max(node["release"], table.end[node["previous"]] + node["lag"], free + node["setup"])
    start = max(start, resources_free(rules, table, operation)[0])
    begins, end = free if node["setup"] else start, start + node["duration"]
    return signed(end) if (begins >= node["since"]) & (end <= node["until"]) else NEVER


@helper
def end_of(rules: ConstraintData, table: Timetable, operation: int, earliest: int = 0) -> int:
    """The first that its job, its machine and its resources allow, if it starts no sooner."""
    node, chosen = table.nodes[operation], table.option
    option, before, previous = chosen[operation], node["before"], node["previous"]
    ready = job_ready(rules, table.end, table.mode, operation, option)
    ready = max(ready, earliest, resources_free(rules, table, operation)[0])
    end = end_after(rules, table, before, operation, ready)
    first = rules.predecessors.first
    if rules.duration[option] and first[operation + 1] - first[operation] <= 2:
        calendar = rules.calendar[option]
        node["since"], node["until"] = shift_around(rules.calendars, calendar, end - 1)
        node["duration"], node["release"] = rules.duration[option], rules.release[option]
        node["lag"] = (
            0 if previous == len(chosen) else lag(rules, previous, chosen[previous], option)
        )
        node["setup"] = setup_after(rules, chosen, before, option)
        if before == len(chosen):
            node["setup"], node["release"] = 0, max(node["release"], rules.first_ready[option])
        is_overlapping = _is_overlapping(rules.overlaps, chosen, previous, option)
        if is_overlapping or is_batched(rules.batches, option):
            node["since"] = NEVER
    return end


@helper
def _is_overlapping(overlaps: Overlaps | None, chosen: Indices, previous: int, option: int) -> bool:
    if overlaps is None:
        return False
    may_overlap = previous != len(chosen) and overlaps.work[chosen[previous]] >= 0
    return bool(may_overlap or overlaps.least_end[option])


@helper
def end_after(
    rules: ConstraintData, table: Timetable, previous: int, operation: int, ready: int
) -> int:
    """If it follows `previous` on its machine. Its place in a batch is noted."""
    batches, end, mode, filled = rules.batches, table.end, table.mode, table.filled
    spared, option = spared_setup(batches, rules, mode, filled, operation), table.option[operation]
    ends = batch_end(batches, rules, end, mode, filled, previous, operation, option, ready)
    if batches is not None:
        _add_setups(table, spared - spared_setup(batches, rules, mode, filled, operation))
    return ends


@helper
def has_left_batch(batches: Batches | None, table: Timetable, operation: int) -> bool:
    """Whether its place in a batch differs from that before the trial."""
    if batches is None:
        return False
    mode, filled = table.kept_batches[operation, 0], table.kept_batches[operation, 1]
    return bool(table.filled[operation] != filled or table.mode[operation] != mode)


@helper
def keep_batch(batches: Batches | None, table: Timetable, operation: int) -> None:
    if batches is not None:
        table.kept_batches[operation, 0] = table.mode[operation]
        table.kept_batches[operation, 1] = table.filled[operation]


@helper
def restore_batch(
    batches: Batches | None, rules: ConstraintData, table: Timetable, operation: int
) -> None:
    if batches is not None:
        kept = table.kept_batches
        set_batch(batches, rules, table, operation, kept[operation, 0], kept[operation, 1])


@helper
def set_batch(
    batches: Batches | None,
    rules: ConstraintData,
    table: Timetable,
    operation: int,
    its: int,
    size: int,
) -> None:
    """Set its mode, and what is filled of its batch."""
    if batches is not None:
        mode, filled = table.mode, table.filled
        spared = spared_setup(batches, rules, mode, filled, operation)
        mode[operation], filled[operation] = its, size
        _add_setups(table, spared - spared_setup(batches, rules, mode, filled, operation))


@helper
def resources_free(rules: ConstraintData, table: Timetable, operation: int) -> tuple[int, int]:
    """When the last of its resources is, and that one's node."""
    nodes, free, last = table.nodes, 0, index(operation)
    node = index(operation + len(table.end))
    while node < len(nodes):
        end = free_after(rules.phases, rules, table, nodes[node]["before"])
        free, last = max(free, end), node if end > free else last
        node = index(node + len(table.end))
    return free, last


@helper
def free_after(phases: Phases | None, rules: ConstraintData, table: Timetable, node: int) -> int:
    """When the operation of a resource's node lets that go."""
    holder = table.nodes[node]["operation"]
    if phases is None or holder == len(table.order):
        return signed(table.end[holder])
    place = signed(node) // len(table.end) - 1
    return let_go(phases, rules, table.option[holder], place, table.end[holder])


@helper
def rough_start(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """As if it had no pause, unless others may go on before it ends."""
    mode, end = table.mode[operation], table.end[operation]
    if rules.phases is None and rules.overlaps is None:
        return int(end - rules.duration[mode])
    return latest_start(rules, mode, end, rules.duration[mode])


@helper
def follower(arcs: Arcs, table: Timetable, operation: int, number: int, step: int) -> int:
    """Its neighbours on its machine and resources, which may be none, those in `arcs`, and `END`.

    `step` is 1 for those after it, and -1 for those before it.
    """
    holds = table.held.shape[1]
    if number >= holds:
        return index(arcs.other[index(arcs.first[operation] + number - holds)])
    node = table.nodes[index(operation + number * len(table.end))]
    return index(table.nodes[node["after"] if step > 0 else node["before"]]["operation"])


@helper
def link(rules: ConstraintData, table: Timetable, operation: int) -> None:
    """Enter it on its machine and its resources, where its rank puts it."""
    nodes, none, option = table.nodes, index(len(table.order)), table.option[operation]
    rank, place = nodes[operation]["rank"], index(0)
    while place < table.held.shape[1]:
        node, resource = index(operation + place * len(table.end)), table.held[option, place]
        before = after = none
        if resource != END:
            before, table.finger[resource] = table.finger[resource], node
            after = none if before == none else nodes[before]["after"]
        while before != none and nodes[nodes[before]["operation"]]["rank"] > rank:
            before, after = nodes[before]["before"], before
        while after != none and nodes[nodes[after]["operation"]]["rank"] < rank:
            before, after = after, nodes[after]["after"]
        splice(table, node, before, after)
        place = index(place + 1)
    nodes[operation]["since"] = NEVER
    _count_load(rules, table, operation, 1)
    arc = rules.successors.first[operation]
    while len(rules.transport) and rules.successors.other[arc] != END:
        nodes[rules.successors.other[arc]]["since"], arc = NEVER, index(arc + 1)


@helper
def splice(table: Timetable, node: int, before: int, after: int) -> None:
    nodes = table.nodes
    nodes[node]["before"], nodes[node]["after"] = before, after
    nodes[before]["after"] = nodes[after]["before"] = node


@helper
def unlink(rules: ConstraintData, table: Timetable, operation: int) -> None:
    _count_load(rules, table, operation, -1)
    cut_out(table, operation)


@helper
def cut_out(table: Timetable, operation: int) -> None:
    """From its machine and its resources. The loads stay as they are."""
    nodes, none, option = table.nodes, len(table.order), table.option[operation]
    place = index(0)
    while place < table.held.shape[1] and table.held[option, place] != END:
        node = nodes[index(operation + place * len(table.end))]
        before, after = node["before"], node["after"]
        nodes[before]["after"], nodes[after]["before"] = after, before
        table.finger[table.held[option, place]] = after if before == none else before
        node["before"] = node["after"] = none
        place = index(place + 1)


@helper
def _count_load(rules: ConstraintData, table: Timetable, operation: int, sign: int) -> None:
    option, node = table.option[operation], table.nodes[operation]
    table.load[rules.machine[option]] += sign * rules.workload[option]
    table.nodes[node["after"]]["since"] = NEVER
    table.measures[WORKLOAD] += sign * rules.workload[option]
    if has_setups(rules):
        added = added_setup(rules, table.option, node["before"], option, node["after"])
        _add_setups(table, sign * added)


@helper
def _add_setups(table: Timetable, time: int) -> None:
    table.load[index(len(table.load) - 1)] += time
    table.measures[SETUPS] += time
