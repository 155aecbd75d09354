"""An island's schedules that no other of its own dominates."""

from typing import Any, NamedTuple

import numpy as np

from htga_ray.search.algorithm import Memory
from htga_ray.search.arrays import Indices, Integers, Reals, Times, signed
from htga_ray.search.front.front import Front
from htga_ray.search.front.thinning import thin
from htga_ray.search.goal import SETUPS, Goal, measures_of
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rules import Rules, earliest_end, setup_after
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution
from htga_ray.search.state import GENERATIONS, SearchState
from htga_ray.search.tabu.graph import Graph, start_of

# Places in `Store.tally`. The row that last turned a schedule away is likely to do so again.
_SIZE, _ADDED, _LAST_DOMINATOR = range(3)
# Thinning takes time, so it waits until there are this many times too many points.
_OVERFLOW = 1.25
_REFUSED = -1


class Points(NamedTuple):
    """A row for each."""

    values: Integers  # of the front's measures
    option: Indices
    start: Times
    serial: Integers  # how many points its archive had taken before it
    generation: Integers  # in which it was taken

    def rows(self, chosen: Any) -> "Points":
        return Points._make(field[chosen] for field in self)

    def joined(self, others: "Points") -> "Points":
        return Points._make(np.concatenate([self[n], others[n]]) for n in range(len(self)))

    def solution(self, row: int) -> Solution:
        return Solution(int(self.values[row, 0]), self.option[row].copy(), self.start[row].copy())


class Store(NamedTuple):
    """The archive as kernels take it."""

    points: Points
    tally: Integers
    spacing: Reals  # at capacity, a point must be this far from being dominated
    columns: Integers
    capacity: int
    counters: Integers  # the island's `SearchState.tally`
    candidate: Integers  # scratch: the values that are on offer


def new_points(count: int, measures: int, operations: int) -> Points:
    return Points(
        values=np.zeros((count, measures), np.int64),
        option=np.zeros((count, operations), np.uint32),
        start=np.zeros((count, operations), np.int64),
        serial=np.zeros(count, np.int64),
        generation=np.zeros(count, np.int64),
    )


def archive_memory(shop: Shop, front: Front) -> Memory:
    measures = len(front.columns)
    points = new_points(int(_OVERFLOW * front.capacity), measures, shop.num_operations)
    arrays = points._asdict() | {"tally": np.zeros(3, np.int64), "spacing": np.zeros(measures)}
    return {f"archive_{name}": array for name, array in arrays.items()}


class Archive:
    """Of two schedules with equal values it keeps the first."""

    def __init__(self, shop: Shop, front: Front, search: SearchState, memory: Memory) -> None:
        self._shop, self._goal = shop, front.goal
        self.store = Store(
            Points._make(memory[f"archive_{name}"] for name in Points._fields),
            memory["archive_tally"],
            memory["archive_spacing"],
            front.columns,
            front.capacity,
            search.tally,
            np.zeros(len(front.columns), np.int64),
        )
        self._counts_setups = shop.rules is not None and SETUPS in front.columns
        machines, size = shop.num_machines, shop.num_operations
        self._scratch = _Scratch(*(np.zeros(n, np.int64) for n in (size, machines + 1, machines)))

    @property
    def points(self) -> Points:
        """Views, which the next offer may change."""
        return self.store.points.rows(slice(self.store.tally[_SIZE]))

    @property
    def added(self) -> int:
        """How many points it has ever taken."""
        return int(self.store.tally[_ADDED])

    def offer(self, solution: Solution) -> None:
        """A feasible schedule. Its cost is not looked at."""
        self.offer_all(solution.option[None], solution.start[None])

    def offer_all(self, option: Indices, start: Times) -> Integers:
        """Feasible schedules, with a row for each. Returns their values, taken or not."""
        option = np.require(option, np.uint32, ("C", "W"))
        start, order = np.require(start, np.int64, ("C", "W")), np.zeros((len(start), 0), np.int64)
        if self._counts_setups:
            order = np.lexsort((self._shop.option_duration[option], start))
        done, shop = 0, self._shop
        values = np.zeros((len(start), len(self.store.columns)), np.int64)
        while done < len(option):
            rest = option[done:], start[done:], order[done:], values[done:]
            done += _offer_rows(shop, self._goal, self.store, self._scratch, *rest)
            self.make_room()
        return values

    def make_room(self) -> None:
        """Kernels cannot, so they return when the archive is full."""
        if is_full(store := self.store):
            rows, store.spacing[:] = thin(store.points.values, store.capacity)
            for field in store.points:
                field[: len(rows)] = field[rows]
            store.tally[_SIZE] = len(rows)


