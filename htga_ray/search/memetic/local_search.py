"""What `HtgaTs` adds to plain tabu searches: a designed rule, windows, and soft annealing."""

import numpy as np

from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import Indices
from htga_ray.search.memetic.rule_design import RuleDesign
from htga_ray.search.memetic.soft_annealing import SoftAnnealing
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import BEST_COST, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.cooling import flexibility, long_annealing_until
from htga_ray.search.tabu.population import OFFSPRING, TabuParameters, TabuPopulation
from htga_ray.search.tabu.tabu_state import LOCAL_COST, Start
from htga_ray.search.tabu.window_search import WindowSearch, new_cursor
from htga_ray.search.tabu.windows import window_size

# Soft annealing is far better than tabu search on some shops, and of no use on others. So it gets a
# short trial, which tabu search polishes, and a long run only if that beats all found before.
_BEFORE, _TRIAL, _POLISH, _LONG, _AFTER = range(5)
_ENDS = (0.12, 0.18, 0.21, 0.65, np.inf)  # of each stage, as shares of the budget
_FEWEST_ROUNDS_OF_A_TRIAL = 400
# Places in the memory of the stage, with the island's best cost before the trial.
_STAGE, _COST_TO_BEAT = range(2)


def local_search_memory() -> Memory:
    return {"window": new_cursor(), "stage": np.zeros(2, np.int64)}


class LocalSearchPopulation(TabuPopulation):
    def __init__(
        self,
        parameters: TabuParameters,
        shop: Shop,
        search: SearchState,
        memory: Memory,
        windows: bool,
        soft_annealing: bool,
        rule_design: bool = False,
    ) -> None:
        super().__init__(parameters, shop, search, memory)
        working = shop, self._graph, self._tabu, search
        is_large = window_size(shop) < shop.num_operations
        self._windows = WindowSearch(*working, memory["window"]) if windows and is_large else None
        self._stage, self._annealing = memory["stage"], None
        if soft_annealing and suits_soft_annealing(shop):
            self._annealing = SoftAnnealing(*working, parameters.iteration_work(shop))
        self._design = RuleDesign(*working, memory) if rule_design else None

    def first_schedule(self, random: np.random.Generator) -> tuple[Indices, Indices]:
        if self._design:
            return self._design.first_schedule(random)
        return super().first_schedule(random)

    def step(self, limits: StepLimits) -> None:
        if self._design and self._design.is_running:
            if self.individuals.size and self._design.end_if_due(limits.progress):
                self._begin_from(0, 0, limits.progress)
        elif self._annealing and self.individuals.size:
            self._keep_to_stage(self._annealing, limits.progress)
        super().step(limits)

    def improve(self, iterations: int, limits: StepLimits) -> bool:
        if self._design and self._design.is_running:
            self._design.iterate(iterations, limits)
            return False
        stage = self._stage[_STAGE]
        if self._annealing and stage in (_TRIAL, _LONG):
            since, until = _ENDS[stage - 1 : stage + 1]
            self._annealing.iterate(iterations, limits, (limits.progress - since) / (until - since))
            return False
        if self._windows:
            tenure = self.parameters.tenure
            return self._windows.iterate(tenure, iterations, limits, self._generator())
        return super().improve(iterations, limits)

    def begin(self, start: Start, place: int, random: np.random.Generator, progress: float) -> None:
        super().begin(start, place, random, progress)
        if self._windows:
            self._windows.leave_window()

    def replace(self, index: int, solution: Solution) -> None:
        """In a large shop, one line of descent takes the whole run. All islands follow its best."""
        leads = self._place[0] > OFFSPRING and self._local_cost == self.search.tally[BEST_COST]
        super().replace(index, solution)
        is_free = self._stage[_STAGE] in (_BEFORE, _AFTER)
        if self._windows and leads and is_free and self.costs()[index] < self._local_cost:
            self._begin_from(index, index)

    @property
    def _local_cost(self) -> int:
        return int(self._tabu.tally[LOCAL_COST])

    def _keep_to_stage(self, annealing: SoftAnnealing, progress: float) -> None:
        stage, tally = int(self._stage[_STAGE]), self.search.tally
        if progress < _ENDS[_BEFORE]:  # With no budget, progress starts again.
            self._stage[_STAGE] = _BEFORE
        elif stage == _BEFORE:
            iterations = tally[TABU_ITERATIONS] * (_ENDS[_TRIAL] - progress) / progress
            if iterations >= _FEWEST_ROUNDS_OF_A_TRIAL * annealing.round_iterations:
                self._stage[:] = _TRIAL, tally[BEST_COST]
                self._begin_from(int(self.costs().argmin()), self._spare_place())
        elif stage == _POLISH and (progress >= _ENDS[stage] or self._place[0] < OFFSPRING):
            has_won = self._local_cost < self._stage[_COST_TO_BEAT] and progress < _ENDS[_LONG]
            self._stage[_STAGE], best = _LONG if has_won else _AFTER, int(self.costs().argmin())
            self._begin_from(best, self._spare_place() if has_won else best)
        elif progress >= _ENDS[stage]:
            self._stage[_STAGE] += 1
            order, option = self._tabu.best_order.copy(), self._tabu.best_option.copy()
            weight = float(self._tabu.workload_weight[0])
            self.begin(
                Start(order, option, weight, self.patience()),
                self._place[0],
                self._generator(),
                progress,
            )

    def _begin_from(self, index: int, place: int, progress: float = 0.0) -> None:
        solution, weight = self.member(index), self.individuals.workload_weight[index]
        order = start_order(self.shop, solution)
        until = long_annealing_until(self.shop, progress)
        start = Start(order, solution.option, weight, self.patience(), until)
        self.begin(start, place, self._generator(), progress)

    def _spare_place(self) -> int:
        size = self.individuals.size
        return size if size < len(self.individuals.cost) else int(self.costs().argmax())


def suits_soft_annealing(shop: Shop) -> bool:
    """It knows only the textbook problem, and tabu search does as well in a small job shop."""
    return shop.goal is None and shop.num_operations > (100 if flexibility(shop) else 600)
