"""When an attempt is made, and how long it may take. Both follow from counters alone."""

import math
from typing import NamedTuple

import numpy as np

from htga_ray.search.shop import Shop
from htga_ray.search.tabu.cooling import anneals


class Effort(NamedTuple):
    """What one attempt may spend, and on what."""

    seconds: float  # deterministic ones, each of which takes CP-SAT about ten by the clock
    relaxes: bool = False  # with a linear relaxation: slower, but it sees how work must be shared


# Each with the stall before it, in nominal seconds for a shop of 100 operations. An attempt starts
# without the clauses that the last one has learnt, so they are few, and grow quickly.
_ATTEMPTS = (0.03, Effort(0.01)), (0.03, Effort(0.03, relaxes=True)), (0.2, Effort(0.25))
_STALL_GROWTH, _EFFORT_GROWTH = 5, 4
# The least stall for each second of effort: about as long by the clock, and four times that.
_EVEN, _GRUDGING = 3, 12
_FULL = 0.9


class Pace:
    """Every attempt that fails is followed by a longer stall and a longer attempt."""

    def __init__(
        self, shop: Shop, bound: int, generation_seconds: float, holds_up_search: bool
    ) -> None:
        """`holds_up_search` says that no island gets on during an attempt."""
        self._generation_seconds = generation_seconds
        # A larger shop is less likely to be proved, and its search has more use for the time.
        self._scale = (shop.num_operations / 100) ** 2
        self._first_price = _EVEN if holds_up_search else 0
        self._later_price = _GRUDGING if _is_full(shop, bound) else self._first_price

    def stall(self, failures: int) -> int:
        """The generations without a gain that come before the next attempt."""
        last = len(_ATTEMPTS) - 1
        stall = _ATTEMPTS[min(failures, last)][0] * _STALL_GROWTH ** max(0, failures - last)
        price = self._first_price if failures < last else self._later_price
        seconds = max(stall * self._scale, price * self.effort(failures).seconds)
        return math.ceil(seconds / self._generation_seconds)

    def effort(self, failures: int) -> Effort:
        if failures < len(_ATTEMPTS):
            return _ATTEMPTS[failures][1]
        return Effort(_ATTEMPTS[-1][1].seconds * _EFFORT_GROWTH ** (failures + 1 - len(_ATTEMPTS)))


def _is_full(shop: Shop, bound: int) -> bool:
    """Whether the work alone nearly fills the machines. CP-SAT packs them at once, or seldom."""
    if anneals(shop):
        return False
    makespan = bound if shop.goal is None else bound >> int(shop.goal.shift[0])
    work = sum(np.minimum.reduceat(shop.option_duration, shop.first_option[:-1]).tolist())
    return bool(work >= _FULL * makespan * len(np.unique(shop.option_machine)))
