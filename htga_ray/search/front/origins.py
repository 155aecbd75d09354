"""Where a walk starts: an order of the operations, and their options."""

import numpy as np

from htga_ray.search.archive import Points
from htga_ray.search.arrays import Indices
from htga_ray.search.objective import WORKLOAD
from htga_ray.search.population.construction import first_schedules
from htga_ray.search.population.crossover import job_shifts
from htga_ray.search.population.dispatch import dispatch
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import start_order

_BLENDED, _NEIGHBOURS = 0.5, 8
_JOBS_SHIFTED = 1.0  # on average, in a blend that is to be annealed


def near_point(
    shop: ProblemData, points: Points, row: int, by_tabu: bool, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """The point's own schedule, or a blend of it with a neighbour's."""
    solution, values = points.solution(row), points.values
    if random.random() >= _BLENDED:
        return start_order(shop, solution), solution.option
    distance = (np.abs(values - values[row]) / np.maximum(np.ptp(values, axis=0), 1)).sum(axis=1)
    other = random.choice(np.argsort(distance, kind="stable")[: 1 + _NEIGHBOURS])
    is_others = random.random(shop.num_operations) < 0.5
    timing = (solution.start + points.start[other]) / 2
    if not by_tabu:
        timing += job_shifts(shop, random, _JOBS_SHIFTED, least=1)
    order = np.argsort(timing, kind="stable").astype(np.uint32)
    return order, np.where(is_others, points.option[other], solution.option)


def made_for(
    shop: ProblemData, column: int, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """By a dispatching rule for one measure. In a large shop, no walk would get as far."""
    if column == WORKLOAD:
        owner = np.repeat(np.arange(shop.num_operations), np.diff(shop.first_option))
        ranked = np.lexsort((random.random(len(owner)), shop.option_duration, owner))
        quickest = ranked[shop.first_option[:-1]].astype(np.uint32)
        return dispatch(shop, quickest.copy(), np.zeros(shop.num_operations)), quickest
    assert shop.objective is not None
    coefficients = np.zeros_like(shop.objective.coefficients)
    coefficients[0, column] = 1
    objective = shop.objective._replace(coefficients=coefficients)
    return next(first_schedules(shop._replace(objective=objective), random))
