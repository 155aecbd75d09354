"""The moves of a critical path's operations, and the choice among them.

Along a machine, an inner operation of a block goes to its edge, or an outer one into it: the N7
neighbourhood. With setups, any operation may go anywhere near it in its block. To another machine,
an operation goes to its best place there.

A move is scored by an estimate of the longest path through the operations that it shifts, from
the present heads and tails, plus the workload weight times the duration and setups that it adds.
Only moves that heads and tails prove acyclic are offered, and ties go to chance. A tabu move is
allowed if its estimate beats this local search's best makespan, which is the *aspiration*.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, index, signed
from htga_ray.search.constraints import END, ConstraintData, earliest_end, has_setups
from htga_ray.search.jit import helper
from htga_ray.search.local_search import ITERATION, LocalSearchState, arc_entry
from htga_ray.search.makespan.graph import (
    Graph,
    Lengths,
    added_setup,
    setup_between,
    tail_from,
)
from htga_ray.search.makespan.places import PLACE_OPEN, best_gap, best_place
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit

NO_MOVE = -1
# Forbidden moves score at random above this, so one is taken only when all are forbidden.
_FORBIDDEN = 1e18
# How many places past the edge of its block an operation may slide.
_OVERSHOOT = 2
# How far one may slide with setups, and from inside a block without, so that a long block does not
# cost its square.
REACH, _INNER_REACH = 32, 256


class Move(NamedTuple):
    """The best move so far, drawn evenly from the `ties` that share its score."""

    score: float
    ties: int
    operation: int
    option: int
    after: int  # a slot
    aspiration: int  # a tabu move is allowed if its estimate is below this


class Direction(NamedTuple):
    """The graph as seen when sliding one way. Backwards, ends and tails change roles."""

    step: int
    path_behind: Lengths
    path_ahead: Lengths
    job_behind: Indices
    job_ahead: Indices


@helper
def best_move(
    shop: ProblemData, graph: Graph, local: LocalSearchState, rng: Rng, length: int, aspiration: int
) -> Move:
    """Among the moves of the first `length` operations of `graph.path`."""
    path, best = graph.path, Move(np.inf, 0, NO_MOVE, 0, 0, aspiration)
    begin = 0
    while begin < length:
        first, stop = signed(graph.slot[path[index(begin)]]), begin + 1
        while stop < length and graph.slot[path[index(stop)]] == first + stop - begin:
            stop += 1
        last = first + stop - begin - 1
        is_entered = begin > 0 or _comes_by_job(graph, path[0])
        is_left = stop < length or _leaves_by_job(graph, path[index(stop - 1)])
        best = _block_moves(shop.rules, graph, local, rng, best, first, last, is_entered, is_left)
        begin = stop
    for place in range(length):
        operation = path[place]
        if shop.first_option[operation + 1] - shop.first_option[operation] > 1:
            best = _machine_moves(shop, graph, local, rng, best, operation)
    if best.after != PLACE_OPEN:
        return best
    after = best_place(shop, graph, rng, best.operation, best.option)
    return Move(best.score, best.ties, best.operation, best.option, after, aspiration)


@helper
def _comes_by_job(graph: Graph, operation: int) -> bool:
    """Only in a window can a path begin so, or end so."""
    free = graph.slot_end[graph.slot[operation] - 1]
    return bool(graph.end[graph.job_previous[operation]] >= max(free, 1))


@helper
def _leaves_by_job(graph: Graph, operation: int) -> bool:
    rest = graph.slot_tail[graph.slot[operation] + 1]
    return bool(graph.tail[graph.job_next[operation]] >= max(rest, 1))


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
        return Move(score, ties, signed(operation), signed(option), signed(after), best.aspiration)
    return Move(score, ties, best.operation, best.option, best.after, best.aspiration)


@helper
def _block_moves(
    rules: ConstraintData | None,
    graph: Graph,
    local: LocalSearchState,
    rng: Rng,
    best: Move,
    first: int,
    last: int,
    is_entered: bool,
    is_left: bool,
) -> Move:
    """Slide an inner operation to an edge of the block, or an outer one to anywhere in it (N7).

    A path gets shorter only if the operation by which it enters or leaves a block changes. That
    does not hold with setups, where any operation may go anywhere.
    """
    everywhere = has_setups(rules)
    if rules is not None:
        is_entered = True  # if not from an operation, then at a release
    forwards = Direction(1, graph.end, graph.tail, graph.job_previous, graph.job_next)
    for slot in range(first, last):
        anywhere = everywhere or (slot == first and is_entered)
        if anywhere or (is_left and last - slot <= _INNER_REACH):
            edge = min(last, slot + REACH) if everywhere else last
            best = _slides(rules, graph, local, rng, best, forwards, slot, edge, anywhere)
    backwards = Direction(-1, graph.tail, graph.end, graph.job_next, graph.job_previous)
    for slot in range(first + 1, last + 1):
        anywhere = everywhere or (slot == last and is_left)
        if anywhere or (is_entered and slot - first <= _INNER_REACH):
            edge = max(first, slot - REACH) if everywhere else first
            best = _slides(rules, graph, local, rng, best, backwards, slot, edge, anywhere)
    return best


@helper
def _must_stay_behind(
    rules: ConstraintData | None, graph: Graph, way: Direction, operation: int, other: int
) -> bool:
    """Whether passing `other` might make a cycle through the rest of the operation's job."""
    if rules is None:
        return _may_follow(graph, way, other, way.job_ahead[operation])
    arcs = rules.successors if way.step > 0 else rules.predecessors
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        if _may_follow(graph, way, other, arcs.other[arc]):
            return True
        arc = index(arc + 1)
    return False


