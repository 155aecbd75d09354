"""What runs on each leased CPU, in a thread or in a Ray actor, and the messages it trades."""

import hashlib
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from htga_ray.islands.fingerprint import describe
from htga_ray.islands.migration import (
    ARRIVING,
    LEAVING,
    Migrant,
    migration_rng,
    offer,
    select_emigrants,
)
from htga_ray.islands.records import CurvePoint
from htga_ray.islands.settings import IslandSettings
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import NEVER
from htga_ray.search.island import Budget, Improvement, Island, IslandState
from htga_ray.search.shop import Shop, writable
from htga_ray.search.solution import Solution
from htga_ray.search.warm_up import warm_up

Readiness = Literal["loading", "compiling", "ready"]

# The algorithms and shops whose kernels this process has loaded.
_warmed: set[tuple[str, str]] = set()


class Plan(NamedTuple):
    """What stays the same throughout a run."""

    shop: Shop
    algorithms: Sequence[Algorithm]
    settings: IslandSettings
    seed: int
    generations: int | None = None  # the budget, if there is one

    @property
    def interval(self) -> int:
        return self.settings.interval_for(self.algorithms[0], self.generations)

    def shop_digest(self) -> str:
        content = b"".join(np.asarray(part).tobytes() for part in self.shop)
        return hashlib.sha256(content).hexdigest()

    def for_workers(self) -> "Plan":
        """Routing is the driver's job, so a user's topology need not exist on other nodes."""
        return self._replace(settings=replace(self.settings, topology="none"))


class Order(NamedTuple):
    """A short stretch of one island's evolution."""

    island: int
    state: IslandState | None  # None if the worker's last order was for this island
    immigrants: Sequence[Migrant]
    initial: Solution | None
    budget: Budget
    until_generation: int
    emigrate: bool  # on reaching `until_generation`
    elapsed: float
    pause_after: float


class Report(NamedTuple):
    """The result of an order. It holds all that is needed to go on in another process."""

    state: IslandState
    accepted: list[bool]  # one for each immigrant
    points: list[CurvePoint]
    emigrants: list[Solution]


class IslandWorker:
    """Carries out orders for any island of one run at a time."""

    def prepare(self, plan: Plan) -> Readiness:
        """Turn to a new run, and start to load its kernels."""
        self._plan = plan._replace(shop=writable(plan.shop))
        self._warming = _WarmUp(self._plan)
        return self.readiness()

    def readiness(self) -> Readiness:
        """Wait a moment for the kernels. Compiling takes long, and callers must stay responsive."""
        return self._warming.wait(0.2)

    def advance(self, order: Order) -> Report:
        began = time.perf_counter()
        plan, index = self._plan, order.island
        if order.state is not None:
            self._island = Island(plan.shop, plan.algorithms[index], order.state)
            self._latest: CurvePoint | None = None
        island, points = self._island, list[CurvePoint]()

        def clock() -> float:
            return order.elapsed + time.perf_counter() - began

        if island.state().makespan == NEVER:
            island.evolve(order.budget, elapsed=order.elapsed, pause_after=0)
            points.append(self._measure(index, clock()))
            if order.initial is not None:
                island.admit(int(island.population.makespans().argmax()), order.initial)
                points.append(self._measure(index, clock()))

        before = island.state().makespan
        accepted = self._receive(order)
        if island.state().makespan < before:
            points.append(self._measure(index, clock()))

        earlier = self._latest or self._measure(index, clock())
        interval, now = plan.interval, clock()
        pause_at = now + order.pause_after
        while True:
            until = min(_next_measure(island.state().generations, interval), order.until_generation)
            improvements = island.evolve(order.budget, until, now, pause_at - now)
            points += [_point_of(improvement, earlier) for improvement in improvements]
            points.append(earlier := self._measure(index, clock()))
            generations, now = earlier.generation, clock()
            if generations < until or generations >= order.until_generation:
                break

        emigrants = []
        if order.emigrate and generations >= order.until_generation:
            rng = migration_rng(plan.seed, LEAVING, index, generations // interval)
            count, selection = plan.settings.migrants, plan.settings.selection
            emigrants = select_emigrants(island.population, count, selection, rng)
        return Report(island.state().copy(), accepted, points, emigrants)

    def _receive(self, order: Order) -> list[bool]:
        if not order.immigrants:
            return []
        settings = self._plan.settings
        epoch = self._island.state().generations // self._plan.interval
        rng = migration_rng(self._plan.seed, ARRIVING, order.island, epoch)
        return [
            offer(self._island, migrant.solution, settings.replacement, rng)
            for migrant in order.immigrants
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


class _WarmUp:
    """Loads a plan's kernels in a thread that an interrupted process need not wait for."""

    def __init__(self, plan: Plan) -> None:
        self._compiling = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._load, args=(plan,), daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> Readiness:
        self._thread.join(seconds)
        if self._thread.is_alive():
            return "compiling" if self._compiling else "loading"
        if self._error is not None:
            raise self._error
        return "ready"

    def _load(self, plan: Plan) -> None:
        try:
            # Which kernels run may depend on the shop, such as on the width of its times.
            shop = plan.shop_digest()
            for algorithm in plan.algorithms:
                key = (describe(algorithm), shop)
                if key not in _warmed:
                    warm_up(plan.shop, algorithm, self._note_compiling)
                    _warmed.add(key)
        except Exception as error:
            self._error = error

    def _note_compiling(self) -> None:
        self._compiling = True
