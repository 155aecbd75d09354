"""A user's functions in the HTGA: what they are given, and the checks on what they return."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from htga_ray.errors import HtgaError, InputError, explained, quote
from htga_ray.search.algorithm import Memory
from htga_ray.search.arrays import Integers, Reals
from htga_ray.search.ask_tell.options import OptionsBySpeed, read_only
from htga_ray.search.ask_tell.view import IslandView, UsersMemory
from htga_ray.search.genetic.htga_step import SLOT, HtgaState
from htga_ray.search.genetic.keys import MS, Keys, key_type, new_encoding
from htga_ray.search.genetic.operators import cross, rekey
from htga_ray.search.genetic.selection import Chromosomes, roulette, select
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import EVALUATIONS, GENERATIONS, SearchState

MATING_ROLES = ("selection", "crossover", "mutation")


def compile_kernels(shop: ProblemData) -> None:
    """Those that Python calls only for a user's functions."""
    keys, rng = np.zeros((2, 2, 1), key_type(shop)), np.zeros(1, np.uint64)
    slots = Chromosomes(1, keys, np.zeros(2, np.int64), np.zeros(2), np.zeros(1))
    select(slots, 1, 0.0)
    roulette(slots, rng, np.zeros(1, np.int64))
    cross(new_encoding(shop), rng, keys[0], keys[1], 0.0, 0.0)
    rekey(rng, keys[0], 0.0)


class OwnOperators:
    """Mating with any of its three parts replaced, and the offspring that `operator` adds.

    The parts see a `Metaheuristic`'s chromosomes, whose MS keys count from the quickest machine.
    `operator` sees the HTGA's own keys.
    """

    def __init__(
        self,
        functions: Mapping[str, Callable[..., Any]],
        shop: ProblemData,
        htga: HtgaState,
        search: SearchState,
        memory: Memory,
    ) -> None:
        self._functions, self._htga, self._search, self._memory = functions, htga, search, memory
        self._options, self._first_option = OptionsBySpeed(shop), shop.first_option[:-1]
        self._shape, self._whole = (2, shop.num_operations), 2.0**htga.encoding.bits
        self._population: Reals | None = None

    @property
    def is_mating(self) -> bool:
        """Whether the next slot is one for `child` to fill."""
        size = self._htga.slots.size
        return "mates" in self._memory and bool(size <= self._htga.cursor[SLOT] < 2 * size)

    def forget_population(self) -> None:
        self._population = None

    def child(self, progress: float) -> Keys:
        htga, rng, mates = self._htga, self._search.rng, self._memory["mates"]
        if not (mating := htga.cursor[SLOT] - htga.slots.size):
            self.forget_population()
        island = self._view(progress)
        if not mating and "selection" in self._functions:
            mates[:] = self._selected(len(mates), island)
        elif not mating:
            roulette(htga.slots, rng, mates)

        first, second = mates[2 * mating : 2 * mating + 2]
        child, mate = htga.slots.keys[first].copy(), htga.slots.keys[second]
        if "crossover" not in self._functions:
            cross(htga.encoding, rng, child, mate, htga.crossover_rate, htga.two_point_share)
        elif island.rng.random() < htga.crossover_rate:
            child = self._bred("crossover", *island.chromosomes[[first, second]], island)
        if "mutation" in self._functions:
            return self._bred("mutation", self._shown(child), island)
        rekey(rng, child, htga.mutation_rate)
        return child

    def added_offspring(self) -> list[Keys]:
        if "operator" not in self._functions:
            return []
        slots, search = self._htga.slots, self._search
        # Seeded by the island's state without drawing from it: an idle operator changes nothing.
        rng = np.random.default_rng([int(search.rng[0]), int(search.counters[GENERATIONS])])
        population = slots.keys[: slots.size] / self._whole, slots.cost[: slots.size].copy()
        offspring = self._checked("operator", self._call("operator", *population, rng))
        return [*map(self._fixed_point, offspring)]

    def _view(self, progress: float) -> IslandView:
        slots, counters = self._htga.slots, self._search.counters
        if self._population is None:
            self._population = read_only(self._shown(slots.keys[: slots.size]))
        costs, memory = read_only(slots.cost[: slots.size].copy()), UsersMemory(self._memory)
        # An evaluation follows every mating, so no two agree.
        entropy = [int(self._search.rng[0]), int(counters[EVALUATIONS]), int(counters[GENERATIONS])]
        when = int(counters[GENERATIONS]), progress
        return IslandView(self._population, costs, memory, *when, entropy, self._options)

    def _shown(self, keys: Keys) -> Reals:
        chromosomes = keys / self._whole
        choice = (chromosomes[..., MS, :] * self._options.choices).astype(np.uint32)
        chromosomes[..., MS, :] = self._options.keys_of(self._first_option + choice)
        return chromosomes

    def _bred(self, role: str, *arguments: object) -> Keys:
        chromosome = self._checked(role, self._call(role, *arguments))
        keys = self._fixed_point(chromosome)
        keys[MS] = self._htga.encoding.option_key[self._options.chosen_by(chromosome[MS])]
        return keys

    def _fixed_point(self, chromosome: Reals) -> Keys:
        keys: Reals = np.minimum(chromosome * self._whole, self._whole - 1)
        return keys.astype(self._htga.slots.keys.dtype, order="C")

    def _selected(self, count: int, island: IslandView) -> Integers:
        size = len(island.costs)
        result = self._call("selection", island.costs.copy(), count, island)
        expected = f"{count} whole numbers from 0 to {size - 1}"
        chosen = self._array("selection", result, expected, None)
        if chosen.shape != (count,) or chosen.dtype.kind not in "iu":
            found = f"not {chosen.dtype} in the shape {chosen.shape}"
            raise self._refusal("selection", expected, found)
        for index in chosen[(chosen < 0) | (chosen >= size)]:
            raise self._refusal("selection", expected, f"but one is {index}")
        return chosen

    def _checked(self, role: str, result: object) -> Reals:
        many = int(role == "operator")
        expected = f"keys from 0 to 1 in the shape ({'any, ' * many}2, {self._shape[1]})"
        keys = self._array(role, result, expected, float)
        if keys.shape[many:] != self._shape and (keys.size or not many):
            hint = ": a mating has one child" * (keys.shape == (2, *self._shape))
            raise self._refusal(role, expected, f"not {keys.shape}{hint}")
        for key in keys[~((keys >= 0) & (keys <= 1))]:
            raise self._refusal(role, expected, f"but one is {key}")
        return keys.reshape(-1, *self._shape) if many else keys

    def _array(self, role: str, result: object, expected: str, kind: type | None) -> Any:
        try:
            if (array := np.asarray(result, kind)).ndim:
                return array
        except (TypeError, ValueError):
            pass
        raise self._refusal(role, expected, f"not {quote(result)}")

    def _refusal(self, role: str, expected: str, found: str) -> InputError:
        return InputError(f"{self._name(role)}: {role} must return {expected}, {found}")

    def _call(self, role: str, *arguments: object) -> Any:
        try:
            return self._functions[role](*arguments)
        except Exception as error:
            raise HtgaError(f"the {role} {self._name(role)} failed{explained(error)}") from error

    def _name(self, role: str) -> str:
        function = self._functions[role]
        function = function.func if isinstance(function, partial) else function
        return getattr(function, "__name__", type(function).__name__)
