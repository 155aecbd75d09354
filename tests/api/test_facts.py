"""What the user says has happened stands, and `now` is kept exactly."""

from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import htga_ray
from htga_ray import InputError, Model
from htga_ray.errors import InputWarning
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.problem.bounds import measure_bounds
from htga_ray.problem.measures import MEASURES, measure
from htga_ray.problem.objective import Objective
from htga_ray.problem.precedences import topological_order
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import PlanRow, begun_by, rows_of
from htga_ray.studies.inputs import InputFiles, RunInput, load_inputs, save_inputs
from tests.real_shops import random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[1] / "samples/replans"
MONDAY, DAY = datetime(2027, 3, 1), 24
HEADER = "job,operation,machine,start,end\n"
UNAIDED = htga_ray.HtgaTs(proof=False)


def replan(shop, plan, now, **more):
    return htga_ray.solve(shop, initial=plan, now=now, evaluations=5000, **more)


def dates(result):
    """By job and step, the day of March and the time of its start and of its end."""
    rows = result.to_dataframe().itertuples()
    return {(r.job, r.step): f"{r.start_date:%d %H:%M} to {r.end_date:%d %H:%M}" for r in rows}


@pytest.mark.parametrize(
    ("folder", "now", "kept", "mill_goes_on", "makespan"),
    [
        ("finished_step_removed", "2027-03-01 10:00", [], "01 10:00", 27),
        (
            "early_finish",
            "2027-03-01 08:30",
            ["01 06:00 to 01 08:00", "01 08:00 to 02 07:00"],
            "02 07:00",
            28,
        ),
        ("late_finish", "2027-03-01 09:30", ["01 06:00 to 01 13:00"], "01 13:00", 31),
        (
            "start_moved_on",
            "2027-03-02 06:00",
            ["01 06:00 to 01 10:00", "01 10:00 to 02 07:00"],
            "02 07:00",
            4,
        ),
    ],
)
def test_a_planners_day(tmp_path, folder, now, kept, mill_goes_on, makespan):
    shop = htga_ray.read(SAMPLES / folder / "shop.xlsx")
    result = replan(shop, SAMPLES / folder / "plan.csv", now)
    found = dates(result)
    spans = sorted(found.values())
    assert (spans[: len(kept)], spans[len(kept)][:8]) == (kept, mill_goes_on)
    assert [found["WO1", step] for step in ("10", "20")[: len(kept)]] == kept
    assert result.makespan == 60 * makespan
    for path, write in (
        (tmp_path / "s.csv", result.to_csv),
        (tmp_path / "s.xlsx", result.to_excel),
    ):
        write(path)
        assert audit_schedule(shop, path, now)[1] == []
        assert dates(replan(shop, path, "2027-03-03 06:00")) == found


def test_a_finished_step_that_has_left_the_export_is_not_taken_for_the_next():
    folder = SAMPLES / "finished_step_removed"
    with pytest.warns(InputWarning, match=r"no longer has it: job WO1 operation 1 \(Mill side A\)"):
        begun = read_begun(htga_ray.read(folder / "shop.xlsx"), folder / "plan.csv", 240)
    assert len(begun.kept.options) == 0


def test_rework_before_a_step_that_has_begun_is_refused_with_both_names():
    folder = SAMPLES / "rework_inserted"
    with pytest.raises(InputError, match=r"step 20 \(Mill side B\) has begun, but not .*step 15"):
        replan(htga_ray.read(folder / "shop.xlsx"), folder / "plan.csv", "2027-03-02 06:00")


def test_facts_that_clash_are_shown_as_dates():
    folder = SAMPLES / "late_finish"
    with pytest.raises(InputError, match=r"starts at 2027-03-01 10:00, .* at 2027-03-01 13:00"):
        replan(htga_ray.read(folder / "shop.xlsx"), folder / "plan.csv", "2027-03-01 11:00")


def mill(start=MONDAY, breakdown=()):
    """Five hours of work, and then one. It works from 06:00 to 14:00, and counts in hours."""
    model, passed = Model(start=start, unit="hours"), (start - MONDAY).total_seconds() / 3600
    nights = [(day * DAY - 10, day * DAY + 6) for day in range(60)]
    down = [(max(a - passed, 0), b - passed) for a, b in [*nights, *breakdown] if b > passed]
    model.add_machine("M", down=down)
    model.add_operation(model.add_job("A"), {"M": 5})
    model.add_operation("A", {"M": 1})
    return model.instance()


