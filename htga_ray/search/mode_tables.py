"""The arrays of `ConstraintData` that say what each mode holds, and what it can batch with."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.problem.modes import Modes
from htga_ray.problem.resources import joint_downtimes
from htga_ray.problem.timing import NONE, dense
from htga_ray.search.arrays import Integers
from htga_ray.search.calendars import Phases, calendars_of
from htga_ray.search.constraints import END, Batches

# They grow with the square of a family's durations. Beyond this, an operation is stretched only to
# the next longer ones, since good batches hold similar durations.
_MOST_STRETCHES = 1_000_000


def with_stretches(instance: Instance, modes: Modes) -> tuple[Modes, Integers]:
    """Also each one's own duration.

    With resources or batches an operation's quickest go first, and last each machine's stretches.
    """
    constraints, workload = instance.constraints, modes.duration
    if constraints.batch:
        kind, durations, last = _kinds(instance, modes)
        most = 1 + _MOST_STRETCHES // (1 + int((kind > 0).sum()))
        counts = 1 + np.minimum(last[kind] - kind, most)
        rows = np.repeat(np.arange(len(kind)), counts)
        stretch = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
        modes, workload = modes.rows(rows), workload[rows]
        modes.duration[stretch > 0] = durations[(kind[rows] + stretch)[stretch > 0]]
    if constraints.batch or constraints.has_resources:
        stretched_on = (modes.duration > workload) * (1 + modes.machine)
        order = np.lexsort((modes.duration, stretched_on, modes.operation))
        modes, workload = modes.rows(order), workload[order]
    return modes, workload


def _kinds(instance: Instance, modes: Modes) -> tuple[Integers, Integers, Integers]:
    """Each mode's kind. Then, for each kind, its duration and the longest of its family's kinds.

    Kinds count from 1 by machine, family and duration, and 0 is for all other machines.
    """
    constraints = instance.constraints
    number = {name: n for n, name in enumerate(dict.fromkeys(constraints.family.values()), 1)}
    families = {operation: number[name] for operation, name in constraints.family.items()}
    family = dense(families, instance.num_operations)[modes.operation]
    is_batched = np.isin(modes.machine, [*constraints.batch])
    keys = np.column_stack([modes.machine * (len(number) + 1) + family, modes.duration])
    keys = np.vstack([[NONE, NONE], np.where(is_batched[:, None], keys, NONE)])
    kinds, kind = np.unique(keys, axis=0, return_inverse=True)
    return kind.ravel()[1:], kinds[:, 1], kinds[:, 0].searchsorted(kinds[:, 0], "right") - 1


def batch_tables(
    instance: Instance, modes: Modes, left: Integers, may_wait: bool
) -> Batches | None:
    """`left` has the shop's operations. Unless it `may_wait`, no batch is led by a stretch."""
    constraints = instance.constraints
    if not (constraints.batch and (kind := _kinds(instance, modes)[0]).any()):
        return None
    order = np.lexsort((modes.duration, modes.machine, modes.operation))
    same = (np.diff(modes.operation[order]) == 0) & (np.diff(modes.machine[order]) == 0)
    same &= kind[order[1:]] > 0
    plain, longer = np.empty(len(kind), np.uint32), np.full(len(kind), END, np.uint32)
    plain[order] = order[np.maximum.accumulate(np.arange(len(kind)) * np.append(False, ~same))]
    longer[order[:-1][same]] = order[1:][same]
    # A little more for each, so that even one of no size shows in what its batch holds.
    parts = len(left) + 1
    size = dense(constraints.size, instance.num_operations, constraints.size_scale)[left]
    return Batches(
        kind=kind.astype(np.uint32),
        plain=plain,
        longer=longer,
        leading=np.arange(len(kind), dtype=np.uint32) if may_wait else plain,
        size=size * parts + 1,
        capacity=(dense(constraints.batch, instance.num_machines) + 1) * parts - 1,
    )


def resource_tables(instance: Instance, modes: Modes) -> dict[str, Any]:
    """The fields of `ConstraintData` for resources and calendars."""
    parts = np.where(modes.resources == NONE, modes.duration[:, None], modes.parts)
    order = np.lexsort((modes.resources == NONE, parts), axis=1)
    held, parts = (np.take_along_axis(each, order, 1) for each in (modes.resources, parts))
    held = held[:, : (held != NONE).sum(axis=1).max(initial=0)]
    work = np.column_stack([parts[:, : held.shape[1]], modes.duration])
    phases: Sequence[int] = range(work.shape[1]) if (work[:, 0] < modes.duration).any() else [0]
    still_held = [np.where(work[:, :-1] >= work[:, [k]].clip(1), held, NONE) for k in phases]
    machine = np.tile(modes.machine, len(phases))
    downtimes, place = joint_downtimes(instance, machine, np.vstack(still_held))
    calendar = place.reshape(len(phases), -1).astype(np.uint32)
    resources = np.where(held == NONE, END, held + instance.num_machines)
    return {
        "calendars": calendars_of(downtimes),
        "calendar": calendar[0],
        "resources": np.ascontiguousarray(resources, np.uint32),
        "phases": Phases(work, calendar.T.copy()) if phases[1:] else None,
    }
