"""The loop around a user's algorithm: ask, evaluate in steps that can be paused, and tell."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from htga_ray.errors import HtgaError, InputError, explained
from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import INVALID, Reals, Times
from htga_ray.search.ask_tell.offspring_search import OffspringSearch
from htga_ray.search.ask_tell.options import read_only
from htga_ray.search.ask_tell.random_keys import RandomKeys, Solutions
from htga_ray.search.ask_tell.view import Batch, IslandView, UsersMemory
from htga_ray.search.front.archive import Archive
from htga_ray.search.population.improving import tabu_memory
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST, EVALUATIONS, GENERATIONS, SearchState

_DIVERSITY_SAMPLE = 8


class AskTell(Protocol):
    """The part of a `Metaheuristic` that its population calls."""

    multi_objective: ClassVar[bool]

    @property
    def decoder(self) -> str: ...
    def start(self, island: IslandView) -> Any: ...
    def ask(self, island: IslandView) -> Any: ...
    def tell(self, island: IslandView, chromosomes: Reals, costs: Times) -> object: ...


def ask_tell_memory(shop: ProblemData) -> Memory:
    """A batch is under way while it has more chromosomes than costs.

    Costs have one column, or one for each measure that the algorithm is told. The first counts.
    """
    return tabu_memory(shop, 1) | {
        "chromosomes": np.zeros((0, 2, shop.num_operations)),
        "costs": np.zeros((0, 0), np.int64),
        "batch": np.zeros((0, 2, shop.num_operations)),
        "batch_costs": np.zeros((0, 0), np.int64),
        "batch_patience": np.zeros(0, np.int64),
    }


class AskTellPopulation:
    """The first batch comes from `start`, and is the population as far as it has been evaluated."""

    def __init__(
        self, algorithm: AskTell, shop: ProblemData, search: SearchState, memory: Memory
    ) -> None:
        self._algorithm, self._shop, self._search, self._memory = algorithm, shop, search, memory
        self._keys = RandomKeys(shop, algorithm.decoder)
        self._tabu = OffspringSearch(shop, search, memory)
        self._archive: Archive | None = None

    def use_archive(self, archive: Archive) -> None:
        """In the search for a front, every chromosome that is evaluated is offered."""
        self._archive = archive

    def step(self, limits: StepLimits) -> None:
        memory, is_first = self._memory, not len(self._memory["costs"])
        if not len(memory["batch"]):
            self._take_batch(self._algorithm.start if is_first else self._algorithm.ask, limits)
        self._evaluate_some(limits)
        chromosomes, costs = memory["batch"], memory["batch_costs"]
        if len(costs) < len(chromosomes):
            return
        memory["batch"], memory["batch_costs"] = chromosomes[:0].copy(), costs[:0].copy()
        if is_first:
            memory["chromosomes"], memory["costs"] = chromosomes, costs
        else:
            self._tell(chromosomes, costs, limits)

    def costs(self) -> Times:
        costs = self._individuals()[1]
        # The first schedule may be one that a tabu search is still improving.
        return costs[:, 0].copy() if len(costs) else self._search.counters[[BEST_COST]]

    def member(self, index: int) -> Solution:
        return self._keys.decode(self._individuals()[0][index][None]).at(0)

    def distances(self, solution: Solution) -> Reals:
        count = len(self.costs())
        return _distances(self._keys.decode_all(self._individuals()[0][:count]), solution)

    def diversity(self) -> float:
        """The mean over all pairs of a few individuals, evenly spread through the population."""
        size = len(self.costs())
        if (count := min(size, _DIVERSITY_SAMPLE)) < 2:
            return 0.0
        sample = self._keys.decode_all(self._individuals()[0][np.arange(count) * size // count])
        total = sum(_distances(sample, sample.at(row)).sum() for row in range(count))
        return float(total) / (count * (count - 1))

    def replace(self, index: int, solution: Solution) -> None:
        chromosomes, costs = self._individuals()
        chromosomes[index] = self._keys.encode(solution)
        found = self._evaluate(chromosomes[index][None])
        if index < len(costs):
            costs[index] = found[0]
        else:
            self._tabu.end_local_search()

    def _individuals(self) -> tuple[Reals, Times]:
        names = ("chromosomes", "costs") if len(self._memory["costs"]) else ("batch", "batch_costs")
        return self._memory[names[0]], self._memory[names[1]]

    def _take_batch(self, method: Callable[[IslandView], Any], limits: StepLimits) -> None:
        island, whose = self._view(limits), self._name_of(method)
        # Offspring that were made in the parents' place would silently take over their costs.
        shown = read_only(island.chromosomes), read_only(island.costs)
        island.chromosomes, island.costs = shown
        answer = self._call(method, island)
        if island.chromosomes is not shown[0] or island.costs is not shown[1]:
            raise InputError(f"{whose} has replaced the island's population, which only tell may")
        batch = answer if isinstance(answer, Batch) else Batch(answer)
        chromosomes = self._keys.checked(batch.chromosomes, f"the chromosomes from {whose}")
        patience = np.asarray(batch.patience)
        is_whole = patience.dtype.kind in "iu" and (patience >= 0).all()
        if not is_whole or patience.shape not in ((), (len(chromosomes),)):
            raise InputError(
                f"the patience from {whose} must be a whole number from 0, or one such number for "
                f"each of its {len(chromosomes)} chromosomes"
            )
        self._memory["batch"] = chromosomes.copy()
        self._memory["batch_patience"] = np.full(len(chromosomes), patience, np.int64)

    def _evaluate_some(self, limits: StepLimits) -> None:
        """Take a step of the next chromosome's tabu search, or decode those up to the next such."""
        memory, done = self._memory, len(self._memory["batch_costs"])
        waiting, patience = memory["batch"][done:], memory["batch_patience"][done:]
        if patience[0]:
            origin = self._keys.decode(waiting[:1]).at(0)
            if (improved := self._tabu.advance(origin, int(patience[0]), limits)) is None:
                return
            waiting[0], count = self._keys.encode(improved), 1
        else:
            allowed = max(1, limits.evaluations - int(self._search.counters[EVALUATIONS]))
            count = min(allowed, int(patience.astype(bool).argmax()) or len(waiting))
        costs = self._evaluate(waiting[:count])
        memory["batch_costs"] = np.concatenate([memory["batch_costs"], costs]) if done else costs

    def _evaluate(self, chromosomes: Reals) -> Times:
        """The costs of the first few."""
        found, search = self._keys.decode(chromosomes), self._search
        search.counters[EVALUATIONS] += len(found.cost)
        if found.cost[best := found.cost.argmin()] < search.counters[BEST_COST]:
            search.counters[BEST_COST] = found.cost[best]
            search.best_option[:], search.best_start[:] = found.option[best], found.start[best]
        if self._archive:
            is_valid = found.cost < INVALID
            offered = self._archive.offer_all(found.option[is_valid], found.start[is_valid])
            if self._algorithm.multi_objective:  # One that breaks a rule is worse in every measure.
                values = np.repeat(found.cost[:, None], offered.shape[1], axis=1)
                values[is_valid] = offered
                return values
        return found.cost[:, None]

    def _as_told(self, costs: Times) -> Times:
        return costs if self._algorithm.multi_objective else costs.reshape(-1)

    def _tell(self, chromosomes: Reals, costs: Times, limits: StepLimits) -> None:
        island, whose = self._view(limits), self._name_of(tell := self._algorithm.tell)
        if self._call(tell, island, chromosomes, self._as_told(costs)) is not None:
            raise InputError(
                f"{whose} must return nothing: set island.chromosomes and island.costs"
            )
        self._take_population(island, f"after {whose}")
        self._search.counters[GENERATIONS] += 1
        if int(self._search.counters[GENERATIONS]).bit_count() == 1:  # ever more rarely
            self._require_true_costs(f"after {whose}")

    def _require_true_costs(self, when: str) -> None:
        """With stale costs a search would go on, badly and without a word."""
        true = self._keys.decode(self._memory["chromosomes"]).cost
        claimed = self._memory["costs"][: len(true), 0]
        for row in np.flatnonzero(true != claimed):
            raise InputError(
                f"island.costs[{row}] is {claimed[row]} {when}, but that chromosome costs "
                f"{true[row]}: change both together"
            )

    def _view(self, limits: StepLimits) -> IslandView:
        memory, counters = self._memory, self._search.counters
        generation = int(counters[GENERATIONS])
        # Evaluations follow every `ask`, and a generation every `tell`, so no two calls agree.
        entropy = [int(self._search.rng[0]), int(counters[EVALUATIONS]), generation]
        population = memory["chromosomes"], self._as_told(memory["costs"]), UsersMemory(memory)
        return IslandView(*population, generation, limits.progress, entropy, self._keys.options)

    def _call(self, method: Callable[..., Any], *arguments: object) -> Any:
        try:
            return method(*arguments)
        except Exception as error:
            raise HtgaError(f"{self._name_of(method)} failed{explained(error)}") from error

    def _take_population(self, island: IslandView, when: str) -> None:
        chromosomes = self._keys.checked(island.chromosomes, f"island.chromosomes {when}")
        costs, stored = np.asarray(island.costs), self._memory["costs"]
        shape = len(chromosomes), *self._as_told(stored).shape[1:]
        if costs.shape != shape or costs.dtype.kind not in "iu":
            raise InputError(
                f"island.costs {when} must be whole numbers of the shape {shape}, for each of the "
                f"{len(chromosomes)} chromosomes, not {costs.dtype} of the shape {costs.shape}"
            )
        self._memory["costs"] = np.array(costs, np.int64, order="C").reshape(len(costs), -1)
        if chromosomes is not self._memory["chromosomes"]:
            self._memory["chromosomes"] = chromosomes.copy()

    def _name_of(self, method: Callable[..., Any]) -> str:
        return f"{type(self._algorithm).__name__}.{method.__name__}"


def _distances(individuals: Solutions, solution: Solution) -> Reals:
    """An operation counts 1 on another machine, and otherwise its shift as a share of the plan."""
    span = max(1, individuals.start.max(), solution.start.max())
    shift = np.abs(individuals.start - solution.start) / span
    return np.asarray(np.where(individuals.option == solution.option, shift, 1).mean(axis=1))
