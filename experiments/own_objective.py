"""What the search loses by not knowing an objective, at equal evaluations.

Each built-in measure is also given as a function: python -m experiments.own_objective
"""

from functools import partial
from statistics import fmean

import numba
import numpy as np

import htga_ray
from htga_ray import Instance, ScheduleView
from htga_ray.problem.objective import ObjectiveLike
from htga_ray.search.algorithm import Algorithm

INSTANCES, SEEDS, EVALUATIONS = ("mk04", "mk06", "mk10"), range(5), 200_000


@numba.njit
def makespan(schedule: ScheduleView) -> float:
    return schedule.end.max()


@numba.njit
def flow_time(schedule: ScheduleView) -> float:
    ends = np.zeros(schedule.num_jobs)
    for operation in schedule.order:
        ends[schedule.job[operation]] = schedule.end[operation]
    return ends.sum()


def mean_value(instance: Instance, algorithm: str | Algorithm, objective: ObjectiveLike) -> float:
    solve = partial(htga_ray.solve, objective=objective, evaluations=EVALUATIONS, islands=1)
    return fmean(solve(instance, algorithm, seed=seed).objective_value for seed in SEEDS)


if __name__ == "__main__":
    default = htga_ray.HtgaTs(proof=False)
    print("| Measure | Shop | `htga_ts`, built in | `htga_ts`, a function | `htga`, a function |")
    for measure, own in ("makespan", makespan), ("flow_time", flow_time):
        for name in INSTANCES:
            ways = (default, measure), (default, own), ("htga", own)
            means = (f"{mean_value(htga_ray.read(name), *way):,.1f}" for way in ways)
            print(f"| `{measure}` | {name} | {' | '.join(means)} |", flush=True)
