"""When an attempt at a proof is made, and how long it may take.

An attempt follows a *stall*, in which the best cost has not fallen. Stalls and efforts are counted
and never timed, so that a run with a counted budget stays reproducible.
"""

from typing import NamedTuple

from htga_ray.search.arrays import INVALID
from htga_ray.search.problem_data import ProblemData, machines_in_use, shortest_durations
from htga_ray.search.traits import anneals

# A stall in nominal seconds and an effort, for a shop of 100 operations. An attempt starts without
# the clauses that the last one has learnt, so they are few, and grow quickly.
_FIRST_ROUND, _SECOND_ROUND = (0.03, 0.02), (0.2, 0.2)
_STALL_GROWTH, _EFFORT_GROWTH = 10, 4
# The least stall for a second of effort. Where the search stands still during an attempt, it is
# about as long by the clock. Where the work fills this share of the machines' time, it is far more.
_EVEN, _WHEN_FULL = 3, 48
_FULL = 0.9


class Effort(NamedTuple):
    """What one attempt may spend, and on what."""

    seconds: float  # deterministic ones: each takes about ten by the clock, or three if it relaxes
    relaxes: bool = False  # raises the bound by a linear relaxation, which sees how work is shared


class AttemptPolicy:
    """Attempts come in rounds of two, and each round is longer than the one before.

    The first attempt has no linear relaxation, which is quicker on small shops. The second has one,
    since some shops are proved only by the way that their work is shared among machines.
    """

    def __init__(
        self, shop: ProblemData, generation_seconds: float, is_counted: bool, cpus: int
    ) -> None:
        """In a counted run, or on one CPU, no island gets on during an attempt."""
        self._shop, self._generation_seconds = shop, generation_seconds
        self._size = shop.num_operations / 100
        # The first round is too short to matter in a timed run, and in a tiny shop ends early.
        self._first_price = _EVEN * is_counted * min(1, self._size**2)
        self._price = _EVEN * (is_counted or cpus == 1)
        work = sum(shortest_durations(shop).tolist())
        self._mean_load = work / machines_in_use(shop)

    def stall(self, failures: int, cost: int) -> int:
        """The generations without a gain before the next attempt. A tiny shop needs none."""
        stall, effort = _round(failures // 2)
        if cost >= INVALID:  # Whether any schedule is valid is asked at once, and then often.
            return round(_EVEN * effort * bool(failures) / self._generation_seconds)
        price: float = _WHEN_FULL if self._is_full(cost) else self._price
        price = self._first_price if failures < 2 else price
        # A larger shop is less likely to be proved, and its search has more use for the time.
        return round(max(stall * self._size**2, price * effort) / self._generation_seconds)

    def effort(self, failures: int) -> Effort:
        # A deterministic second takes longer in a larger shop.
        seconds = _round(failures // 2)[1] / max(1, self._size)
        return Effort(2 * seconds, relaxes=True) if failures % 2 else Effort(seconds)

    def _is_full(self, cost: int) -> bool:
        """Where the work alone nearly fills the machines, a proof comes at once or seldom."""
        objective = self._shop.objective
        makespan = cost if objective is None else cost >> int(objective.shift[0])
        return not anneals(self._shop) and self._mean_load >= _FULL * makespan


def _round(number: int) -> tuple[float, float]:
    if number == 0:
        return _FIRST_ROUND
    stall, effort = _SECOND_ROUND
    return stall * _STALL_GROWTH ** (number - 1), effort * _EFFORT_GROWTH ** (number - 1)
