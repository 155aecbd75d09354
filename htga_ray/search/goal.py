"""The cost of a schedule under any objective, as kernels compute it."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from htga_ray.search.arrays import Integers, Times, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.rules import END, Arcs

# Columns of `Goal.coefficients`, in the order of `problem.measures.MEASURES`.
MAKESPAN, TARDINESS, TARDY_JOBS, MAX_TARDINESS, FLOW_TIME, WORKLOAD, MAX_LOAD, SETUPS = range(8)


class Goal(NamedTuple):
    """`Problem.ranks` as arrays, with all that the measures need. Its jobs are the instance's."""

    coefficients: Integers  # [rank, measure]
    dropped: Integers
    shift: Integers
    sinks: Arcs  # for each job, its operations that no other of its own follows
    release: Times
    due: Times  # `NEVER` where there is none
    weight: Integers
    work: Times  # of each job, on its quickest machines
    # What has begun: when each job's ends, and each machine's workload and then all setups.
    begun_end: Times
    begun_load: Times


@helper
def job_end(goal: Goal, end: NDArray[Any], job: int) -> int:
    latest = signed(goal.begun_end[job])
    place = goal.sinks.first[job]
    while goal.sinks.other[place] != END:
        latest = max(latest, end[goal.sinks.other[place]])
        place = index(place + 1)
    return latest


@helper
def latest_ends(goal: Goal, end: NDArray[Any]) -> tuple[int, int]:
    """The makespan, and the most that a job is late."""
    makespan = most_late = 0
    for job in range(len(goal.due)):
        ends = job_end(goal, end, job)
        makespan, most_late = max(makespan, ends), max(most_late, ends - goal.due[job])
    return makespan, most_late


@helper
def measures_of(goal: Goal, end: NDArray[Any], load: Times) -> tuple[int, ...]:
    """All of them, from the operations' ends and `load` laid out like `begun_load` and with it."""
    makespan = tardiness = tardy_jobs = max_tardiness = flow_time = workload = max_load = 0
    for job in range(len(goal.due)):
        ends, weight = job_end(goal, end, index(job)), goal.weight[job]
        late = max(0, ends - goal.due[job])
        makespan, max_tardiness = max(makespan, ends), max(max_tardiness, late)
        tardiness += weight * late
        tardy_jobs += weight * (late > 0)
        flow_time += weight * (ends - goal.release[job])
    for machine in range(len(load) - 1):
        workload += load[machine]
        max_load = max(max_load, load[machine])
    setups = load[len(load) - 1]
    return makespan, tardiness, tardy_jobs, max_tardiness, flow_time, workload, max_load, setups


@helper
def cost_from(goal: Goal, end: NDArray[Any], load: Times) -> int:
    measures, cost = measures_of(goal, end, load), 0
    makespan, tardiness, tardy_jobs, max_tardiness, flow_time, workload, max_load, setups = measures
    for rank in range(len(goal.shift)):
        times = goal.coefficients[rank]
        value = times[MAKESPAN] * makespan + times[FLOW_TIME] * flow_time
        value += times[TARDINESS] * tardiness + times[TARDY_JOBS] * tardy_jobs
        value += times[MAX_TARDINESS] * max_tardiness + times[SETUPS] * setups
        value += times[WORKLOAD] * workload + times[MAX_LOAD] * max_load
        cost += -(-value >> goal.dropped[rank]) << goal.shift[rank]
    return cost
