"""`htga_ray.search.ledger`, where `Algorithm` subclasses of version 0.1 find their state."""

from htga_ray.search.state import (
    BEST_COST as BEST_MAKESPAN,
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    SearchState as Ledger,
)

__all__ = ["BEST_MAKESPAN", "EVALUATIONS", "GENERATIONS", "TABU_ITERATIONS", "Ledger"]
