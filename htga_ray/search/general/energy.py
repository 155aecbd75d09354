"""What annealing minimises: a scalarisation of the measures, which a trial keeps up to date."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Integers, Reals, index
from htga_ray.search.constraints import END
from htga_ray.search.general.timetable import BROKEN, MISSED, MOVED, OVERLOAD, RETIMED, Timetable
from htga_ray.search.jit import helper
from htga_ray.search.objective import (
    DISRUPTION,
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX_LOAD,
    MAX_TARDINESS,
    MEASURE_COUNT,
    TARDINESS,
    TARDY_JOBS,
    ObjectiveData,
    disruption_of,
    job_end,
    measures_of,
    steps_moved,
)

_TICKS_FOR_A_DEADLOCK = 2.0**80  # more than anything else can weigh


class Scalarisation(NamedTuple):
    """A weighted sum of the measures, with a soft limit on each. `MISSED` prices a breach."""

    limit: Integers  # `NEVER` where there is none
    penalty: Reals  # for each tick above the limit
    price: Reals  # for every tick


def new_scalarisation() -> Scalarisation:
    return Scalarisation(np.full(MISSED + 1, NEVER), *np.zeros((2, MISSED + 1)))


@helper
def energy_change(scalarisation: Scalarisation, table: Timetable) -> float:
    """Each machine pays for its own overload, so that relieving one of several counts."""
    new, old = table.measures, table.kept_measures
    energy = scalarisation.penalty[MAX_LOAD] * (new[OVERLOAD] - old[OVERLOAD])
    energy += scalarisation.price[MISSED] * _TICKS_FOR_A_DEADLOCK * (new[BROKEN] - old[BROKEN])
    for column in range(MISSED):
        change = new[column] - old[column]
        if change:
            energy += scalarisation.price[column] * change
            if column != MAX_LOAD:
                energy += scalarisation.penalty[column] * excess_change(
                    old[column], change, scalarisation.limit[column]
                )
    return float(energy)


@helper
def excess_change(value: int, change: int, limit: int) -> int:
    return max(0, value + change - limit) - max(0, value - limit)


@helper
def marginal_price(scalarisation: Scalarisation, table: Timetable, column: int) -> float:
    is_at_limit = table.kept_measures[column] > scalarisation.limit[column]
    return float(scalarisation.price[column] + scalarisation.penalty[column] * is_at_limit)


@helper
def measure_all(objective: ObjectiveData, scalarisation: Scalarisation, table: Timetable) -> None:
    for job in range(len(objective.due)):
        table.finish[job] = job_end(objective, table.end, index(job))
    measures = measures_of(objective, table.end, table.load)
    for column in range(MEASURE_COUNT):
        table.measures[column] = measures[column]
    table.measures[DISRUPTION] = disruption_of(objective.baseline, table.option, table.end)
    _measure_machines(scalarisation, table)


@helper
def measure_modes(objective: ObjectiveData, scalarisation: Scalarisation, table: Timetable) -> None:
    """After a move. A measure that has no price is left as it was."""
    of_option = objective.baseline.of_option
    for number in range(table.trial[MOVED] * (len(of_option) > 0)):
        new, old = table.option[table.moved[number, 0]], table.moved[number, 1]
        table.measures[DISRUPTION] += of_option[new] - of_option[old]
    if scalarisation.price[MAX_LOAD] > 0:
        for number in range(table.trial[MOVED]):
            if table.option[table.moved[number, 0]] != table.moved[number, 1]:
                _measure_machines(scalarisation, table)
                return


@helper
def disruption_change(
    objective: ObjectiveData, scalarisation: Scalarisation, table: Timetable, since: int
) -> float:
    """Measure the operations that were retimed from that one on. Returns the change in energy."""
    baseline, change = objective.baseline, 0
    for operation in table.retimed[since : table.trial[RETIMED] * (baseline.price > 0)]:
        change += steps_moved(baseline, operation, table.end[operation])
        change -= steps_moved(baseline, operation, table.nodes[operation]["kept_end"])
    table.measures[DISRUPTION] += change
    return float(scalarisation.price[DISRUPTION] * change)


@helper
def _measure_machines(scalarisation: Scalarisation, table: Timetable) -> None:
    most = overload = 0
    for machine in range(len(table.load) - 1):
        most = max(most, table.load[machine])
        overload += max(0, table.load[machine] - scalarisation.limit[MAX_LOAD])
    table.measures[MAX_LOAD], table.measures[OVERLOAD] = most, overload


@helper
def measure_jobs(objective: ObjectiveData, scalarisation: Scalarisation, table: Timetable) -> None:
    """After retiming. All jobs are looked at only if a maximum that has a price may have fallen."""
    measures, may_fall = table.measures, False
    for number in range(table.trial[RETIMED]):
        job = table.nodes[table.retimed[number]]["job"]
        if job == END:
            continue
        old, new, due = table.finish[job], job_end(objective, table.end, job), objective.due[job]
        table.finish[job] = new
        measures[FLOW_TIME] += objective.weight[job] * (new - old)
        measures[TARDINESS] += objective.weight[job] * excess_change(old, new - old, due)
        measures[TARDY_JOBS] += objective.weight[job] * (int(new > due) - int(old > due))
        if len(objective.early_weight):
            measures[EARLINESS] += objective.early_weight[job] * excess_change(
                -old, old - new, -due
            )
        may_fall |= new < old == measures[MAKESPAN] and scalarisation.price[MAKESPAN] > 0
        may_fall |= (
            new < old == due + measures[MAX_TARDINESS] and scalarisation.price[MAX_TARDINESS] > 0
        )
        measures[MAKESPAN] = max(measures[MAKESPAN], new)
        measures[MAX_TARDINESS] = max(measures[MAX_TARDINESS], new - due)
    if may_fall:
        makespan = most_late = 0
        for other in range(len(objective.due)):
            makespan = max(makespan, table.finish[other])
            most_late = max(most_late, table.finish[other] - objective.due[other])
        measures[MAKESPAN], measures[MAX_TARDINESS] = makespan, most_late
