"""A window of time, cut out of a large schedule as a small shop of its own.

It is a run of the topological order, so no path leaves it and comes back. With the heads and tails
at its border, its longest path is the whole schedule's, at a fraction of the cost for each move.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers, Times
from htga_ray.search.local_search import LocalSearchState, window_or_whole
from htga_ray.search.makespan.graph import Border, Graph
from htga_ray.search.problem_data import ProblemData, machines_in_use

# A window holds this many operations for each job or each machine, whichever are fewer, since so
# many can run at once. It never has fewer operations than the second number.
_DEPTH, _SMALLEST = 30, 1000


def window_size(shop: ProblemData) -> int:
    """In operations. It is the whole shop where windows would not pay, or cannot be cut."""
    if shop.objective is not None:
        return shop.num_operations
    width = min(shop.num_jobs, machines_in_use(shop))
    return window_or_whole(shop, max(_DEPTH * width, _SMALLEST))


class Window(NamedTuple):
    """Its shop numbers operations, options, jobs and machines afresh."""

    shop: ProblemData
    # The operations next to it, or none, for each of its jobs and then each machine.
    before: Indices
    after: Indices
    positions: slice
    operations: Integers  # the whole shop's number for each of its own
    option_offset: Integers  # from its own number for an operation's option to the whole shop's

    def border(self, end: Times, tail: Times) -> Border:
        """From the whole schedule's ends and tails."""
        return Border(end[self.before], tail[self.after])

    def take(self, order: Indices, option: Indices) -> tuple[Indices, Indices]:
        """Its part of a whole schedule."""
        own_order = np.searchsorted(self.operations, order[self.positions])
        own_option = option[self.operations] - self.option_offset
        return own_order.astype(np.uint32), own_option.astype(np.uint32)

    def put(self, whole: Graph | LocalSearchState, order: Indices, option: Indices) -> None:
        """The inverse of `take`. The graph must then be rebuilt."""
        whole.order[self.positions] = self.operations[order]
        whole.option[self.operations] = option + self.option_offset


def cut(shop: ProblemData, graph: Graph, positions: slice) -> Window:
    operations = np.sort(graph.order[positions]).astype(np.int64)
    _, first, job_of = np.unique(shop.job_of[operations], return_index=True, return_inverse=True)
    first_operation = np.append(first, len(operations))
    choices = shop.first_option[operations + 1].astype(np.int64) - shop.first_option[operations]
    first_option = np.append(0, np.cumsum(choices))
    offset = shop.first_option[operations] - first_option[:-1]
    options = np.repeat(offset, choices) + np.arange(first_option[-1])
    machines, option_machine = np.unique(shop.option_machine[options], return_inverse=True)
    own = shop._replace(
        num_jobs=len(first),
        num_machines=len(machines),
        num_operations=len(operations),
        first_operation=first_operation.astype(np.uint32),
        job_of=job_of.astype(np.uint32),
        first_option=first_option.astype(np.uint32),
        option_machine=option_machine.astype(np.uint32),
        option_duration=shop.option_duration[options],
    )
    firsts, lasts = operations[first], operations[first_operation[1:] - 1]
    opens, closes = (_last_slots(graph, machines, end) for end in (positions.start, positions.stop))
    before = np.append(graph.job_previous[firsts], graph.slot_operation[opens])
    after = np.append(graph.job_next[lasts], graph.slot_operation[closes + 1])
    return Window(own, before, after, positions, operations, offset)


def _last_slots(graph: Graph, machines: Indices, stop: int) -> Integers:
    """Each machine's last slot that comes before the position `stop`, by bisection."""
    low, high = (slots[machines].astype(np.int64) for slots in (graph.first_slot, graph.last_slot))
    while (low < high).any():
        middle = (low + high + 1) // 2
        is_before = (graph.position[graph.slot_operation[middle]] < stop) | (middle == low)
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle - 1)
    return low
