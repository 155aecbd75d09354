"""A schedule as a disjunctive graph, with its longest paths kept up to date."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, Times, index, signed
from htga_ray.search.constraints import (
    END,
    ConstraintData,
    added_setup as setup_growth,
    job_ready,
    lag,
    latest_start,
    operation_end,
    respect_precedences,
    setup_after,
)
from htga_ray.search.jit import helper, kernel
from htga_ray.search.makespan.vector_scan import SCAN_WIDTH
from htga_ray.search.objective import ObjectiveData, cost_from
from htga_ray.search.problem_data import ProblemData

# 32 bits where the horizon allows, so that a vector register holds twice as many; else 64.
Lengths = NDArray[np.signedinteger[Any]]
_NARROW_NEVER = 2**29


class Border(NamedTuple):
    """Where a window meets the rest of its schedule, for each of its jobs and then each machine."""

    head: Times  # when it is free to begin
    tail: Times  # the longest path on from its last operation in the window


class Graph(NamedTuple):
    """`order` and `option` are the schedule; `rebuild` derives the rest from them.

    `order` is topological, and `position` is its inverse. An operation's `end` is its head plus its
    duration, and its `tail` is the longest path from its start, so it is critical when
    `end - duration + tail` is the makespan. Index `num_operations` stands for no operation, and
    has zero for all three.

    With rules, an operation may have many predecessors and successors. Its `job_previous` and
    `job_next` are then a stand-in for all of them, whose `end` is when they let it start and whose
    `tail` is the longest path on through them. With downtime, a tail is the time from the
    latest start to `deadline`, so only a path that ends about then has its true length.

    In a window, each job and each machine begins and ends at a stand-in for the rest of the
    schedule, whose `end` and `tail` are those of the `Border`.

    Each machine has a row of slots: an empty one at `first_slot`, its operations in sequence up
    to `last_slot`, then empty ones, whose end is `never` so that nothing is placed after them.
    """

    order: Indices
    option: Indices
    position: Indices
    duration: Lengths
    end: Lengths
    tail: Lengths
    job_previous: Indices
    job_next: Indices
    machine_edge: Indices  # what stands at both ends of each machine's row
    entries: Indices  # operations at which a path may come in from a stand-in of their job
    slot: Indices
    first_slot: Indices
    last_slot: Indices
    slot_operation: Indices
    slot_end: Lengths
    slot_tail: Lengths
    never: int
    deadline: Times  # one number
    load: Times  # laid out like `ObjectiveData.begun_load`, and kept only with an objective
    is_stale: NDArray[np.uint8]  # scratch: with rules, only ends that may change are recomputed
    path: Indices  # scratch for a critical path
    displaced: Indices  # scratch for repairing the order
    is_displaced: NDArray[np.uint8]


def new_graph(
    shop: ProblemData, order: Indices, option: Indices, border: Border | None = None
) -> Graph:
    """A graph that works on `order` and `option` in place. Call `rebuild` before using it."""
    size = shop.num_operations
    length, never = (np.int32, _NARROW_NEVER) if shop.horizon < _NARROW_NEVER else (np.int64, NEVER)
    nodes, stand_ins = size + 1, shop.num_jobs + shop.num_machines
    edge = np.arange(nodes, nodes + stand_ins) if border else np.full(stand_ins, size)
    job_previous, job_next = np.arange(-1, size - 1), np.arange(1, size + 1)
    firsts, lasts = shop.first_operation[:-1], shop.first_operation[1:] - 1
    job_previous[firsts] = job_next[lasts] = edge[: shop.num_jobs]
    if shop.rules is not None:
        job_previous = job_next = np.arange(nodes, nodes + size)
        nodes += size
    lengths = np.zeros((3, nodes + stand_ins * bool(border)), length)
    if border:  # Their duration tells `_may_follow` that nothing comes after them.
        lengths[0, nodes:], lengths[1:, nodes:] = never, border
    duration, end, tail = lengths
    row_sizes = np.bincount(shop.option_machine, minlength=shop.num_machines) + SCAN_WIDTH + 1
    first_slot = (np.cumsum(row_sizes) - row_sizes).astype(np.uint32)
    slots = int(row_sizes.sum())
    return Graph(
        order=order,
        option=option,
        position=np.zeros(size + 1, np.uint32),
        duration=duration,
        end=end,
        tail=tail,
        job_previous=job_previous.astype(np.uint32),
        job_next=job_next.astype(np.uint32),
        machine_edge=edge[shop.num_jobs :].astype(np.uint32),
        entries=firsts[end[job_previous[firsts]] > 0],
        slot=np.zeros(len(end), np.uint32),
        first_slot=first_slot,
        last_slot=first_slot.copy(),
        slot_operation=np.zeros(slots, np.uint32),
        slot_end=np.zeros(slots, length),
        slot_tail=np.zeros(slots, length),
        never=never,
        deadline=np.zeros(1, np.int64),
        load=np.zeros(shop.num_machines + 1, np.int64),
        is_stale=np.zeros(size + 1, np.uint8),
        path=np.zeros(size, np.uint32),
        displaced=np.zeros(size, np.uint32),
        is_displaced=np.zeros(len(end), np.uint8),
    )


@helper
def cost_of(objective: ObjectiveData | None, graph: Graph) -> int:
    if objective is not None:
        return cost_from(objective, graph.option, graph.end, graph.load)
    longest = 0
    for machine in range(len(graph.first_slot)):
        longest = max(longest, path_from_machine(graph, machine))
    for operation in graph.entries:
        longest = max(longest, path_from_job(graph, operation))
    return longest


@helper
def path_from_machine(graph: Graph, machine: int) -> int:
    """The longest that begins with the machine's first operation, or 0 if it has none."""
    slot = graph.first_slot[machine]
    path = graph.slot_end[slot] + graph.slot_tail[slot + 1]
    return signed(path * (slot != graph.last_slot[machine]))


