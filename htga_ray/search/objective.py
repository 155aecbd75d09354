"""The cost of a schedule under any objective, as kernels compute it.

That includes its *disruption*: how far it departs from an earlier plan, as in `problem.stability`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Times, index, signed
from htga_ray.search.constraints import END, Arcs
from htga_ray.search.jit import helper
from htga_ray.search.own_measures import OwnMeasures, measure_own, own_level

# Rows of `Baseline.operations`. One that the earlier plan lacks has only zeros.
FORMER_START, FORMER_END, MOST_STEPS = range(3)

# Columns of `ObjectiveData.coefficients`, in the order of `problem.measures.MEASURES`.
MEASURE_COUNT = 9
MAKESPAN, TARDINESS, TARDY_JOBS, MAX_TARDINESS, FLOW_TIME = range(5)
WORKLOAD, MAX_LOAD, SETUPS, EARLINESS = range(5, MEASURE_COUNT)
DISRUPTION = MEASURE_COUNT  # Where it is listed, it follows those that users can name.


class Baseline(NamedTuple):
    """The earlier plan. Without one its arrays are empty, so that a replan compiles nothing new."""

    operations: Times = np.zeros((3, 0), np.int64)
    of_option: Integers = np.zeros(0, np.int64)  # the disruption of running in it
    step_bits: int = 0
    price: int = 0  # of a unit of disruption, in the first rank of the cost


def most_disruption(baseline: Baseline) -> int:
    return int(baseline.operations[MOST_STEPS].sum() + baseline.of_option.sum())


@helper
def steps_moved(baseline: Baseline, operation: int, end: int) -> int:
    steps = -(-abs(end - baseline.operations[FORMER_END, operation]) >> baseline.step_bits)
    return signed(min(steps, baseline.operations[MOST_STEPS, operation]))


@helper
def disruption_of(baseline: Baseline, option: Indices, end: NDArray[Any]) -> int:
    total = 0
    for operation in range(baseline.operations.shape[1]):
        total += steps_moved(baseline, operation, signed(end[operation]))
        total += baseline.of_option[option[operation]]
    return total


class ObjectiveData(NamedTuple):
    """`Problem.ranks` as arrays, with all that the measures need. Its jobs are the instance's."""

    coefficients: Integers  # [rank, measure]
    dropped: Integers
    shift: Integers
    sinks: Arcs  # for each job, its operations that no other of its own follows
    release: Times
    due: Times  # `NEVER` where there is none
    weight: Integers
    early_weight: Integers  # empty if no job has one
    work: Times  # of each job, on its quickest machines
    # What has begun: when each job's ends, and each machine's workload and then all setups.
    begun_end: Times
    begun_load: Times
    own: OwnMeasures | None = None
    baseline: Baseline = Baseline()


@helper
def job_end(objective: ObjectiveData, end: NDArray[Any], job: int) -> int:
    latest = signed(objective.begun_end[job])
    place = objective.sinks.first[job]
    while objective.sinks.other[place] != END:
        latest = max(latest, end[objective.sinks.other[place]])
        place = index(place + 1)
    return latest


@helper
def measures_of(objective: ObjectiveData, end: NDArray[Any], load: Times) -> tuple[int, ...]:
    """All of them, from the operations' ends and `load` laid out like `begun_load` and with it."""
    return _measures(objective, end, load, 1)


@helper
def _measures(
    objective: ObjectiveData, end: NDArray[Any], load: Times, one: Any
) -> tuple[Any, ...]:
    """They have the type of `one`."""
    makespan = tardiness = tardy = max_tardiness = flow_time = workload = max_load = 0 * one
    for job in range(len(objective.due)):
        ends, weight = job_end(objective, end, index(job)), objective.weight[job] * one
        late = max(0, ends - objective.due[job])
        makespan, max_tardiness = max(makespan, ends), max(max_tardiness, late)
        tardiness += weight * late
        tardy += weight * (late > 0)
        flow_time += weight * (ends - objective.release[job])
    for machine in range(len(load) - 1):
        workload += load[machine]
        max_load = max(max_load, load[machine])
    setups, early = one * load[len(load) - 1], 0 * one
    for job in range(len(objective.early_weight)):
        ends = job_end(objective, end, index(job))
        early += objective.early_weight[job] * one * max(0, objective.due[job] - ends)
    return makespan, tardiness, tardy, max_tardiness, flow_time, workload, max_load, setups, early


@helper
def _weighted(times: Integers, measures: tuple[Any, ...], one: Any) -> Any:
    value = 0 * one
    for column in range(MEASURE_COUNT):
        value += one * times[column] * measures[column]
    return value


@helper
def cost_from(objective: ObjectiveData, option: Indices, end: NDArray[Any], load: Times) -> int:
    return _cost(objective.own, objective, option, end, load)


@helper
def _cost(
    own: OwnMeasures | None,
    objective: ObjectiveData,
    option: Indices,
    end: NDArray[Any],
    load: Times,
) -> int:
    measures = measures_of(objective, end, load)
    cost = (
        objective.baseline.price * disruption_of(objective.baseline, option, end)
        << objective.shift[0]
    )
    if own is not None:
        measure_own(own, option, end)
    for rank in range(len(objective.shift)):
        level = _weighted(objective.coefficients[rank], measures, 1)
        if objective.dropped[rank]:
            rough = _weighted(
                objective.coefficients[rank], _measures(objective, end, load, 1.0), 1.0
            )
            level = _without_low_bits(level, rough, objective.dropped[rank])
        if own is not None and own.bits[rank]:
            level = own_level(own, rank, _measures(objective, end, load, 1.0))
        cost += level << objective.shift[rank]
    return cost


@helper
def _without_low_bits(wrapped: int, rough: float, bits: int) -> int:
    """A value of more than 64 bits, rounded up, from its lowest 64 and from a float near it."""
    first = min(bits, 60)
    high = signed(rough / (1 << first))
    level = high - ((high << first) - wrapped >> first)
    return -(-level >> bits - first)
