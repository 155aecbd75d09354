"""Where `Algorithm` subclasses written for version 0.1 find the names of `search.state`."""

from htga_ray.search.state import (
    BEST_COST as BEST_MAKESPAN,
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    SearchState as Ledger,
)

__all__ = ["BEST_MAKESPAN", "EVALUATIONS", "GENERATIONS", "TABU_ITERATIONS", "Ledger"]
