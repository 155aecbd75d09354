"""Planning again where work holds resources and runs in batches."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import htga_ray
from htga_ray import Htga, InputError, Tabu
from htga_ray.errors import InputWarning
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.problem.bounds import measure_bounds
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.needs import downtime_with
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import begun_by, rows_of
from htga_ray.problem.schedule import working_times
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import Budget
from htga_ray.studies.inputs import InputFiles, RunInput, load_inputs, save_inputs
from tests.real_shops import (
    PLANT_PLAN,
    island_of,
    judge,
    objective_for,
    plant,
    random_model,
    random_plan,
    random_problem,
)

SMALL = Htga(population=4)
drawing = pytest.mark.filterwarnings("ignore:families in no machine's table")


@pytest.fixture
def begun(tmp_path):
    def read(instance, now, plan=PLANT_PLAN):
        (tmp_path / "plan.csv").write_text(plan)
        return read_begun(instance, tmp_path / "plan.csv", now)

    return read


@pytest.fixture
def replan(tmp_path):
    def solve(instance, now, plan=PLANT_PLAN):
        (path := tmp_path / "plan.csv").write_text(plan)
        result = htga_ray.solve(instance, SMALL, initial=path, now=now, generations=20)
        columns = result.to_dataframe()[["job", "operation", "start", "end", "resources"]]
        return {f"{job}{n}": tuple(rest) for job, n, *rest in columns.itertuples(index=False)}

    return solve


def test_begun_work_keeps_its_resources_and_its_batch(replan):
    plan = replan(plant(), 9)
    assert [plan[key] for key in ("A1", "B1")] == [(0, 4, "Ann;Jig;Sam"), (1, 7, "Bob;Sam")]
    assert plan["A2"] == plan["B2"] == (7, 12, "")


def test_a_setup_under_way_counts_for_the_whole_batch(replan, begun):
    assert [*begun(plant(), 14).setups_under_way()] == [(2, 5, 12)]
    plan = replan(plant(), 14)
    assert plan["C2"] == plan["D2"] == (15, 17, "")


def test_a_setup_under_way_still_counts_if_part_of_its_batch_is_cancelled(begun):
    plan = PLANT_PLAN.replace("C,2,Oven", "X,1,Oven,15,17,\nC,2,Oven")
    with pytest.warns(InputWarning, match="no longer has it: job X"):
        assert [*begun(plant(), 14, plan).setups_under_way()] == [(2, 5, 12)]


def test_a_finished_part_of_a_batch_may_leave_the_shop_with_no_doubt_of_the_setup(begun):
    with pytest.warns(InputWarning) as warned:
        begun(plant(), 13, PLANT_PLAN + "X,1,Oven,7,12,\n")
    assert ["no longer has it" in str(each.message) for each in warned] == [True]


def test_an_absence_holds_up_only_the_part_for_which_the_resource_is_held(begun):
    with pytest.warns(InputWarning, match="another time: job B operation 1, at 9$"):
        assert begun(plant(setter_down=[(1.5, 3.5)]), 1.5).kept.end[[0, 2]].tolist() == [40, 90]
    assert begun(plant(setter_down=[(2, 4)]), 2).kept.end[[0, 2]].tolist() == [4, 7]


def test_a_breakdown_stretches_or_restarts_a_whole_batch(begun):
    with pytest.warns(InputWarning, match="job A operation 2, at 14"):
        assert begun(plant(oven_down=[(11, 13)]), 11).kept.end[[1, 3]].tolist() == [14, 14]
    with pytest.warns(InputWarning, match=r"starts again: job A operation 2 \(and 1 more"):
        kept = begun(plant(oven_down=[(11, 13)], pauses=False), 11).kept
    assert kept.machine[[1, 3]].tolist() == [-1, -1]


def test_a_blank_end_is_that_of_the_batch(begun):
    blank = PLANT_PLAN.replace("B,2,Oven,7,12", "B,2,Oven,7,")
    both = blank.replace("A,2,Oven,7,12", "A,2,Oven,7,")
    assert begun(plant(), 9, both).kept.end[[1, 3]].tolist() == [12, 12]
    with pytest.warns(InputWarning, match="ends as stated"):
        kept = begun(plant(), 9, blank.replace("7,12", "7,13")).kept
    assert kept.end[[1, 3]].tolist() == [13, 13]


def test_a_blank_end_gives_way_to_the_next_use_of_its_worker_or_its_batch_machine(begun):
    plan = PLANT_PLAN.replace("B,1,Mill,1,7", "B,1,Mill,1,").replace("4,8,Ann", "4,10,Bob")
    assert begun(plant(), 5, plan).kept.end[2] == 4
    plan = PLANT_PLAN.replace("7,12", "7,").replace("C,2,Oven,15,17", "C,2,Oven,10,12")
    assert begun(plant(), 11, plan).kept.end[[1, 3]].tolist() == [10, 10]


def test_a_resource_may_go_unless_begun_work_has_held_it(replan):
    shop = plant(workers=("Ann", "Cy"))
    assert not any("Bob" in held for *_, held in replan(shop, 1).values())
    with pytest.raises(InputError, match="job B operation 1 began with 'Bob', 'Sam', with which"):
        replan(shop, 2)


def test_a_plan_without_resources_is_only_an_outline(replan):
    plan = PLANT_PLAN.replace(",resources", ",remarks")
    assert replan(plant(), 0, plan)["A1"][2].endswith(";Jig;Sam")
    with pytest.raises(InputError, match="job A operation 1 has begun, but the plan has no res"):
        replan(plant(), 1, plan)


@pytest.mark.parametrize(
    ("old", "new"), [("1,7,Bob", "1,5,Ann"), ("C,2,Oven,15,17", "C,2,Oven,8,10")]
)
def test_a_past_that_cannot_have_happened_is_refused(begun, old, new):
    with pytest.raises(InputError, match="does not fit"):
        begun(plant(), 9, PLANT_PLAN.replace(old, new))


def test_a_checkpoint_can_tell_pasts_apart_by_their_resources(begun):
    model = htga_ray.Model()
    needs = [[*map(model.add_resource, ("Ann", "Bob"))]]
    model.add_operation(model.add_job("A"), {model.add_machine("Lathe"): 4}, needs=needs)
    shop = model.instance()
    header = "job,operation,machine,start,resources\n"
    pasts = (begun(shop, 1, f"{header}A,1,Lathe,0,{name}") for name in ("Ann", "Bob"))
    assert len({past.numbers() for past in pasts}) == 2


@drawing
def test_one_operations_downtime_gives_the_end_that_the_search_does():
    for seed in range(200):
        schedule = random_plan(instance := random_model(seed, jobs=4, rich=True).instance(), seed)
        columns = schedule.machine, schedule.resources, schedule.start, working_times(schedule)
        for n, (machine, row, start, work) in enumerate(zip(*columns, strict=True)):
            down = downtime_with(instance, n, machine, row[row >= 0].tolist(), start, work)
            assert down.end_of_work(start, work) == schedule.end[n], (seed, n)


@drawing
def test_an_unchanged_shop_keeps_its_past_and_gets_no_worse(shared_dir, tmp_path):
    for seed in range(150):
        instance = random_model(seed, jobs=4, unit=(1, 0.25)[seed % 2], rich=True).instance()
        earlier = random_plan(instance, seed)
        now = int(np.random.default_rng(seed).integers(earlier.makespan + 1))
        (path := tmp_path / "plan.csv").write_bytes(schedule_csv(earlier))
        given = {"initial": (path, earlier)[seed % 3 == 0], "now": instance.to_units(now)}
        result = htga_ray.solve(instance, SMALL, **given, generations=2, islands=1)
        later, stays = result.schedule, earlier.start < now
        assert judge(shared_dir, later, tmp_path) == result.measures, seed
        assert later.makespan <= earlier.makespan, seed
        assert (later.start[~stays] >= now).all(), seed
        for name in "machine", "start", "end", "resources":
            assert np.array_equal(getattr(later, name)[stays], getattr(earlier, name)[stays]), seed


@drawing
@pytest.mark.parametrize(
    "algorithm", [SMALL, Tabu(generation_iterations=20)], ids=lambda each: each.name
)
def test_under_any_objective_a_new_plan_is_valid_and_has_its_cost(algorithm):
    for seed in range(0, 330, 3):
        problem = random_problem(seed, rich=True, jobs=5, operations=4)
        converter = ProblemConverter(problem)
        island = island_of(converter.shop(), algorithm, seed)
        island.evolve(Budget(generations=3))
        schedule = converter.schedule_of(best := island.state().best)
        assert violations(schedule) == [], seed
        assert problem.begun.is_kept_by(schedule), seed
        assert problem.least_cost(measure_bounds(problem)) <= problem.cost(schedule), seed
        assert problem.cost(schedule) == best.cost, seed


def with_breakdowns(instance, now, rng):
    def more(down, count):
        which, span = int(rng.integers(count)), (now, now + int(rng.integers(1, 6)))
        return {**down, which: Downtime([*down.get(which, ()), span])}

    has = instance.constraints
    down, away = more(has.down, instance.num_machines), more(has.resource_down, 4)
    return replace(instance, constraints=replace(has, down=down, resource_down=away))


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_after_breakdowns_the_new_plan_is_valid_and_its_past_is_saved(shared_dir, tmp_path):
    moved = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        earlier = random_plan(random_model(seed, jobs=4, rich=True).instance(), seed)
        shop = with_breakdowns(earlier.instance, now := int(rng.choice(earlier.start)) + 1, rng)
        result = htga_ray.solve(shop, SMALL, initial=earlier, now=now, generations=2, islands=1)
        assert judge(shared_dir, result.schedule, tmp_path) == result.measures, seed
        assert audit_schedule(shop, tmp_path / "judged.csv", now)[1] == [], seed
        moved += (result.schedule.end != earlier.end)[earlier.start < now].any()

        past, source = begun_by(shop, rows_of(earlier), now), InputFiles("s", None, "p.csv", now)
        save_inputs({source: RunInput(shop, begun=past)}, tmp_path / str(seed))
        resumed = load_inputs([source], tmp_path / str(seed))[source].begun
        assert resumed.numbers() == past.numbers(), seed
        assert schedule_csv(resumed.earlier) == schedule_csv(past.earlier), seed
    assert moved > 30


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_a_past_at_another_pace_is_kept_saved_and_verified(tmp_path):
    """From before time 0, between the shop's ticks, and with some ends left blank."""
    for seed in range(120):
        rng, shop = np.random.default_rng(seed), random_model(seed, jobs=4, rich=True).instance()
        pace, shift = (Fraction(int(rng.integers(*span)), 4) for span in ((2, 8), (-20, 8)))
        rows = [
            row._replace(start=row.start * pace + shift, end=row.end * pace + shift)
            for row in rows_of(random_plan(shop, seed))
        ]
        now = max(rows[rng.integers(len(rows))].start + Fraction(1, 10), Fraction(0))
        rows = [row._replace(is_forecast=False) for row in rows]
        if seed % 2 and all(row.end > row.start for row in rows) and shop.option_duration.all():
            rows = [row._replace(end=None) if rng.random() < 0.5 else row for row in rows]
        past = begun_by(shop, rows, now)
        problem = Problem(past.kept.instance, Objective.of(objective_for(seed)), past)
        converter = ProblemConverter(problem)
        schedule = past.kept
        if len(converter.operations):
            island = island_of(converter.shop(), SMALL, seed)
            island.evolve(Budget(generations=2))
            schedule = converter.schedule_of(island.state().best)
        planned = {(*row[:5], row.resources) for row in rows_of(schedule)}
        over = [row for row in rows if row.start < now and row.end is not None and row.end <= now]
        assert {(*row[:5], row.resources) for row in over} <= planned, seed
        (path := tmp_path / "plan.csv").write_bytes(schedule_csv(schedule))
        assert audit_schedule(shop, path, float(now))[1] == [], seed

        source = InputFiles("shop", None, "plan.csv", float(now))
        save_inputs({source: RunInput(problem.instance, begun=past)}, tmp_path / str(seed))
        resumed = load_inputs([source], tmp_path / str(seed))[source].begun
        assert resumed.numbers() == past.numbers(), seed


@pytest.mark.parametrize("now", [None, 5])
def test_a_result_is_no_worse_than_a_plan_with_many_durations_in_one_batch(
    tmp_path, monkeypatch, now
):
    monkeypatch.setattr("htga_ray.search.mode_tables._MOST_STRETCHES", 500)
    model, jobs = htga_ray.Model(), [f"J{n}" for n in range(50)]
    oven = model.add_machine("Oven", batch=len(jobs))
    for n, job in enumerate(jobs):
        model.add_operation(model.add_job(job, release=0 if n else 10), {oven: 101 + n})
    rows = "".join(f"{job},1,Oven,10\n" for job in jobs)
    (path := tmp_path / "plan.csv").write_text(f"job,operation,machine,start\n{rows}")
    result = htga_ray.solve(model.instance(), SMALL, initial=path, now=now, generations=2)
    assert result.makespan == result.convergence().query("island == -1").best.iloc[-1] == 160
