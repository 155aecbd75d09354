"""The analysis of variance of an array's signal-to-noise ratios, and what it cannot tell apart."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from htga_ray.analysis.calibration.difference_schemes import Matrix
from htga_ray.analysis.calibration.responses import Values, level_means, signal_to_noise
from htga_ray.analysis.significance import holm

_ROUNDING = 1e-20  # Squared decibels below this are no variation.


class Source(NamedTuple):
    """Of variation between rows. NaN stands for a test that cannot be made."""

    freedom: int
    squares: float
    f: float = math.nan
    p: float = math.nan
    holm_p: float = math.nan

    @property
    def mean_square(self) -> float:
        return self.squares / self.freedom if self.freedom else math.nan


class Variance(NamedTuple):
    """The factors and the residual make up the total. `noise` is estimated apart from them."""

    factors: list[Source]
    residual: Source
    noise: Source
    total: Source


def analyse_variance(array: Matrix, responses: Values) -> Variance:
    """`responses` are by row, instance and seed.

    With several seeds, their scatter gives the noise in a row's ratio, so even a saturated array is
    tested, and so is the residual. With one, the residual stands in for the noise.
    """
    ratios, seeds = signal_to_noise(responses, axis=(1, 2)), responses.shape[2]
    deviations = ratios - ratios.mean()
    effects = level_means(array, deviations)
    parts = [means[column] for means, column in zip(effects, array.T, strict=True)]
    factors = [_source(len(means) - 1, part) for means, part in zip(effects, parts, strict=True)]
    total = _source(len(array) - 1, deviations)
    left = total.freedom - sum(factor.freedom for factor in factors)
    residual = _source(left, deviations - np.sum(parts, axis=0))

    # A seed that suits every row is no noise in their differences.
    by_seed = signal_to_noise(responses, axis=1)
    scatter = by_seed - by_seed.mean(0) - by_seed.mean(1, keepdims=True) + by_seed.mean()
    noise = _source(total.freedom * (seeds - 1), scatter / math.sqrt(seeds))

    factors = [_tested(factor, noise if noise.freedom else residual) for factor in factors]
    corrected = holm([factor.p for factor in factors])
    factors = [factor._replace(holm_p=p) for factor, p in zip(factors, corrected, strict=True)]
    return Variance(factors, _tested(residual, noise), noise, total)


def aliases(array: Matrix) -> list[dict[tuple[int, int], float]]:
    """For each factor, the pairs of others whose interaction can pass for its effect.

    Each comes with the share of the factor's degrees of freedom that it takes up, at most 1.
    """
    widths = array.max(0) + 1
    found: list[dict[tuple[int, int], float]] = [{} for _ in widths]
    indicators = np.hstack(
        [np.eye(width)[column] for width, column in zip(widths, array.T, strict=True)]
    )
    for one, other in combinations(range(len(widths)), 2):
        cells = np.eye(widths[one] * widths[other])[array[:, one] * widths[other] + array[:, other]]
        explained = ((cells.T @ indicators) ** 2 / np.outer(cells.sum(0), indicators.sum(0))).sum(0)
        shares = (np.add.reduceat(explained, widths.cumsum() - widths) - 1) / (widths - 1)
        for factor in set(np.flatnonzero(shares > 1e-9)) - {one, other}:
            found[factor][one, other] = round(float(shares[factor]), 9)
    return found


def _source(freedom: int, deviations: Values) -> Source:
    squares = float((deviations**2).sum())
    return Source(freedom, squares if squares > _ROUNDING else 0.0)


def _tested(source: Source, error: Source) -> Source:
    if not (source.freedom and error.freedom):
        return source
    if not error.squares:
        return source._replace(p=0.0 if source.squares else 1.0)
    f = source.mean_square / error.mean_square
    return source._replace(f=f, p=float(stats.f.sf(f, source.freedom, error.freedom)))
