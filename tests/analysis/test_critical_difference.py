from itertools import combinations

import numpy as np
import pytest

from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.comparison import Finding, all_pairs, analyse
from htga_ray.analysis.critical_difference import critical_difference_figure, groups
from htga_ray.analysis.design import Design
from tests.analysis.studies import run


def study(shifts, noises, instances, seed=0):
    rng = np.random.default_rng(seed)
    records = [
        run(
            rng.normal(1000 + shift, noise),
            {"variant": f"v{n}"},
            instance=f"i{i}",
            convergence=None,
        )
        for i in range(instances)
        for n, (shift, noise) in enumerate(zip(shifts, noises, strict=True))
    ]
    design = Design(records)
    analysis = analyse(design, choose_pairs(design.variants))
    return design, analysis, all_pairs(design, analysis)


@pytest.mark.parametrize("seed", range(3))
def test_two_variants_share_a_bar_exactly_if_the_report_does_not_tell_them_apart(seed):
    # The noisy one is told from nobody, so bars over neighbours alone would hide differences.
    design, analysis, tests = study([0, 1, 10, 12, 25, 40], [3, 3, 90, 3, 3, 3], 14, seed)
    apart = {frozenset(t.pair): t.finding in (Finding.BETTER, Finding.WORSE) for t in tests}
    assert set(apart.values()) == {True, False}
    assert len(analysis.overall) < len(tests) == 15
    assert {id(one) for one in analysis.overall} <= {id(one) for one in tests}
    bars = groups(design.variants, tests)
    for two in combinations(design.variants, 2):
        assert any({*two} <= {*bar} for bar in bars) != apart[frozenset(two)]


def test_pairs_that_the_report_lacks_are_corrected_over_all_pairs():
    *_, tests = study([0, 50, 100, 150, 200], [1] * 5, 9)
    assert [one.adjusted_p * 2**8 for one in tests] == pytest.approx([4] * 4 + [10] * 6)


@pytest.mark.parametrize(("instances", "is_few"), [(3, True), (9, False)])
def test_the_diagram_says_when_no_test_could_have_told(instances, is_few):
    design, analysis, tests = study([0, 0, 50], [1] * 3, instances)
    view = analysis.results_view
    figure = critical_difference_figure(design.variants, analysis.rankings[view], view, tests)
    assert (b"too few instances" in figure.files["svg"]) == is_few
    assert f"Mean rank over {instances} instances".encode() in figure.files["svg"]
