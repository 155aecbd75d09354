"""For how long operations hold their resources, and how those make the work pause."""

from itertools import chain

import numpy as np

from htga_ray.errors import InputError
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Downtimes
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations
from htga_ray.problem.timing import NONE, Integers


def joint_downtimes(
    instance: Instance, machine: Integers, resources: Integers
) -> tuple[list[Downtime], Integers]:
    """When any of a machine and a row of resources is down: a list, and each row's place in it.

    The list begins with each machine's own downtime. A resource may be `NONE`.
    """
    constraints, count = instance.constraints, instance.num_machines
    downtimes, place = [*map(constraints.downtime, range(count))], machine.astype(np.int64)
    kinds = {_key(down): down for down in (NO_DOWNTIME, *constraints.resource_down.values())}
    number = {spans: n for n, spans in enumerate(kinds)}  # Many have the same shifts.
    kind = np.zeros(len(instance.resource_labels) + 1, np.int64)
    for resource, down in constraints.resource_down.items():
        kind[resource] = number[_key(down)]
    known, spans = {_key(down): n for n, down in enumerate(downtimes)}, [*kinds.values()]
    alike = np.array([known[_key(down)] for down in downtimes])
    for column in kind[resources].T if constraints.resource_down else ():
        rows = np.flatnonzero((column > 0) & (place >= 0))
        first = np.where(place[rows] < count, alike[place[rows].clip(max=count - 1)], place[rows])
        pairs, inverse = np.unique(first * len(spans) + column[rows], return_inverse=True)
        places, total = [], sum(map(len, downtimes[count:]))
        for one, other in zip(*np.divmod(pairs, len(spans)), strict=True):
            joint = Downtime(chain(downtimes[one], spans[other]))
            places.append(known.setdefault(_key(joint), len(downtimes)))
            if places[-1] == len(downtimes):
                downtimes.append(joint)
                if (total := total + len(joint)) > MAX_COUNT["spans of downtime"]:
                    raise InputError(
                        "the calendars of machines and resources that can work together combine "
                        f"into more than the limit of {MAX_COUNT['spans of downtime']:,} spans of "
                        "downtime; list shifts for a shorter time, or fewer resources in each need"
                    )
        place[rows] = np.array(places, np.int64)[inverse]
    return downtimes, place


def _key(down: Downtime) -> tuple[int, ...]:
    return *down.since, *down.until


def held_for(schedule: Schedule) -> Integers:
    """Laid out like `schedule.resources`: the work for which each is held, and 0 for `NONE`."""
    constraints, width = schedule.instance.constraints, schedule.resources.shape[1]
    parts = durations(schedule).clip(0)[:, None] * (schedule.resources != NONE)
    for operation, needs in constraints.needs.items():
        first = (operation, int(schedule.machine[operation])) in constraints.workers
        for place, need in zip(range(first, width), needs, strict=False):
            if need.part is not None:
                parts[operation, place] = min(parts[operation, place], need.part)
    return np.asarray(parts)


def moments(schedule: Schedule, work: Integers) -> Integers:
    """When each operation, from its start, has done that much. It does not look at the ends."""
    instance, parts, time = schedule.instance, held_for(schedule), schedule.start
    machine = np.where(schedule.machine < instance.num_machines, schedule.machine, NONE)
    done = np.zeros_like(work)
    for step in (*np.minimum(np.sort(parts, axis=1).T, work), work):
        held = np.where(parts > done[:, None], schedule.resources, NONE)
        downtimes, place = joint_downtimes(instance, np.where(step != done, machine, NONE), held)
        down = {n: downtimes[n] for n in np.unique(place[place >= 0]).tolist()}
        time, done = Downtimes(down, place).end_of_work(time, step - done), step
    return time


def held_until(schedule: Schedule) -> Integers:
    """Laid out like `schedule.resources`: when each is let go, which is never after the end."""
    until, parts = np.zeros(schedule.resources.shape, schedule.end.dtype), held_for(schedule)
    is_throughout = parts == durations(schedule)[:, None]
    for place in range(parts.shape[1]):
        moment = moments(schedule, np.where(is_throughout[:, place], 0, parts[:, place]))
        moment = np.minimum(moment, schedule.end)
        until[:, place] = np.where(is_throughout[:, place], schedule.end, moment)
    return until


def bookings(schedule: Schedule, until: Integers) -> tuple[Integers, Integers, Integers]:
    """Each resource's holds in time order: the resource, the operation and its entry in `until`."""
    is_held = (schedule.resources != NONE) & (schedule.machine != UNSCHEDULED)[:, None]
    resources, holders, ends = schedule.resources[is_held], np.nonzero(is_held)[0], until[is_held]
    order = np.lexsort((ends, schedule.start[holders], resources))
    return resources[order], holders[order], ends[order]