@helper
def path_from_job(graph: Graph, entry: int) -> int:
    return signed(graph.end[graph.job_previous[entry]] + graph.tail[entry])


@helper
def _makespan(graph: Graph) -> int:
    longest = 0
    for machine in range(len(graph.last_slot)):
        longest = max(longest, graph.slot_end[graph.last_slot[machine]])
    return longest


@kernel
def rebuild(shop: ProblemData, graph: Graph) -> int:
    """Derive everything from `order` and `option`, and return the cost."""
    respect_precedences(shop.rules, graph.order, graph.displaced)
    for slot in range(len(graph.slot_operation)):
        clear_slot(graph, slot)
    for machine in range(shop.num_machines):
        graph.last_slot[machine] = graph.first_slot[machine]
        graph.slot_operation[graph.first_slot[machine]] = graph.machine_edge[machine]
        graph.slot_end[graph.first_slot[machine]] = graph.end[graph.machine_edge[machine]]
    _clear_loads(shop.objective, graph)
    for position in range(shop.num_operations):
        operation = graph.order[position]
        machine = shop.option_machine[graph.option[operation]]
        graph.last_slot[machine] += 1
        graph.slot[operation] = graph.last_slot[machine]
        graph.slot_operation[graph.last_slot[machine]] = operation
        graph.duration[operation] = shop.option_duration[graph.option[operation]]
        graph.position[operation] = position
        graph.is_stale[operation], graph.end[operation] = 1, -1
        count_load(shop.objective, shop, graph, operation, 1)
    for machine in range(shop.num_machines):
        graph.slot_operation[graph.last_slot[machine] + 1] = graph.machine_edge[machine]
        graph.slot_tail[graph.last_slot[machine] + 1] = graph.tail[graph.machine_edge[machine]]
    update_ends(shop.rules, graph, 0)
    graph.deadline[0] = _makespan(graph)
    update_tails(shop.rules, graph, shop.num_operations - 1)
    return cost_of(shop.objective, graph)


@kernel
def write_starts(shop: ProblemData, graph: Graph, start: Times) -> None:
    for operation in range(shop.num_operations):
        start[operation] = start_of(shop.rules, graph, operation)


@helper
def start_of(rules: ConstraintData | None, graph: Graph, operation: int) -> int:
    end, duration = signed(graph.end[operation]), signed(graph.duration[operation])
    return latest_start(rules, graph.option[operation], end, duration)


@helper
def clear_slot(graph: Graph, slot: int) -> None:
    graph.slot_operation[slot] = len(graph.order)
    graph.slot_end[slot] = graph.never
    graph.slot_tail[slot] = 0


@helper
def _clear_loads(objective: ObjectiveData | None, graph: Graph) -> None:
    if objective is not None:
        for machine in range(len(graph.load)):
            graph.load[machine] = objective.begun_load[machine]


@helper
def count_load(
    objective: ObjectiveData | None, shop: ProblemData, graph: Graph, operation: int, sign: int
) -> None:
    """Add or take away the work and the setups that an operation causes where it is."""
    if objective is not None:
        option, slot = graph.option[operation], signed(graph.slot[operation])
        graph.load[shop.option_machine[option]] += sign * shop.option_duration[option]
        added = added_setup(shop.rules, graph, option, slot - 1, slot + 1)
        graph.load[shop.num_machines] += sign * added