def spans(shop, tmp_path, rows, now, header=HEADER):
    (tmp_path / "plan.csv").write_text(header + rows)
    result = replan(shop, tmp_path / "plan.csv", now)
    return result.to_dataframe()[["start", "end"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("stated", "now", "breakdown", "expected"),
    [
        ("5,10", 7, (), [[5, 10], [10, 11]]),
        ("10,15", 14.5, (), [[10, 15], [30, 31]]),
        ("10,30.5", 30, (), [[10, 30.5], [30.5, 31.5]]),
        ("6.25,9.0625", 10, (), [[6.25, 9.0625], [10, 11]]),
        ("6,11", 12, [(8, 9)], [[6, 11], [12, 13]]),
        ("6,13", 9, [(9, 10)], [[6, 13], [13, 14]]),
        ("6,11", 9, [(9, 10)], [[6, 12], [12, 13]]),
        ("10,31", 13, [(13, 15)], [[10, 32], [32, 33]]),
        ("6,11", 9, [(9, 1014)], [[6, 1016], [1016, 1017]]),
        ("7,12", 8, [(6, 9)], [[7, 14], [30, 31]]),
        ("6,", 7, (), [[6, 11], [11, 12]]),
    ],
    ids=[
        *("before the shift", "overtime", "will be early", "finer", "over, despite downtime"),
        *("late, with downtime", "breakdown", "breakdown into the night", "six weeks down"),
        *("down from the start", "no end"),
    ],
)
def test_a_stated_end_stands_unless_new_downtime_has_outdated_it(
    tmp_path, stated, now, breakdown, expected
):
    assert spans(mill(breakdown=breakdown), tmp_path, f"A,1,M,{stated}\n", now) == expected


@pytest.mark.parametrize(
    ("now", "breakdown", "expected"),
    [
        ("2027-03-02 06:00", (), [[-20, 1], [1, 2]]),
        ("2027-03-02 06:00", [(30, 33)], [[-20, 4], [4, 5]]),
        ("2027-03-01 18:00", (), [[-20, 1], [1, 2]]),
        ("2027-03-01 09:00", (), [[0, 5], [5, 6]]),
    ],
)
def test_the_shop_may_start_after_work_has(tmp_path, now, breakdown, expected):
    shop, row = mill(datetime(2027, 3, 2, 6), breakdown), "A,1,M,2027-03-01 10:00,2027-03-02 07:00"
    assert spans(shop, tmp_path, row, now) == expected


def test_an_end_that_is_not_stated_gives_way_to_the_next_start(tmp_path):
    rows, header = "A,1,M,6\nA,2,M,8\n", "job,operation,machine,start\n"
    assert spans(mill(), tmp_path, rows, 8.5, header) == [[6, 8], [8, 9]]


def test_a_plan_without_rows_has_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="no rows, so nothing has begun"):
        assert spans(mill(), tmp_path, "", 7) == [[7, 12], [12, 13]]


def test_a_results_forecast_follows_a_new_duration():
    def shop(duration):
        return htga_ray.Instance.from_lists([[{1: duration}, {1: 1}]])

    assert replan(shop(7), replan(shop(4), None, 0), 2).schedule.end.tolist() == [7, 8]


def test_jobs_that_ended_before_their_release_or_the_start_count_truly(tmp_path):
    model = Model()
    model.add_machine("M")
    for job, release, due in (("Old", 0, -9), ("Early", 50, 99), ("Open", 0, 99)):
        model.add_operation(model.add_job(job, release=release, due=due), {"M": 2})
    (tmp_path / "plan.csv").write_text(HEADER + "Old,1,M,-8,-6\nEarly,1,M,0,2\n")
    objective = {"weighted_tardiness": 1, "flow_time": 1}
    result = replan(model.instance(), tmp_path / "plan.csv", 3, objective=objective)
    assert (result.measures["flow_time"], result.late_jobs) == (5, {"Old": 3})
    assert (result.objective_value, result.stop_reason) == (8, "optimal")


