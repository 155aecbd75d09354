"""What one tabu search remembers: its forbidden moves and the best schedule it has met."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers, Reals, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.shop import Shop

# Places in `Walk.tally`. The workload is the sum of the chosen durations.
ITERATION, LAST_GAIN, PATIENCE, WORKLOAD, WALK_MAKESPAN, WALK_WORKLOAD = range(6)

# Arcs share a hash table, since a matrix would grow with the square of the shop. A collision only
# forbids a move for a few iterations.
_ARC_TABLE_SIZE = 4096


class Walk(NamedTuple):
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


class Tenure(NamedTuple):
    """The most iterations for which a move may not be undone. Each is drawn up to this."""

    arc: int
    option: int
    operation: int


def new_walk(shop: Shop) -> Walk:
    size = shop.num_operations
    return Walk(
        tally=np.zeros(6, np.int64),
        workload_weight=np.zeros(1),
        order=np.arange(size, dtype=np.uint32),
        option=shop.first_option[:-1].copy(),
        best_order=np.zeros(size, np.uint32),
        best_option=np.zeros(size, np.uint32),
        arc_until=np.zeros(_ARC_TABLE_SIZE, np.int64),
        option_until=np.zeros(len(shop.option_machine), np.int64),
        operation_until=np.zeros(size, np.int64),
    )


@helper
def arc_entry(earlier: int, later: int) -> int:
    """Where `arc_until` says when `earlier` may again be put before `later` on a machine."""
    return index(((signed(earlier) * 40503 >> 3) + signed(later)) & (_ARC_TABLE_SIZE - 1))