@helper
def added_setup(
    rules: ConstraintData | None, graph: Graph, option: int, before: int, after: int
) -> int:
    """By how much setups grow if `option` comes between the operations in two slots."""
    if rules is None:
        return 0
    previous, following = graph.slot_operation[index(before)], graph.slot_operation[index(after)]
    return setup_growth(rules, graph.option, previous, option, following)


@helper
def update_ends(rules: ConstraintData | None, graph: Graph, first: int) -> None:
    """From position `first` onwards."""
    for position in range(first, len(graph.order)):
        operation = graph.order[index(position)]
        slot = graph.slot[operation]
        if rules is None:
            head = max(graph.end[graph.job_previous[operation]], graph.slot_end[index(slot - 1)])
            graph.end[operation] = graph.slot_end[slot] = head + graph.duration[operation]
        elif graph.is_stale[operation]:
            _refresh(rules, graph, operation)


@helper
def _refresh(rules: ConstraintData, graph: Graph, operation: int) -> None:
    """Recompute an end. If it changes, what follows the operation is stale."""
    option, slot, arcs = graph.option[operation], graph.slot[operation], rules.successors
    ready = job_ready(rules, graph.end, graph.option, operation, option)
    previous = graph.slot_operation[index(slot - 1)]
    end = operation_end(rules, graph.end, graph.option, previous, operation, ready)
    has_changed, graph.is_stale[operation] = end != graph.end[operation], 0
    graph.end[graph.job_previous[operation]] = ready
    graph.end[operation] = graph.slot_end[slot] = end
    graph.is_stale[graph.slot_operation[slot + 1]] |= has_changed
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        graph.is_stale[arcs.other[arc]] |= has_changed
        arc = index(arc + 1)


@helper
def update_tails(rules: ConstraintData | None, graph: Graph, last: int) -> None:
    """From position `last` backwards."""
    for position in range(last, -1, -1):
        operation = graph.order[index(position)]
        slot = graph.slot[operation]
        if rules is None:
            rest = max(graph.tail[graph.job_next[operation]], graph.slot_tail[slot + 1])
            graph.tail[operation] = graph.slot_tail[slot] = rest + graph.duration[operation]
        else:
            update_tail(
                rules, graph, operation, job_rest(rules, graph, operation, graph.option[operation])
            )


@helper
def update_tail(rules: ConstraintData | None, graph: Graph, operation: int, in_job: int) -> None:
    """`in_job` is the longest path on from its end, other than by its machine."""
    slot = graph.slot[operation]
    if rules is not None:
        graph.tail[graph.job_next[operation]] = in_job
    setup = setup_between(rules, graph, operation, graph.slot_operation[slot + 1])
    rest = max(in_job, setup + graph.slot_tail[slot + 1])
    graph.tail[operation] = graph.slot_tail[slot] = tail_from(rules, graph, operation, rest)


@helper
def tail_from(rules: ConstraintData | None, graph: Graph, operation: int, rest: int) -> int:
    """The tail of an operation, if `rest` is the longest path from its end."""
    duration, deadline = signed(graph.duration[operation]), signed(graph.deadline[0])
    return deadline - latest_start(rules, graph.option[operation], deadline - rest, duration)


@helper
def job_head(rules: ConstraintData | None, graph: Graph, operation: int, option: int) -> int:
    """When an operation's job would let it start by `option`."""
    if rules is None:
        return signed(graph.end[graph.job_previous[operation]])
    return job_ready(rules, graph.end, graph.option, operation, option)


@helper
def job_rest(rules: ConstraintData | None, graph: Graph, operation: int, option: int) -> int:
    """The longest path from an operation's end by `option`, through its successors."""
    if rules is None:
        return signed(graph.tail[graph.job_next[operation]])
    rest, arcs = 0, rules.successors
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        other = arcs.other[arc]
        rest = max(rest, lag(rules, operation, option, graph.option[other]) + graph.tail[other])
        arc = index(arc + 1)
    return rest


@helper
def setup_between(rules: ConstraintData | None, graph: Graph, earlier: int, later: int) -> int:
    """The length of the arc between two operations of a machine, either of which may be none."""
    if rules is None:
        return 0
    if later == len(graph.order) or len(rules.setup_time) == 1:
        return 0
    if earlier == len(graph.order):
        return signed(rules.first_ready[graph.option[later]])
    return setup_after(rules, graph.option, earlier, graph.option[later])
