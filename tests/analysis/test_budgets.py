import math

from htga_ray.analysis.budgets import View, quartiles, read_at_equal_budget, share_at_target
from tests.analysis.studies import run

SLOW = run([(1, 100, 0.1, 300), (5, 500, 1.0, 260), (10, 1000, 2.0, 250)])
QUICK = run([(1, 10, 0.01, 320), (10, 100, 0.1, 290), (90, 900, 0.9, 240), (400, 4000, 4.0, 230)])
OPTIMAL = run([(1, 10, 0.01, 300), (2, 20, 0.02, 200)], reason="optimal")


def read(runs, view):
    budget, makespans = read_at_equal_budget(runs, view)
    return budget, makespans.tolist()


def test_each_axis_is_cut_at_the_largest_budget_that_all_runs_had():
    assert read([SLOW, QUICK], View.GENERATIONS) == (10, [250, 290])
    assert read([SLOW, QUICK], View.EVALUATIONS) == (1000, [250, 240])
    assert read([SLOW, QUICK], View.SECONDS) == (2, [250, 240])
    assert read([SLOW, QUICK], View.FINAL)[1] == [250, 230]


def test_an_optimal_run_keeps_its_value_and_cuts_nobody_short():
    assert read([OPTIMAL, QUICK], View.SECONDS) == (4, [200, 230])


def test_a_stagnated_run_does_cut_the_others_short():
    stagnated = run([(1, 10, 0.01, 300), (20, 200, 0.2, 300)], reason="stagnation")
    assert read([stagnated, QUICK], View.GENERATIONS) == (20, [300, 290])


def test_runs_that_reach_a_target_tie_however_far_they_overshoot():
    stopped = run([(3, 30, 0.3, 248)], {"stop.target": "255"}, reason="target")
    assert read([stopped, QUICK], View.SECONDS) == (4, [255, 255])
    assert read([stopped, run(270)], View.SECONDS) == (2, [255, 270])


def test_a_run_that_ends_a_moment_later_keeps_its_last_point():
    later = run([(1, 10, 0.1, 300), (11, 1005, 2.01, 245)])
    assert read([SLOW, later], View.SECONDS) == (2, [250, 245])
    assert read([SLOW, later], View.GENERATIONS) == (10, [250, 300])


def test_no_result_is_made_up_before_a_runs_first_point():
    late = run([(50, 5000, 3.0, 210)])
    assert math.isnan(read([SLOW, late], View.SECONDS)[1][1])


def test_a_band_covers_only_the_budgets_that_all_its_runs_had():
    budgets, _, median, _ = quartiles([SLOW, QUICK, OPTIMAL], View.SECONDS, until=10)
    assert (budgets[0], budgets[-1], median[-1]) == (0.1, 2, 240)
    assert quartiles([OPTIMAL], View.SECONDS, until=10)[0, -1] == 10


def test_time_to_target_goes_on_after_an_unsuccessful_run_has_ended():
    seconds, shares = share_at_target([SLOW, QUICK, OPTIMAL, QUICK], 235, until=4)
    assert (seconds.tolist(), shares.tolist()) == ([0.02, 4, 4, 4], [0.25, 0.5, 0.75, 0.75])


def test_time_to_target_ends_with_the_longest_run_unless_all_have_arrived():
    assert share_at_target([SLOW, QUICK], 235, until=9).tolist() == [[4, 4], [0.5, 0.5]]
    assert share_at_target([SLOW, QUICK], 250, until=9)[:, -1].tolist() == [9, 1]
