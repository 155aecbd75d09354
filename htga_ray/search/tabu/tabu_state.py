"""What one tabu search remembers: its forbidden moves and the best schedule it has met."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.shop import Shop

# Places in `TabuState.tally`. The workload is the sum of the chosen durations. "Local" is the best
# schedule since this tabu search started.
ITERATION, LAST_GAIN, PATIENCE, WORKLOAD, LOCAL_COST, LOCAL_WORKLOAD = range(6)
# Places in `TabuState.phase`: the rank of the objective that it works on. If it anneals, also the
# first and last temperature and the guessed price of a tick's delay, in units of cost; and the
# share of the run's budget at which it is to end, or 0 if its patience is fixed.
RANK, TEMPERATURE, LAST_TEMPERATURE, DELAY_PRICE, UNTIL = range(5)

# Arcs share a hash table, since a matrix would grow with the square of the shop. A collision only
# forbids a move for a few iterations.
_ARC_TABLE_SIZE = 4096


class TabuState(NamedTuple):
    """The `until` tables hold the first iteration at which a move is allowed again."""

    tally: Integers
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
    """Where a tabu search starts, and for how many iterations it goes on without a gain."""

    order: Indices
    option: Indices
    workload_weight: float
    patience: int
    until: float = 0.0


def new_tabu_state(shop: Shop) -> TabuState:
    size = shop.num_operations
    return TabuState(
        tally=np.zeros(6, np.int64),
        workload_weight=np.zeros(1),
        order=np.arange(size, dtype=np.uint32),
        option=shop.first_option[:-1].copy(),
        best_order=np.zeros(size, np.uint32),
        best_option=np.zeros(size, np.uint32),
        arc_until=np.zeros(_ARC_TABLE_SIZE, np.int64),
        option_until=np.zeros(len(shop.option_machine), np.int64),
        operation_until=np.zeros(size, np.int64),
        phase=new_phase(),
    )


def new_phase() -> Reals:
    return np.zeros(UNTIL + 1)


def restart(shop: Shop, tabu: TabuState, tenure: Tenure, start: Start) -> None:
    tabu.order[:], tabu.option[:] = start.order, start.option
    tabu.workload_weight[0] = start.workload_weight
    tabu.tally[ITERATION] += max(tenure) + 1  # outlasts all that is tabu
    tabu.tally[LAST_GAIN] = tabu.tally[ITERATION]
    tabu.tally[PATIENCE] = start.patience
    tabu.phase[:], tabu.phase[UNTIL] = 0, start.until
    tabu.tally[WORKLOAD] = shop.option_duration[start.option].sum()
    tabu.tally[LOCAL_COST] = NEVER


@helper
def arc_entry(earlier: int, later: int) -> int:
    """Where `arc_until` says when `earlier` may again be put before `later` on a machine."""
    return index(((signed(earlier) * 40503 >> 3) + signed(later)) & (_ARC_TABLE_SIZE - 1))
