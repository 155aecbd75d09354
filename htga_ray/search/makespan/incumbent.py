"""The best schedule of a tabu search, and of its island."""

from htga_ray.search.jit import helper
from htga_ray.search.makespan.graph import Graph, start_of
from htga_ray.search.problem_data import ProblemData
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
def keep_if_best(
    shop: ProblemData, graph: Graph, tabu: Walk, search: SearchState, cost: int
) -> None:
    """Costs tie often, and then the smaller workload leaves more room to improve."""
    counters = tabu.counters
    if (cost, counters[WORKLOAD]) >= (counters[LOCAL_COST], counters[LOCAL_WORKLOAD]):
        return
    counters[LOCAL_COST], counters[LOCAL_WORKLOAD] = cost, counters[WORKLOAD]
    counters[LAST_GAIN] = counters[ITERATION]
    for position in range(len(graph.order)):
        tabu.best_order[position] = graph.order[position]
        tabu.best_option[position] = graph.option[position]
    if cost < search.counters[BEST_COST]:
        search.counters[BEST_COST] = cost
        for operation in range(len(graph.order)):
            search.best_start[operation] = start_of(shop.rules, graph, operation)
            search.best_option[operation] = graph.option[operation]
