"""Whether each operation runs where it can, once it is released, and for as long as it must."""

from collections.abc import Iterator

import numpy as np

from htga_ray.problem.batches import working_times
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.resources import held_for, moments
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations
from htga_ray.problem.timing import NONE, Integers, dense, flags
from htga_ray.problem.verify.common import (
    facts,
    length_format,
    machine_name,
    resource_name,
    rows,
    time_format,
)


def work_faults(schedule: Schedule) -> Iterator[str]:
    instance, size = schedule.instance, schedule.instance.num_operations
    name, time, constraints = instance.describe, time_format(schedule), instance.constraints
    of_job = dense(constraints.release, instance.num_jobs)[instance.job_of]
    releases = np.maximum(of_job, dense(constraints.operation_release, size))
    opening = f"the plan's start at {time(0)}" if instance.clock else "time 0"
    own, is_fact = durations(schedule), facts(schedule)
    works = working_times(schedule) if constraints.batch else own
    parts = held_for(schedule)
    faults = _faults_of_timing(schedule, works.clip(0), parts)
    faults[is_fact & (schedule.start <= schedule.end)] = ""
    early = (schedule.start < releases) & ~is_fact
    broken = early | (own == NONE) | (faults != "")
    columns = np.arange(size), schedule.machine, schedule.start, early, releases, own, works
    for operation, machine, start, is_early, release, duration, work in rows(broken, *columns):
        if machine == UNSCHEDULED:
            yield f"missing: {name(operation)} is not scheduled"
            continue
        if is_early and start < 0:
            yield f"start: {name(operation)} starts at {time(start)}, before {opening}"
        elif is_early:
            yield (
                f"release: {name(operation)} starts at {time(start)}, before "
                f"{'its job' if release == of_job[operation] else 'it'} is released "
                f"at {time(release)}"
            )
        if duration != NONE and (fault := faults[operation]):
            yield _timing(schedule, operation, fault, duration, work, parts[operation])
        elif machine not in instance.options(operation):  # Or else its worker is at fault.
            yield f"machine: {name(operation)} cannot run on {machine_name(schedule, machine)}"


def _faults_of_timing(schedule: Schedule, work: Integers, parts: Integers) -> np.ndarray:
    """For each operation, the first thing that is wrong with its start and end, or no text."""
    start, end, constraints = schedule.start, schedule.end, schedule.instance.constraints
    down, lasts = Downtimes(constraints.down, schedule.machine), (work > 0) & (end > start)
    starts, ends = down.is_down(start), down.is_down(end - 1)
    for resource, part in zip(schedule.resources.T, parts.T, strict=True):
        away = Downtimes(constraints.resource_down, resource)
        starts |= (part > 0) & away.is_down(start)
        ends |= (part == work) & away.is_down(end - 1)
    due = moments(schedule, work) if constraints.resource_down else down.end_of_work(start, work)
    faults = {
        "starts": lasts & starts,
        "ends": lasts & ends,
        "duration": due != end,
        "pause": (end - start > work) & flags(constraints.unpausable, len(work)),
    }
    return np.select([*faults.values()], [*faults], "")


def _timing(
    schedule: Schedule, operation: int, fault: str, duration: int, work: int, parts: Integers
) -> str:
    instance, constraints = schedule.instance, schedule.instance.constraints
    columns = schedule.machine, schedule.start, schedule.end
    machine, start, end = (int(each[operation]) for each in columns)
    name, time = instance.describe(operation), length_format(schedule)
    at = time_format(schedule)
    where, span = machine_name(schedule, machine), f"from {at(start)} to {at(end)}"
    held = schedule.resources[operation].tolist()
    calendars = {where: constraints.downtime(machine)} | {
        resource_name(schedule, resource): constraints.resource_down[resource]
        for resource, part in zip(held, parts.tolist(), strict=True)
        if resource in constraints.resource_down and part >= (work if fault == "ends" else 1)
    }
    stopped = [
        each for each, down in calendars.items() if down.working_time(start, end) < end - start
    ]
    if fault == "pause":
        return f"pause: {name} may not pause, but runs {span}, over downtime of {stopped[0]}"
    if fault == "duration":
        worked, lost = calendars[where].working_time(start, end), ""
        if {*stopped} - {where}:
            lost = f", with downtime of {' and '.join(stopped)}"
        elif worked != end - start:
            lost = f", of which the machine works {time(worked)}"
        if work > duration:
            where += ", as the longest in its batch does"
        elif (operation, machine) in constraints.workers:
            where += f" with {resource_name(schedule, held[0])}"
        return f"duration: {name} takes {time(work)} on {where}, but runs {span}{lost}"
    moment = start if fault == "starts" else end - 1
    culprit = next(each for each, down in calendars.items() if down.is_down(moment))
    return f"downtime: {name} runs {span}, and {fault} while {culprit} is down"
