"""What one walk tries: from a point of the archive, to gain in one measure and hold the others."""

import numpy as np

from htga_ray.search.arrays import NEVER, Integers, Reals
from htga_ray.search.front.thinning import ends_of
from htga_ray.search.general.energy import Scalarisation

# Of the walks: those that push an end of the front outwards, and those that start from the point
# nearest a random direction, which favours sparse parts. The others start from any point.
_AT_AN_END, _BY_DIRECTION = 0.15, 0.4
# The chances that a measure other than the one to gain in is held where it is, or let go.
_HELD, _FREE = 0.5, 0.15
_LONGEST_STRIDE = 0.25  # of the front's extent
_LEANS = (0.02, 0.4)


def take_aim(
    aim: Scalarisation,
    values: Integers,
    columns: Integers,
    changes: Reals,
    random: np.random.Generator,
    end: int | None,
) -> int:
    """Fill in `aim`, and return the row of `values` to start from. `end` chooses a measure's.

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
    aim.limit[:], aim.penalty[:], aim.price[:] = NEVER, 0, 0
    aim.limit[columns], aim.penalty[columns] = limit, penalty
    aim.price[columns] = penalty * log_uniform(random, *_LEANS)
    return row


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())
