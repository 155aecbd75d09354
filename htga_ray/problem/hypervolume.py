"""How good a front is, by a yardstick that depends on the problem alone."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from htga_ray.problem.bounds.relaxations import resources_as_machines
from htga_ray.problem.bounds.subproblem import Subproblem, whole_problem
from htga_ray.problem.downtime import NO_DOWNTIME
from htga_ray.problem.measures import measures_from, weighted_earliness
from htga_ray.problem.problem import Problem
from htga_ray.problem.timing import Integers, flags

# The exact volume takes time that grows exponentially with the number of measures.
_MOST_MEASURES_EXACT, _DIRECTIONS = 5, 4096


def hypervolume(values: ArrayLike, reference: Sequence[float]) -> float:
    """The share of the box from 0 to `reference` that the rows of `values` dominate."""
    import moocore

    shares = np.asarray(values, float).reshape(-1, len(reference)) / np.asarray(reference, float)
    inside, corner = shares[(shares < 1).all(axis=1)], np.ones(len(reference))
    if not len(inside):
        return 0.0
    if len(reference) <= _MOST_MEASURES_EXACT:
        return float(moocore.hypervolume(inside, ref=corner))
    volume = moocore.hv_approx(inside, ref=corner, nsamples=_DIRECTIONS, method="DZ2019-HW")
    return min(float(volume), 1.0)


def undominated(values: Integers) -> Integers:
    """The rows that no other dominates, sorted by their values. Of equal ones, the first."""
    import moocore

    distinct, rows = np.unique(values, axis=0, return_index=True)
    # Ranks, since floats would round large values.
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in distinct.T])
    return np.asarray(rows[moocore.is_nondominated(ranks)])


def reference_point(problem: Problem) -> tuple[int, ...]:
    """For each measure of the front, a tenth and a tick more than a careless plan would have.

    In that plan every job ends when the longest job and then the busiest machine or resource have
    done their work, one after the other. A bound that held for every schedule would lie so far out
    that only the front's ends mattered. Stored hypervolumes rest on this point, so it must not
    change.
    """
    instance, constraints = problem.instance, problem.instance.constraints
    moves = int(np.diff(instance.first_operation).max())
    whole, ends = whole_problem(problem)
    longest_job = int(ends.max())
    longest_job += moves * max(constraints.transport.values(), default=0)
    # Here, what has begun counts with its whole duration.
    machines = whole_problem(Problem(instance))[0] if problem.begun else whole
    duration = machines.duration
    # Waiting for a window in which it fits, an operation may waste its own length.
    waits = flags(constraints.unpausable, instance.num_operations)
    busy = duration * (1 + waits[machines.operation])
    spans = _careless_loads(machines, busy + constraints.longest_setup).tolist()
    if constraints.max_wait or constraints.blocking:
        # Jobs hold each other up more, though far less than if they ran one after another.
        total = sum(spans)
        spans = [math.isqrt(span * total) for span in spans]
    end = max(constraints.downtime(n).end_of_work(longest_job, s) for n, s in enumerate(spans))
    if holds := resources_as_machines(problem, whole):
        # Any resource's shifts may be those of the busiest machine too.
        busiest = max(*spans, int(_careless_loads(holds, holds.duration).max()))
        calendars = NO_DOWNTIME, *constraints.down.values(), *constraints.resource_down.values()
        end = max(down.end_of_work(longest_job, busiest) for down in calendars)
    if "weighted_earliness" in problem.front:  # A job may wait for its due date.
        end = max([end, *map(constraints.due.__getitem__, constraints.early_weight)])
    setups = constraints.longest_setup * instance.num_operations
    load = int(_careless_loads(machines, duration).max() + duration.max())
    worst = dict(measures_from(instance, [end] * instance.num_jobs, [load], setups))
    worst["total_workload"] = instance.most_work
    soonest = np.maximum.reduceat(ends, instance.first_operation[:-1])
    worst["weighted_earliness"] = weighted_earliness(instance, soonest.tolist())
    return tuple(worst[name] * 11 // 10 + 1 for name in problem.front)


def _careless_loads(part: Subproblem, time: Integers) -> Integers:
    """Of each machine, if operations choose at random or if all take their quickest: the higher."""
    loads = np.zeros((2, part.machines), np.int64)
    is_quickest = part.duration == part.shortest[part.operation]
    chosen = np.ones(len(time), np.int64), is_quickest.astype(np.int64)
    for load, is_chosen in zip(loads, chosen, strict=True):
        among = np.add.reduceat(is_chosen, part.first)[part.operation]
        np.add.at(load, part.machine, -(-time * is_chosen // among))
    return np.asarray(loads.max(axis=0))
