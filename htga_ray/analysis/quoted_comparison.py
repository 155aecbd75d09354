"""Our variants against quoted solvers. Their seeds are not ours, so no run is paired."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from htga_ray.analysis import significance
from htga_ray.analysis.comparison import Finding, findings
from htga_ray.analysis.design import Design
from htga_ray.analysis.quoted import Quoted
from htga_ray.analysis.significance import INSTANCES, Estimate, PairedTest, UnpairedTest
from htga_ray.analysis.variants import Variant
from htga_ray.files.results_layout import BEST, MEAN

UNKNOWN = "unknown"


class InstanceComparison(NamedTuple):
    """The runs of both on one instance. Without several of each there is no test."""

    quoted: Quoted
    ours: list[float]
    test: UnpairedTest | None
    adjusted_p: float
    finding: Finding


class QuotedComparison(NamedTuple):
    """Over instances, each of which is one pair."""

    variant: Variant
    solver: str
    instances: list[InstanceComparison]
    test: PairedTest
    adjusted_p: float
    finding: Finding

    @property
    def by(self) -> str:
        return _by(self.instances[0].quoted)


def compare_with_quoted(design: Design, results: Sequence[Quoted]) -> list[QuotedComparison]:
    cases = defaultdict(list)
    for quoted in results:
        for variant in design.distinct:
            if variant in quoted.instance.cells and not quoted.fault:
                cases[quoted.name, variant, _by(quoted)].append(quoted)
    tests = {case: _over_instances(case[1], own) for case, own in cases.items()}
    made = {case: test for case, test in tests.items() if case[2] != UNKNOWN}
    found = dict(zip(made, findings([*made.values()]), strict=True))
    comparisons = []
    for case, own in cases.items():
        (solver, variant, _), test = case, tests[case]
        if case not in made:
            test = test._replace(
                p=math.nan, mean=Estimate(test.mean.value), rank_biserial=Estimate(math.nan)
            )
        finding = found.get(case, (math.nan, Finding.UNTESTED))
        singly = _per_instance(variant, own)
        comparisons.append(QuotedComparison(variant, solver, singly, test, *finding))
    return comparisons


def _by(quoted: Quoted) -> str:
    """Which figure of ours it meets."""
    if not quoted.is_kind_known:
        return UNKNOWN
    return BEST if quoted.kind == BEST else MEAN


def _over_instances(variant: Variant, results: list[Quoted]) -> PairedTest:
    ours = np.array([one.summary(one.instance.values(variant)) for one in results])
    theirs = np.array([fmean(one.values) for one in results])
    both = np.where(size := abs(ours) + abs(theirs), size / 2, 1)
    # A fair test must not depend on which is the baseline; a reader expects percent of it.
    test = significance.paired_test(variant.sign * 100 * (ours - theirs) / both, INSTANCES)
    change = 100 * (ours - theirs) / np.where(theirs, abs(theirs), both)
    return test._replace(mean=significance.estimate_mean(change))


def _per_instance(variant: Variant, results: list[Quoted]) -> list[InstanceComparison]:
    samples = [(one, one.instance.values(variant)) for one in results]
    tests = {
        index: significance.unpaired_test(*(variant.sign * np.array(v) for v in (ours, one.values)))
        for index, (one, ours) in enumerate(samples)
        if min(len(ours), len(one.values)) > 1
    }
    found = dict(zip(tests, findings([*tests.values()]), strict=True))
    return [
        InstanceComparison(*sample, tests.get(at), *found.get(at, (math.nan, Finding.TOO_FEW)))
        for at, sample in enumerate(samples)
    ]
