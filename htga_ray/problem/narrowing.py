"""A shop in which some operations have other durations, or fewer machines and resources."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from htga_ray.problem.constraints import Need
from htga_ray.problem.instance import Instance


class Ways(NamedTuple):
    """How an operation can run."""

    durations: Mapping[int, int]  # by machine
    workers: Mapping[int, Mapping[int, int]]  # by machine, where the duration depends on them
    needs: tuple[Need, ...]

    def on(self, machine: int, held: Sequence[int] = ()) -> "Ways":
        """Only there, and if resources are given, as in a schedule's row, only with those."""
        workers, needs = self.workers.get(machine), self.needs
        if held:
            workers = workers and {held[0]: workers[held[0]]}
            others = zip(needs, held[bool(workers) :], strict=True)
            needs = tuple(Need((resource,), need.part) for need, resource in others)
        if workers:
            return Ways({machine: min(workers.values())}, {machine: workers}, needs)
        return Ways({machine: self.durations[machine]}, {}, needs)


def ways_of(instance: Instance, operation: int) -> Ways:
    durations, constraints = instance.options(operation), instance.constraints
    workers = {m: own for m in durations if (own := constraints.workers.get((operation, m)))}
    return Ways(durations, workers, constraints.needs.get(operation, ()))


def with_ways(instance: Instance, changed: Mapping[int, Ways]) -> Instance:
    """Each may only have lost machines, not gained any."""
    if not changed:
        return instance
    constraints, first = instance.constraints, instance.first_option
    duration, stays = instance.option_duration.copy(), np.ones(instance.num_options, np.bool_)
    workers = {key: own for key, own in constraints.workers.items() if key[0] not in changed}
    for operation, ways in changed.items():
        for option, machine in enumerate(instance.options(operation), int(first[operation])):
            duration[option] = ways.durations.get(machine, 0)
            stays[option] = machine in ways.durations
        workers |= {(operation, machine): own for machine, own in ways.workers.items()}
    needs = {**constraints.needs, **{n: ways.needs for n, ways in changed.items()}}
    return replace(
        instance,
        first_option=np.append(0, stays.cumsum())[first],
        option_machine=instance.option_machine[stays],
        option_duration=duration[stays],
        constraints=replace(
            constraints,
            workers=dict(sorted(workers.items())),
            needs={operation: own for operation, own in needs.items() if own},
        ),
    )
