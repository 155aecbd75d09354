"""A *mode* is one way to run an operation: a machine, the resources that it holds, a duration."""

from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from htga_ray.errors import InputError
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON, require_within_limit
from htga_ray.problem.timing import NONE, Integers, dense


class Modes(NamedTuple):
    """An entry for each, operation by operation. Without resources they are the options."""

    operation: Integers
    machine: Integers
    duration: Integers
    resources: Integers  # a row, as in a schedule
    parts: Integers  # the work for which each of those is held

    def rows(self, chosen: np.ndarray) -> "Modes":
        return Modes._make(field[chosen] for field in self)


_KNOWN = WeakKeyDictionary[Instance, Modes]()


def modes_of(instance: Instance) -> Modes:
    """All that are allowed: no resource is held twice, and the operation fits into a batch.

    They are worked out once for an instance, so do not write to them.
    """
    if instance not in _KNOWN:
        _KNOWN[instance] = _modes(instance)
    return _KNOWN[instance]


def _modes(instance: Instance) -> Modes:
    constraints, size = instance.constraints, instance.num_operations
    operation = np.repeat(np.arange(size), np.diff(instance.first_option))
    empty = np.full((len(operation), constraints.most_held), NONE)
    modes = Modes(operation, instance.option_machine, instance.option_duration, empty, 0 * empty)
    if constraints.batch:
        room = dense(constraints.batch, instance.num_machines, MAX_HORIZON)[modes.machine]
        modes = modes.rows(dense(constraints.size, size, constraints.size_scale)[operation] <= room)
    if constraints.workers:
        modes = _with_workers(instance, modes)
    for number in range(constraints.most_held - bool(constraints.workers)):
        modes = _with_need(instance, modes, number)
    return modes


def _with_workers(instance: Instance, modes: Modes) -> Modes:
    options = zip(modes.operation.tolist(), modes.machine.tolist(), modes.duration, strict=True)
    workers = instance.constraints.workers
    own = [
        workers.get((operation, machine)) or {NONE: time} for operation, machine, time in options
    ]
    modes = _repeated(instance, modes, np.fromiter(map(len, own), np.int64))
    modes.resources[:, 0] = np.fromiter(chain.from_iterable(own), np.int64)
    modes.duration[:] = np.fromiter(chain.from_iterable(each.values() for each in own), np.int64)
    modes.parts[:, 0] = modes.duration * (modes.resources[:, 0] != NONE)
    return modes


def _with_need(instance: Instance, modes: Modes, number: int) -> Modes:
    """Each mode once for each resource that can fill its operation's need of that number."""
    size, every = instance.num_operations, instance.constraints.needs
    needs = {operation: own[number] for operation, own in sorted(every.items()) if own[number:]}
    choices = dense({operation: len(need.any) for operation, need in needs.items()}, size)
    part = {operation: need.part for operation, need in needs.items() if need.part is not None}
    candidates = np.fromiter(chain.from_iterable(need.any for need in needs.values()), np.int64)
    counts = choices[modes.operation].clip(1)
    modes = _repeated(instance, modes, counts)
    turn = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    rows = np.flatnonzero(choices[modes.operation])
    operation, held = modes.operation[rows], modes.resources[rows]
    resource = candidates[(choices.cumsum() - choices)[operation] + turn[rows]]
    place = (held != NONE).sum(axis=1)
    modes.resources[rows, place] = resource
    most = dense(part, size, MAX_HORIZON)[operation]
    modes.parts[rows, place] = np.minimum(most, modes.duration[rows])
    return modes.rows(
        np.delete(np.arange(len(turn)), rows[(held == resource[:, None]).any(axis=1)])
    )


def _repeated(instance: Instance, modes: Modes, counts: Integers) -> Modes:
    try:
        require_within_limit("combinations of machines and resources", int(counts.sum()))
    except InputError as error:
        most = instance.describe(int(np.bincount(modes.operation, counts).argmax()))
        raise InputError(f"{error}; list fewer resources, above all for {most}") from None
    return modes.rows(np.repeat(np.arange(len(counts)), counts))