class _Scratch(NamedTuple):
    end: Times
    load: Times
    last_operation: Integers  # by machine


@helper
def is_full(store: Store) -> bool:
    return bool(store.tally[_SIZE] == len(store.points.serial))


@helper
def offer_graph(store: Store, rules: Rules | None, graph: Graph, measures: tuple[int, ...]) -> None:
    row = _row_for(store, measures)
    if row != _REFUSED:
        for operation in range(len(graph.order)):
            store.points.option[row, operation] = graph.option[operation]
            store.points.start[row, operation] = start_of(rules, graph, operation)


@helper
def _row_for(store: Store, measures: tuple[int, ...]) -> int:
    """Where the schedule is to be written, if the archive takes it."""
    for place in range(len(store.columns)):
        store.candidate[place] = measures[store.columns[place]]
    last = store.tally[_LAST_DOMINATOR]
    if is_full(store) or (last < store.tally[_SIZE] and _dominates_candidate(store, last)):
        return _REFUSED
    return _take_candidate(store)


@helper
def _dominates_candidate(store: Store, row: int) -> bool:
    for place in range(len(store.candidate)):
        if store.points.values[row, place] > store.candidate[place]:
            return False
    return True


@kernel
def _take_candidate(store: Store) -> int:
    points, candidate, size = store.points, store.candidate, store.tally[_SIZE]
    everywhere = (1 << len(candidate)) - 1  # a bit for each measure
    matched, is_crowded, displaces = 0, False, False
    for row in range(size):
        as_good = near = 0
        is_displaced = True
        for place in range(len(candidate)):
            excess = points.values[row, place] - candidate[place]
            as_good |= (excess <= 0) << place
            near |= (excess <= store.spacing[place]) << place
            is_displaced &= excess >= 0
        if as_good == everywhere:
            store.tally[_LAST_DOMINATOR] = row
            return _REFUSED
        matched |= as_good
        is_crowded |= near == everywhere
        displaces |= is_displaced
    if size >= store.capacity and is_crowded and matched == everywhere and not displaces:
        return _REFUSED
    for row in range(size * displaces - 1, -1, -1):
        is_displaced = True
        for place in range(len(candidate)):
            is_displaced &= points.values[row, place] >= candidate[place]
        if is_displaced:
            size -= 1
            _copy_row(points, size, row)
    for place in range(len(candidate)):
        points.values[size, place] = candidate[place]
    points.serial[size], points.generation[size] = store.tally[_ADDED], store.counters[GENERATIONS]
    store.tally[_SIZE] = size + 1
    store.tally[_ADDED] += 1
    return signed(size)


@helper
def _copy_row(points: Points, source: int, target: int) -> None:
    for place in range(points.values.shape[1]):
        points.values[target, place] = points.values[source, place]
    for operation in range(points.option.shape[1]):
        points.option[target, operation] = points.option[source, operation]
        points.start[target, operation] = points.start[source, operation]
    points.serial[target] = points.serial[source]
    points.generation[target] = points.generation[source]


@kernel
def _offer_rows(
    shop: Shop,
    goal: Goal,
    store: Store,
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
            load[machine] = goal.begun_load[machine]
        for operation in range(shop.num_operations):
            option = chosen[operation]
            duration = shop.option_duration[option]
            end[operation] = earliest_end(shop.rules, operation, option, start[operation], duration)
            load[shop.option_machine[option]] += duration
        load[shop.num_machines] += _setups(shop.rules, scratch, chosen, orders[number])
        row = _row_for(store, measures_of(goal, end, load))
        for place in range(len(store.candidate)):
            values[number, place] = store.candidate[place]
        if row != _REFUSED:
            for operation in range(shop.num_operations):
                store.points.option[row, operation] = chosen[operation]
                store.points.start[row, operation] = start[operation]
        if is_full(store):
            return number + 1
    return len(options)


@helper
def _setups(rules: Rules | None, scratch: _Scratch, chosen: Indices, order: Integers) -> int:
    if rules is None:
        return 0
    total, last = 0, scratch.last_operation
    for machine in range(len(last)):
        last[machine] = len(chosen)
    for place in range(len(order)):
        operation = signed(order[place])
        machine = rules.machine[chosen[operation]]
        total += setup_after(rules, chosen, last[machine], chosen[operation])
        last[machine] = operation
    return total
