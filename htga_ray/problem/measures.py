"""The figures by which a schedule is judged. The verifier checks those of every result."""

from collections.abc import Mapping, Sequence

import numpy as np

from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule, batch_leaders, durations, neighbours
from htga_ray.problem.ticks import in_units
from htga_ray.problem.timing import Integers, setup_times

# In the order of the kernels' coefficients.
MEASURES = (
    *("makespan", "weighted_tardiness", "tardy_jobs", "max_tardiness", "flow_time"),
    *("total_workload", "max_workload", "setup_time", "weighted_earliness"),
)
OF_DUE_DATES = ("weighted_tardiness", "tardy_jobs", "max_tardiness")

# Each as a whole number, in units of 1 / `scale_of`.
Measures = Mapping[str, int]


def scale_of(instance: Instance, measure: str) -> int:
    time, weight = instance.time_scale, instance.constraints.weight_scale
    if measure in ("weighted_tardiness", "flow_time", "weighted_earliness"):
        return time * weight
    return weight if measure == "tardy_jobs" else time


def measure(schedule: Schedule) -> Measures:
    """Of a valid schedule."""
    loads, setup_time = workloads(schedule).tolist(), int(setups(schedule).sum())
    return measures_from(schedule.instance, job_ends(schedule), loads, setup_time)


def measures_in_units(schedule: Schedule) -> dict[str, int | float]:
    """As users see them: with the earliness only if some job has an early weight."""
    instance, figures = schedule.instance, dict(measure(schedule))
    if not instance.constraints.early_weight:
        del figures["weighted_earliness"]
    return {name: in_units(figure, scale_of(instance, name)) for name, figure in figures.items()}


def measures_from(
    instance: Instance, ends: Sequence[int], loads: Sequence[int], setup_time: int
) -> Measures:
    """From each job's end and each machine's workload. As they rise, only the earliness falls."""
    constraints = instance.constraints
    weight, release = constraints.weight_of, constraints.release
    late = _tardiness(instance, ends)
    # What has happened may have ended before its release, or before time 0.
    flows = (max(end - release.get(job, 0), 0) for job, end in enumerate(ends))
    return {
        "makespan": max(0, *ends),
        "weighted_tardiness": sum(weight(job) * time for job, time in late.items()),
        "tardy_jobs": sum(map(weight, late)),
        "max_tardiness": max(late.values(), default=0),
        "flow_time": sum(weight(job) * flow for job, flow in enumerate(flows)),
        "total_workload": sum(loads),
        "max_workload": max(loads),
        "setup_time": setup_time,
        "weighted_earliness": weighted_earliness(instance, ends),
    }


def weighted_earliness(instance: Instance, ends: Sequence[int]) -> int:
    due, weights = instance.constraints.due, instance.constraints.early_weight
    return sum(weight * max(due[job] - ends[job], 0) for job, weight in weights.items())


def job_ends(schedule: Schedule) -> list[int]:
    ends: list[int] = np.maximum.reduceat(
        schedule.end, schedule.instance.first_operation[:-1]
    ).tolist()
    return ends


def late_jobs(schedule: Schedule) -> dict[int, int]:
    """By how much each late job is late, the latest first."""
    late = _tardiness(schedule.instance, job_ends(schedule))
    return dict(sorted(late.items(), key=lambda item: -item[1]))


def late_jobs_by_name(schedule: Schedule) -> dict[str, int | float]:
    instance, late = schedule.instance, late_jobs(schedule).items()
    return {instance.job_labels[job]: instance.to_units(time) for job, time in late}


def workloads(schedule: Schedule) -> np.ndarray:
    """Each machine's sum of durations, which leaves out setups and pauses."""
    loads, duration = np.zeros(schedule.instance.num_machines, np.int64), durations(schedule)
    np.add.at(loads, schedule.machine[duration >= 0], duration[duration >= 0])
    return loads


def setups(schedule: Schedule) -> Integers:
    """The working time of the setup before each operation. A batch has one, before its first."""
    instance, times = schedule.instance, np.zeros(len(schedule.machine), np.int64)
    if instance.constraints.setups:
        previous, operation = neighbours(schedule)
        times[operation] = setup_times(instance, schedule.machine[operation], previous, operation)
        times *= batch_leaders(schedule) == np.arange(len(times))
    return times


def setup_starts(schedule: Schedule, lengths: Integers) -> Integers:
    """When each of those `setups` begins, if it ends just as its operation starts."""
    downtimes = Downtimes(schedule.instance.constraints.down, schedule.machine)
    return downtimes.start_of_work(schedule.start, lengths)


def _tardiness(instance: Instance, ends: Sequence[int]) -> dict[int, int]:
    dues = instance.constraints.due.items()
    return {job: ends[job] - due for job, due in dues if ends[job] > due}
