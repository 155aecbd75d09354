"""Compare variants on the same instances and seeds, in each view."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import combinations
from typing import NamedTuple

import numpy as np

from htga_ray.analysis import significance
from htga_ray.analysis.baselines import Pair, by_objective, contrasts, grid_factors
from htga_ray.analysis.budgets import AXES, Values, View, read_at_equal_budget
from htga_ray.analysis.design import Design
from htga_ray.analysis.significance import ALPHA, INSTANCES, PairedTest, Ranking, UnpairedTest
from htga_ray.analysis.variants import Variant
from htga_ray.tracking import names


class Finding(Enum):
    BETTER = "better"
    WORSE = "worse"
    UNDETECTED = "no detectable difference"
    TOO_FEW = "too few runs to tell"
    TOO_FEW_INSTANCES = "too few instances to tell"
    UNTESTED = "not tested"

    @classmethod
    def too_few(cls, units: str) -> "Finding":
        return cls.TOO_FEW_INSTANCES if units == INSTANCES else cls.TOO_FEW


class Sample(NamedTuple):
    """The values of some variants on one instance: a row per seed that all of them have."""

    instance: str
    budget: float
    values: Values
    unread: int  # seeds left out, because a run had no result on record at this budget


class Comparison(NamedTuple):
    """One pair in one view: over the seeds of one instance, or across several instances."""

    pair: Pair
    view: View
    samples: list[Sample]
    test: PairedTest
    adjusted_p: float
    finding: Finding
    per_instance: Sequence["Comparison"] = ()  # if it is across instances; a family of their own


class Analysis(NamedTuple):
    views: list[View]
    overall: list[Comparison]  # by pair, then by view; one family for Holm's correction
    rankings: dict[View, Ranking]  # over the design's distinct variants, in their order
    tests_made: int  # the overall comparisons whose variants share an instance and a seed
    effects: list[Comparison]  # of a grid: between two levels of a factor; a family of their own
    results_view: View  # the one that speaks for the table of results


_Case = tuple[Pair, View, list[Sample]]


def analyse(design: Design, pairs: Sequence[Pair]) -> Analysis:
    views = _views(design)
    cases = [(pair, view, _samples(design, pair, view)) for pair in pairs for view in views]
    overall = _test_with_instances(cases)
    rankings = {}
    for view in views if len(design.distinct) >= 3 else ():
        rows = [sample.values for sample in _samples(design, design.distinct, view)]
        blocks, over = significance.independent_units(rows)
        if len(blocks):
            rankings[view] = significance.friedman(design.distinct[0].sign * blocks, over)
    made = sum(one.test.pairs > 0 for one in overall)
    effects = _test_with_instances([*_factor_cases(design, views)])
    return Analysis(views, overall, rankings, made, effects, _view_of_results(design, views))


def all_pairs(design: Design, analysis: Analysis) -> list[Comparison]:
    """In the view of the results. A pair that the analysis has keeps its finding there."""
    view, pairs = analysis.results_view, [Pair(b, a) for a, b in combinations(design.distinct, 2)]
    made = {frozenset(one.pair): one for one in analysis.overall if one.view is view}
    family = _test_family([(pair, view, _samples(design, pair, view)) for pair in pairs])
    return [made.get(frozenset(one.pair), one) for one in family]


def _factor_cases(design: Design, views: Sequence[View]) -> Iterator[_Case]:
    """On an instance and seed, a level's value is its mean over the matched pairs."""
    for group in by_objective(design.variants):
        for levels, pairs in contrasts(group, grid_factors(group)).items():
            for view in views:
                samples = []
                for one in _samples(design, [variant for pair in pairs for variant in pair], view):
                    means = one.values.reshape(-1, len(pairs), 2).mean(axis=1)
                    samples.append(one._replace(values=means))
                yield levels, view, samples


def _view_of_results(design: Design, views: Sequence[View]) -> View:
    """That of the limit which ended most runs, so that its tests are of the final values."""
    if View.FINAL in views or not views:
        return View.FINAL
    reasons = Counter(run.tags.get(names.STOP_REASON) for run in design.used)
    return max(reversed(views), key=lambda view: reasons[view.value])


