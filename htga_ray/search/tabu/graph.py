"""A schedule as a disjunctive graph, with its longest paths kept up to date."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, index, signed
from htga_ray.search.jit import helper, kernel
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.insertion import SCAN_WIDTH

# 32 bits where the horizon allows, so that a vector register holds twice as many; else 64.
Lengths = NDArray[np.signedinteger[Any]]
_NARROW_NEVER = 2**29


class Graph(NamedTuple):
    """`order` and `option` are the schedule; `rebuild` derives the rest from them.

    `order` is topological, and `rank` is its inverse. An operation's `end` is its head plus its
    duration, and its `tail` is the longest path from its start, so it is critical when
    `end - duration + tail` is the makespan. Index `num_operations` stands for no operation, and
    has zero for all three.

    Each machine has a row of slots: an empty one at `first_slot`, its operations in sequence up
    to `last_slot`, then empty ones, whose end is `never` so that nothing is placed after them.
    """

    order: Indices
    option: Indices
    rank: Indices
    duration: Lengths
    end: Lengths
    tail: Lengths
    job_previous: Indices
    job_next: Indices
    slot: Indices
    first_slot: Indices
    last_slot: Indices
    slot_operation: Indices
    slot_end: Lengths
    slot_tail: Lengths
    never: int
    path: Indices  # scratch for a critical path
    displaced: Indices  # scratch for repairing the order
    is_displaced: NDArray[np.uint8]


def new_graph(shop: Shop, order: Indices, option: Indices) -> Graph:
    """A graph that works on `order` and `option` in place. Call `rebuild` before using it."""
    size = shop.num_operations
    horizon = int(np.maximum.reduceat(shop.option_duration, shop.first_option[:-1]).sum())
    length, never = (np.int32, _NARROW_NEVER) if horizon < _NARROW_NEVER else (np.int64, NEVER)
    job_previous = np.arange(-1, size - 1)
    job_previous[shop.first_operation[:-1]] = size
    job_next = np.arange(1, size + 1)
    job_next[shop.first_operation[1:] - 1] = size
    row_sizes = np.bincount(shop.option_machine, minlength=shop.num_machines) + SCAN_WIDTH + 1
    first_slot = (np.cumsum(row_sizes) - row_sizes).astype(np.uint32)
    slots = int(row_sizes.sum())
    return Graph(
        order=order,
        option=option,
        rank=np.zeros(size + 1, np.uint32),
        duration=np.zeros(size + 1, length),
        end=np.zeros(size + 1, length),
        tail=np.zeros(size + 1, length),
        job_previous=job_previous.astype(np.uint32),
        job_next=job_next.astype(np.uint32),
        slot=np.zeros(size, np.uint32),
        first_slot=first_slot,
        last_slot=first_slot.copy(),
        slot_operation=np.zeros(slots, np.uint32),
        slot_end=np.zeros(slots, length),
        slot_tail=np.zeros(slots, length),
        never=never,
        path=np.zeros(size, np.uint32),
        displaced=np.zeros(size, np.uint32),
        is_displaced=np.zeros(size + 1, np.uint8),
    )


@helper
def makespan_of(graph: Graph) -> int:
    longest = 0
    for machine in range(len(graph.last_slot)):
        longest = max(longest, graph.slot_end[graph.last_slot[machine]])
    return longest


@kernel
def rebuild(shop: Shop, graph: Graph) -> int:
    """Derive everything from `order` and `option`, and return the makespan."""
    for slot in range(len(graph.slot_operation)):
        _clear_slot(graph, slot)
    for machine in range(shop.num_machines):
        graph.last_slot[machine] = graph.first_slot[machine]
        graph.slot_end[graph.first_slot[machine]] = 0
    for rank in range(shop.num_operations):
        operation = graph.order[rank]
        machine = shop.option_machine[graph.option[operation]]
        graph.last_slot[machine] += 1
        graph.slot[operation] = graph.last_slot[machine]
        graph.slot_operation[graph.last_slot[machine]] = operation
        graph.duration[operation] = shop.option_duration[graph.option[operation]]
        graph.rank[operation] = rank
    _update_paths(graph, 0, shop.num_operations - 1)
    return makespan_of(graph)


@helper
def move(shop: Shop, graph: Graph, operation: int, option: int, after: int) -> None:
    """Run `operation` by `option`, behind what is now in slot `after`. It must make no cycle."""
    slot = signed(graph.slot[operation])
    source = shop.option_machine[graph.option[operation]]
    destination = shop.option_machine[option]
    if source == destination:
        target = after if after > slot else after + 1
        _move_gap(graph, slot, target)
    else:
        _move_gap(graph, slot, signed(graph.last_slot[source]))
        _clear_slot(graph, graph.last_slot[source])
        graph.last_slot[source] -= 1
        graph.last_slot[destination] += 1
        target = after + 1
        _move_gap(graph, signed(graph.last_slot[destination]), target)
    graph.slot_operation[target] = operation
    graph.slot[operation] = target
    graph.option[operation] = option
    graph.duration[operation] = shop.option_duration[option]

    none = shop.num_operations
    first = last = signed(graph.rank[operation])
    previous, following = graph.slot_operation[target - 1], graph.slot_operation[target + 1]
    if previous != none and graph.rank[previous] > last:
        last = signed(graph.rank[previous])
        _repair_order(graph, graph.job_previous, first, last, 1)
    elif following != none and graph.rank[following] < first:
        first = signed(graph.rank[following])
        _repair_order(graph, graph.job_next, last, first, -1)
    _update_paths(graph, first, last)


@helper
def _clear_slot(graph: Graph, slot: int) -> None:
    graph.slot_operation[slot] = len(graph.order)
    graph.slot_end[slot] = graph.never
    graph.slot_tail[slot] = 0


@helper
def _move_gap(graph: Graph, gap: int, target: int) -> None:
    """Shift the operations between two slots of a row, so that `target` becomes the free one."""
    step = 1 if target > gap else -1
    while gap != target:
        here, there = index(gap), index(gap + step)
        operation = graph.slot_operation[there]
        graph.slot_operation[here] = operation
        graph.slot_end[here] = graph.slot_end[there]
        graph.slot_tail[here] = graph.slot_tail[there]
        graph.slot[operation] = here
        gap += step


@helper
def _repair_order(graph: Graph, job_behind: Indices, origin: int, limit: int, step: int) -> None:
    """Carry the operation at rank `origin` past rank `limit`, with all that must stay beyond it."""
    graph.displaced[0] = graph.order[origin]
    graph.is_displaced[graph.order[origin]] = 1
    count, free, rank = 1, origin, origin
    while rank != limit:
        rank += step
        operation = graph.order[index(rank)]
        machine_behind = graph.slot_operation[index(graph.slot[operation] - step)]
        follows = graph.is_displaced[job_behind[operation]] | graph.is_displaced[machine_behind]
        # Write to both lists and advance one: which one is too random to branch on.
        graph.is_displaced[operation] = follows
        graph.displaced[index(count)] = operation
        graph.order[index(free)] = operation
        graph.rank[operation] = free
        count += follows
        free += step * (1 - follows)
    for position in range(count):
        operation = graph.displaced[position]
        graph.is_displaced[operation] = 0
        graph.order[index(free)] = operation
        graph.rank[operation] = free
        free += step


@helper
def _update_paths(graph: Graph, first: int, last: int) -> None:
    """Recompute ends from rank `first` onwards, and tails from rank `last` backwards."""
    for rank in range(first, len(graph.order)):
        operation = graph.order[index(rank)]
        slot = graph.slot[operation]
        head = max(graph.end[graph.job_previous[operation]], graph.slot_end[index(slot - 1)])
        graph.end[operation] = graph.slot_end[slot] = head + graph.duration[operation]
    for rank in range(last, -1, -1):
        operation = graph.order[index(rank)]
        slot = graph.slot[operation]
        rest = max(graph.tail[graph.job_next[operation]], graph.slot_tail[slot + 1])
        graph.tail[operation] = graph.slot_tail[slot] = rest + graph.duration[operation]
