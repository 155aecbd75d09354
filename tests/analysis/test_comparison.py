import numpy as np
import pytest

from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Finding
from htga_ray.analysis.design import Design
from htga_ray.analysis.experiment import Experiment
from htga_ray.analysis.tables import results_table
from tests.analysis.studies import NO_STORE, OFF, ON, ablation, judged, many, run


def findings(analysis):
    return {comparison.view: comparison.finding for comparison in analysis.overall}


@pytest.mark.parametrize(("shift", "finding"), [(-0.02, Finding.BETTER), (0.02, Finding.WORSE)])
def test_a_planted_difference_is_found_and_measured(shift, finding):
    analysis, verdict = judged(ablation(seeds=3, shift=shift, instances=many(8)))
    assert [comparison.finding for comparison in analysis.overall] == [finding] * 3
    # Twice the standard error of some 20 pairs with 1% of noise in each run.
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


def shifted(changes, seeds):
    """On each instance, on differs from off by its change, with every seed."""
    return [
        run(100 + shift, params, seed=seed, instance=f"i{number}")
        for number, change in enumerate(changes)
        for seed in range(seeds)
        for params, shift in ((OFF, 0), (ON, change))
    ]


def test_seeds_buy_no_claim_across_instances():
    records = shifted([-4, -2], seeds=30)
    analysis, verdict = judged(records)
    assert {(one.finding.value, one.test.p) for one in analysis.overall} == {
        ("too few instances to tell", 0.5)
    }
    assert "too few instances for any claim across instances" in verdict
    assert "a comparison needs at least 7 instances" in verdict
    assert "-3.0% on average (2 won, 0 tied, 0 lost of 2 instances)" in verdict
    assert "Over seeds: better on i0 and i1." in verdict
    each = Experiment(NO_STORE, records, None).comparisons(per_instance=True)
    assert each[["instance", "finding", "won", "difference", "over"]][:2].values.tolist() == [
        ["i0", "better", 30, pytest.approx(-4), "seeds"],
        ["i1", "better", 30, pytest.approx(-2), "seeds"],
    ]


@pytest.mark.parametrize("seeds", [1, 20])
def test_across_instances_the_number_of_seeds_changes_neither_p_nor_the_interval(seeds):
    records = shifted([-1, -2, -3, -4, -5, -6, 7], seeds)
    row = Experiment(NO_STORE, records, None).comparisons().iloc[0]
    assert (row.won, row.lost, row.finding) == (6, 1, "no detectable difference")
    # The loss has rank 7, and 19 of the 128 sign patterns have a sum of 7 or less.
    assert (row.p, row.over) == (pytest.approx(2 * 19 / 128), "instances")
    assert (row.ci_low, row.ci_high) == pytest.approx((-5.996, 1.996), abs=0.001)


def test_an_instance_with_more_seeds_weighs_no_more():
    more = [one for one in shifted([-10], 9) if one.params["seed"] != "0"]
    test = judged([*shifted([-10, 2], 1), *more])[0].overall[0].test
    assert test.mean.value == pytest.approx(-4)


def test_variants_that_suit_different_instances_raise_few_alarms():
    rng = np.random.default_rng(0)
    studies = [judged(shifted(rng.normal(0, 3, 8).tolist(), seeds=4))[0] for _ in range(20)]
    assert sum(one.overall[0].finding is not Finding.UNDETECTED for one in studies) <= 2


def test_a_test_on_one_instance_says_that_it_is_about_no_other():
    verdict = judged(shifted([-4], seeds=8))[1]
    assert "over the seeds of one instance, and say nothing about any other" in verdict
    assert "8 won, 0 tied, 0 lost of 8 seeds on i0" in verdict


@pytest.mark.parametrize(("instances", "seeds", "p"), [(2, 20, np.nan), (6, 5, np.exp(-6))])
def test_an_instance_is_one_block_of_the_ranks(instances, seeds, p):
    records = [
        run(value, {"algorithm": name}, seed=seed, instance=f"i{number}")
        for number in range(instances)
        for seed in range(seeds)
        for name, value in {"tga": 220, "ega": 210, "htga": 200}.items()
    ]
    ranking = judged(records)[0].rankings[View.SECONDS]
    assert (ranking.blocks, ranking.p) == pytest.approx((instances, p), nan_ok=True)


@pytest.mark.parametrize(("base", "other"), [(-200, -220), (0.002, 0.0018), (5, -5), (0, -1)])
def test_values_of_any_sign_and_size_keep_their_direction(base, other):
    records = [
        run(value, params, seed=seed, tags={"htga.objective": "mine.cost"})
        for params, value in ((OFF, base), (ON, other))
        for seed in range(8)
    ]
    analysis, verdict = judged(records)
    assert {one.finding for one in analysis.overall} == {Finding.BETTER}
    assert all(one.test.mean.value < 0 for one in analysis.overall)
    table = results_table(Design(records))
    assert [float(row[4]) for row in table.shown()[1:]] == [base, other]
    gaps = table.to_dataframe()["mean_gap"]
    assert gaps.isna().all() == ("are negative" in verdict) == (other < 0)
