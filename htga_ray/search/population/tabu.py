"""The tabu search alone, as a baseline."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from htga_ray.search.algorithm import Memory, Population, bounded
from htga_ray.search.local_search import Start
from htga_ray.search.population.improving import ImprovingPopulation, TabuParameters, tabu_memory
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import SearchState


@dataclass(frozen=True)
class Tabu(TabuParameters):
    """A critical-path tabu search on one schedule: the baseline for `HtgaTs`.

    Pass one to `solve` in place of the name "tabu". Where `HtgaTs` would anneal, so does this, and
    the tenures and `workload_weight` then have no effect.

    Args:
        generation_iterations: The iterations that count as one generation, for budgets and
            migration.
        arc_tenure: The most iterations for which two operations may not return to their former
            order on a machine.
        machine_tenure: The most iterations for which an operation may not return to the machine
            that it left.
        operation_tenure: The most iterations for which an operation may not be moved again.
        workload_weight: What a unit of added processing time costs a move, in units of makespan,
            from 0 to 10.
        patience: After this many iterations without a gain, it restarts from its best schedule.

    Raises:
        InputError: A parameter has the wrong type or is out of range.
    """

    name: ClassVar[str] = "tabu"

    patience: int = bounded(50_000, 1, 10**12)

    def new_memory(self, shop: ProblemData) -> Memory:
        return tabu_memory(shop, 1)

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return _SingleSolution(self, shop, search, memory)


class _SingleSolution(ImprovingPopulation):
    parameters: Tabu

    def next_start(self, random: np.random.Generator) -> tuple[Start, int]:
        if self.individuals.size == 0:
            order, option = self.first_schedule(random)
        else:
            best = self.member(0)
            order, option = start_order(self.shop, best), best.option
        return Start(order, option, self.parameters.workload_weight, self.patience()), 0

    def patience(self) -> int:
        return self.parameters.patience

    def replace(self, index: int, solution: Solution) -> None:
        super().replace(index, solution)
        self.end_local_search()
