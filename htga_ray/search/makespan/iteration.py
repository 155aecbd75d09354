"""The tabu search's loop: draw a critical path, take its best move, and forbid the way back."""

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import index, signed
from htga_ray.search.constraints import has_downtime, has_setups
from htga_ray.search.jit import helper, kernel
from htga_ray.search.local_search import (
    ITERATION,
    LAST_GAIN,
    LOCAL_COST,
    LOCAL_WORKLOAD,
    PATIENCE,
    WORKLOAD,
    LocalSearchState,
    Tenure,
    arc_entry,
)
from htga_ray.search.makespan.critical_path import draw_any_pair, draw_critical_path
from htga_ray.search.makespan.graph import Graph, cost_of, start_of, update_tails
from htga_ray.search.makespan.moves import move
from htga_ray.search.makespan.neighbourhood import NO_MOVE, Move, best_move
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.state import BEST_COST, EVALUATIONS, TABU_ITERATIONS, SearchState

# A move off the critical path can shorten a setup on it, so now and then one is made.
_OFF_PATH_EVERY = 256


@kernel
def iterate(
    shop: ProblemData,
    graph: Graph,
    local: LocalSearchState,
    search: SearchState,
    tenure: Tenure,
    iterations: int,
    limits: StepLimits,
) -> bool:
    """Run at most `iterations`, within the limits. True when its patience has run out."""
    last = local.counters[ITERATION] + iterations
    while True:
        cost = cost_of(shop.objective, graph)
        keep_if_best(shop, graph, local, search, cost)
        if local.counters[ITERATION] - local.counters[LAST_GAIN] >= local.counters[PATIENCE]:
            return True
        if local.counters[ITERATION] >= last or cost <= max(limits.target, 0):
            return False
        if search.counters[EVALUATIONS] >= limits.evaluations:
            return False
        local.counters[ITERATION] += 1
        search.counters[TABU_ITERATIONS] += 1
        if has_setups(shop.rules) and local.counters[ITERATION] % _OFF_PATH_EVERY == 0:
            length = draw_any_pair(graph, search.rng)
        else:
            length = draw_critical_path(shop.objective, shop.rules, graph, search.rng, cost)
        search.counters[EVALUATIONS] += 1
        aspiration = _best_makespan(shop.objective, local)
        if has_downtime(shop.rules) and graph.deadline[0] != aspiration - 1:
            graph.deadline[0] = aspiration - 1
            update_tails(shop.rules, graph, shop.num_operations - 1)
        chosen = best_move(shop, graph, local, search.rng, length, aspiration)
        if chosen.operation != NO_MOVE:
            operation, option = index(chosen.operation), index(chosen.option)
            forbid_return(graph, local, search.rng, tenure, chosen)
            local.counters[WORKLOAD] += shop.option_duration[option] - graph.duration[operation]
            move(shop, graph, operation, option, chosen.after)


@helper
def _best_makespan(objective: ObjectiveData | None, local: LocalSearchState) -> int:
    """Of this tabu search. Moves are estimated only where the makespan is the first rank."""
    if objective is None:
        return signed(local.counters[LOCAL_COST])
    return signed(local.counters[LOCAL_COST] >> objective.shift[0])


@helper
def _expiry(local: LocalSearchState, rng: Rng, longest: int) -> int:
    """A tenure is drawn from a quarter of the longest up to the whole."""
    shortest = longest // 4
    return local.counters[ITERATION] + 1 + shortest + random_below(rng, longest - shortest + 1)


@helper
def forbid_return(
    graph: Graph, local: LocalSearchState, rng: Rng, tenure: Tenure, chosen: Move
) -> None:
    operation = index(chosen.operation)
    local.operation_until[operation] = _expiry(local, rng, tenure.operation)
    if chosen.option != graph.option[operation]:
        local.option_until[graph.option[operation]] = _expiry(local, rng, tenure.option)
        return
    slot, until = signed(graph.slot[operation]), _expiry(local, rng, tenure.arc)
    for later in range(slot + 1, chosen.after + 1):
        local.arc_until[arc_entry(operation, graph.slot_operation[index(later)])] = until
    for earlier in range(chosen.after + 1, slot):
        local.arc_until[arc_entry(graph.slot_operation[index(earlier)], operation)] = until


@helper
def keep_if_best(
    shop: ProblemData, graph: Graph, local: LocalSearchState, search: SearchState, cost: int
) -> None:
    """Costs tie often, and then the smaller workload leaves more room to improve."""
    counters = local.counters
    if (cost, counters[WORKLOAD]) >= (counters[LOCAL_COST], counters[LOCAL_WORKLOAD]):
        return
    counters[LOCAL_COST], counters[LOCAL_WORKLOAD] = cost, counters[WORKLOAD]
    counters[LAST_GAIN] = counters[ITERATION]
    for position in range(len(graph.order)):
        local.best_order[position] = graph.order[position]
        local.best_option[position] = graph.option[position]
    if cost < search.counters[BEST_COST]:
        search.counters[BEST_COST] = cost
        for operation in range(len(graph.order)):
            search.best_start[operation] = start_of(shop.rules, graph, operation)
            search.best_option[operation] = graph.option[operation]
