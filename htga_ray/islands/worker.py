"""What runs on each leased CPU, in a thread or in a Ray actor."""

import threading
import time
from concurrent.futures import wait

from htga_ray.islands import migration
from htga_ray.islands.fingerprint import describe
from htga_ray.islands.host import in_background
from htga_ray.islands.messages import EvolveReply, EvolveRequest, Readiness, SearchSpec
from htga_ray.islands.records import CurvePoint
from htga_ray.search.arrays import NEVER
from htga_ray.search.island import Improvement, Island
from htga_ray.search.shop import writable
from htga_ray.search.warm_up import warm_up

# The algorithms and shops whose kernels this process has loaded.
_warmed: set[tuple[str, str]] = set()


class IslandWorker:
    """Carries out requests for any island of one run at a time."""

    def prepare(self, spec: SearchSpec) -> Readiness:
        """Turn to a new run, and start to load its kernels."""
        self._spec = spec._replace(shop=writable(spec.shop))
        self._compiling = threading.Event()
        self._loading = in_background(_load_kernels, self._spec, self._compiling)
        return self.readiness()

    def readiness(self) -> Readiness:
        """Wait a moment for the kernels. Compiling takes long, and callers must stay responsive."""
        if wait([self._loading], 0.2).not_done:
            return "compiling" if self._compiling.is_set() else "loading"
        self._loading.result()
        return "ready"

    def evolve(self, request: EvolveRequest) -> EvolveReply:
        began = time.perf_counter()
        spec, index = self._spec, request.island
        if request.state is not None:
            self._island = Island(spec.shop, spec.algorithms[index], request.state)
            self._latest: CurvePoint | None = None
        island, points = self._island, list[CurvePoint]()

        def clock() -> float:
            return request.elapsed + time.perf_counter() - began

        if island.state().makespan == NEVER:
            island.evolve(request.budget, elapsed=request.elapsed, pause_after=0)
            points.append(self._measure(index, clock()))
            if request.initial is not None:
                island.admit(int(island.population.makespans().argmax()), request.initial)
                points.append(self._measure(index, clock()))

        before = island.state().makespan
        accepted = self._receive(request)
        if island.state().makespan < before:
            points.append(self._measure(index, clock()))

        earlier = self._latest or self._measure(index, clock())
        interval, now = spec.interval, clock()
        pause_at = now + request.pause_after
        while True:
            measure_at = _next_measure(island.state().generations, interval)
            until = min(measure_at, request.until_generation)
            improvements = island.evolve(request.budget, until, now, pause_at - now)
            points += [_point_of(improvement, earlier) for improvement in improvements]
            points.append(earlier := self._measure(index, clock()))
            generations, now = earlier.generation, clock()
            if generations < until or generations >= request.until_generation:
                break

        emigrants = []
        if request.emigrate and generations >= request.until_generation:
            rng = migration.migration_rng(
                spec.seed, migration.LEAVING, index, generations // interval
            )
            count, selection = spec.settings.migrants, spec.settings.selection
            emigrants = migration.select_emigrants(island.population, count, selection, rng)
        return EvolveReply(island.state().copy(), accepted, points, emigrants)

    def _receive(self, request: EvolveRequest) -> list[bool]:
        if not request.immigrants:
            return []
        settings = self._spec.settings
        epoch = self._island.state().generations // self._spec.interval
        rng = migration.migration_rng(self._spec.seed, migration.ARRIVING, request.island, epoch)
        return [
            migration.offer(self._island, migrant.solution, settings.replacement, rng)
            for migrant in request.immigrants
        ]

    def _measure(self, index: int, seconds: float) -> CurvePoint:
        state, population = self._island.state(), self._island.population
        self._latest = CurvePoint(
            index,
            state.generations,
            state.evaluations,
            state.tabu_iterations,
            seconds,
            state.makespan,
            float(population.makespans().mean()),
            float(population.diversity()),
        )
        return self._latest


def _next_measure(generation: int, interval: int) -> int:
    """At each epoch's end, and more often early on, when the population changes fastest."""
    return min((generation // interval + 1) * interval, generation + 1 + generation // 4)


def _point_of(improvement: Improvement, earlier: CurvePoint) -> CurvePoint:
    """Measuring a population takes time, so an improvement repeats the last measurement."""
    return earlier._replace(
        generation=improvement.generation,
        evaluations=improvement.evaluations,
        seconds=improvement.seconds,
        best=improvement.makespan,
    )


def _load_kernels(spec: SearchSpec, compiling: threading.Event) -> None:
    # Which kernels run may depend on the shop, such as on the width of its times.
    shop = spec.shop_digest()
    for algorithm in spec.algorithms:
        if (key := (describe(algorithm), shop)) not in _warmed:
            warm_up(spec.shop, algorithm, compiling.set)
            _warmed.add(key)
