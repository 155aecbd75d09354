"""Shops with resources and batches: the rules that a schedule breaks, its path, and refusals."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from htga_ray import Ega, InputError, Model, Schedule
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.hypervolume import reference_point
from htga_ray.problem.modes import modes_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import working_times
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import Budget
from tests.real_shops import island_of, judge, random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

ANN, BOB, SETTER = range(3)
# For each operation: its machine, start, end and resources.
VALID = {
    "Shaft": (0, 0, 4, ANN, SETTER),
    "Pin": (1, 2, 13, BOB, SETTER),
    "Long": (2, 1, 6, -1, -1),
    "Short": (2, 1, 6, -1, -1),
    "Soft": (2, 8, 10, -1, -1),
    "Big": (2, 10, 12, -1, -1),
}


def works():
    model = Model()
    lathe, mill = model.add_machine("Lathe"), model.add_machine("Mill")
    furnace = model.add_machine("Furnace", batch=2.5)
    model.add_setups(furnace, {("hard", "soft"): 2, ("hard", "hard"): 1})
    ann, bob = model.add_resource("Ann", down=[(20, 22)]), model.add_resource("Bob", down=[(5, 10)])
    setter = model.add_resource("Setter", down=[(30, 40)])
    setting = [{"any": [setter, ann], "for": 2}]
    model.add_operation(model.add_job("Shaft"), {lathe: {ann: 4}}, needs=setting, pauses=False)
    model.add_operation(model.add_job("Pin"), {mill: {ann: 3, bob: 6}}, needs=setting)
    model.add_operation(model.add_job("Long"), {furnace: 5}, family="hard")
    model.add_operation(model.add_job("Short"), {furnace: 2}, family="hard", release=1)
    model.add_operation(model.add_job("Soft"), {furnace: 2}, family="soft")
    model.add_operation(model.add_job("Big"), {furnace: 2}, family="soft", size=2)
    return model.instance()


def planned(now=None, **changes):
    rows = np.array([*(VALID | changes).values()])
    return Schedule(works(), *rows.T[:3], now, rows[:, 3:])


def test_a_resource_may_be_away_once_it_is_let_go():
    assert violations(planned()) == []
    assert violations(planned(Shaft=(0, 28, 32, ANN, SETTER))) == []
    assert violations(planned(Pin=(1, 29, 45, BOB, SETTER))) == []


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"Shaft": (0, 14, 18, BOB, SETTER)},
            "resource: job Shaft operation 1 needs 'Ann' on machine Lathe, but holds resource Bob "
            "in its place",
        ),
        (
            {"Shaft": (0, 0, 4, ANN, -1)},
            "resource: job Shaft operation 1 needs one of 'Ann', 'Setter', but holds none",
        ),
        ({"Shaft": (0, 0, 4, ANN, 7)}, "but holds an unknown resource in its place"),
        (
            {"Shaft": (0, 0, 4, ANN, ANN)},
            "resource: job Shaft operation 1 holds resource Ann for two",
        ),
        ({"Big": (2, 10, 12, ANN, -1)}, "resource: job Big operation 1 holds resource Ann, but"),
        (
            {"Pin": (1, 1, 12, BOB, SETTER)},
            "booking: job Pin operation 1 starts at 1 with resource Setter, which job Shaft "
            "operation 1 holds until 2",
        ),
        ({"Pin": (1, 3, 6, ANN, SETTER)}, "booking: job Pin operation 1 starts at 3 with resource"),
        ({"Pin": (1, 9, 16, BOB, SETTER)}, "to 16, and starts while resource Bob is down"),
        ({"Pin": (1, 2, 8, BOB, SETTER)}, "to 8, and ends while resource Bob is down"),
        (
            {"Pin": (1, 29, 35, BOB, SETTER)},
            "duration: job Pin operation 1 takes 6 on machine Mill with resource Bob, but runs "
            "from 29 to 35, with downtime of resource Setter",
        ),
        ({"Shaft": (0, 18, 24, ANN, SETTER)}, "from 18 to 24, over downtime of resource Ann"),
        (
            {"Long": (2, 0, 5, -1, -1), "Short": (2, 0, 5, -1, -1)},
            "release: job Short operation 1 starts at 0, before it is released at 1",
        ),
        ({"Short": (2, 2, 4, -1, -1)}, "until 6; a batch starts and ends together"),
        ({"Soft": (2, 7, 9, -1, -1)}, "setup: job Soft operation 1 needs a setup of 2"),
        (
            {"Short": (2, 8, 10, -1, -1), "Big": (2, 12, 14, -1, -1)},
            "family: job Soft operation 1, of the family 'soft', shares a batch on machine Furnace "
            "with job Short operation 1, of the family 'hard'",
        ),
        (
            {"Big": (2, 8, 10, -1, -1)},
            "batch: that of job Soft operation 1 has the size 3, but machine Furnace holds at "
            "most 2.5",
        ),
    ],
)
def test_each_broken_rule_is_named(changes, complaint):
    (broken,) = violations(planned(**changes))
    assert complaint in broken


def test_a_batch_works_for_as_long_as_the_longest_in_it():
    _, short = violations(planned(Long=(2, 1, 3, -1, -1), Short=(2, 1, 3, -1, -1)))
    assert "Short operation 1 takes 5 on machine Furnace, as the longest in its batch" in short


def test_a_schedule_without_resources_lacks_each():
    broken = violations(replace(planned(), resources=np.zeros((0, 0), np.int64)))
    assert sum(line.endswith("but holds none") for line in broken) == 4
    assert violations(replace(planned(), resources=np.zeros(6, np.int64)))[0].startswith("shape")


def test_facts_need_only_be_possible():
    early = {"Pin": (1, 1, 7, BOB, SETTER)}  # The setter was quick, and Bob stayed on.
    assert violations(planned(now=2, **early)) == []
    assert violations(planned(now=1, **early))[-1].startswith("booking")
    (broken,) = violations(planned(now=5, Pin=(1, 3, 6, ANN, SETTER)))
    assert broken.startswith("booking")


def decoded(seed):
    converter = ProblemConverter(Problem(random_model(seed, jobs=4, rich=True).instance()))
    island = island_of(converter.shop(), Ega(population=4), seed)
    island.evolve(Budget(generations=1))
    return converter.schedule_of(island.state().best)


def damaged(valid, rng):
    """One operation has another start, mode or resource, or joins another. Mostly its end fits."""
    columns = valid.machine, valid.start, valid.end, valid.resources
    machine, start, end, resources = (each.copy() for each in columns)
    one, other = rng.integers(len(start), size=2)
    match rng.integers(5):
        case 0:
            modes = modes_of(valid.instance)
            mode = rng.choice(np.flatnonzero(modes.operation == one))
            machine[one], resources[one] = modes.machine[mode], modes.resources[mode]
        case 1 if resources.size:
            held = [*resources[one][resources[one] >= 0]]
            place = rng.integers(len(held) + 1)
            held[place : place + 1] = rng.integers(4, size=rng.integers(2))
            resources[one] = [*held, *[-1] * 3][: resources.shape[1]]
        case 2:
            machine[one], start[one], end[one] = machine[other], start[other], end[other]
        case _:
            start[one] += rng.integers(-3, 4)
    schedule = Schedule(valid.instance, machine, start, end, None, resources)
    if rng.random() < 0.7:
        end[one] = moments(schedule, working_times(schedule).clip(0))[one]
    return schedule


def test_the_independent_checker_gives_the_same_verdicts(shared_dir, tmp_path):
    sole_faults = Counter()
    for seed in range(200):
        rng, valid = np.random.default_rng(seed), decoded(seed)
        for schedule in valid, *(damaged(valid, rng) for _ in range(12)):
            rules = {line.split(":")[0] for line in violations(schedule)}
            assert bool(rules) == isinstance(judge(shared_dir, schedule, tmp_path), str), seed
            sole_faults[" ".join(sorted(rules))] += 1
    for rule in "", "resource", "booking", "downtime", "family", "batch", "setup", "release":
        assert sole_faults[rule], sole_faults


def test_the_critical_path_leads_through_resources_and_batches():
    model = Model()
    lathe, mill = model.add_machine("Lathe"), model.add_machine("Mill")
    furnace, ann = model.add_machine("Furnace", batch=2), model.add_resource("Ann", down=[(2, 3)])
    model.add_operation(model.add_job("A"), {furnace: 4})
    model.add_operation("A", {lathe: 1})
    model.add_operation(model.add_job("B"), {mill: 1}, needs=[ann])
    model.add_operation("B", {furnace: 2})
    model.add_operation(model.add_job("C"), {lathe: 5}, needs=[{"any": [ann], "for": 2}])
    rows = np.array([(2, 4, 8, -1), (0, 8, 9, -1), (1, 3, 4, 0), (2, 4, 8, -1), (0, 0, 5, 0)])
    schedule = Schedule(model.instance(), *rows.T[:3], None, rows[:, 3:])
    assert violations(schedule) == []
    assert critical_path(schedule) == [4, 2, 3, 0, 1]


def test_the_reference_point_allows_for_one_worker_at_many_machines():
    model = Model()
    ann = model.add_resource("Ann", down=[(10, 110)])
    for name in "ABCDEF":
        model.add_operation(model.add_job(name), {model.add_machine(name): {ann: 5}})
    (makespan,) = reference_point(Problem(model.instance(), front=("makespan",)))
    assert 130 < makespan < 160


@pytest.mark.parametrize(("part", "fits"), [(4, True), (5, False), (None, False)])
def test_work_that_may_not_pause_must_fit_the_shifts_of_its_resources(part, fits):
    model = Model()
    oven = model.add_machine("Oven", down=[(at, at + 4) for at in range(8, 60, 12)])
    ann = model.add_resource("Ann", down=[(at, at + 4) for at in range(0, 60, 12)])
    needs = [{"any": [ann], "for": part}]
    model.add_operation(model.add_job("Pie"), {oven: 6}, needs=needs, pauses=False)
    if fits:
        assert model.instance().num_operations == 1
        return
    complaint = f"takes {part or 6} on machine Oven with Ann, which work together for at most 4"
    with pytest.raises(InputError, match=complaint):
        model.instance()
