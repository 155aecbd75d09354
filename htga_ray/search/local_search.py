"""What the two engines share: the state of one local search, and the interface to a population.

`makespan/` is tabu search and `general/` is simulated annealing. `traits.anneals` chooses.
"""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, Times, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.problem_data import ProblemData, own_measures

# Places in `LocalSearchState.counters`. The workload is the sum of the chosen durations.
# "Local" is the best schedule since this local search began.
ITERATION, LAST_GAIN, PATIENCE, WORKLOAD, LOCAL_COST, LOCAL_WORKLOAD = range(6)
# Places in `LocalSearchState.phase`: the rank of the objective that it works on; a factor on its
# temperature; and the shares of the run's budget over which it lasts, or 0 if its patience ends it.
# With a user's measures, their typical change in each rank follows. With deadlines, each
# operation's weight comes last. Those two are kept from one local search to the next.
RANK, HEAT, SINCE, UNTIL, OWN_CHANGE = range(5)
# Places in `Windows.cursor`: the position at which the window ends, and the iterations left to it.
STOP, LEFT = range(2)

# Arcs share a hash table, since a matrix would grow with the square of the shop. A collision only
# forbids a move for a few iterations.
_ARC_TABLE_SIZE = 4096


class LocalSearchState(NamedTuple):
    """The present and the best schedule of one local search, and what it remembers.

    The `until` tables are the tabu lists: the first iteration at which a move is allowed again.
    """

    counters: Integers
    workload_weight: Reals  # one number: what a tick of added workload costs, in ticks of makespan
    order: Indices
    option: Indices
    best_order: Indices
    best_option: Indices
    arc_until: Integers
    option_until: Integers
    operation_until: Integers
    phase: Reals


class Tenure(NamedTuple):
    """The most iterations for which a move may not be undone. Each is drawn up to this."""

    arc: int
    option: int
    operation: int


class Start(NamedTuple):
    """Where a local search starts, and for how many iterations it goes on without a gain."""

    order: Indices
    option: Indices
    workload_weight: float
    patience: int
    until: float = 0.0


class Timing(NamedTuple):
    """What follows from an order and options."""

    cost: int
    makespan: int
    option: Indices  # a copy, in which batches have stretched theirs
    start: Times
    latest: Times  # that does not raise the cost, as far as the engine knows


class Windows(NamedTuple):
    """Where a local search is in a large shop."""

    cursor: Integers
    section: Integers  # the first position and the stop of this island's part, or zeros

    @property
    def is_shared(self) -> bool:
        return bool(self.section[1])

    def positions(self, size: int) -> slice:
        return slice(int(self.section[0]), int(self.section[1]) or size)


class LocalSearch(Protocol):
    """It works on one `LocalSearchState`, counts its work, and updates the island's best."""

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        """Do at most that much work, within the limits. True when the local search has ended."""


class Engine(LocalSearch, Protocol):
    def timing(self, order: Indices, option: Indices) -> Timing:
        """It leaves the local search as it is."""

    def begin(self, random: np.random.Generator) -> None:
        """Once the local search has been restarted."""

    def take_up(self) -> None:
        """Once the present schedule has been written: count it among those that were met."""


@runtime_checkable
class SharedSearch(LocalSearch, Protocol):
    """One whose islands can each improve a section of one schedule."""

    def contribution(self) -> tuple[int, Indices, Indices]:
        """A cost, and the order and options from which other islands take this one's section."""

    def divide(self, share: int, count: int, random: np.random.Generator) -> slice:
        """Go on from the present schedule, which `count` islands have. Returns this one's section.

        All of them get the same random numbers, and must leave the same order.
        """


def window_or_whole(shop: ProblemData, size: int) -> int:
    """That size of window, unless the shop is too little larger to repay the cost of borders."""
    return size if 3 * size < 2 * shop.num_operations else shop.num_operations


def section_of(size: int, share: int, count: int, random: np.random.Generator) -> slice:
    """One of `count` runs of the order. Their borders move, so that none stays a seam."""
    borders = (np.arange(count + 1) + random.uniform(-0.35, 0.35)) * size / count
    borders[[0, -1]] = 0, size
    return slice(*map(int, borders[share % count :][:2]))


def new_local_state(shop: ProblemData) -> LocalSearchState:
    size = shop.num_operations
    return LocalSearchState(
        counters=np.zeros(6, np.int64),
        workload_weight=np.zeros(1),
        order=np.arange(size, dtype=np.uint32),
        option=shop.first_option[:-1].copy(),
        best_order=np.zeros(size, np.uint32),
        best_option=np.zeros(size, np.uint32),
        arc_until=np.zeros(_ARC_TABLE_SIZE, np.int64),
        option_until=np.zeros(len(shop.option_machine), np.int64),
        operation_until=np.zeros(size, np.int64),
        phase=new_phase(shop),
    )


def new_phase(shop: ProblemData) -> Reals:
    own = own_measures(shop)
    return np.append(np.zeros(OWN_CHANGE + (len(own.bits) if own else 0)), np.ones(_weights(shop)))


def deadline_weights(shop: ProblemData, local: LocalSearchState) -> Reals:
    return local.phase[len(local.phase) - _weights(shop) :]


def _weights(shop: ProblemData) -> int:
    return shop.num_operations if shop.rules and shop.rules.deadlines else 0


def restart(shop: ProblemData, local: LocalSearchState, tenure: Tenure, start: Start) -> None:
    local.order[:], local.option[:] = start.order, start.option
    local.workload_weight[0] = start.workload_weight
    local.counters[ITERATION] += max(tenure) + 1  # outlasts all that is tabu
    local.counters[LAST_GAIN] = local.counters[ITERATION]
    local.counters[PATIENCE] = start.patience
    local.phase[:OWN_CHANGE] = 0
    local.counters[WORKLOAD] = shop.option_duration[start.option].sum()
    local.counters[LOCAL_COST] = NEVER


@helper
def arc_entry(earlier: int, later: int) -> int:
    """Where `arc_until` says when `earlier` may again be put before `later` on a machine."""
    return index(((signed(earlier) * 40503 >> 3) + signed(later)) & (_ARC_TABLE_SIZE - 1))
