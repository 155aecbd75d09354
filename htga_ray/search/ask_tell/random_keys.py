"""Chromosomes of real numbers, decoded in batches.

A chromosome has the shape (2, operations). Its first row orders the operations, and its second
chooses their machines.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import InputError
from htga_ray.problem.measures import MEASURES
from htga_ray.search.arrays import Indices, Reals, Times
from htga_ray.search.ask_tell.options import OptionsBySpeed
from htga_ray.search.decoder import STEP_WORK, Decoding, decode, jobs_to_operations, new_decoding
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import ObjectiveData, measures_of
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order

ORDER, MACHINE = 0, 1
_WORK_PER_OPERATION = 100  # with sorting


class Solutions(NamedTuple):
    """The fields of `Solution`, with a row for each."""

    cost: Times
    option: Indices
    start: Times
    measures: Times  # all of them, if the shop has an objective

    def at(self, row: int) -> Solution:
        return Solution(int(self.cost[row]), self.option[row].copy(), self.start[row].copy())


class RandomKeys:
    def __init__(self, shop: ProblemData, decoder: str) -> None:
        self._shop, self._decoding = shop, new_decoding(shop, decoder)
        self.options = OptionsBySpeed(shop)
        self._rows_per_step = 1 + STEP_WORK // (_WORK_PER_OPERATION * shop.num_operations)

    def checked(self, chromosomes: Any, what: str) -> Reals:
        """`what` says in an error where they came from."""
        try:
            keys = np.asarray(chromosomes, np.float64)
        except (TypeError, ValueError):
            kind = type(chromosomes).__name__
            raise InputError(f"{what} must be an array of numbers, not {kind}") from None
        if keys.shape[1:] != (2, size := self._shop.num_operations) or not len(keys):
            found = None if chromosomes is None else keys.shape
            raise InputError(f"{what} must have the shape (n, 2, {size}) with n > 0, not {found}")
        if not np.isfinite(keys).all():
            raise InputError(f"{what} must be finite, and some are NaN or infinite")
        return keys

    def decode(self, chromosomes: Reals) -> Solutions:
        """The first few, at least one and as many as one step has the time for."""
        chromosomes = chromosomes[: self._rows_per_step]
        option = self.options.chosen_by(chromosomes[:, MACHINE])
        cost, start = np.empty(len(option), np.int64), np.empty(option.shape, np.int64)
        found = Solutions(cost, option, start, np.zeros((len(option), len(MEASURES)), np.int64))
        done = _decode_rows(self._shop, self._decoding, _ascending(chromosomes[:, ORDER]), found)
        return Solutions._make(field[:done] for field in found)

    def decode_all(self, chromosomes: Reals) -> Solutions:
        parts, done = [], 0
        while done < len(chromosomes):
            parts.append(self.decode(chromosomes[done:]))
            done += len(parts[-1].cost)
        return Solutions._make(map(np.concatenate, zip(*parts, strict=True)))

    def encode(self, solution: Solution) -> Reals:
        """A chromosome that decodes to `solution` or, without setups, starts nothing later."""
        keys = np.empty((2, size := self._shop.num_operations))
        keys[ORDER, start_order(self._shop, solution)] = (np.arange(size) + 0.5) / size
        keys[MACHINE] = self.options.keys_of(solution.option)
        return keys


def _ascending(keys: Reals) -> NDArray[np.int64]:
    """Like a stable `argsort` of each row, and several times as quick.

    Each key's lowest bits make way for its index, so a plain sort of integers will do.
    """
    size = keys.shape[1]
    index_mask = (1 << size.bit_length()) - 1
    bits = (keys + 0.0).view(np.int64)  # The sum is a copy, in which no zero is negative.
    bits ^= (bits >> 63) & (2**63 - 1)  # Negative numbers count the other way.
    bits &= ~index_mask
    bits |= np.arange(size)
    bits.sort(axis=1)
    bits &= index_mask
    return np.ascontiguousarray(bits)


@kernel
def _decode_rows(shop: ProblemData, decoding: Decoding, orders: Times, found: Solutions) -> int:
    """Fill in the costs and starts until a step's work is done, and return how many that is."""
    decoding.work[0] = 0
    for row in range(len(orders)):
        for place in range(shop.num_operations):
            decoding.order[place] = shop.job_of[orders[row, place]]
            decoding.option[place] = found.option[row, place]
        jobs_to_operations(shop, decoding)
        found.cost[row] = decode(shop, decoding)
        _measure(shop.objective, decoding, found.measures[row])
        for operation in range(shop.num_operations):
            found.start[row, operation] = decoding.start[operation]
            found.option[row, operation] = decoding.option[operation]
        if decoding.work[0] >= STEP_WORK:
            return row + 1
    return len(orders)


@helper
def _measure(objective: ObjectiveData | None, decoding: Decoding, measures: Times) -> None:
    if objective is not None:
        for place, value in enumerate(measures_of(objective, decoding.end, decoding.load)):
            measures[place] = value
