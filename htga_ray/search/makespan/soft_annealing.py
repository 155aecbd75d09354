"""How the soft makespan is cooled, and what that counts as in a budget."""

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import Indices
from htga_ray.search.local_search import LocalSearchState, Windows, section_of
from htga_ray.search.makespan.engine import TabuSearch
from htga_ray.search.makespan.graph import Border
from htga_ray.search.makespan.soft_makespan import WIDTH, Direction, Passes, new_passes, run_passes
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.traits import flexibility, typical_duration

# The soft makespan is width * ln(sum(exp(length / width))) over all paths, so it tends to the
# makespan as the width falls. Both tables are in typical durations, at first and at last. Their
# rows are for a shop without a choice of machines, and for one with a choice for every operation.
_WIDTHS = np.array([[0.6, 0.25], [0.3, 0.05]])
_TEMPERATURES = np.array([[0.02, 0.003], [0.01, 0.001]])
# A round is a pass each way. This is its cost for each operation, in rough nanoseconds.
_WORK = 130
_SMALLEST_SECTION = 500  # operations. An island needs a few of each job and machine.
_ROUNDS_BETWEEN_LOOKS = 8  # at the true makespan


def compile_passes(shop: ProblemData) -> None:
    passes = new_passes(shop, shop.job_of.copy(), shop.job_of.copy())
    run_passes(shop, *passes, np.zeros(1, np.uint64), 0, 0.0)


class SoftAnnealing:
    """Works on a tabu search's schedule, and keeps nothing else between steps."""

    def __init__(
        self,
        shop: ProblemData,
        engine: TabuSearch,
        local: LocalSearchState,
        search: SearchState,
        windows: Windows | None,
        iteration_work: int,
        shares: tuple[float, float],
    ) -> None:
        """It cools between those two shares of the budget."""
        self._shop, self._engine, self._local, self._search = shop, engine, local, search
        self._windows, self._work, self._shares = windows, iteration_work, shares

    @property
    def round_iterations(self) -> int:
        size = self._shop.num_operations
        positions = self._windows.positions(size) if self._windows else slice(0, size)
        return int(1 + _WORK * (positions.stop - positions.start) // self._work)

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        """Do as much work as that many tabu iterations."""
        shop, local, counters = self._shop, self._local, self._search.counters
        (since, until), each, choice = self._shares, self.round_iterations, flexibility(shop)
        cooled = (limits.progress - since) / (until - since)
        iterations = max(0, min(iterations, limits.evaluations - int(counters[EVALUATIONS])))
        rounds = int(counters[TABU_ITERATIONS] % each + iterations) // each
        counters[[TABU_ITERATIONS, EVALUATIONS]] += iterations
        shares = np.outer([1 - choice, choice], [1 - cooled, cooled])
        width, temperature = (np.prod(corners**shares) for corners in (_WIDTHS, _TEMPERATURES))
        scale = WIDTH / (width * typical_duration(shop))
        if self._windows and self._windows.is_shared:
            _, forwards, backwards = self._timed(shop, local.order.copy(), local.option, scale)
            self._engine.take_up()
            window = self._engine.cut(self._windows.positions(shop.num_operations))
            border = window.border(forwards.end, backwards.end)
            own = self._timed(window.shop, *window.take(local.order, local.option), scale, border)
            run_passes(window.shop, *own, self._search.rng, 2 * rounds, temperature / width)
            window.put(local, own[0].order, own[0].option)
            self._engine.take_up()
            return False
        whole = self._timed(shop, local.order, local.option, scale)
        for done in range(0, max(rounds, 1), _ROUNDS_BETWEEN_LOOKS):
            count = 2 * min(_ROUNDS_BETWEEN_LOOKS, rounds - done)
            run_passes(shop, *whole, self._search.rng, count, temperature / width)
            self._engine.take_up()
        return False

    def contribution(self) -> tuple[int, Indices, Indices]:
        local = self._local
        return self._engine.timing(local.order, local.option).cost, local.order, local.option

    def divide(self, share: int, count: int, random: np.random.Generator) -> slice:
        self._engine.take_up()
        self._engine.sort(0.5)
        size = self._shop.num_operations
        return section_of(size, share, min(count, size // _SMALLEST_SECTION), random)

    def _timed(
        self,
        shop: ProblemData,
        order: Indices,
        option: Indices,
        scale: float,
        border: Border | None = None,
    ) -> tuple[Passes, Direction, Direction]:
        """With soft heads and tails."""
        passes, forwards, backwards = new_passes(shop, order, option)
        passes.option_length[:] += np.minimum(shop.option_duration * scale, 2**40).astype(np.int64)
        for direction, ends in zip((forwards, backwards), border or (), strict=False):
            direction.end[shop.num_operations + 1 :] = ends - ends.min()
        run_passes(shop, passes, forwards, backwards, self._search.rng, 2, 0.0)
        return passes, forwards, backwards
