"""An island's HTGA population: its memory, its scratch, and the calls into the kernels."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import InputError
from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import NEVER, Reals, Times
from htga_ray.search.genetic import htga_step
from htga_ray.search.genetic.decoder import decoded
from htga_ray.search.genetic.htga_step import SLOT, TRIAL, Breeder, advance, evaluate
from htga_ray.search.genetic.keys import Keys, key_type, read_keys
from htga_ray.search.genetic.measures import MeasuredByKeys
from htga_ray.search.genetic.selection import Pool, offer
from htga_ray.search.genetic.taguchi import Experiment
from htga_ray.search.genetic.vector_decoder import new_lanes
from htga_ray.search.ledger import EVALUATIONS, GENERATIONS, Ledger
from htga_ray.search.orthogonal_array import rows_for
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

if TYPE_CHECKING:
    from htga_ray.search.genetic.htga import Htga


def new_memory(shop: Shop, htga: "Htga") -> Memory:
    slots, key = len(_plan(htga)), key_type(shop)
    return {
        "keys": np.zeros((0, 2, shop.num_operations), key),  # only the slots in use
        "makespan": np.zeros(slots, np.int64),
        "strain": np.zeros(slots),
        "cursor": np.zeros(3, np.int64),
        "parents": np.zeros((2, 2, shop.num_operations), key),
        "scores": np.zeros(rows_for(shop.num_operations)),
        "genes": np.zeros(htga.neighbourhood_genes, np.uint32),
    }


def _plan(htga: "Htga") -> NDArray[np.uint8]:
    members = htga.population
    # The two kinds of founder alternate, global first, so that a short run has some of each.
    is_global = np.diff(np.ceil(np.arange(members + 1) * htga.global_share)) > 0
    founders = np.where(is_global, htga_step.GLOBAL_FOUNDER, htga_step.RANDOM_FOUNDER)
    experiments = [htga_step.TAGUCHI_OA] * htga.taguchi_oa + [
        htga_step.TAGUCHI_MS
    ] * htga.taguchi_ms
    offspring = (
        [htga_step.MATING] * members
        + experiments * (_share(htga.taguchi_rate, members) if htga.taguchi else 0)
        + [htga_step.NEIGHBOURHOOD] * _share(htga.neighbourhood_rate, members)
    )
    return np.concatenate([founders, offspring]).astype(np.uint8)


def _share(rate: float, members: int) -> int:
    """Rounded up, so that a small population still has every step."""
    return math.ceil(round(rate * members, 9))


def compile_offer(shop: Shop) -> None:
    """Load the one kernel that Python calls only for a user's operator."""
    keys = np.zeros((2, 2, 1), key_type(shop))
    offer(Pool(1, keys, np.zeros(2, np.int64), np.zeros(2), np.zeros(1)), 1, 0.0)


class HtgaPopulation(MeasuredByKeys):
    """See `search.algorithm.Population`."""

    def __init__(self, shop: Shop, htga: "Htga", ledger: Ledger, memory: Memory) -> None:
        super().__init__(shop, htga.decoder)
        self._ledger, self._memory = ledger, memory
        self._operator = htga.operator
        plan, saved = _plan(htga), memory["keys"]
        keys = np.zeros((len(plan), *saved.shape[1:]), saved.dtype)
        keys[: len(saved)] = saved
        self._pool = Pool(
            htga.population, keys, memory["makespan"], memory["strain"], np.zeros(htga.population)
        )
        self._breeder = Breeder(
            crossover_rate=float(htga.crossover_rate),
            two_point_share=float(htga.two_point_share),
            mutation_rate=float(htga.mutation_rate),
            spacing=float(htga.spacing),
            plan=plan,
            cursor=memory["cursor"],
            genes=memory["genes"],
            child=np.zeros_like(keys[0]),
        )
        self._experiment = Experiment(
            oa_rows=rows_for(shop.num_jobs),
            ms_rows=rows_for(shop.num_operations),
            parents=memory["parents"],
            scores=memory["scores"],
            options=np.zeros((2, shop.num_operations), np.uint32),
            lanes=new_lanes(shop),
        )
        self._remember_keys()

    def step(self, limits: StepLimits) -> None:
        generations = self._ledger.tally[GENERATIONS]
        advance(
            self._shop,
            self._breeder,
            self._pool,
            self._experiment,
            self._coder,
            self._draft,
            self._ledger,
            limits.evaluations,
            limits.target,
        )
        if self._operator is not None and self._ledger.tally[GENERATIONS] > generations:
            self._apply_operator(limits)
        self._remember_keys()

    def makespans(self) -> Times:
        return self._pool.makespan[: self._size()].copy()

    def member(self, index: int) -> Solution:
        read_keys(self._shop, self._coder, self._member_keys(index), self._draft)
        return decoded(self._shop, self._draft)

    def replace(self, index: int, solution: Solution) -> None:
        if index >= self._size():  # still founding: it becomes the next founder
            index = self._size()
            if index == self._pool.members:
                raise IndexError("the population has no such member")
            self._breeder.cursor[SLOT] += 1
        self._fill(index, self._keys_of(solution))
        self._remember_keys()

    def _size(self) -> int:
        return min(int(self._breeder.cursor[SLOT]), self._pool.members)

    def _member_keys(self, index: int) -> Keys:
        return self._pool.keys[: self._size()][index]

    def _remember_keys(self) -> None:
        """Between generations the offspring are spent, and need not travel with the island."""
        cursor = self._breeder.cursor
        self._memory["keys"] = self._pool.keys[: cursor[SLOT] + (cursor[TRIAL] > 0)]

    def _fill(self, slot: int, keys: Keys) -> None:
        read_keys(self._shop, self._coder, keys, self._draft)
        self._pool.makespan[slot] = NEVER
        evaluate(self._shop, self._pool, self._coder, self._draft, self._ledger, int(slot))

    def _apply_operator(self, limits: StepLimits) -> None:
        pool, ledger, whole = self._pool, self._ledger, 2.0**self._coder.bits
        # Seeded by the island's state without drawing from it: an idle operator changes nothing.
        rng = np.random.default_rng([int(ledger.rng[0]), int(ledger.tally[GENERATIONS])])
        result = self._operator(pool.keys[: pool.members] / whole, self.makespans(), rng)
        for chromosome in _checked(result, self._shop.num_operations):
            if ledger.tally[EVALUATIONS] >= limits.evaluations:
                return
            keys = np.minimum(chromosome * whole, whole - 1).astype(pool.keys.dtype, order="C")
            self._fill(pool.members, keys)
            offer(pool, pool.members, self._breeder.spacing)


def _checked(result: object, operations: int) -> Reals:
    expected = f"operator must return keys from 0 to 1 in the shape (any, 2, {operations})"
    try:
        chromosomes = np.asarray(result, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}: {error}") from error
    if chromosomes.size and chromosomes.shape[1:] != (2, operations):
        raise InputError(f"{expected}, not {chromosomes.shape if chromosomes.ndim else result}")
    outside = chromosomes[~((chromosomes >= 0) & (chromosomes <= 1))]
    if len(outside):
        raise InputError(f"{expected}, but one is {outside[0]}")
    return chromosomes.reshape(-1, 2, operations)
