"""How the soft makespan is cooled, and what that counts as in a budget."""

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.memetic.soft_makespan import WIDTH, new_passes, run_passes
from htga_ray.search.shop import Shop
from htga_ray.search.state import EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.cooling import flexibility, typical_duration
from htga_ray.search.tabu.graph import Graph, rebuild
from htga_ray.search.tabu.iteration import keep_present
from htga_ray.search.tabu.tabu_state import WORKLOAD, TabuState

# In typical durations, at first and at last: without a choice of machines, and with it.
_WIDTHS = np.array([[0.6, 0.25], [0.3, 0.05]])
_TEMPERATURES = np.array([[0.02, 0.003], [0.01, 0.001]])
# A round is a pass each way. This is its cost for each operation, in rough nanoseconds.
_WORK = 130
_ROUNDS_BETWEEN_LOOKS = 8  # at the true makespan


def compile_passes(shop: Shop) -> None:
    passes = new_passes(shop, shop.job_of.copy(), shop.job_of.copy())
    run_passes(shop, *passes, np.zeros(1, np.uint64), 0, 0.0)


class SoftAnnealing:
    """Works on a tabu search's schedule, and keeps nothing else between steps."""

    def __init__(
        self, shop: Shop, graph: Graph, tabu: TabuState, search: SearchState, iteration_work: int
    ) -> None:
        self._shop, self._graph, self._tabu, self._search = shop, graph, tabu, search
        self.round_iterations = 1 + _WORK * shop.num_operations // iteration_work

    def iterate(self, iterations: int, limits: StepLimits, cooled: float) -> None:
        """Do as much work as that many tabu iterations. `cooled` runs from 0 to 1."""
        shop, graph, tally = self._shop, self._graph, self._search.tally
        iterations = max(0, min(iterations, limits.evaluations - int(tally[EVALUATIONS])))
        rounds = (tally[TABU_ITERATIONS] % self.round_iterations + iterations) // (
            self.round_iterations
        )
        tally[[TABU_ITERATIONS, EVALUATIONS]] += iterations
        choice = flexibility(shop)
        shares = np.outer([1 - choice, choice], [1 - cooled, cooled])
        width, temperature = (np.prod(corners**shares) for corners in (_WIDTHS, _TEMPERATURES))
        passes, forwards, backwards = new_passes(shop, graph.order, graph.option)
        scale = WIDTH / (width * typical_duration(shop))
        passes.option_length[:] += np.minimum(shop.option_duration * scale, 2**40).astype(np.int64)
        run_passes(shop, passes, forwards, backwards, self._search.rng, 2, 0.0)
        for done in range(0, rounds, _ROUNDS_BETWEEN_LOOKS):
            count = 2 * min(_ROUNDS_BETWEEN_LOOKS, int(rounds) - done)
            run_passes(
                shop, passes, forwards, backwards, self._search.rng, count, temperature / width
            )
            self._look()
        if not rounds:
            self._look()

    def _look(self) -> None:
        rebuild(self._shop, self._graph)
        self._tabu.tally[WORKLOAD] = self._graph.duration.sum(dtype=np.int64)
        keep_present(self._shop, self._graph, self._tabu, self._search)
