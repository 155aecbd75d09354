"""The model of a real shop: what it refuses, and which rule a schedule is told that it breaks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import htga_ray
from htga_ray import InputError, Model, Schedule
from htga_ray.errors import InputWarning
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.measures import measures_in_units
from htga_ray.problem.objective import Objective
from htga_ray.problem.verify import violations
from tests.real_shops import judge, random_model


def joinery():
    model = Model()
    saw, booth = model.add_machine("Saw"), model.add_machine("Booth", down=[(20, 30)])
    model.add_setups(booth, {("red", "white"): 4}, first={"red": 2})
    model.add_transport(saw, booth, 1)
    legs = model.add_job("Legs", release=2, due=10, weight=1.5)
    model.add_operation(legs, {saw: 3}, wait=2)
    model.add_operation(legs, {booth: 4}, family="red", pauses=False)
    table = model.add_job("Table", due=40)
    model.add_operation(table, {booth: 6}, family="white", after=[(legs, 1)])
    return model


def timed(*spans):
    start, end = np.transpose(spans)
    return Schedule(joinery().instance(), np.array([0, 1, 1]), start, end)


def test_a_valid_schedule_has_every_measure_and_a_path_through_its_lags():
    schedule = timed((2, 5), (8, 12), (16, 32))
    assert violations(schedule) == []
    assert critical_path(schedule) == [0, 1, 2]
    assert list(measures_in_units(schedule).values()) == [32, 3, 1.5, 2, 47, 13, 10, 6]


@pytest.mark.parametrize(
    ("spans", "complaint"),
    [
        ([(1, 4), (8, 12), (16, 32)], "release: job Legs operation 1 starts at 1, before its job"),
        ([(2, 5), (4, 8), (16, 32)], "precedence: job Legs operation 2 starts at 4"),
        ([(2, 5), (6, 10), (16, 32)], "wait: job Legs operation 2 starts at 6"),
        ([(2, 5), (7, 11), (16, 32)], "transport: job Legs operation 2 starts at 7"),
        ([(2, 5), (8, 12), (15, 31)], "setup: job Table operation 1 needs a setup of 4"),
        ([(2, 5), (8, 12), (25, 36)], "downtime: job Table operation 1 runs from 25 to 36"),
        ([(2, 5), (8, 12), (16, 33)], "duration: job Table operation 1 takes 6"),
        ([(2, 5), (18, 32), (40, 46)], "pause: job Legs operation 2 may not pause"),
    ],
)
def test_each_broken_rule_is_named(spans, complaint):
    (broken,) = violations(timed(*spans))
    assert broken.startswith(complaint)


def test_the_independent_checker_gives_the_same_verdicts(shared_dir, tmp_path):
    verdicts = []
    for seed in range(60):
        rng, instance = np.random.default_rng(seed), random_model(seed).instance()
        valid = htga_ray.solve(instance, "ega", generations=1, islands=1).schedule
        for _ in range(8):
            shift = rng.integers(-2, 3) * (
                np.arange(len(valid.end)) == rng.integers(len(valid.end))
            )
            moved = replace(
                valid, start=valid.start + shift * (rng.random() < 0.9), end=valid.end + shift
            )
            verdicts.append(not violations(moved))
            assert verdicts[-1] == isinstance(judge(shared_dir, moved, tmp_path), dict), seed
    assert 0.2 < np.mean(verdicts) < 0.8


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 5))),
    st.integers(0, 40),
    st.integers(1, 9),
)
def test_downtime_agrees_with_counting_ticks(spans, ready, work):
    down = Downtime((since, since + length) for since, length in spans)
    up = [t for t in range(ready, 99) if not any(a <= t < a + length for a, length in spans)]
    unbroken = next(t for n, t in enumerate(up) if up[n + work - 1] == t + work - 1)
    assert down.earliest(ready, work, True) == (up[0], up[work - 1] + 1)
    assert down.earliest(ready, work, False) == (unbroken, unbroken + work)


def oven(down):
    return lambda m: m.add_operation("Legs", {m.add_machine("Oven", down=down): 9}, pauses=False)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            lambda m: m.add_precedence(("Table", 1), ("Legs", 1)),
            "cycle: job Legs operation 1 follows job Table operation 1, which follows job Legs",
        ),
        (
            oven([(at, at + 4) for at in range(8, 60, 12)]),
            "job Legs operation 3 may not pause, and fits no window: it takes 9 on machine Oven",
        ),
        (lambda m: m.add_operation("Legs", {"Sow": 1}), "operation 3: machine 'Sow' is not among"),
        (lambda m: m.add_operation("Leg", {"Saw": 1}), "no job 'Leg'. Did you mean Legs?"),
        (
            lambda m: m.add_operation("Table", {"Saw": 1}, after=[("Legs", 0)]),
            "job Table operation 2, after: job Legs has no operation 0",
        ),
        (lambda m: m.add_job("Chair"), "job Chair needs a list of at least one operation"),
        (lambda m: m.add_job("Chair", release=-1), "job Chair: the release '-1' is negative"),
        (
            lambda m: m.add_job("Chair", due="soon"),
            "job Chair: the due date 'soon' is not a number",
        ),
        (lambda m: m.add_machine("Saw"), "two machines are named 'Saw'"),
        (lambda m: m.add_machine("Kiln", down=[(5, 3)]), "Kiln: the downtime from 5 until 3 ends"),
        (lambda m: m.add_setups("Booth", {}), "machine Booth has two tables"),
        (lambda m: m.add_transport("Saw", "Kiln", 1), "transport: there is no machine 'Kiln'"),
    ],
)
def test_an_impossible_shop_is_refused_with_the_place(change, complaint):
    def changed():
        change(model := joinery())
        return model.instance()

    with pytest.raises(InputError) as refusal:
        changed()
    assert complaint in str(refusal.value)


def test_after_a_few_breakdowns_a_machine_works_for_good():
    oven([(8, 12), (20, 24)])(model := joinery())
    assert htga_ray.solve(model.instance(), "ega", generations=1).schedule.start[2] == 24


def test_a_precedence_that_is_stated_twice_changes_nothing():
    (model := joinery()).add_precedence(("Legs", 1), ("Legs", 2))
    assert model.instance().fingerprint == joinery().instance().fingerprint


def test_a_mistyped_family_is_named():
    (model := joinery()).add_operation("Table", {"Booth": 1}, family="Red")
    with pytest.warns(InputWarning, match="need no setup: 'Red'"):
        model.instance()


def test_every_constraint_changes_the_fingerprint():
    model = joinery()
    kiln, ann = model.add_machine("Kiln", batch=2), model.add_resource("Ann", down=[(1, 2)])
    model.add_operation("Legs", {kiln: 1}, size=0.5, release=3)
    model.add_operation("Legs", {"Saw": {ann: 1}}, needs=[model.add_resource("Jig")])
    model.add_job("Lid", due=5, deadline=9, early_weight=0)
    model.add_operation("Lid", {"Saw": 2}, max_wait=0, blocks=True, overlap=0.5, start=0)
    instance = model.instance()
    without = [
        replace(instance, constraints=replace(instance.constraints, **{name: type(value)()}))
        for name, value in vars(replace(instance.constraints)).items()
    ]
    assert len({each.fingerprint for each in (instance, *without)}) == len(without) + 1


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (["makespan"], "makespan"),
        ({"flow_time": 1.0, "makespan": 0}, "flow_time"),
        (
            [{"flow_time": 0.50, "makespan": 2}, "setup_time"],
            "[{makespan:2,flow_time:0.5},setup_time]",
        ),
    ],
)
def test_objectives_that_mean_the_same_read_the_same(given, text):
    assert str(Objective.of(given)) == text


@pytest.mark.parametrize("given", ["tardiness", [], {}, {"makespan": -1}, 3, ["makespan"] * 2])
def test_a_bad_objective_is_refused(given):
    with pytest.raises(InputError, match="objective"):
        Objective.of(given)
