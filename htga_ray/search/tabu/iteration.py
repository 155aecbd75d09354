"""The tabu search's loop: draw a critical path, take its best move, forbid the way back.

For an objective that cannot be estimated, `annealing` chooses the moves from that path instead.
"""

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import index, signed
from htga_ray.search.goal import Goal
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.rules import has_downtime
from htga_ray.search.shop import Shop
from htga_ray.search.state import EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.annealing import anneal
from htga_ray.search.tabu.critical_path import draw_critical_path
from htga_ray.search.tabu.graph import Graph, cost_of, rebuild, update_tails
from htga_ray.search.tabu.incumbent import keep_if_best
from htga_ray.search.tabu.moves import move
from htga_ray.search.tabu.neighbourhood import NO_MOVE, Move, best_move
from htga_ray.search.tabu.tabu_state import (
    ITERATION,
    LAST_GAIN,
    LOCAL_COST,
    PATIENCE,
    RANK,
    TEMPERATURE,
    WORKLOAD,
    TabuState,
    Tenure,
    arc_entry,
)

# With rules, a move off the critical path can shorten it, so now and then those are tried too.
_EXACT_EVERY = 256


@kernel
def iterate(
    shop: Shop,
    graph: Graph,
    tabu: TabuState,
    search: SearchState,
    tenure: Tenure,
    iterations: int,
    limits: StepLimits,
) -> bool:
    """Run at most `iterations`, within the limits. True when its patience has run out."""
    last = tabu.tally[ITERATION] + iterations
    while True:
        cost = cost_of(shop.goal, graph)
        keep_if_best(shop, graph, tabu, search, cost)
        if tabu.tally[ITERATION] - tabu.tally[LAST_GAIN] >= tabu.tally[PATIENCE]:
            return True
        if tabu.tally[ITERATION] >= last or cost <= max(limits.target, 0):
            return False
        if search.tally[EVALUATIONS] >= limits.evaluations:
            return False
        tabu.tally[ITERATION] += 1
        search.tally[TABU_ITERATIONS] += 1
        rank = int(tabu.phase[RANK])
        length = draw_critical_path(shop.goal, shop.rules, graph, search.rng, cost, rank)
        if _tries_exactly(shop.goal, shop, graph, tabu, search, length):
            continue
        search.tally[EVALUATIONS] += 1
        aspiration = _best_makespan(shop.goal, tabu)
        if has_downtime(shop.rules) and graph.deadline[0] != aspiration - 1:
            graph.deadline[0] = aspiration - 1
            update_tails(shop.rules, graph, shop.num_operations - 1)
        chosen = best_move(shop, graph, tabu, search.rng, length, aspiration)
        if chosen.operation != NO_MOVE:
            operation, option = index(chosen.operation), index(chosen.option)
            forbid_return(graph, tabu, search.rng, tenure, chosen)
            tabu.tally[WORKLOAD] += shop.option_duration[option] - graph.duration[operation]
            move(shop, graph, operation, option, chosen.after)


def keep_present(shop: Shop, graph: Graph, tabu: TabuState, search: SearchState) -> None:
    """Count the graph's schedule among those that the tabu search has met."""
    iterate(shop, graph, tabu, search, Tenure(0, 0, 0), 0, StepLimits(0, 0, 0.0))


@helper
def _tries_exactly(
    goal: Goal | None, shop: Shop, graph: Graph, tabu: TabuState, search: SearchState, length: int
) -> bool:
    """Make this iteration one of annealing, if it is to be."""
    if goal is None:
        return False
    is_annealing = tabu.phase[TEMPERATURE] > 0
    if not is_annealing and tabu.tally[ITERATION] % _EXACT_EVERY:
        return False
    anneal(shop, graph, tabu, search, length * is_annealing)
    if not is_annealing:
        rebuild(shop, graph)  # for its tails
    return True


@helper
def _best_makespan(goal: Goal | None, tabu: TabuState) -> int:
    """Of this tabu search. Moves are estimated only where the makespan is the first rank."""
    if goal is None:
        return signed(tabu.tally[LOCAL_COST])
    return signed(tabu.tally[LOCAL_COST] >> goal.shift[0])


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
