"""How `HtgaTs` spends its budget: in stages, each with one kind of local search."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import Indices
from htga_ray.search.local_search import LOCAL_COST, SINCE, LocalSearch, Start, Windows
from htga_ray.search.makespan.engine import TabuSearch
from htga_ray.search.makespan.soft_annealing import SoftAnnealing
from htga_ray.search.population.improving import OFFSPRING, ImprovingPopulation, TabuParameters
from htga_ray.search.population.rule_design import RuleDesign
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import start_order
from htga_ray.search.state import BEST_COST, TABU_ITERATIONS, SearchState
from htga_ray.search.traits import anneals, flexibility, settles

# Soft annealing is far better than tabu search on some shops, and of no use on others. So it gets a
# short pilot run, which tabu search polishes, and a long run only if that beats all found before.
# These are shares of the budget. Annealing first makes a schedule worse, so a run that is stopped
# during it returns the best schedule from before.
_PILOT, _POLISH_UNTIL, _SOFT_UNTIL = (0.12, 0.18), 0.21, 0.65
_PILOT_IN_WINDOWS = 0.05, 0.16  # Islands that share a schedule need more exchanges to cool it.
_FEWEST_ROUNDS_OF_A_PILOT = 400  # With a budget too small for these, there is no pilot run.
# The more machines there are to choose, the less breeding can compete with one long annealing. Nor
# can it where trials are slow. A short search comes first, for a run that is stopped early.
_LONG_FROM, _LONG_SHARE = 0.1, 0.8
# Places in the memory of the stage, with the island's best cost before the last one that explored.
_STAGE, _COST_TO_BEAT = range(2)


class Stage(NamedTuple):
    until: float  # a share of the budget
    search: LocalSearch | None = None  # in place of the engine's own
    # One local search from the best individual, which takes a spare place and may first get worse.
    explores: bool = False
    is_test: bool = False  # of what the last stage has found. If that fails, the next is left out


class StagedPopulation(ImprovingPopulation):
    """It breeds in any stage that does not explore, once its first local search has ended."""

    def __init__(
        self,
        parameters: TabuParameters,
        shop: ProblemData,
        search: SearchState,
        memory: Memory,
        windows: Windows | None,
        soft_annealing: bool,
        rule_design: bool,
    ) -> None:
        super().__init__(parameters, shop, search, memory, windows)
        working, self._stage = (shop, self.engine, self.local, search), memory["stage"]
        work = parameters.iteration_work(shop)
        self._design = RuleDesign(*working, memory, work) if rule_design else None
        self._stages = [Stage(np.inf)]
        if anneals(shop) and windows:
            long = (Stage(until, explores=True) for until in (_LONG_FROM, 1.0))
            self._stages[:0] = Stage(0.0), *long
        elif anneals(shop) and (share := min(max(flexibility(shop), settles(shop)), _LONG_SHARE)):
            self._stages[:0] = Stage(_LONG_FROM), Stage(_LONG_FROM + share, explores=True)
        elif soft_annealing and suits_soft_annealing(shop):
            assert isinstance(self.engine, TabuSearch)
            soft = partial(SoftAnnealing, shop, self.engine, self.local, search, windows, work)
            since, until = _PILOT_IN_WINDOWS if windows else _PILOT
            pilot, long_run = soft((since, until)), soft((_POLISH_UNTIL, _SOFT_UNTIL))
            self._stages[:0] = (
                Stage(since),
                Stage(until, pilot, explores=True),
                Stage(_POLISH_UNTIL, is_test=True),
                Stage(_SOFT_UNTIL, long_run, explores=True),
            )

    @property
    def local_search(self) -> LocalSearch:
        if self._design and self._design.is_running:
            return self._design
        return self._stages[self.stage].search or super().local_search

    @property
    def stage(self) -> int:
        return int(self._stage[_STAGE])

    @property
    def explores(self) -> bool:
        return self._stages[self.stage].explores

    def dispatched(self, random: np.random.Generator) -> Iterable[tuple[Indices, Indices]]:
        if self._design:
            return [self._design.first_schedule(random)]
        return super().dispatched(random)

    def step(self, limits: StepLimits) -> None:
        if self.individuals.size:
            self._keep_to_stage(limits.progress)
        super().step(limits)

    def begin_from(self, index: int, place: int, progress: float, until: float = 0.0) -> None:
        solution, weight = self.member(index), self.individuals.workload_weight[index]
        order = start_order(self.shop, solution)
        self.begin(Start(order, solution.option, weight, self.patience(), until), place, progress)

    def _keep_to_stage(self, progress: float) -> None:
        if self._design and self._design.is_running:
            if not self._design.end_if_due(progress):
                return
            self.begin_from(0, 0, progress)
        stages, number = self._stages, self.stage
        stage, following = stages[number], number + 1
        if progress < max(stages[0].until * (len(stages) > 1), self.local.phase[SINCE]):
            # With no budget, progress starts again.
            self._stage[_STAGE] = self.local.phase[SINCE] = 0
            return
        if progress < stage.until and not (stage.is_test and self.place < OFFSPRING):
            return
        if stage.is_test and self.local.counters[LOCAL_COST] >= self._stage[_COST_TO_BEAT]:
            following += 1
        while stages[following].explores and progress >= stages[following].until:
            following += 1
        if number == 0 and not self._has_time_for(stages[1], progress):
            return
        self._stage[_STAGE], best = following, int(self.costs().argmin())
        if stages[following].explores:
            self._stage[_COST_TO_BEAT] = self.search.counters[BEST_COST]
            self.begin_from(best, self._spare_place(), progress, stages[following].until)
        elif stage.explores and self.place > OFFSPRING:
            self.begin(self.start_at_best(), self.place, progress)
        else:
            self.begin_from(best, best, progress)

    def _has_time_for(self, stage: Stage, progress: float) -> bool:
        if not isinstance(stage.search, SoftAnnealing):
            return True
        iterations = self.search.counters[TABU_ITERATIONS] * (stage.until - progress) / progress
        return bool(iterations >= _FEWEST_ROUNDS_OF_A_PILOT * stage.search.round_iterations)

    def _spare_place(self) -> int:
        size = self.individuals.size
        return size if size < len(self.individuals.cost) else int(self.costs().argmax())


def suits_soft_annealing(shop: ProblemData) -> bool:
    """It knows only the textbook problem, and tabu search does as well in a small job shop."""
    return shop.objective is None and shop.num_operations > (100 if flexibility(shop) else 600)