def test_now_is_not_rounded_to_the_shops_decimals():
    result = replan(htga_ray.read(SAMPLES / "now_rounded.json"), None, 0.1, objective="flow_time")
    assert (result.objective_value, result.lower_bound) == (2.1, 2.1)
    assert result.schedule.instance.time_scale == 10


@pytest.mark.parametrize("now", ["2027-03-01 00:10", "2027-03-01 23:59:59", "2027-03-01 00:09"])
def test_a_shop_in_days_goes_on_at_the_very_second(tmp_path, now):
    shop = htga_ray.read(SAMPLES / "now_rounded_days.json")
    (result := replan(shop, None, now)).to_csv(tmp_path / "s.csv")
    assert result.to_dataframe()["start_date"][0] == datetime.fromisoformat(now)
    stated, broken = audit_schedule(shop, tmp_path / "s.csv")
    assert (broken, stated.instance.to_units(stated.makespan)) == ([], result.makespan)


def test_at_the_limit_on_times_now_is_rounded_with_a_warning():
    shop = htga_ray.Instance.from_lists([[{1: 2**53 // 50}]])
    with pytest.warns(InputWarning, match=r"are rounded: the plan goes on from 0\.2$"):
        begun = read_begun(shop, None, 0.125)
    assert (begun.now, begun.kept.instance.time_scale) == (2, 10)


def test_a_saved_run_keeps_the_now_that_it_began_with(tmp_path):
    """Version 0.3 rounded it, and its checkpoints have this identity."""
    shop, source = mill(), InputFiles("shop", None, "plan.csv", 6.5)
    (tmp_path / "0.csv").write_text(HEADER + "A,1,M,6,11\nA,2,M,11,12\n")
    save_inputs({source: RunInput(shop)}, tmp_path)
    identity = load_inputs([source], tmp_path)[source].problem("makespan").identity()
    assert identity["instance"] == shop.fingerprint
    assert identity["now"].startswith("3671e4b4f3e1ad4d")


def replans_with_facts(seeds):
    """Plans whose past went by at another pace, from another moment, whatever the shop's rules."""
    for seed in seeds:
        rng, shop = np.random.default_rng(seed), random_model(seed).instance()
        rows, end = [], Fraction(int(rng.integers(-40, 20)), 4)
        for operation in topological_order(shop.predecessors):
            start = end + Fraction(int(rng.integers(1, 6)), 4)
            end = start + Fraction(int(rng.integers(0, 30)), 4) * int(rng.integers(3))
            job, machine = shop.job_of[operation], rng.choice([*shop.options(operation)])
            key = shop.job_labels[job], operation - int(shop.first_operation[job]) + 1
            rows.append(PlanRow(*key, shop.machine_labels[machine], start, end))
        now = max(rows[rng.integers(len(rows))].start + Fraction(int(rng.integers(3)), 10), 0)
        yield shop, rows, Fraction(now)


def test_any_facts_are_kept_saved_verified_and_bounded(tmp_path):
    for seed, (shop, rows, now) in enumerate(replans_with_facts(range(48))):
        (plan := tmp_path / "plan.csv").write_text(
            HEADER + "".join(f"{j},{n},{m},{float(s)},{float(e)}\n" for j, n, m, s, e, *_ in rows)
        )
        name = MEASURES[seed % len(MEASURES)]
        schedule = htga_ray.solve(
            shop, UNAIDED, objective=name, initial=plan, now=float(now), evaluations=300, islands=1
        ).schedule
        planned = {row[:5] for row in rows_of(schedule)}
        assert {row[:5] for row in rows if row.start < now and row.end <= now} <= planned, seed

        begun = begun_by(shop, rows, now)
        problem = Problem(begun.kept.instance, Objective.of(name), begun)
        assert measure_bounds(problem)[name] <= measure(schedule)[name], seed

        source = InputFiles("shop", None, "plan.csv", float(now))
        save_inputs({source: RunInput(problem.instance, begun=begun)}, tmp_path / str(seed))
        resumed = load_inputs([source], tmp_path / str(seed))[source].problem(name)
        assert resumed.identity() == problem.identity(), seed

        plan.write_bytes(schedule_csv(schedule))
        assert audit_schedule(shop, plan, float(now))[1] == [], seed
