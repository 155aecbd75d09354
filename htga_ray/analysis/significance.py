"""Paired tests, effect sizes and ranks. Everything here works on plain numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from htga_ray.analysis.budgets import Values

ALPHA = 0.05
_RESAMPLES, _MOST_COUNTED = 2000, 13
# With fewer, no two-sided test can reach ALPHA, and a bootstrap has too little to draw on.
FEWEST_PAIRS = 6
# The units of a test. Over seeds, it speaks of one instance alone.
SEEDS, INSTANCES = "seeds", "instances"


class Estimate(NamedTuple):
    """A value and its 95% confidence interval. NaN stands for what the data cannot give."""

    value: float
    low: float = math.nan
    high: float = math.nan


class PairedTest(NamedTuple):
    """Of the differences variant minus baseline, so negative means that the variant is better."""

    wins: int
    ties: int
    losses: int
    p: float
    mean: Estimate
    rank_biserial: Estimate
    over: str = SEEDS  # what a pair is

    @property
    def pairs(self) -> int:
        return self.wins + self.ties + self.losses

    @property
    def smallest_p(self) -> float:
        """What p would be had every pair fallen the same way."""
        return min(1.0, 2.0 ** (1 - self.pairs))


class UnpairedTest(NamedTuple):
    """Of two samples. A negative correlation means that the first has the lower values."""

    p: float
    smallest_p: float  # what p would be had all of one sample been below all of the other
    rank_biserial: Estimate


class Ranking(NamedTuple):
    """Friedman's test. `concordance` is Kendall's W; it and `p` are NaN with too few blocks."""

    blocks: int
    mean_ranks: Values
    p: float
    concordance: float
    over: str = SEEDS  # what a block is


def independent_units(by_instance: Sequence[Values]) -> tuple[Values, str]:
    """From a row per seed on each instance, a row per unit of a test, and which unit that is.

    The seeds of one instance say little about another, so among several each gives only its mean.
    """
    filled = [rows for rows in by_instance if len(rows)]
    if len(filled) > 1:
        return np.array([rows.mean(axis=0) for rows in filled]), INSTANCES
    return (filled[0] if filled else np.empty(0)), SEEDS


def paired_test(differences: Values, over: str = SEEDS) -> PairedTest:
    """Wilcoxon's two-sided signed-rank test.

    The p is exact up to 50 untied pairs, or 13 if some differences have equal size. Beyond that it
    comes from the normal curve, with corrections for ties and continuity.
    """
    # Rounding keeps equal differences of decimal makespans tied.
    differences = np.round(differences, 10)
    # Dropping the zeros here lets scipy choose an exact method by the pairs that remain.
    decided = differences[differences != 0]
    wins, losses = int((decided < 0).sum()), int((decided > 0).sum())
    ties = len(differences) - len(decided)
    mean, correlation = estimate_mean(differences), _rank_biserial_estimate(differences)
    return PairedTest(wins, ties, losses, _signed_rank_p(decided), mean, correlation, over)


def unpaired_test(first: Values, second: Values) -> UnpairedTest:
    """Mann and Whitney's two-sided test.

    The p is exact up to 2,000 ways to split the runs, or without ties if one side has at most eight
    runs. Otherwise it comes from the normal curve.
    """
    splits = math.comb(len(first) + len(second), len(first))
    # With ties, as makespans have, scipy would take the normal curve however few the runs.
    method = stats.PermutationMethod(n_resamples=splits) if splits <= _RESAMPLES else "auto"
    statistic, p = stats.mannwhitneyu(first, second, method=method)
    correlation = 2 * float(statistic) / (len(first) * len(second)) - 1
    return UnpairedTest(float(p) if correlation else 1.0, 2 / splits, Estimate(correlation))


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values of one family of tests, adjusted so that each may be held against ALPHA.

    NaN stands for a test that was not made. It stays NaN, and costs the others nothing.
    """
    order = np.argsort(p_values, kind="stable")
    scaled = np.array(p_values)[order] * (np.isfinite(p_values).sum() - np.arange(len(order)))
    return np.minimum(np.maximum.accumulate(scaled), 1)[np.argsort(order)].tolist()


def friedman(results: Values, over: str = SEEDS) -> Ranking:
    """`results` has a row per block and a column for each of three or more variants."""
    blocks, variants = results.shape
    results = np.round(results, 10)  # Equal means stay tied.
    mean_ranks = stats.rankdata(results, axis=1).mean(axis=0)
    if blocks < FEWEST_PAIRS:
        return Ranking(blocks, mean_ranks, math.nan, math.nan, over)
    if (results == results[:, :1]).all():
        return Ranking(blocks, mean_ranks, 1.0, 0.0, over)
    statistic, p = stats.friedmanchisquare(*results.T)
    concordance = float(statistic) / (blocks * (variants - 1))
    return Ranking(blocks, mean_ranks, float(p), concordance, over)


def estimate_mean(differences: Values) -> Estimate:
    """With Student's interval."""
    count = len(differences)
    mean = float(differences.mean()) if count else math.nan
    if count < 2:
        return Estimate(mean)
    margin = stats.t.ppf(1 - ALPHA / 2, count - 1) * differences.std(ddof=1) / math.sqrt(count)
    return Estimate(mean, mean - float(margin), mean + float(margin))


def _signed_rank_p(decided: Values) -> float:
    if len(decided) > _MOST_COUNTED:
        return float(stats.wilcoxon(decided, correction=True).pvalue)
    # scipy's exact p, but among ties it would try each pattern of signs, for up to a second.
    ranks = (2 * stats.rankdata(abs(decided))).astype(int)  # Tied ranks can be halves.
    ways = np.zeros(ranks.sum() + 1)  # to reach each sum of ranks
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    smaller = min(ranks[decided < 0].sum(), ranks[decided > 0].sum())
    return min(1.0, 2 * float(ways[: smaller + 1].sum() / ways.sum()))


def _rank_biserial(differences: Values, axis: int = -1) -> Values:
    """From -1, if every decided pair is a win, to 1. It is 0 where all pairs tie."""
    signs = np.sign(differences)
    zeros = (signs == 0).sum(axis, keepdims=True)
    ranks = (stats.rankdata(abs(differences), axis=axis) - zeros) * abs(signs)
    return (ranks * signs).sum(axis) / np.maximum(ranks.sum(axis), 1)


def _rank_biserial_estimate(differences: Values) -> Estimate:
    if not differences.any():
        return Estimate(math.nan)
    value = float(_rank_biserial(differences))
    if np.count_nonzero(differences) < FEWEST_PAIRS:
        return Estimate(value)
    interval = stats.bootstrap(
        (differences,),
        _rank_biserial,
        n_resamples=_RESAMPLES,
        batch=max(1, 1_000_000 // len(differences)),
        confidence_level=1 - ALPHA,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(value, float(interval.low), float(interval.high))
