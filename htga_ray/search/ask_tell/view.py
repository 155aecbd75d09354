"""What a user's algorithm sees of its island, and what it may ask for."""

from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from htga_ray.errors import InputError, quote
from htga_ray.search.algorithm import Memory
from htga_ray.search.arrays import Integers, Reals, Times
from htga_ray.search.ask_tell.options import OptionsBySpeed

# Begins the names under which an island's memory holds a user's arrays. No kernel reads them.
USERS_PREFIX = "user:"


class Batch(NamedTuple):
    """Chromosomes that the tabu search is to improve before `tell` gets them.

    Attributes:
        chromosomes: An array of the shape (n, 2, operations).
        patience: The iterations without a gain that end a tabu search: one number for all, or one
            for each chromosome. With 0 a chromosome is only evaluated.
    """

    chromosomes: ArrayLike
    patience: ArrayLike = 0


@dataclass
class IslandView:
    """One island, as a `Metaheuristic` is given it.

    Attributes:
        chromosomes: The population, of the shape (n, 2, operations). In `tell`, change it in place
            or assign another, of any size. Between generations, migrants replace some rows.
        costs: Each chromosome's cost, as a whole number of which less is better. When you change a
            chromosome, change its cost too.
        memory: Whatever else must outlast a call: a dict of arrays and numbers, which it copies.
        generation: The calls of `tell` so far.
        progress: The share of the budget that is spent, from 0 to 1.
    """

    chromosomes: Reals
    costs: Times
    memory: MutableMapping[str, Any]
    generation: int
    progress: float
    _entropy: list[int]
    _options: OptionsBySpeed

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of randomness that keeps a run reproducible. Use it within one call."""
        return np.random.default_rng(self._entropy)

    @property
    def operations(self) -> int:
        """The number of operations to plan."""
        return len(self._options.choices)

    @property
    def jobs(self) -> Integers:
        """Each operation's job. A job that branches counts as one for each of its chains."""
        return self._options.jobs

    @property
    def choices(self) -> Integers:
        """How many machines can run each operation. The key (k + 0.5) / choices picks the k-th."""
        return self._options.choices

    @property
    def machines(self) -> Integers:
        """A row for each operation, with its machines from the quickest on, and then -1."""
        return self._options.machines

    @property
    def durations(self) -> Integers:
        """The durations on those `machines`, in ticks."""
        return self._options.durations


class UsersMemory(MutableMapping[str, Any]):
    """The user's part of an island's memory. It holds only what a checkpoint can."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def __getitem__(self, name: str) -> Any:
        if (array := self._memory.get(f"{USERS_PREFIX}{name}")) is None:
            raise KeyError(name)
        return array if array.ndim else array.item()

    def __setitem__(self, name: str, value: Any) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a key of island.memory must be a plain word, not {quote(name)}")
        if value is not None and value is self._memory.get(USERS_PREFIX + name):  # after `+=`
            return
        # A copy, since two names for one array would be two arrays after a resume.
        if (array := np.array(value, order="C")).dtype.kind not in "biuf":
            kind = type(value).__name__
            raise InputError(f"island.memory holds arrays and numbers, and '{name}' is {kind}")
        self._memory[USERS_PREFIX + name] = array

    def setdefault(self, name: str, default: Any = None, /) -> Any:
        """The copy that it keeps, so that a change in place lasts."""
        if name not in self:
            self[name] = default
        return self[name]

    def __delitem__(self, name: str) -> None:
        del self._memory[USERS_PREFIX + name]

    def __iter__(self) -> Iterator[str]:
        own = (name for name in self._memory if name.startswith(USERS_PREFIX))
        return iter(sorted(name.removeprefix(USERS_PREFIX) for name in own))

    def __len__(self) -> int:
        return len([*iter(self)])
