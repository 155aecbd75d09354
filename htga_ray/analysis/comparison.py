"""Compare variants on the same instances and seeds, in each view."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from htga_ray.analysis.baselines import Pair
from htga_ray.analysis.budgets import AXES, Values, View, read_at_equal_budget
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.significance import (
    ALPHA,
    PairedTest,
    Ranking,
    estimate_mean,
    friedman,
    holm,
    paired_test,
)
from htga_ray.analysis.variants import Variant
from htga_ray.tracking import names


class Finding(Enum):
    BETTER = "better"
    WORSE = "worse"
    UNDETECTED = "no detectable difference"
    TOO_FEW = "too few runs to tell"


class Sample(NamedTuple):
    """The makespans of some variants on one instance: a row per seed that all of them have."""

    instance: str
    budget: float
    makespans: Values
    unread: int  # seeds left out, because a run had no result on record at this budget


@dataclass(frozen=True)
class Comparison:
    """One pair in one view, over one instance or several."""

    pair: Pair
    view: View
    samples: list[Sample]
    test: PairedTest
    adjusted_p: float
    finding: Finding


@dataclass(frozen=True)
class Analysis:
    views: list[View]
    overall: list[Comparison]  # by pair, then by view; one family for Holm's correction
    per_instance: list[Comparison]  # a family for each pair and view
    rankings: dict[View, Ranking]  # over the design's variants, in their order


def analyse(design: Design, pairs: Sequence[Pair]) -> Analysis:
    views = _views(design)
    cases = [(pair, view, _samples(design, pair, view)) for pair in pairs for view in views]
    per_instance = [
        comparison
        for pair, view, samples in cases
        if len(design.instances) > 1
        for comparison in _test_family([(pair, view, [sample]) for sample in samples])
    ]
    rankings = {}
    for view in views if len(design.variants) >= 3 else ():
        rows = [sample.makespans for sample in _samples(design, design.variants, view)]
        if sum(map(len, rows)):
            rankings[view] = friedman(np.concatenate(rows))
    return Analysis(views, _test_family(cases), per_instance, rankings)


def _views(design: Design) -> list[View]:
    """Final results are tested too where the budget is itself under study, or curves are absent."""
    runs = design.used
    traced = [run.convergence is not None for run in runs]
    limits_differ = any(key.startswith("stop.") for v in design.variants for key in v.factors)
    stagnated = any(run.tags.get(names.STOP_REASON) == "stagnation" for run in runs)
    final = [View.FINAL] if limits_differ or stagnated or not all(traced) else []
    return [*(AXES if any(traced) else ()), *final]


def _samples(design: Design, variants: Sequence[Variant], view: View) -> list[Sample]:
    return [
        _sample(instance, variants, seeds, view)
        for instance in design.instances
        if (seeds := instance.common_seeds(variants))
    ]


def _sample(
    instance: InstanceRuns, variants: Sequence[Variant], seeds: list[str], view: View
) -> Sample:
    runs = [instance.cells[variant][seed] for seed in seeds for variant in variants]
    budget, makespans = read_at_equal_budget(runs, view)
    rows = makespans.reshape(len(seeds), len(variants))
    complete = ~np.isnan(rows).any(axis=1)
    return Sample(instance.name, budget, rows[complete], int((~complete).sum()))


def _test(samples: list[Sample]) -> PairedTest:
    """Instances differ in size, so each has one divisor, which keeps equal differences tied."""

    def percentages(scale_of: Callable[[Values], Values]) -> Values:
        filled = [sample.makespans for sample in samples if len(sample.makespans)]
        parts = [(both[:, 0] - both[:, 1]) / (scale_of(both).mean() or 1) for both in filled]
        return 100 * np.concatenate([np.empty(0), *parts])

    # A fair test must not depend on which is the baseline; a reader expects percent of it.
    test = paired_test(percentages(lambda both: both))
    return test._replace(mean=estimate_mean(percentages(lambda both: both[:, 1])))


def _test_family(cases: Sequence[tuple[Pair, View, list[Sample]]]) -> list[Comparison]:
    tests = [_test(samples) for _, _, samples in cases]
    adjusted = _holm_over_tests_made(tests, [test.p for test in tests])
    attainable = _holm_over_tests_made(tests, [test.smallest_p for test in tests])
    return [
        Comparison(*case, test, p, _finding(test, p, smallest))
        for case, test, p, smallest in zip(cases, tests, adjusted, attainable, strict=True)
    ]


def _holm_over_tests_made(tests: list[PairedTest], p_values: list[float]) -> list[float]:
    """Variants that share no instance and seed were not tested, and cost the rest nothing."""
    adjusted = iter(holm([p for test, p in zip(tests, p_values, strict=True) if test.pairs]))
    return [next(adjusted) if test.pairs else math.nan for test in tests]


def _finding(test: PairedTest, adjusted_p: float, attainable_p: float) -> Finding:
    if adjusted_p < ALPHA:
        return Finding.BETTER if test.rank_biserial.value < 0 else Finding.WORSE
    return Finding.UNDETECTED if attainable_p < ALPHA else Finding.TOO_FEW
