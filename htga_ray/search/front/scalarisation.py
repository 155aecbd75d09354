"""Where one local search of a front starts, and the scalarisation that it minimises.

It starts from a point of the archive, and tries to gain in one measure while it holds the others.
"""

import numpy as np

from htga_ray.search.archive import Points
from htga_ray.search.arrays import NEVER, Indices, Integers, Reals
from htga_ray.search.front.archive import ends_of
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.objective import WORKLOAD
from htga_ray.search.population.construction import first_schedules
from htga_ray.search.population.crossover import job_shifts
from htga_ray.search.population.dispatch import dispatch
from htga_ray.search.problem_data import ProblemData, option_owners
from htga_ray.search.solution import start_order

# Of the local searches: those that push an end of the front outwards, and those that start from
# the point nearest a random direction, which favours sparse parts. The others start from any point.
_AT_AN_END, _BY_DIRECTION = 0.15, 0.4
# The chances that a measure other than the one to gain in is held where it is, or let go.
_HELD, _FREE = 0.5, 0.15
_LONGEST_STRIDE = 0.25  # of the front's extent
_LEANS = (0.02, 0.4)

_BLENDED, _NEIGHBOURS = 0.5, 8
_JOBS_SHIFTED = 1.0  # on average, in a blend that is to be annealed


def draw_scalarisation(
    scalarisation: Scalarisation,
    values: Integers,
    columns: Integers,
    changes: Reals,
    random: np.random.Generator,
    end: int | None,
) -> int:
    """Fill it in, and return the row of `values` to start from.

    With `end`, that is the end of the front at which that measure is least.
    A typical change of all measures above their limits costs 1, which is the unit of temperature.
    """
    count, change = len(columns), changes[columns]
    extent = np.maximum(np.ptp(values, axis=0), 2 * change)
    gaining, kind, treatment = int(random.integers(count)), random.random(), random.random(count)
    if end is not None or kind < _AT_AN_END:
        gaining = gaining if end is None else end
        row, treatment = ends_of(values)[gaining], treatment * 2 * _FREE
    elif kind < _AT_AN_END + _BY_DIRECTION:
        shares = (values - values.min(axis=0)) / extent
        row = int((shares - random.dirichlet(np.ones(count))).max(axis=1).argmin())
    else:
        row = int(random.integers(len(values)))
    stride = (np.maximum(_LONGEST_STRIDE * extent, 2 * change) + 1) ** random.random(count)
    stride = np.maximum(stride, 1).astype(np.int64)
    limit = np.where(treatment < _FREE, NEVER, values[row] + stride * (treatment < 1 - _HELD))
    limit[gaining] = values[row, gaining] - stride[gaining]
    penalty = 2 ** random.uniform(-1, 1, count) / np.sqrt(extent * change)
    penalty /= (penalty * change)[limit < NEVER].sum()
    scalarisation.limit[:], scalarisation.penalty[:], scalarisation.price[:] = NEVER, 0, 0
    scalarisation.limit[columns], scalarisation.penalty[columns] = limit, penalty
    scalarisation.price[columns] = penalty * log_uniform(random, *_LEANS)
    return row


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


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
    """By a dispatching rule for one measure. In a large shop, no local search would get as far."""
    if column == WORKLOAD:
        owner = option_owners(shop)
        best_first = np.lexsort((random.random(len(owner)), shop.option_duration, owner))
        quickest = best_first[shop.first_option[:-1]].astype(np.uint32)
        return dispatch(shop, quickest.copy(), np.zeros(shop.num_operations)), quickest
    assert shop.objective is not None
    coefficients = np.zeros_like(shop.objective.coefficients)
    coefficients[0, column] = 1
    objective = shop.objective._replace(coefficients=coefficients)
    return next(first_schedules(shop._replace(objective=objective), random))
