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


class AnovaRow(NamedTuple):
    """A source of variation between the array's rows. NaN stands for a test that cannot be made."""

    df: int  # degrees of freedom
    ss: float  # sum of squares
    f: float = math.nan
    p: float = math.nan
    holm_p: float = math.nan

    @property
    def mean_square(self) -> float:
        return self.ss / self.df if self.df else math.nan


class Anova(NamedTuple):
    """The factors and the residual make up the total. `noise` is estimated apart from them."""

    factors: list[AnovaRow]
    residual: AnovaRow
    noise: AnovaRow
    total: AnovaRow


def analyse_variance(array: Matrix, responses: Values) -> Anova:
    """`responses` are by row, instance and seed.

    With several seeds, their scatter gives the noise in a row's ratio, so even a saturated array is
    tested, and so is the residual. With one, the residual stands in for the noise.

    No factor is pooled into the error, since that finds effects in noise. The error does not vary
    the instance, so the findings hold for these instances alone.
    """
    ratios, seeds = signal_to_noise(responses, axis=(1, 2)), responses.shape[2]
    deviations = ratios - ratios.mean()
    effects = level_means(array, deviations)
    parts = [means[column] for means, column in zip(effects, array.T, strict=True)]
    factors = [_source(len(means) - 1, part) for means, part in zip(effects, parts, strict=True)]
    total = _source(len(array) - 1, deviations)
    left = total.df - sum(factor.df for factor in factors)
    residual = _source(left, deviations - np.sum(parts, axis=0))

    # A seed that suits every row is no noise in their differences.
    by_seed = signal_to_noise(responses, axis=1)
    scatter = by_seed - by_seed.mean(0) - by_seed.mean(1, keepdims=True) + by_seed.mean()
    noise = _source(total.df * (seeds - 1), scatter / math.sqrt(seeds))

    factors = [_tested(factor, noise if noise.df else residual) for factor in factors]
    corrected = holm([factor.p for factor in factors])
    factors = [factor._replace(holm_p=p) for factor, p in zip(factors, corrected, strict=True)]
    return Anova(factors, _tested(residual, noise), noise, total)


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


def _source(df: int, deviations: Values) -> AnovaRow:
    ss = float((deviations**2).sum())
    return AnovaRow(df, ss if ss > _ROUNDING else 0.0)


def _tested(source: AnovaRow, error: AnovaRow) -> AnovaRow:
    if not (source.df and error.df):
        return source
    if not error.ss:
        return source._replace(p=0.0 if source.ss else 1.0)
    f = source.mean_square / error.mean_square
    return source._replace(f=f, p=float(stats.f.sf(f, source.df, error.df)))
