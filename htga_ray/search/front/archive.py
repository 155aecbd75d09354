"""An island's non-dominated schedules, and which of them stay when there is no room for all."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import Memory
from htga_ray.search.archive import ADDED, SIZE, ArchiveData, Points, is_full, offer
from htga_ray.search.arrays import INVALID, Indices, Integers, Reals, Times, signed
from htga_ray.search.batches import is_batched
from htga_ray.search.constraints import ConstraintData, earliest_end, setup_after
from htga_ray.search.front.front import Front
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import SETUPS, ObjectiveData, measures_of
from htga_ray.search.problem_data import ProblemData, workload_of
from htga_ray.search.solution import Solution
from htga_ray.search.state import SearchState

# Thinning takes time, so it waits until there are this many times too many points.
_OVERFLOW = 1.25


def new_points(count: int, measures: int, operations: int) -> Points:
    return Points(
        values=np.zeros((count, measures), np.int64),
        option=np.zeros((count, operations), np.uint32),
        start=np.zeros((count, operations), np.int64),
        serial=np.zeros(count, np.int64),
        generation=np.zeros(count, np.int64),
    )


def archive_memory(shop: ProblemData, front: Front) -> Memory:
    measures = len(front.columns)
    points = new_points(int(_OVERFLOW * front.capacity), measures, shop.num_operations)
    arrays = points._asdict() | {"counters": np.zeros(3, np.int64), "spacing": np.zeros(measures)}
    return {f"archive_{name}": array for name, array in arrays.items()}


class Archive:
    """Of two schedules with equal values it keeps the first."""

    def __init__(
        self, shop: ProblemData, front: Front, search: SearchState, memory: Memory
    ) -> None:
        self._shop, self._objective = shop, front.objective
        self.data = ArchiveData(
            Points._make(memory[f"archive_{name}"] for name in Points._fields),
            memory["archive_counters"],
            memory["archive_spacing"],
            front.columns,
            front.capacity,
            search.counters,
            np.zeros(len(front.columns), np.int64),
        )
        self._counts_setups = shop.rules is not None and SETUPS in front.columns
        machines, size = shop.num_machines, shop.num_operations
        self._scratch = _Scratch(*(np.zeros(n, np.int64) for n in (size, machines + 1, machines)))

    @property
    def points(self) -> Points:
        """Views, which the next offer may change."""
        return self.data.points.rows(slice(self.data.counters[SIZE]))

    @property
    def added(self) -> int:
        """How many points it has ever taken."""
        return int(self.data.counters[ADDED])

    def offer(self, solution: Solution) -> None:
        """Its cost only tells whether it is valid."""
        if solution.cost < INVALID:
            self.offer_all(solution.option[None], solution.start[None])

    def offer_all(self, option: Indices, start: Times) -> Integers:
        """Valid schedules, with a row for each. Returns their values, taken or not."""
        option = np.require(option, np.uint32, ("C", "W"))
        start, order = np.require(start, np.int64, ("C", "W")), np.zeros((len(start), 0), np.int64)
        if self._counts_setups:
            order = np.lexsort((self._shop.option_duration[option], start))
        done, shop = 0, self._shop
        values = np.zeros((len(start), len(self.data.columns)), np.int64)
        while done < len(option):
            rest = option[done:], start[done:], order[done:], values[done:]
            done += _offer_rows(shop, self._objective, self.data, self._scratch, *rest)
            self.make_room()
        return values

    def make_room(self) -> None:
        """Kernels cannot, so they return when the archive is full."""
        if is_full(data := self.data):
            rows, data.spacing[:] = thin(data.points.values, data.capacity)
            for field in data.points:
                field[: len(rows)] = field[rows]
            data.counters[SIZE] = len(rows)


class _Scratch(NamedTuple):
    end: Times
    load: Times
    last_operation: Integers  # by machine


@kernel
def _offer_rows(
    shop: ProblemData,
    objective: ObjectiveData,
    data: ArchiveData,
    scratch: _Scratch,
    options: Indices,
    starts: Times,
    orders: Integers,
    values: Integers,
) -> int:
    """Fill in `values`, until the archive is full. Returns how many were offered."""
    end, load = scratch.end, scratch.load
    for number in range(len(options)):
        chosen, start = options[number], starts[number]
        for machine in range(len(load)):
            load[machine] = objective.begun_load[machine]
        for operation in range(shop.num_operations):
            option = chosen[operation]
            duration = shop.option_duration[option]
            end[operation] = earliest_end(shop.rules, operation, option, start[operation], duration)
            load[shop.option_machine[option]] += workload_of(shop.rules, shop, option)
        load[shop.num_machines] += _setups(shop.rules, scratch, chosen, orders[number])
        offer(data, shop, shop.rules, chosen, end, measures_of(objective, end, load))
        for place in range(len(data.candidate)):
            values[number, place] = data.candidate[place]
        if is_full(data):
            return number + 1
    return len(options)


@helper
def _setups(
    rules: ConstraintData | None, scratch: _Scratch, chosen: Indices, order: Integers
) -> int:
    if rules is None:
        return 0
    total, last = 0, scratch.last_operation
    for machine in range(len(last)):
        last[machine] = len(chosen)
    for place in range(len(order)):
        operation = signed(order[place])
        option = chosen[operation]
        machine = rules.machine[option]
        previous, end = last[machine], scratch.end
        is_together = previous < len(chosen) and end[previous] == end[operation]
        if not (is_together and is_batched(rules.batches, option)):
            total += setup_after(rules, chosen, previous, option)
        last[machine] = operation
    return total


def thin(values: Integers, capacity: int) -> tuple[Integers, Reals]:
    """The rows that stay, and by how little in each measure the last to go was not dominated.

    One after another, the point goes that another comes closest to dominating, on the scale of the
    front's extent. The best in each measure stays.
    """
    extent = np.maximum(np.ptp(values, axis=0), 1)
    shares = ((values - values.min(axis=0)) / extent).astype(np.float32)
    shortfall = np.zeros((len(values), len(values)), np.float32)  # of the column, against the row
    for measure in shares.T:
        np.maximum(shortfall, measure - measure[:, None], out=shortfall)
    np.fill_diagonal(shortfall, np.inf)
    shortfall[ends_of(values)] = np.inf
    nearest, least = shortfall.argmin(axis=1), shortfall.min(axis=1)
    stays, spacing = np.ones(len(values), np.bool_), 0.0
    while stays.sum() > capacity:
        row = least.argmin()
        if stays[nearest[row]]:
            stays[row], spacing, least[row] = False, float(least[row]), np.inf
        else:
            nearest[row] = np.where(stays, shortfall[row], np.inf).argmin()
            least[row] = shortfall[row, nearest[row]]
    return np.flatnonzero(stays), spacing * extent


def ends_of(values: Integers) -> list[int]:
    """For each measure, the row that is best in it. Ties go by the measures in their order."""
    best_first = np.lexsort(values.T[::-1])
    rows: list[int] = best_first[values[best_first].argmin(axis=0)].tolist()
    return rows
