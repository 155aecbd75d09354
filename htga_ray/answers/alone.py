"""How soon each job could end if it had the shop to itself."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from htga_ray.problem.bounds.subproblem import whole_problem
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule

_MOST_TRIALS = 50_000  # of a machine, a worker and a need's resource, which take under a second


def earliest_ends(schedule: Schedule) -> list[int]:
    """No plan that keeps the work that has begun ends a job sooner.

    Releases, predecessors in any job, waits and calendars count. Transport and setups do not,
    nor do fixed starts, since a frozen or pinned one keeps the mark of an earlier plan's queues.
    """
    has, now = replace(schedule.instance.constraints, fixed_start={}), schedule.now
    instance = replace(schedule.instance, constraints=has)
    begun = None if now is None else FrozenPrefix(now, replace(schedule, instance=instance))
    whole, bounds = whole_problem(Problem(instance, begun=begun))
    ends, trials = bounds.tolist(), 0
    # People's hours only raise ends that are true bounds already, so this may stop at any point.
    order = np.lexsort((schedule.end, schedule.start)) if has.resource_down else bounds[:0]
    for operation in order[schedule.start[order] >= (now or 0)].tolist():
        earlier = (n for n in instance.predecessors[operation] if n not in has.overlap)
        ready = max([int(whole.head[operation]), *(ends[n] + has.wait.get(n, 0) for n in earlier)])
        found = [*_ends_with_people(instance, operation, ready)]
        ends[operation] = max(ends[operation], min(found))
        trials += len(found) * (1 + sum(len(need.any) for need in has.needs.get(operation, ())))
        if trials > _MOST_TRIALS:
            break
    return list(np.maximum.reduceat(ends, instance.first_operation[:-1]).tolist())


def _ends_with_people(instance: Instance, operation: int, ready: int) -> Iterator[int]:
    """A bound for each machine and worker. Needs are taken one at a time, and work may pause."""
    has, away = instance.constraints, instance.constraints.resource_down
    for machine, duration in instance.options(operation).items():
        for worker, work in has.workers.get((operation, machine), {-1: duration}).items():
            own = has.downtime(machine), away.get(worker, NO_DOWNTIME)
            end = _end_of_work(own, ready, work)
            for need in has.needs.get(operation, ()):
                part = work if need.part is None else min(need.part, work)
                calendars = ((*own, away.get(each, NO_DOWNTIME)) for each in need.any)
                let_go = min(_end_of_work(each, ready, part) for each in calendars)
                end = max(end, _end_of_work(own, let_go, work - part))
            yield end


def _end_of_work(calendars: Sequence[Downtime], time: int, work: int) -> int:
    """Of work that needs all of them to be open. Joining them would take far longer."""
    while work:
        spans = ((down, bisect_right(down.until, time)) for down in calendars)
        coming = ((down.since[n], down.until[n]) for down, n in spans if n < len(down))
        since, until = min(coming, default=(time + work, 0))
        done = min(max(since - time, 0), work)
        work -= done
        time = until if work else time + done
    return time