@helper
def _arc(
    rules: ConstraintData | None, graph: Graph, way: Direction, behind: int, ahead: int
) -> int:
    earlier, later = (behind, ahead) if way.step > 0 else (ahead, behind)
    return setup_between(rules, graph, earlier, later)


@helper
def _through(
    rules: ConstraintData | None, graph: Graph, way: Direction, operation: int, path: int
) -> int:
    """A path that has reached an operation, once it has passed through it."""
    if way.step < 0:
        return tail_from(rules, graph, operation, path)
    duration = signed(graph.duration[operation])
    return earliest_end(rules, operation, graph.option[operation], path, duration)


@helper
def _setup_price(
    rules: ConstraintData | None,
    graph: Graph,
    local: LocalSearchState,
    operation: int,
    one: int,
    other: int,
) -> float:
    """Of having the operation between two slots. Setups are workload, like durations."""
    if not has_setups(rules):
        return 0.0
    added = added_setup(rules, graph, graph.option[operation], min(one, other), max(one, other))
    return float(local.workload_weight[0] * added)


@helper
def _may_follow(graph: Graph, way: Direction, later: int, earlier: int) -> bool:
    """False where the path lengths prove that no path leads from `earlier` to `later`."""
    return later == earlier or (
        way.path_ahead[later] <= way.path_ahead[earlier] - graph.duration[earlier]
        and way.path_behind[later] - graph.duration[later] >= way.path_behind[earlier]
    )


@helper
def _slides(
    rules: ConstraintData | None,
    graph: Graph,
    local: LocalSearchState,
    rng: Rng,
    best: Move,
    way: Direction,
    slot: int,
    edge: int,
    anywhere: bool,
) -> Move:
    """Pass one neighbour after another. Each estimate extends the last, so costs constant time."""
    operation, now = graph.slot_operation[index(slot)], local.counters[ITERATION]
    next_in_job = way.job_ahead[operation]
    if not anywhere and _must_stay_behind(
        rules, graph, way, operation, graph.slot_operation[index(edge)]
    ):
        return best
    behind = graph.slot_operation[index(slot - way.step)]
    ready = signed(way.path_behind[behind])
    through_passed, is_tabu = 0, local.operation_until[operation] > now
    relief = _setup_price(rules, graph, local, operation, slot - 1, slot + 1)
    while slot != edge + way.step * _OVERSHOOT:
        slot += way.step
        passed = graph.slot_operation[index(slot)]
        if passed >= len(graph.order) or _must_stay_behind(rules, graph, way, operation, passed):
            break
        ready += _arc(rules, graph, way, behind, passed)
        ready = max(ready, way.path_behind[way.job_behind[passed]])
        ready = _through(rules, graph, way, passed, ready)
        behind = passed
        through_passed = max(through_passed, ready + way.path_ahead[way.job_ahead[passed]])
        if through_passed - relief > best.score:
            break
        arc = arc_entry(passed, operation) if way.step > 0 else arc_entry(operation, passed)
        is_tabu |= local.arc_until[arc] > now
        if anywhere or (slot - edge) * way.step >= 0:
            head = ready + _arc(rules, graph, way, passed, operation)
            head = max(head, way.path_behind[way.job_behind[operation]])
            beyond = graph.slot_operation[index(slot + way.step)]
            rest = _arc(rules, graph, way, operation, beyond) + way.path_ahead[beyond]
            rest = max(rest, way.path_ahead[next_in_job])
            estimate = max(through_passed, _through(rules, graph, way, operation, head) + rest)
            price = _setup_price(rules, graph, local, operation, slot, slot + way.step)
            score = estimate - (relief - price)
            if score <= best.score:
                forbidden = is_tabu and estimate >= best.aspiration
                option, after = graph.option[operation], slot if way.step > 0 else slot - 1
                best = _better(rng, best, score, forbidden, operation, option, after)
    return best


@helper
def _machine_moves(
    shop: ProblemData, graph: Graph, local: LocalSearchState, rng: Rng, best: Move, operation: int
) -> Move:
    """Put the operation at its best place on each of its other machines."""
    now, weight = local.counters[ITERATION], local.workload_weight[0]
    job = graph.end[graph.job_previous[operation]], graph.tail[graph.job_next[operation]]
    here = signed(graph.slot[operation])
    work = graph.duration[operation]
    work += added_setup(shop.rules, graph, graph.option[operation], here - 1, here + 1)
    for number in range(shop.first_option[operation], shop.first_option[operation + 1]):
        option = index(number)
        # What the path round it may come to, at most, if the move is to be the best.
        limit = best.score - (1 + weight) * shop.option_duration[option] + weight * work
        around, setup, after = best_gap(
            shop.rules, shop, graph, operation, option, job, weight, limit
        )
        estimate = around + shop.option_duration[option]
        score = estimate + weight * (shop.option_duration[option] + setup - work)
        if (score <= best.score) & (option != graph.option[operation]) and around < NEVER:
            is_tabu = max(local.option_until[option], local.operation_until[operation]) > now
            forbidden = is_tabu and estimate >= best.aspiration
            best = _better(rng, best, score, forbidden, operation, option, after)
    return best
