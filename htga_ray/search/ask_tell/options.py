"""Each operation's options from the quickest to the slowest, as a machine key counts them."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Reals
from htga_ray.search.problem_data import ProblemData, option_owners

Array = TypeVar("Array", bound=NDArray[Any])


class OptionsBySpeed:
    """An operation's options share the keys from 0 to 1 in equal slices."""

    def __init__(self, shop: ProblemData) -> None:
        self._shop, self._first = shop, shop.first_option[:-1].astype(np.int64)
        self.choices = read_only(np.diff(shop.first_option).astype(np.int64))
        self._owner = option_owners(shop)
        self._by_speed = np.lexsort((shop.option_duration, self._owner)).astype(np.uint32)
        self._choice = np.argsort(self._by_speed) - self._first[self._owner]

    def chosen_by(self, keys: Reals) -> Indices:
        choice = (keys.clip(0, 1) * self.choices).astype(np.int64)
        return self._by_speed.take(self._first + np.minimum(choice, self.choices - 1))

    def keys_of(self, option: Indices) -> Reals:
        return np.asarray((self._choice[option] + 0.5) / self.choices)

    @cached_property
    def jobs(self) -> Integers:
        return read_only(self._shop.job_of.astype(np.int64))

    @cached_property
    def machines(self) -> Integers:
        return self._table(self._shop.option_machine)

    @cached_property
    def durations(self) -> Integers:
        return self._table(self._shop.option_duration)

    def _table(self, by_option: Indices | Integers) -> Integers:
        table = np.full((len(self.choices), self.choices.max()), -1, np.int64)
        table[self._owner, self._choice] = by_option
        return read_only(table)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
