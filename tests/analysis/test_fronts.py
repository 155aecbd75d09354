from dataclasses import replace

import pandas as pd
import pytest

from htga_ray.analysis.budgets import View, median_target, read_at_equal_budget, share_at_target
from htga_ray.analysis.design import Design
from htga_ray.analysis.experiment import Experiment
from htga_ray.analysis.speed_up import speed_ups
from htga_ray.errors import InputError
from tests.analysis.studies import NO_STORE, OFF, ON, front_run, judged, run

# Below (100, 100) these dominate 0.9 * 0.5 + 0.5 * 0.4, and 0.8 * 0.5, of the box.
WIDE, NARROW = [[10, 50], [50, 10]], [[20, 50]]


def rivals(seeds=8):
    return [front_run(f, p, seed=s) for s in range(seeds) for f, p in ((NARROW, OFF), (WIDE, ON))]


def test_a_greater_hypervolume_is_better():
    third = [front_run([[60, 60]], {"algorithm": "tga"}, seed=seed) for seed in range(10)]
    analysis, verdict = judged([*rivals(10), *third])
    first = analysis.overall[0]
    assert (first.pair.variant.factors["algorithm.taguchi"], first.test.wins) == ("true", 10)
    assert "better. The hypervolume changes by +62.5%" in verdict
    assert "worse. The hypervolume changes by -60.0%" in verdict
    assert all(ranks.mean_ranks.tolist() == [2, 1, 3] for ranks in analysis.rankings.values())


def test_results_measure_the_shortfall_from_the_joint_front():
    runs = [front_run(NARROW), front_run([[50, 10]], seed=1)]
    (row,) = Experiment(NO_STORE, runs, None).results().itertuples()
    assert (row.best, row.worst, row.reference) == pytest.approx((0.45, 0.4, 0.6))
    assert (row.best_gap, row.reference_kind) == (pytest.approx(25), "joint front")


def test_a_front_is_read_at_the_record_nearest_to_the_budget():
    runs = [front_run(WIDE) for _ in range(3)]
    for one, end in zip(runs, (2.0, 2.1, 9.0), strict=True):
        one.convergence.seconds[-1] = end
    assert read_at_equal_budget(runs, View.SECONDS)[1] == pytest.approx([0.65, 0.65, 0.45])


def test_a_target_is_reached_from_below():
    runs = [front_run(WIDE), front_run(NARROW)]
    assert median_target(runs) == pytest.approx(0.4)
    assert share_at_target(runs, 0.6, 2.0).tolist() == [[2, 2], [0.5, 0.5]]
    islands = [
        front_run(WIDE, {"islands.count": "2"}),
        front_run(WIDE[::-1], {"islands.count": "1"}),
    ]
    islands[0].convergence.seconds[-1] = 1.0
    assert speed_ups(Design(islands))[-1].by_clock == pytest.approx(2)


def test_fronts_are_pooled_only_with_fronts_of_the_same_measures():
    other = front_run(WIDE, measures=("makespan", "max_workload"))
    turned = front_run(WIDE, measures=("total_workload", "makespan"))
    records = [run(10), front_run(WIDE), other, turned]
    design, (analysis, _) = Design(records), judged(records)
    assert {one.name: len(one.runs) for one in design.instances} == {
        "shop": 1,
        "shop (front of [makespan,max_workload])": 1,
        "shop (front of [makespan,total_workload])": 2,
    }
    assert not design.omissions
    assert design.variants[1].name == "front=[makespan,total_workload]"
    assert len({one.pair for one in analysis.overall}) == 1


def test_runs_with_different_reference_points_are_pointed_out():
    assert "do not compare" not in judged(rivals(1))[1]
    assert "do not compare" in judged([*rivals(1), front_run(WIDE, seed=1, corner=90)])[1]


def test_another_solvers_fronts_get_the_same_reference_point():
    experiment = Experiment(NO_STORE, rivals(1), None)
    rows = [("shop", 1, 50, 10), ("shop", 1, 10, 50), ("shop", 1, 60, 60), ("shop", 2, 50, 20)]
    table = pd.DataFrame(rows, columns=["instance", "seed", "total workload", "Cmax"])
    theirs = experiment.with_results(table, "NSGA-II").results().iloc[-1]
    assert theirs[["variant", "runs", "best", "worst"]].tolist() == [
        "NSGA-II (quoted)",
        2,
        0.65,
        0.4,
    ]
    too_good = experiment.with_results(table.assign(Cmax=4), "NSGA-II")
    assert too_good.results()["variant"].iloc[-1].endswith("†")
    with pytest.raises(InputError, match="none of its results"):
        experiment.with_results(table.drop(columns="total workload"))


def test_a_report_lays_the_fronts_over_each_other(tmp_path):
    experiment = Experiment(NO_STORE, [replace(one, convergence=None) for one in rivals(2)], None)
    assert "more is better" in experiment.report(tmp_path).page.read_text()
    assert "taguchi=true" in (tmp_path / "front_shop.svg").read_text()
    fronts = pd.read_csv(tmp_path / "fronts.csv")
    assert fronts.iloc[:, 2:6].values.tolist() == [[1, 0, 0, 2], [2, 2, 2, 2]]
    pd.testing.assert_frame_equal(
        experiment.fronts(), pd.read_csv(tmp_path / "front_points.csv"), check_dtype=False
    )
    assert experiment.fronts().iloc[:3, 4:].values.tolist() == NARROW * 2 + WIDE[:1]