def _test_with_instances(cases: Sequence[_Case]) -> list[Comparison]:
    overall = []
    for one in _test_family(cases):
        singly = [(one.pair, one.view, [sample]) for sample in one.samples]
        overall.append(one._replace(per_instance=_test_family(singly)) if len(singly) > 1 else one)
    return overall


def _views(design: Design) -> list[View]:
    """Final results are tested too where the budget is under study, or curves absent or coarse."""
    runs = design.used
    has_curve = [run.convergence is not None for run in runs]
    limits_differ = any(key.startswith("stop.") for v in design.variants for key in v.factors)
    stagnated = any(run.tags.get(names.STOP_REASON) == "stagnation" for run in runs)
    is_coarse = not all(has_curve) or any(run.front for run in runs)
    final = [View.FINAL] if limits_differ or stagnated or is_coarse else []
    return [*(AXES if any(has_curve) else ()), *final]


def _samples(design: Design, variants: Sequence[Variant], view: View) -> list[Sample]:
    samples = []
    for instance in design.instances:
        if seeds := instance.common_seeds(variants):
            runs = [instance.cells[variant][seed] for seed in seeds for variant in variants]
            budget, values = read_at_equal_budget(runs, view)
            rows = values.reshape(len(seeds), len(variants))
            unread = np.isnan(rows).any(axis=1)
            samples.append(Sample(instance.name, budget, rows[~unread], int(unread.sum())))
    return samples


def relative_test(by_instance: Sequence[Values], sign: int) -> PairedTest:
    """Each instance has a row per seed, with the variant's value and the baseline's.

    The test is of differences in percent of the mean of both, so that it does not depend on which
    is the baseline. The change that it reports is in percent of the baseline, as readers expect.
    """
    differences, over = _percentages(by_instance, of=slice(None))
    test = significance.paired_test(sign * differences, over)
    return test._replace(mean=significance.estimate_mean(_percentages(by_instance, of=1)[0]))


def _percentages(by_instance: Sequence[Values], of: int | slice) -> tuple[Values, str]:
    """For each unit, the difference in percent of the mean `of` some columns; and the unit.

    Instances differ in size, so each has one divisor, which keeps equal differences tied. Where
    that would be 0, it is the mean of both. Negative values count by their size.
    """
    filled = [rows for rows in by_instance if len(rows)]
    sizes = [abs(both[:, of]).mean() or abs(both).mean() or 1 for both in filled]
    parts = [-np.diff(both)[:, 0] / size for both, size in zip(filled, sizes, strict=True)]
    return significance.independent_units([100 * part for part in parts])


def _test_family(cases: Sequence[_Case]) -> list[Comparison]:
    tests = [
        relative_test([one.values for one in own], pair.variant.sign) for pair, _, own in cases
    ]
    return [
        Comparison(*case, test, *finding)
        for case, test, finding in zip(cases, tests, findings(tests), strict=True)
    ]


def findings(tests: Sequence[PairedTest | UnpairedTest]) -> list[tuple[float, Finding]]:
    """The corrected p and the finding of each test of one family."""
    made = [not isinstance(test, PairedTest) or test.pairs > 0 for test in tests]
    adjusted = significance.holm(np.where(made, [test.p for test in tests], math.nan).tolist())
    smallest = np.where(made, [test.smallest_p for test in tests], math.nan).tolist()
    return [
        (p, _finding(test, p, attainable))
        for test, p, attainable in zip(tests, adjusted, significance.holm(smallest), strict=True)
    ]


def _finding(test: PairedTest | UnpairedTest, adjusted_p: float, attainable_p: float) -> Finding:
    if adjusted_p < ALPHA:
        return Finding.BETTER if test.rank_biserial.value < 0 else Finding.WORSE
    if attainable_p < ALPHA:
        return Finding.UNDETECTED
    return Finding.too_few(test.over) if isinstance(test, PairedTest) else Finding.TOO_FEW
