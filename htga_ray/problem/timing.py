"""An instance's precedences, lags and setups as arrays, for many operations at once."""

from collections.abc import Collection, Mapping
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.instance import Instance

Integers = NDArray[np.int64]

NONE = -1  # In place of an operation, or of a family's place in a table.


def dense(values: Mapping[int, int], size: int, default: int = 0) -> Integers:
    array = np.full(size, default, np.int64)
    array[_array(values)] = _array(values.values())
    return array


def flags(members: Collection[int], size: int) -> NDArray[np.bool_]:
    array = np.zeros(size, np.bool_)
    array[_array(members)] = True
    return array


def arcs(instance: Instance) -> tuple[Integers, Integers]:
    """Each pair of an earlier and a later operation, in the order of `Instance.predecessors`."""
    after = instance.constraints.after
    is_chained = ~flags(after, instance.num_operations)
    is_chained[instance.first_operation[:-1]] = False
    chained = np.flatnonzero(is_chained)
    earlier = np.append(chained - 1, _array([*chain.from_iterable(after.values())]))
    later = np.append(chained, np.repeat(_array(after), _array([*map(len, after.values())])))
    order = np.argsort(later, kind="stable")
    return earlier[order], later[order]


def lags(
    instance: Instance, earlier: Integers, source: Integers, destination: Integers
) -> Integers:
    """From each operation's end on one machine until a successor may start on another."""
    constraints, machines = instance.constraints, instance.num_machines
    wait = dense(constraints.wait, instance.num_operations)[earlier]
    if not constraints.transport:
        return wait
    routes = _array([*chain.from_iterable(constraints.transport)])
    times = np.zeros((machines + 1, machines + 1), np.int64)
    times[routes[::2], routes[1::2]] = _array(constraints.transport.values())
    return wait + times[_known(instance, source), _known(instance, destination)]


def table_numbers(instance: Instance, machine: Integers) -> Integers:
    """The place of each machine's setups in `Constraints.tables`, or `NONE`."""
    constraints = instance.constraints
    number = {table: n for n, table in enumerate(constraints.tables)}
    numbers = {each: number[table] for each, table in constraints.setups.items()}
    return dense(numbers, instance.num_machines + 1, NONE)[_known(instance, machine)]


def family_places(instance: Instance, table: Integers, operation: Integers) -> Integers:
    """The place of each operation's family in the table of that number, or `NONE`."""
    constraints = instance.constraints
    number = {name: n for n, name in enumerate(dict.fromkeys(constraints.family.values()), 1)}
    family = np.zeros(instance.num_operations, np.int64)
    family[_array(constraints.family)] = _array(
        [*map(number.__getitem__, constraints.family.values())]
    )
    # A list of the pairs that occur, since each machine may have families of its own.
    width = len(number) + 1
    entries = sorted(
        (n * width + number[name], place)
        for n, own in enumerate(constraints.tables)
        for place, name in enumerate(own.families)
        if name in number
    )
    keys, places = np.array([*entries, (np.iinfo(np.int64).max, NONE)]).T
    wanted = table * width + family[operation]
    found = np.searchsorted(keys, wanted)
    return np.where(keys[found] == wanted, places[found], NONE)


def setup_times(
    instance: Instance, machine: Integers, previous: Integers, operation: Integers
) -> Integers:
    """Before each operation, given the one before it on that machine or `NONE`."""
    if not (tables := instance.constraints.tables):
        return np.zeros(len(operation), np.int64)
    table = table_numbers(instance, machine)
    row, column = family_places(instance, table, np.array([previous, operation]))
    needed = (column != NONE) & ((row != NONE) | (previous == NONE))
    size = _array([len(own.families) for own in tables])
    cells = (size + 1) * size
    times = _array([time for own in tables for line in (own.first, *own.times) for time in line])
    cell = (cells.cumsum() - cells)[table] + (row + 1) * (previous != NONE) * size[table] + column
    setups = np.zeros(len(operation), np.int64)
    setups[needed] = times[cell[needed]]
    return setups


def _known(instance: Instance, machine: Integers) -> Integers:
    """A number past the last stands for any machine that the shop lacks."""
    count = instance.num_machines
    return np.where((machine >= 0) & (machine < count), machine.astype(np.int64), count)


def _array(values: Collection[int]) -> Integers:
    return np.fromiter(values, np.int64, len(values))
