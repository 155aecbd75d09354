"""What the Taguchi step varies in a dispatching rule, and the arrays by which it does so."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Reals
from htga_ray.search.constraints import END
from htga_ray.search.orthogonal_array import level, rows_for
from htga_ray.search.population.construction import work_ahead
from htga_ray.search.problem_data import ProblemData

# Beyond this, factors share columns: many small experiments gain more than a few large ones.
MOST_ROWS = 64

Array = NDArray[np.int8]  # [row, factor], with the levels -1 and 1


def draw_array(factors: int, random: np.random.Generator) -> Array:
    """Columns and signs are drawn afresh, so that what confounds an effect is never the same."""
    rows = min(rows_for(factors), MOST_ROWS)
    columns = random.permutation(max(factors, rows - 1))[:factors] % (rows - 1)
    return _whole_array(rows)[:, columns] * random.choice(np.array([-1, 1], np.int8), factors)


@cache
def _whole_array(rows: int) -> Array:
    levels = [[level(row, column) for column in range(rows - 1)] for row in range(rows)]
    return 1 - 2 * np.array(levels, np.int8)


def main_effects(array: Array, costs: Reals) -> Reals:
    """How much each factor's higher level costs, scaled to a root mean square of 1."""
    effects = np.einsum("r,rf->f", costs - costs.mean(), array)
    return np.asarray(effects / (np.sqrt(np.mean(effects**2)) or 1))


def jobs_of(shop: ProblemData) -> Integers:
    """Each operation's job in the objective, where a job that branches is still one.

    That is the job of the next operation, by number, at which a job may end.
    """
    if shop.objective is None:
        return shop.job_of.astype(np.int64)
    is_sink = shop.objective.sinks.other != END
    sinks, job = shop.objective.sinks.other[is_sink], np.cumsum(~is_sink)[is_sink]
    return job[np.searchsorted(sinks[:-1], np.arange(shop.num_operations))]


def traits_of(shop: ProblemData, option: Indices, job: Integers) -> Reals:
    """What a rule may go by: a row for each trait, with a standard score for each operation."""
    duration = shop.option_duration[option]
    work_left = work_ahead(shop, option, np.zeros(len(option)))
    traits = [work_left, duration, np.roll(duration, -1), np.bincount(job, duration)[job]]
    if (objective := shop.objective) is not None:
        due, weight = (
            np.minimum(objective.due, shop.horizon),
            np.log(np.maximum(objective.weight, 0.1)),
        )
        traits += [due[job], weight[job]]
    return np.array([standard_scores(np.asarray(trait, float)) for trait in traits])


def standard_scores(values: Reals) -> Reals:
    if values.min() == values.max():
        return np.zeros(len(values))
    return np.asarray((values - values.mean()) / values.std())
