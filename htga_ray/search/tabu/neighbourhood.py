"""The moves of a critical path's operations, and the choice among them.

A move is scored by an estimate of the longest path through the operations that it shifts, from
the present heads and tails. Only moves that those prove acyclic are offered.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_below, random_unit
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.graph import Graph, Lengths
from htga_ray.search.tabu.insertion import SCAN_WIDTH, shortest_path_through
from htga_ray.search.tabu.tabu_state import ITERATION, LOCAL_MAKESPAN, TabuState, arc_entry

NO_MOVE = -1
# The place on another machine is looked up for the winning move alone.
_PLACE_OPEN = -1
# Forbidden moves score at random above this, so one is taken only when all are forbidden.
_FORBIDDEN = 1e18
# How many places past the edge of its block an operation may slide.
_OVERSHOOT = 2


class Move(NamedTuple):
    """The best move so far, drawn evenly from the `ties` that share its score."""

    score: float
    ties: int
    operation: int
    option: int
    after: int  # a slot


class Direction(NamedTuple):
    """The graph as seen when sliding one way. Backwards, ends and tails change roles."""

    step: int
    path_behind: Lengths
    path_ahead: Lengths
    job_behind: Indices
    job_ahead: Indices


@helper
def best_move(shop: Shop, graph: Graph, tabu: TabuState, rng: Rng, length: int) -> Move:
    """Among the moves of the first `length` operations of `graph.path`."""
    path, best = graph.path, Move(np.inf, 0, NO_MOVE, 0, 0)
    begin = 0
    while begin < length:
        first, stop = signed(graph.slot[path[index(begin)]]), begin + 1
        while stop < length and graph.slot[path[index(stop)]] == first + stop - begin:
            stop += 1
        last = first + stop - begin - 1
        best = _block_moves(graph, tabu, rng, best, first, last, begin > 0, stop < length)
        begin = stop
    for position in range(length):
        operation = path[position]
        if shop.first_option[operation + 1] - shop.first_option[operation] > 1:
            best = _machine_moves(shop, graph, tabu, rng, best, operation)
    if best.after != _PLACE_OPEN:
        return best
    after = _best_place(graph, rng, best.operation, shop.option_machine[best.option])
    return Move(best.score, best.ties, best.operation, best.option, after)


@helper
def _better(
    rng: Rng, best: Move, score: float, forbidden: bool, operation: int, option: int, after: int
) -> Move:
    if forbidden:
        score = _FORBIDDEN * (1 + random_unit(rng))
    if score > best.score:
        return best
    ties = 1 if score < best.score else best.ties + 1
    if ties == 1 or random_below(rng, ties) == 0:
        return Move(score, ties, signed(operation), signed(option), signed(after))
    return Move(score, ties, best.operation, best.option, best.after)


@helper
def _block_moves(
    graph: Graph,
    tabu: TabuState,
    rng: Rng,
    best: Move,
    first: int,
    last: int,
    is_entered: bool,
    is_left: bool,
) -> Move:
    """Slide an inner operation to an edge of the block, or an outer one to anywhere in it (N7).

    A path gets shorter only if the operation by which it enters or leaves a block changes.
    """
    forwards = Direction(1, graph.end, graph.tail, graph.job_previous, graph.job_next)
    for slot in range(first, last):
        anywhere = slot == first and is_entered
        if anywhere or is_left:
            best = _slides(graph, tabu, rng, best, forwards, slot, last, anywhere)
    backwards = Direction(-1, graph.tail, graph.end, graph.job_next, graph.job_previous)
    for slot in range(first + 1, last + 1):
        anywhere = slot == last and is_left
        if anywhere or is_entered:
            best = _slides(graph, tabu, rng, best, backwards, slot, first, anywhere)
    return best


@helper
def _may_follow(graph: Graph, way: Direction, later: int, earlier: int) -> bool:
    """False where the path lengths prove that no path leads from `earlier` to `later`."""
    return later == earlier or (
        way.path_ahead[later] <= way.path_ahead[earlier] - graph.duration[earlier]
        and way.path_behind[later] - graph.duration[later] >= way.path_behind[earlier]
    )


@helper
def _slides(
    graph: Graph,
    tabu: TabuState,
    rng: Rng,
    best: Move,
    way: Direction,
    slot: int,
    edge: int,
    anywhere: bool,
) -> Move:
    """Pass one neighbour after another. Each estimate extends the last, so costs constant time."""
    operation, now = graph.slot_operation[index(slot)], tabu.tally[ITERATION]
    next_in_job = way.job_ahead[operation]
    if not anywhere and _may_follow(graph, way, graph.slot_operation[index(edge)], next_in_job):
        return best
    ready = signed(way.path_behind[graph.slot_operation[index(slot - way.step)]])
    through_passed, is_tabu = 0, tabu.operation_until[operation] > now
    while slot != edge + way.step * _OVERSHOOT:
        slot += way.step
        passed = graph.slot_operation[index(slot)]
        if passed == len(graph.order) or _may_follow(graph, way, passed, next_in_job):
            break
        ready = max(ready, way.path_behind[way.job_behind[passed]]) + graph.duration[passed]
        through_passed = max(through_passed, ready + way.path_ahead[way.job_ahead[passed]])
        if through_passed > best.score:
            break
        arc = arc_entry(passed, operation) if way.step > 0 else arc_entry(operation, passed)
        is_tabu |= tabu.arc_until[arc] > now
        if anywhere or (slot - edge) * way.step >= 0:
            head = max(ready, way.path_behind[way.job_behind[operation]])
            beyond = graph.slot_operation[index(slot + way.step)]
            rest = max(way.path_ahead[next_in_job], way.path_ahead[beyond])
            estimate = max(through_passed, head + graph.duration[operation] + rest)
            if estimate <= best.score:
                forbidden = is_tabu and estimate >= tabu.tally[LOCAL_MAKESPAN]
                option, after = graph.option[operation], slot if way.step > 0 else slot - 1
                best = _better(rng, best, float(estimate), forbidden, operation, option, after)
    return best


@helper
def _machine_moves(
    shop: Shop, graph: Graph, tabu: TabuState, rng: Rng, best: Move, operation: int
) -> Move:
    """Put the operation at its best place on each of its other machines."""
    now, weight = tabu.tally[ITERATION], tabu.workload_weight[0]
    ready, rest = graph.end[graph.job_previous[operation]], graph.tail[graph.job_next[operation]]
    for number in range(shop.first_option[operation], shop.first_option[operation + 1]):
        option = index(number)
        machine, duration = shop.option_machine[option], shop.option_duration[option]
        slot = signed(graph.first_slot[machine])
        around = shortest_path_through(graph.slot_end, graph.slot_tail, slot, ready, rest)
        while slot + SCAN_WIDTH <= graph.last_slot[machine]:
            slot += SCAN_WIDTH
            further = shortest_path_through(graph.slot_end, graph.slot_tail, slot, ready, rest)
            around = min(around, further)
        estimate = around + duration
        score = estimate + weight * (duration - graph.duration[operation])
        if (score <= best.score) & (option != graph.option[operation]):
            is_tabu = max(tabu.option_until[option], tabu.operation_until[operation]) > now
            forbidden = is_tabu and estimate >= tabu.tally[LOCAL_MAKESPAN]
            best = _better(rng, best, score, forbidden, operation, option, _PLACE_OPEN)
    return best


@helper
def _best_place(graph: Graph, rng: Rng, operation: int, machine: int) -> int:
    """The slot to go behind: one that gives `shortest_path_through`, and makes no cycle.

    What ends after the job is ready cannot precede the operation, and what has a longer tail than
    the rest of the job cannot follow it. A best place lies between those two limits.
    """
    ready, rest = graph.end[graph.job_previous[operation]], graph.tail[graph.job_next[operation]]
    earliest = latest = signed(graph.first_slot[machine])
    for slot in range(earliest + 1, graph.last_slot[machine] + 1):
        earliest += graph.slot_end[index(slot)] <= ready
        latest += graph.slot_tail[index(slot)] > rest
    if latest < earliest:
        # These places are equally good, but with zero durations only the order proves one safe.
        rank = graph.rank[operation]
        while latest < earliest and graph.rank[graph.slot_operation[latest + 1]] < rank:
            latest += 1
        return latest
    least, ties, place = NEVER, 0, earliest
    for slot in range(earliest, latest + 1):
        around = max(ready, graph.slot_end[slot]) + max(rest, graph.slot_tail[slot + 1])
        if around <= least:
            ties = 1 if around < least else ties + 1
            least = around
            if ties == 1 or random_below(rng, ties) == 0:
                place = slot
    return place
