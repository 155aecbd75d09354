"""The form in which schedules pass between algorithms and islands."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Times
from htga_ray.search.shop import Shop


class Solution(NamedTuple):
    """`Problem.cost`, and each operation's option (its index in the shop) and start time."""

    cost: int
    option: Indices
    start: Times

    @property
    def makespan(self) -> int:
        """What algorithms written for version 0.1 call the cost."""
        return self.cost


def start_order(shop: Shop, solution: Solution) -> Indices:
    """The operations in an order that respects chains and machines, zero durations included."""
    return np.lexsort((shop.option_duration[solution.option], solution.start)).astype(np.uint32)
