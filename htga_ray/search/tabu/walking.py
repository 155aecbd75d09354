"""A population that spends its time in tabu walks, one after another."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from htga_ray.errors import require_range
from htga_ray.search.algorithm import Algorithm, Memory, StepLimits
from htga_ray.search.arrays import NEVER, Indices, Reals, Times
from htga_ray.search.ledger import (
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    Ledger,
)
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.tabu.graph import new_graph, rebuild
from htga_ray.search.tabu.iteration import iterate
from htga_ray.search.tabu.members import Member, Members, member_of, new_members
from htga_ray.search.tabu.walk import (
    ITERATION,
    LAST_GAIN,
    PATIENCE,
    WALK_MAKESPAN,
    WORKLOAD,
    Tenure,
    Walk,
    new_walk,
)

# An iteration costs in proportion to the options; this many of them keep a step short.
_OPTIONS_PER_STEP = 50_000_000

# A walk's home is the member that it improves, or one of these.
HOMELESS, _NOT_WALKING = -1, -2


@dataclass(frozen=True)
class TabuParameters(Algorithm):
    """What `tabu` and `htga_ts` share. conf/algorithm/ explains each field."""

    generation_iterations: int = 5000
    arc_tenure: int = 16
    machine_tenure: int = 14
    operation_tenure: int = 4
    workload_weight: float = 1.0

    def __post_init__(self) -> None:
        require_range("algorithm.generation_iterations", self.generation_iterations, 1, 10**9)
        require_range("algorithm.workload_weight", self.workload_weight, 0, 10)
        for name in ("arc_tenure", "machine_tenure", "operation_tenure"):
            require_range(f"algorithm.{name}", getattr(self, name), 0, 10**6)

    @property
    def tenure(self) -> Tenure:
        return Tenure(self.arc_tenure, self.machine_tenure, self.operation_tenure)


class Departure(NamedTuple):
    """Where a walk starts, and for how many iterations it goes on without a gain."""

    order: Indices
    option: Indices
    workload_weight: float
    patience: int
    home: int


def walking_memory(shop: Shop, capacity: int) -> Memory:
    members = new_members(shop, capacity)
    return {
        "home": np.array([_NOT_WALKING]),
        **{f"walk_{name}": array for name, array in new_walk(shop)._asdict().items()},
        **{f"member_{name}": array for name, array in members._asdict().items()},
    }


class WalkingPopulation:
    """Subclasses say where each walk starts, and what becomes of one that has no home.

    A generation is a fixed number of iterations and walks run on across its end, so that islands
    reach each migration at about the same moment.
    """

    def __init__(
        self, parameters: TabuParameters, shop: Shop, ledger: Ledger, memory: Memory
    ) -> None:
        self.shop, self.ledger = shop, ledger
        self.members = Members._make(memory[f"member_{name}"] for name in Members._fields)
        self._walk = Walk._make(memory[f"walk_{name}"] for name in Walk._fields)
        self._home = memory["home"]
        self._generation = parameters.generation_iterations
        self._tenure = parameters.tenure
        self._graph = new_graph(shop, self._walk.order, self._walk.option)
        self._scratch = new_graph(shop, self._walk.order.copy(), self._walk.option.copy())
        self._path = np.empty(shop.num_operations, np.uint32)
        rebuild(shop, self._graph)

    @abstractmethod
    def depart(self, random: np.random.Generator) -> Departure: ...

    def arrive(self, member: Member, progress: float) -> None:
        """Take the best schedule of a finished walk that had no home."""

    def step(self, limits: StepLimits) -> None:
        tally = self.ledger.tally
        if self._home[0] == _NOT_WALKING:
            self._begin(self.depart(self._generator()))
        iterations = min(
            self._generation * (int(tally[GENERATIONS]) + 1) - int(tally[TABU_ITERATIONS]),
            limits.evaluations - int(tally[EVALUATIONS]),
            1 + _OPTIONS_PER_STEP // (len(self.shop.option_machine) + 4 * self.shop.num_operations),
        )
        has_ended = iterate(
            self.shop,
            self._graph,
            self._walk,
            self.ledger,
            self._tenure,
            self._path,
            iterations,
            limits.target,
        )
        tally[GENERATIONS] = tally[TABU_ITERATIONS] // self._generation
        home = int(self._home[0])
        if home != HOMELESS:
            found = self._walks_best()
            if home == self.members.size or found.rank <= self.members.get(home).rank:
                self.members.put(home, found)
        elif has_ended:
            self.arrive(self._walks_best(), limits.progress)
        if has_ended:
            self.end_walk()

    def end_walk(self) -> None:
        self._home[0] = _NOT_WALKING

    def makespans(self) -> Times:
        return self.members.makespan[: self.members.size].copy()

    def member(self, index: int) -> Solution:
        member = self.members.get(index)
        return Solution(int(member.makespan), member.option.copy(), member.start.copy())

    def distances(self, solution: Solution) -> Reals:
        return self.members.distances(self._member_of(solution, 0.0))

    def diversity(self) -> float:
        return self.members.diversity()

    def replace(self, index: int, solution: Solution) -> None:
        self.members.put(index, self._member_of(solution, self.members.workload_weight[index]))

    def _generator(self) -> np.random.Generator:
        # The ledger's state changes in every iteration, so no two walks get the same numbers.
        return np.random.default_rng([int(self.ledger.rng[0]), int(self.ledger.tally[EVALUATIONS])])

    def _begin(self, departure: Departure) -> None:
        walk = self._walk
        walk.order[:], walk.option[:] = departure.order, departure.option
        walk.workload_weight[0] = departure.workload_weight
        rebuild(self.shop, self._graph)
        self.ledger.tally[EVALUATIONS] += 1
        walk.tally[ITERATION] += max(self._tenure) + 1  # outlasts all that is tabu
        walk.tally[LAST_GAIN] = walk.tally[ITERATION]
        walk.tally[PATIENCE] = departure.patience
        walk.tally[WORKLOAD] = self._graph.duration.sum(dtype=np.int64)
        walk.tally[WALK_MAKESPAN] = NEVER
        self._home[0] = departure.home

    def _walks_best(self) -> Member:
        walk = self._walk
        weight = float(walk.workload_weight[0])
        return member_of(self.shop, self._scratch, walk.best_order, walk.best_option, weight)

    def _member_of(self, solution: Solution, workload_weight: float) -> Member:
        order = start_order(self.shop, solution)
        return member_of(self.shop, self._scratch, order, solution.option, workload_weight)
