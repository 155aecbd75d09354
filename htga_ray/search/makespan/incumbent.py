"""The best schedule of a tabu search, and of its island."""

from htga_ray.search.jit import helper
from htga_ray.search.makespan.graph import Graph, start_of
from htga_ray.search.shop import Shop
from htga_ray.search.state import BEST_COST, SearchState
from htga_ray.search.walk import (
    ITERATION,
    LAST_GAIN,
    LOCAL_COST,
    LOCAL_WORKLOAD,
    WORKLOAD,
    Walk,
)


@helper
def keep_if_best(shop: Shop, graph: Graph, tabu: Walk, search: SearchState, cost: int) -> None:
    """Costs tie often, and then the smaller workload leaves more room to improve."""
    tally = tabu.tally
    if (cost, tally[WORKLOAD]) >= (tally[LOCAL_COST], tally[LOCAL_WORKLOAD]):
        return
    tally[LOCAL_COST], tally[LOCAL_WORKLOAD] = cost, tally[WORKLOAD]
    tally[LAST_GAIN] = tally[ITERATION]
    for position in range(len(graph.order)):
        tabu.best_order[position] = graph.order[position]
        tabu.best_option[position] = graph.option[position]
    if cost < search.tally[BEST_COST]:
        search.tally[BEST_COST] = cost
        for operation in range(len(graph.order)):
            search.best_start[operation] = start_of(shop.rules, graph, operation)
            search.best_option[operation] = graph.option[operation]
