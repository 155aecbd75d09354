"""A lower bound on the makespan. Runs stop on it, so all that decides it is exact in integers."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from htga_ray.problem.bounds.one_machine import one_machine_bound
from htga_ray.problem.bounds.pools import pool_bound
from htga_ray.problem.bounds.weighted import balancing_weights, weighted_bound
from htga_ray.problem.bounds.work import Integers, Work, divide_up, work_of
from htga_ray.problem.instance import Instance

__all__ = ["lower_bound"]

# Caps that keep the time near linear. They weaken the bound at worst.
_WEIGHTED_COMPONENTS = 4
_POOLS = 150
_POOL_VISITS = 3_000_000  # Options looked at, over all pools.


def lower_bound(instance: Instance) -> int:
    """No schedule is shorter than this, in ticks."""
    work = work_of(instance)
    bound = max(int((work.head + work.shortest + work.tail).max()), one_machine_bound(work))
    common = _eligible_sets(work)
    pools: list[list[int]] = []
    for machines in _heaviest_components(work, common):
        part = work.within(machines)
        weights = balancing_weights(part)
        bound = weighted_bound(part, weights, bound)
        # The machines with the highest weights are the bottleneck.
        ranked = machines[np.argsort(-weights, kind="stable")].tolist()
        pools += [ranked, *(ranked[:size] for size in range(2, min(len(ranked), 24)))]
    candidates = dict.fromkeys(map(frozenset, _with_unions(pools, common)))
    for pool in islice(candidates, min(_POOLS, max(8, _POOL_VISITS // instance.num_options))):
        bound = max(bound, pool_bound(work.within(np.array(sorted(pool)))))
    # With no needless idle time, a makespan is a sum of durations.
    grain = int(np.gcd.reduce(instance.option_duration)) or 1
    return divide_up(bound, grain) * grain


def _eligible_sets(work: Work) -> list[tuple[int, ...]]:
    """The sets of several machines that operations choose from, by load per machine."""
    loads: dict[tuple[int, ...], int] = {}
    machines = work.machine.tolist()
    spans = map(slice, work.first.tolist(), [*work.first[1:].tolist(), None])
    for span, shortest in zip(spans, work.shortest.tolist(), strict=True):
        if len(eligible := tuple(machines[span])) > 1:
            loads[eligible] = loads.get(eligible, 0) + shortest
    return sorted(loads, key=lambda eligible: -loads[eligible] / len(eligible))


def _heaviest_components(work: Work, eligible_sets: list[tuple[int, ...]]) -> list[Integers]:
    """Groups of several machines that share no operation with the rest."""
    group_of = list(range(work.machines))
    members = {machine: [machine] for machine in group_of}
    for eligible in eligible_sets:
        groups = {group_of[machine] for machine in eligible}
        largest = max(groups, key=lambda group: len(members[group]))
        for group in groups - {largest}:
            for machine in members.pop(group):
                group_of[machine] = largest
                members[largest].append(machine)
    load = np.bincount(np.array(group_of)[work.machine[work.first]], work.shortest, work.machines)
    shared = [group for group, machines in members.items() if len(machines) > 1]
    shared.sort(key=lambda group: -load[group] / len(members[group]))
    return [np.array(sorted(members[group])) for group in shared[:_WEIGHTED_COMPONENTS]]


def _with_unions(pools: list[list[int]], common: list[tuple[int, ...]]) -> Iterator[list[int]]:
    yield from pools
    yield from map(list, common[:40])
    yield from ([*first, *second] for first, second in combinations(common[:8], 2))
