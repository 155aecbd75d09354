import pytest

from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Finding
from tests.analysis.studies import OFF, ON, ablation, judged, run


def findings(analysis):
    return {comparison.view: comparison.finding for comparison in analysis.overall}


@pytest.mark.parametrize(("shift", "finding"), [(-0.02, Finding.BETTER), (0.02, Finding.WORSE)])
def test_a_planted_difference_is_found_and_measured(shift, finding):
    analysis, verdict = judged(ablation(shift=shift))
    assert [comparison.finding for comparison in analysis.overall] == [finding] * 3
    # Twice the standard error of 20 pairs with 1% of noise in each run.
    assert analysis.overall[0].test.mean.value == pytest.approx(100 * shift, abs=0.63)
    assert f"taguchi=true against taguchi=false\n  At equal generations: {finding.value}" in verdict


def test_identical_distributions_raise_no_more_alarms_than_the_level_allows():
    studies = [judged(ablation(seed, 20, instances=[("a", 200)])) for seed in range(40)]
    assert sum(verdict.count("no detectable difference") == 3 for _, verdict in studies) >= 38
    means = [analysis.overall[0].test.mean for analysis, _ in studies]
    assert sum(mean.low < 0 < mean.high for mean in means) >= 35  # 38 are expected


def test_the_three_views_can_disagree():
    records = []
    for seed in range(10):
        on = [(1, 500, 0.1, 300), (10, 5000, 1.0, 270), (20, 9000, 2.0, 230 + seed)]
        off = [(1, 10, 0.01, 330), (20, 200, 0.1, 320), (500, 5000, 2.0, 240 + seed)]
        records += [run(off, OFF, seed=seed), run(on, ON, seed=seed)]
    assert findings(judged(records)[0]) == {
        View.GENERATIONS: Finding.BETTER,
        View.EVALUATIONS: Finding.WORSE,
        View.SECONDS: Finding.BETTER,
    }


def test_runs_are_paired_by_seed_whatever_their_order():
    # The seeds differ far more than the variants do.
    off = [run(200 + 20 * seed, OFF, seed=seed) for seed in range(8)]
    on = [run(199 + 20 * seed, ON, seed=seed) for seed in reversed(range(9))]
    test = judged(off + on)[0].overall[0].test
    assert (test.wins, test.pairs) == (8, 8)


@pytest.mark.parametrize(
    ("seeds", "finding"), [(1, Finding.TOO_FEW), (6, Finding.TOO_FEW), (7, Finding.BETTER)]
)
def test_too_few_runs_takes_the_correction_into_account(seeds, finding):
    # Six wins give p = 0.031, which three tests make 0.094.
    analysis, verdict = judged(ablation(seeds=seeds, shift=-0.2, instances=[("a", 200)]))
    assert set(findings(analysis).values()) == {finding}
    assert ("at least 7 pairs" in verdict) == (finding is Finding.TOO_FEW)


def test_runs_that_all_reach_the_optimum_tie():
    records = [run(40, p, seed=s, reason="optimal") for s in range(10) for p in (OFF, ON)]
    assert "no detectable difference. All 10 pairs tie." in judged(records)[1]


def test_variants_with_nothing_in_common_are_not_tested():
    verdict = judged([run(200, OFF, seed=1), run(100, ON, seed=2)])[1]
    assert "too few runs to tell. No instance and seed has a result from both." in verdict


def test_different_budgets_are_also_compared_as_they_ended():
    records = []
    for seed in range(10):
        curve = [(1, 10, 0.1, 300), (10, 100, 1.0, 250), (20, 200, 2.0, 240)]
        records += [run(curve[: n + 1], {"stop.seconds": str(n)}, seed=seed) for n in (1, 2)]
    found = findings(judged(records)[0])
    assert (found[View.SECONDS], found[View.FINAL]) == (Finding.UNDETECTED, Finding.BETTER)


def test_three_variants_are_ranked():
    results = {"tga": 220, "ega": 210, "htga": 200}
    records = [run(v + s, {"algorithm": a}, seed=s) for s in range(8) for a, v in results.items()]
    analysis, verdict = judged(records)
    assert analysis.rankings[View.SECONDS].mean_ranks.tolist() == [3, 2, 1]
    assert "the best rank goes to htga" in verdict


def test_a_variant_that_wins_often_but_loses_on_average_is_not_called_plainly_better():
    off = [run(200, OFF, seed=seed) for seed in range(30)]
    on = [run(199 if seed else 400, ON, seed=seed) for seed in range(30)]
    assert "better by ranks, though not on average" in judged(off + on)[1]
