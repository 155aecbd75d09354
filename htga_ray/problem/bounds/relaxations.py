"""Batch machines and resources as plain machines, so that the same bounds hold for them."""

import numpy as np

from htga_ray.problem.bounds.subproblem import Subproblem, quickest_options
from htga_ray.problem.instance import Instance
from htga_ray.problem.modes import modes_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED
from htga_ray.problem.timing import NONE, dense


def one_at_a_time(instance: Instance, whole: Subproblem) -> Subproblem:
    """Those in a batch could run in turn within it, each for its share of the capacity."""
    constraints, duration = instance.constraints, whole.duration.copy()
    batched = np.flatnonzero(np.isin(whole.machine, [*constraints.batch]))
    size = dense(constraints.size, instance.num_operations, constraints.size_scale)
    room = dense(constraints.batch, instance.num_machines).clip(1)[whole.machine[batched]]
    # The product may not fit in 64 bits.
    duration[batched] = duration[batched].astype(object) * size[whole.operation[batched]] // room
    return whole._replace(duration=duration, shortest=np.minimum.reduceat(duration, whole.first))


def resources_as_machines(problem: Problem, whole: Subproblem) -> Subproblem | None:
    """Each hold that an operation has in all its modes is an operation, unless it has begun."""
    instance = problem.instance
    if not instance.constraints.has_resources:
        return None
    modes = modes_of(instance)
    first = modes.operation.searchsorted(np.arange(instance.num_operations))
    is_sure = np.logical_and.reduceat(modes.resources != NONE, first)
    if problem.begun:
        is_sure[problem.begun.kept.machine != UNSCHEDULED] = False
    if not is_sure.any():
        return None
    mode, place = np.nonzero(is_sure[modes.operation])
    hold = modes.operation[mode] * is_sure.shape[1] + place
    options = quickest_options(hold, modes.resources[mode, place], modes.parts[mode, place])
    rest = np.minimum.reduceat(modes.duration[:, None] - modes.parts, first)[is_sure]
    holder, shortest = np.nonzero(is_sure)[0], np.minimum.reduceat(options[-1], options[0])
    head, tail = whole.head[holder], whole.tail[holder] + rest
    return Subproblem(len(instance.resource_labels), head, shortest, tail, *options)
