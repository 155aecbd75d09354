"""A new plan stays near the earlier one, unless a change pays."""

from datetime import datetime

import numpy as np
import pytest

import htga_ray
from htga_ray import InputError, Model
from htga_ray.errors import InputWarning

PLAN = "job,operation,machine,start,end\nA,1,M,10,110\nB,1,M,110,210\nC,1,M,210,310\n"


def shop(on_spare=100, down=(), dues=(110, 210, 309), **clock):
    model = Model(**clock)
    model.add_machine("M", down=down)
    model.add_machine("Spare")
    for job, due in zip("ABC", dues, strict=True):
        model.add_operation(model.add_job(job, release=10, due=due), {"M": 100, "Spare": on_spare})
    return model.instance()


@pytest.fixture
def replan(tmp_path):
    (tmp_path / "plan.csv").write_text(PLAN)

    def solve(instance, objective="weighted_tardiness", now=5, **more):
        earlier = tmp_path / "plan.csv"
        return htga_ray.solve(
            instance, objective=objective, initial=earlier, now=now, evaluations=20_000, **more
        )

    return solve


def places(result):
    return result.to_dataframe()[["machine", "start"]].to_numpy().tolist()


def test_a_tiny_gain_moves_nothing_unless_planning_freely(replan):
    stable, free = replan(shop()), replan(shop(), stability=0)
    assert places(stable) == [["M", 10], ["M", 110], ["M", 210]]
    assert (stable.objective_value, stable.measures["weighted_tardiness"]) == (1, 1)
    assert (free.objective_value, free.stop_reason) == (0, "optimal")


def test_a_stable_plan_is_not_called_optimal_and_its_bound_is_the_objectives(replan):
    stable = replan(shop())
    assert (stable.lower_bound, stable.stop_reason) == (0, "bound")


def test_a_plan_that_cannot_be_beaten_is_kept_and_is_optimal(replan):
    result = replan(shop(dues=(999, 999, 999)))
    assert places(result) == [["M", 10], ["M", 110], ["M", 210]]
    assert result.stop_reason == "optimal"


def test_a_breakdown_moves_only_what_it_hits(replan):
    result = replan(shop(down=[(210, 5000)], dues=(110, 210, 310)))
    assert places(result) == [["M", 10], ["M", 110], ["Spare", 210]]


def test_work_behind_a_cancelled_job_on_a_machine_with_setups_stays_too(replan):
    model = Model()
    model.add_setups(model.add_machine("M"), {}, first={"b": 108})
    model.add_machine("Spare")
    for job in "BC":
        model.add_operation(model.add_job(job, due=999), {"M": 100, "Spare": 1}, family="b")
    with pytest.warns(InputWarning, match="no longer has it: job A"):
        result = replan(model.instance())
    assert places(result) == [["M", 113], ["M", 213]]


def test_changes_count_from_the_ends_that_the_plan_states(replan):
    result = replan(shop(down=[(250, 260)], dues=(999, 999, 999)))
    assert result.to_dataframe().end.tolist() == [110, 210, 320]
    assert result._outcome.begun.as_stated.end.tolist() == [110, 210, 310]


def test_more_stability_asks_for_a_larger_gain(replan):
    late = shop(dues=(110, 210, 110), on_spare=90)
    assert places(replan(late, stability=0.1))[2][0] == "Spare"
    assert places(replan(late, stability=50))[2] == ["M", 210]


def test_the_curve_counts_in_the_objectives_unit(replan):
    result = replan(shop(), objective="makespan", stability=100)
    assert result.convergence().query("island == -1").best.iloc[-1] == result.makespan == 310


def test_a_front_plans_freely(replan):
    result = replan(shop(), objective="makespan", front=["makespan", "total_workload"])
    assert result.makespan == 210


def test_the_frozen_period_keeps_what_starts_in_it(replan):
    result = replan(shop(on_spare=50), objective="flow_time", stability=0, frozen=111)
    assert places(result) == [["M", 10], ["M", 110], ["Spare", 10]]


def test_a_frozen_date_counts_whole(replan):
    dated = shop(on_spare=50, start=datetime(2027, 3, 1, 22), unit="minutes")
    result = replan(dated, objective="flow_time", stability=0, frozen="2027-03-01")
    assert places(result) == [["M", 10], ["M", 110], ["Spare", 10]]


def test_frozen_work_that_a_breakdown_displaces_is_named_and_moves(replan):
    with pytest.warns(InputWarning, match="frozen period .* moves: job B operation 1$"):
        result = replan(shop(down=[(110, 210)]), frozen=1000)
    assert [places(result)[n][0] for n in range(3)] == ["M", "Spare", "M"]
    assert [places(result)[n][1] for n in (0, 2)] == [10, 210]


def test_a_pin_goes_before_the_frozen_period(tmp_path):
    rows = ["A,1,M,10,110,", "B,1,M,110,210,", "C,1,M,50,150,yes"]
    (tmp_path / "plan.csv").write_text("\n".join(["job,operation,machine,start,end,pinned", *rows]))
    with pytest.warns(InputWarning, match=r"frozen period .* job A operation 1 \(and 1 more"):
        result = htga_ray.solve(
            shop(), initial=tmp_path / "plan.csv", now=5, frozen=999, evaluations=500
        )
    assert places(result)[2] == ["M", 50]


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_a_frozen_week_with_a_breakdown_needs_no_search_to_be_valid(shared_dir):
    monday, tuesday = week(shared_dir)
    first = htga_ray.solve(monday, objective="weighted_tardiness", evaluations=1000)
    again = htga_ray.solve(
        tuesday, initial=first, now="2027-03-02 06:00", frozen="2027-03-09", evaluations=1
    )
    fixed = again.schedule.instance.constraints.fixed_start
    assert len(fixed) > 100
    assert {n: again.schedule.start[n] for n in fixed} == fixed


def week(shared_dir):
    return (
        htga_ray.read(shared_dir / f"samples/planner/{day}.xlsx", columns={"wait_days": "working"})
        for day in ("monday", "tuesday")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stability": -1}, "stability"),
        ({"stability": "high"}, "stability"),
        ({"stability": float("nan")}, "stability"),
        ({"stability": 1e6}, "stability must be between"),
        ({"frozen": 4}, "cannot be before now"),
        ({"frozen": "2027-03-02"}, "frozen: the shop has no dates"),
        ({"frozen": 50, "now": None}, "frozen needs now"),
    ],
)
def test_bad_arguments_are_refused(replan, arguments, message):
    with pytest.raises(InputError, match=message):
        replan(shop(), **arguments)


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_from_monday_to_tuesday_little_changes_and_little_is_lost(shared_dir):
    monday, tuesday = week(shared_dir)
    run = {"objective": "weighted_tardiness", "evaluations": 2_000_000}
    first = htga_ray.solve(monday, **run)
    stable, free = (
        htga_ray.solve(tuesday, initial=first, now="2027-03-02 06:00", **run, **more)
        for more in ({}, {"stability": 0})
    )
    both = first.to_dataframe().merge(stable.to_dataframe(), on=["job", "step"])
    both = both[both.start_date_x >= "2027-03-02 06:00"]
    assert len(both) > 450
    assert (both.machine_x != both.machine_y).mean() <= 0.08
    assert (abs(both.start_date_x - both.start_date_y) > np.timedelta64(1, "D")).mean() <= 0.25
    assert stable.objective_value <= 1.1 * free.objective_value
