"""Sets of rules that may clash: by plain arithmetic, or because a schedule breaks one of them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from htga_ray.problem.bounds.paths import earliest_times
from htga_ray.problem.handovers import leaving_times
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, batch_leaders, neighbours
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, setup_times
from htga_ray.search.arrays import NEVER
from htga_ray.search.clash.relaxation import Relaxations
from htga_ray.search.clash.rule import Rule, limits_of

_MOST_FAULTS = 6
# How many other rules are tried with a broken one, in turn.
_RIVALS = (0, 1, 3, 12, 48)


def plain_clashes(problem: Problem) -> Iterator[list[Rule]]:
    """Each is sure to clash, together with the fixed starts of the operations that come before."""
    instance, constraints = problem.instance, problem.instance.constraints
    shortest = np.minimum.reduceat(instance.option_duration, instance.first_option[:-1])
    start, end = earliest_times(problem, shortest)
    is_left = np.ones(len(start), np.bool_)
    if problem.begun:
        is_left = problem.begun.kept.machine == UNSCHEDULED
    # Only for what has begun is the earliest end also the latest.
    yield from ([rule] for _, rule in _late(problem, start, end, np.where(is_left, NEVER, end)))
    earlier, later = arcs(instance)
    for operation in earlier[is_left[later]].tolist() if constraints.max_wait else ():
        is_too_long = constraints.wait.get(operation, 0) > constraints.max_wait.get(
            operation, NEVER
        )
        if is_too_long and operation not in constraints.overlap:
            yield [Rule("max_wait", operation)]
    fixed = sorted(
        (*own, time, operation)
        for operation, time in constraints.fixed_start.items()
        if len(own := instance.options(operation)) == 1
        and is_left[operation]
        and shortest[operation]
    )
    for (machine, _, one), (same, time, other) in pairwise(fixed):
        if (
            machine == same
            and machine not in constraints.batch
            and time < start[one] + shortest[one]
        ):
            yield [Rule("fixed_start", one), Rule("fixed_start", other)]


def around_faults(relaxations: Relaxations, nearest: Schedule) -> Iterator[list[Rule]]:
    """Each of the worst faults, with the rules of its job and ever more that compete with it."""
    problem, instance = relaxations.problem, nearest.instance
    late = _late(problem, nearest.start, nearest.end, nearest.end)
    faults = [*dict.fromkeys(rule for _, rule in sorted([*late, *_blocked(nearest)], reverse=True))]
    bound = {rule: relaxations.bound_by(rule) for rule in limits_of(problem)}
    held = np.where(nearest.resources == NONE, NONE, nearest.resources + instance.num_machines)
    holders, jobs = np.column_stack([nearest.machine, held]).tolist(), instance.job_of.tolist()
    # A deadline that is far off is no rival, wherever its job has been put.
    moment = {rule: int(nearest.start[own].max()) for rule, own in bound.items()}
    moment |= {Rule("deadline", job): time for job, time in instance.constraints.deadline.items()}
    groups = []
    for fault in faults[:_MOST_FAULTS]:
        job = {jobs[each] for each in bound[fault]}
        used = {n for each in relaxations.operations_of([fault]) for n in holders[each]} - {NONE}
        own = [rule for rule, some in bound.items() if any(jobs[each] in job for each in some)]
        rivals = sorted(
            (abs(moment[rule] - moment[fault]), rule)
            for rule, some in bound.items()
            if jobs[some[0]] not in job and any(used.intersection(holders[each]) for each in some)
        )
        groups.append((own, [rule for _, rule in rivals]))
    for count in _RIVALS:
        yield from ([*dict.fromkeys(own + rivals[:count])] for own, rivals in groups)


def _late(
    problem: Problem, start: Integers, end: Integers, waiting_since: Integers
) -> Iterator[tuple[int, Rule]]:
    """The fixed starts, deadlines and longest waits that those times break, with by how much."""
    instance, constraints, size = problem.instance, problem.instance.constraints, len(start)
    (earlier, later), everything = arcs(instance), np.arange(size)
    deadline = dense(constraints.deadline, instance.num_jobs, NEVER)[instance.job_of]
    latest = waiting_since[earlier] + dense(constraints.max_wait, size, NEVER)[earlier]
    for field, keys, operations, excess in (
        (
            "fixed_start",
            everything,
            everything,
            start - dense(constraints.fixed_start, size, NEVER),
        ),
        ("deadline", instance.job_of, everything, end - deadline),
        ("max_wait", earlier, later, start[later] - latest),
    ):
        if problem.begun:
            excess *= problem.begun.kept.machine[operations] == UNSCHEDULED
        for place in np.flatnonzero(excess > 0):
            yield int(excess[place]), Rule(field, int(keys[place]))


def _blocked(schedule: Schedule) -> Iterator[tuple[int, Rule]]:
    """Those that keep their machines into the next operation or its setup."""
    instance, leaders, leaves = schedule.instance, batch_leaders(schedule), leaving_times(schedule)
    previous, following = neighbours(schedule.only(leaders == np.arange(len(leaders))))
    setup = setup_times(instance, schedule.machine[following], previous, following)
    excess, has_one = np.zeros_like(leaves), previous != NONE
    excess[previous[has_one]] = (leaves[previous] + setup - schedule.start[following])[has_one]
    is_broken = flags(instance.constraints.blocking, len(leaves)) & (excess[leaders] > 0)
    for operation in np.flatnonzero(is_broken).tolist():
        yield int(excess[leaders[operation]]), Rule("blocking", operation)
