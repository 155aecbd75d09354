"""The tabu search's loop: draw a critical path, take its best move, forbid the way back."""

from htga_ray.search.arrays import index, signed
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.shop import Shop
from htga_ray.search.state import BEST_MAKESPAN, EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.critical_path import draw_critical_path
from htga_ray.search.tabu.graph import Graph, makespan_of, move
from htga_ray.search.tabu.neighbourhood import NO_MOVE, Move, best_move
from htga_ray.search.tabu.tabu_state import (
    ITERATION,
    LAST_GAIN,
    LOCAL_MAKESPAN,
    LOCAL_WORKLOAD,
    PATIENCE,
    WORKLOAD,
    TabuState,
    Tenure,
    arc_entry,
)


@kernel
def iterate(
    shop: Shop,
    graph: Graph,
    tabu: TabuState,
    search: SearchState,
    tenure: Tenure,
    iterations: int,
    target: int,
) -> bool:
    """Run at most `iterations`, stopping at `target`. True when its patience has run out."""
    last = tabu.tally[ITERATION] + iterations
    while True:
        makespan = makespan_of(graph)
        _keep_if_best(graph, tabu, search, makespan)
        if tabu.tally[ITERATION] - tabu.tally[LAST_GAIN] >= tabu.tally[PATIENCE]:
            return True
        if tabu.tally[ITERATION] >= last or makespan <= max(target, 0):
            return False
        tabu.tally[ITERATION] += 1
        search.tally[TABU_ITERATIONS] += 1
        search.tally[EVALUATIONS] += 1
        length = draw_critical_path(graph, search.rng, makespan)
        chosen = best_move(shop, graph, tabu, search.rng, length)
        if chosen.operation != NO_MOVE:
            operation, option = index(chosen.operation), index(chosen.option)
            forbid_return(graph, tabu, search.rng, tenure, chosen)
            tabu.tally[WORKLOAD] += shop.option_duration[option] - graph.duration[operation]
            move(shop, graph, operation, option, chosen.after)


@helper
def _keep_if_best(graph: Graph, tabu: TabuState, search: SearchState, makespan: int) -> None:
    """Makespans tie often, and then the smaller workload leaves more room to improve."""
    tally = tabu.tally
    if (makespan, tally[WORKLOAD]) >= (tally[LOCAL_MAKESPAN], tally[LOCAL_WORKLOAD]):
        return
    tally[LOCAL_MAKESPAN], tally[LOCAL_WORKLOAD] = makespan, tally[WORKLOAD]
    tally[LAST_GAIN] = tally[ITERATION]
    for position in range(len(graph.order)):
        tabu.best_order[position] = graph.order[position]
        tabu.best_option[position] = graph.option[position]
    if makespan < search.tally[BEST_MAKESPAN]:
        search.tally[BEST_MAKESPAN] = makespan
        for operation in range(len(graph.order)):
            search.best_start[operation] = graph.end[operation] - graph.duration[operation]
            search.best_option[operation] = graph.option[operation]


@helper
def _expiry(tabu: TabuState, rng: Rng, longest: int) -> int:
    shortest = longest // 4
    return tabu.tally[ITERATION] + 1 + shortest + random_below(rng, longest - shortest + 1)


@helper
def forbid_return(graph: Graph, tabu: TabuState, rng: Rng, tenure: Tenure, chosen: Move) -> None:
    operation = index(chosen.operation)
    tabu.operation_until[operation] = _expiry(tabu, rng, tenure.operation)
    if chosen.option != graph.option[operation]:
        tabu.option_until[graph.option[operation]] = _expiry(tabu, rng, tenure.option)
        return
    slot, until = signed(graph.slot[operation]), _expiry(tabu, rng, tenure.arc)
    for later in range(slot + 1, chosen.after + 1):
        tabu.arc_until[arc_entry(operation, graph.slot_operation[index(later)])] = until
    for earlier in range(chosen.after + 1, slot):
        tabu.arc_until[arc_entry(graph.slot_operation[index(earlier)], operation)] = until
