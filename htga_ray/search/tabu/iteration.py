"""The tabu search's loop: draw a critical path, take its best move, forbid the way back."""

from htga_ray.search.arrays import Indices, index, signed
from htga_ray.search.jit import helper, kernel
from htga_ray.search.ledger import BEST_MAKESPAN, EVALUATIONS, TABU_ITERATIONS, Ledger
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.critical_path import draw_critical_path
from htga_ray.search.tabu.graph import Graph, makespan_of, move
from htga_ray.search.tabu.neighbourhood import NO_MOVE, Move, best_move
from htga_ray.search.tabu.walk import (
    ITERATION,
    LAST_GAIN,
    PATIENCE,
    WALK_MAKESPAN,
    WALK_WORKLOAD,
    WORKLOAD,
    Tenure,
    Walk,
    arc_entry,
)


@kernel
def iterate(
    shop: Shop,
    graph: Graph,
    walk: Walk,
    ledger: Ledger,
    tenure: Tenure,
    path: Indices,
    iterations: int,
    target: int,
) -> bool:
    """Run at most `iterations`, stopping at `target`. True when the walk's patience has run out."""
    last = walk.tally[ITERATION] + iterations
    while True:
        makespan = makespan_of(graph)
        _keep_if_best(graph, walk, ledger, makespan)
        if walk.tally[ITERATION] - walk.tally[LAST_GAIN] >= walk.tally[PATIENCE]:
            return True
        if walk.tally[ITERATION] >= last or makespan <= max(target, 0):
            return False
        walk.tally[ITERATION] += 1
        ledger.tally[TABU_ITERATIONS] += 1
        ledger.tally[EVALUATIONS] += 1
        length = draw_critical_path(graph, ledger.rng, makespan, path)
        chosen = best_move(shop, graph, walk, ledger.rng, path, length)
        if chosen.operation != NO_MOVE:
            operation, option = index(chosen.operation), index(chosen.option)
            forbid_return(graph, walk, ledger.rng, tenure, chosen)
            walk.tally[WORKLOAD] += shop.option_duration[option] - graph.duration[operation]
            move(shop, graph, operation, option, chosen.after)


@helper
def _keep_if_best(graph: Graph, walk: Walk, ledger: Ledger, makespan: int) -> None:
    """Makespans tie often, and then the smaller workload leaves more room to improve."""
    tally = walk.tally
    if (makespan, tally[WORKLOAD]) >= (tally[WALK_MAKESPAN], tally[WALK_WORKLOAD]):
        return
    tally[WALK_MAKESPAN], tally[WALK_WORKLOAD] = makespan, tally[WORKLOAD]
    tally[LAST_GAIN] = tally[ITERATION]
    for position in range(len(graph.order)):
        walk.best_order[position] = graph.order[position]
        walk.best_option[position] = graph.option[position]
    if makespan < ledger.tally[BEST_MAKESPAN]:
        ledger.tally[BEST_MAKESPAN] = makespan
        for operation in range(len(graph.order)):
            ledger.best_start[operation] = graph.end[operation] - graph.duration[operation]
            ledger.best_option[operation] = graph.option[operation]


@helper
def _expiry(walk: Walk, rng: Rng, longest: int) -> int:
    shortest = longest // 4
    return walk.tally[ITERATION] + 1 + shortest + random_below(rng, longest - shortest + 1)


@helper
def forbid_return(graph: Graph, walk: Walk, rng: Rng, tenure: Tenure, chosen: Move) -> None:
    operation = index(chosen.operation)
    walk.operation_until[operation] = _expiry(walk, rng, tenure.operation)
    if chosen.option != graph.option[operation]:
        walk.option_until[graph.option[operation]] = _expiry(walk, rng, tenure.option)
        return
    slot, until = signed(graph.slot[operation]), _expiry(walk, rng, tenure.arc)
    for later in range(slot + 1, chosen.after + 1):
        walk.arc_until[arc_entry(operation, graph.slot_operation[index(later)])] = until
    for earlier in range(chosen.after + 1, slot):
        walk.arc_until[arc_entry(graph.slot_operation[index(earlier)], operation)] = until
