"""The general engine's schedule: an order of the operations, and an option for each.

Each machine and resource serves its operations in that one order, and keeps them in a linked list.
So every order that respects the precedences has a timing, which `general.timing` works out. Only
deadlines and couplings can make that timing invalid.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, Times, index
from htga_ray.search.constraints import (
    END,
    Arcs,
    ConstraintData,
    added_setup,
    has_setups,
    holders,
)
from htga_ray.search.jit import helper
from htga_ray.search.objective import (
    DISRUPTION,
    SETUPS,
    WORKLOAD,
    ObjectiveData,
)
from htga_ray.search.problem_data import ProblemData

# One for each operation, one that stands for none, and as many again for each further resource that
# a mode may hold. Those further nodes use only the first three fields.
_NODE = np.dtype(
    [
        ("operation", np.uint32),
        ("before", np.uint32),  # the neighbouring nodes on its machine or resource
        ("after", np.uint32),
        ("position", np.uint32),  # its place in the order
        ("previous", np.uint32),  # its first predecessor and successor, or none
        ("next", np.uint32),
        ("job", np.uint32),  # of the objective, if that may end with it, and otherwise `END`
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

# Places in `Timetable.trial`: the operations moved and retimed so far, the positions between which
# the order or a link has changed, and the window's positions.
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
    actual: Indices  # its option, or the stretch of that in which it has joined a batch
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
    kept_batches: Integers  # [operation, its actual option or what is filled], if there are batches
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
        actual=option.copy() if rules.batches else option,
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
    """Enter it on its machine and its resources, where its position puts it."""
    nodes, none, option = table.nodes, index(len(table.order)), table.option[operation]
    position, place = nodes[operation]["position"], index(0)
    while place < table.held.shape[1]:
        node, resource = index(operation + place * len(table.end)), table.held[option, place]
        before = after = none
        if resource != END:
            before, table.finger[resource] = table.finger[resource], node
            after = none if before == none else nodes[before]["after"]
        while before != none and nodes[nodes[before]["operation"]]["position"] > position:
            before, after = nodes[before]["before"], before
        while after != none and nodes[nodes[after]["operation"]]["position"] < position:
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
        count_setups(table, sign * added)


@helper
def count_setups(table: Timetable, time: int) -> None:
    table.load[index(len(table.load) - 1)] += time
    table.measures[SETUPS] += time
