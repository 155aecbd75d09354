"""A lower bound on the makespan, from the loads of machines and of sets of them."""

from collections.abc import Iterator
from itertools import combinations, islice, takewhile

import numpy as np

from htga_ray.problem.bounds.one_machine import one_machine_bound
from htga_ray.problem.bounds.subproblem import Integers, Subproblem
from htga_ray.problem.bounds.subsets import subset_bound
from htga_ray.problem.bounds.weighted import balancing_weights, weighted_bound

# Caps that keep the time near linear. They weaken the bound at worst.
_WEIGHTED_COMPONENTS = 4
_SUBSETS = 150
_SUBSET_VISITS = 3_000_000  # Options looked at, over all sets of machines.


def makespan_bound(whole: Subproblem) -> int:
    """No schedule is shorter than this, in ticks."""
    bound = max(int((whole.head + whole.shortest + whole.tail).max()), one_machine_bound(whole))
    typical = _one_for_each_set(whole)
    common = [*_eligible_sets(whole, typical[:40])]
    subsets: list[list[int]] = []
    for machines in _heaviest_components(whole, _eligible_sets(whole, typical)):
        component = whole.within(machines)
        weights = balancing_weights(component)
        bound = weighted_bound(component, weights, bound)
        # The machines with the highest weights are the bottleneck.
        ranked = machines[np.argsort(-weights, kind="stable")].tolist()
        subsets += [ranked, *(ranked[:size] for size in range(2, min(len(ranked), 24)))]
    candidates = dict.fromkeys(map(frozenset, _with_unions(subsets, common)))
    for subset in islice(candidates, min(_SUBSETS, max(8, _SUBSET_VISITS // len(whole.machine)))):
        bound = max(bound, subset_bound(whole.within(np.array(sorted(subset)))))
    return bound


def _one_for_each_set(whole: Subproblem) -> Integers:
    """An operation for each set of several machines that any chooses from, by load per machine."""
    choices = np.diff(whole.first, append=len(whole.machine))
    flexible = np.flatnonzero(choices > 1)
    # A set is known by a sum of random numbers. Two with the same would only weaken the bound.
    sums = np.add.reduceat(
        np.random.PCG64(0).random_raw(whole.machines)[whole.machine], whole.first
    )
    _, first, own_set = np.unique(sums[flexible], return_index=True, return_inverse=True)
    typical, loads = flexible[first], np.bincount(own_set, whole.shortest[flexible])
    return typical[np.lexsort((typical, -loads / choices[typical]))]


def _eligible_sets(whole: Subproblem, operations: Integers) -> Iterator[list[int]]:
    first = np.append(whole.first, len(whole.machine))
    for begin, stop in zip(first[operations].tolist(), first[operations + 1].tolist(), strict=True):
        yield whole.machine[begin:stop].tolist()


def _heaviest_components(whole: Subproblem, eligible_sets: Iterator[list[int]]) -> list[Integers]:
    """Groups of several machines that share no operation with the rest."""
    group_of = list(range(whole.machines))
    machines_of = {machine: [machine] for machine in group_of}
    for eligible in takewhile(lambda _: len(machines_of) > 1, eligible_sets):
        groups = {group_of[machine] for machine in eligible}
        largest = max(groups, key=lambda group: len(machines_of[group]))
        for group in groups - {largest}:
            for machine in machines_of.pop(group):
                group_of[machine] = largest
                machines_of[largest].append(machine)
    operations_group = np.array(group_of)[whole.machine[whole.first]]
    load = np.bincount(operations_group, whole.shortest, whole.machines)
    shared = [group for group, machines in machines_of.items() if len(machines) > 1]
    shared.sort(key=lambda group: -load[group] / len(machines_of[group]))
    return [np.array(sorted(machines_of[group])) for group in shared[:_WEIGHTED_COMPONENTS]]


def _with_unions(subsets: list[list[int]], common: list[list[int]]) -> Iterator[list[int]]:
    yield from subsets
    yield from common
    yield from ([*first, *second] for first, second in combinations(common[:8], 2))
