"""Compare variants on the same instances and seeds, in each view."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from htga_ray.analysis import significance
from htga_ray.analysis.baselines import Pair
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
    parts: Sequence["Comparison"] = ()  # across instances, those of each; a family of their own


class Analysis(NamedTuple):
    views: list[View]
    overall: list[Comparison]  # by pair, then by view; one family for Holm's correction
    rankings: dict[View, Ranking]  # over the design's variants, in their order
    tests_made: int  # the overall comparisons whose variants share an instance and a seed


def analyse(design: Design, pairs: Sequence[Pair]) -> Analysis:
    views = _views(design)
    cases = [(pair, view, _samples(design, pair, view)) for pair in pairs for view in views]
    overall = []
    for one in _test_family(cases):
        singly = [(one.pair, one.view, [sample]) for sample in one.samples]
        overall.append(one._replace(parts=_test_family(singly)) if len(singly) > 1 else one)
    rankings = {}
    for view in views if len(design.variants) >= 3 else ():
        rows = [sample.values for sample in _samples(design, design.variants, view)]
        blocks, over = significance.independent_units(rows)
        if len(blocks):
            rankings[view] = significance.friedman(design.variants[0].sign * blocks, over)
    made = sum(one.test.pairs > 0 for one in overall)
    return Analysis(views, overall, rankings, made)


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


def _test(samples: list[Sample], sign: int) -> PairedTest:
    # A fair test must not depend on which is the baseline; a reader expects percent of it.
    differences, over = _percentages(samples, of=slice(None))
    test = significance.paired_test(sign * differences, over)
    return test._replace(mean=significance.estimate_mean(_percentages(samples, of=1)[0]))


def _percentages(samples: list[Sample], of: int | slice) -> tuple[Values, str]:
    """For each unit, the difference in percent of the mean `of` some columns; and the unit.

    Instances differ in size, so each has one divisor, which keeps equal differences tied. Where
    that would be 0, it is the mean of both.
    """
    filled = [sample.values for sample in samples if len(sample.values)]
    parts = [-np.diff(both)[:, 0] / (both[:, of].mean() or both.mean() or 1) for both in filled]
    return significance.independent_units([100 * part for part in parts])


def _test_family(cases: Sequence[tuple[Pair, View, list[Sample]]]) -> list[Comparison]:
    tests = [_test(samples, pair.variant.sign) for pair, _, samples in cases]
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
