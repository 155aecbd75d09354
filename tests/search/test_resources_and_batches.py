"""Every algorithm on random shops with resources and batches, before the independent checker."""

from collections import Counter

import numpy as np
import pytest

from htga_ray import HtgaTs, Model, read
from htga_ray.problem.measures import measures_in_units
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import batch_leaders
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import Budget
from tests.real_shops import RIVALS, island_of, judge, objective_for, random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


@pytest.mark.parametrize("algorithm", RIVALS, ids=lambda each: each.name)
def test_every_member_is_valid_and_has_its_cost(algorithm, shared_dir, tmp_path):
    seen = Counter()
    for seed in range(150):
        instance = random_model(seed, jobs=4, rich=True).instance()
        problem = Problem(instance, Objective.of(objective_for(seed)))
        converter = ProblemConverter(problem)
        island = island_of(converter.shop(), algorithm, seed)
        island.evolve(Budget(generations=3))
        for solution in island.state().best, island.population.member(0):
            schedule = converter.schedule_of(solution)
            assert judge(shared_dir, schedule, tmp_path) == measures_in_units(schedule), seed
            assert problem.cost(schedule) == solution.cost, seed
            again = converter.schedule_of(converter.solution_of(schedule))
            for name in "machine", "start", "end", "resources":
                assert np.array_equal(getattr(again, name), getattr(schedule, name)), seed
        seen["batches"] += len(set(batch_leaders(schedule))) < instance.num_operations
        seen["several resources"] += ((schedule.resources >= 0).sum(axis=1) > 1).any()
    assert min(seen.values()) > 20


def searched(instance, objective="makespan", evaluations=5000):
    converter = ProblemConverter(Problem(instance, Objective.of(objective)))
    island = island_of(converter.shop(), HtgaTs(population=4))
    island.evolve(Budget(evaluations=evaluations))
    return converter.schedule_of(island.state().best)


def test_the_search_finds_that_a_slower_worker_shortens_the_schedule():
    model = Model()
    workers = {model.add_resource("Quick"): 4, model.add_resource("Slow"): 7}
    for name in "ABC":
        model.add_operation(model.add_job(name), {model.add_machine(name): workers})
    assert searched(model.instance()).makespan == 8


def test_a_batch_waits_for_an_operation_that_is_later_and_shorter():
    model = Model()
    furnace = model.add_machine("Furnace", batch=2)
    model.add_operation(model.add_job("Long"), {furnace: 10})
    model.add_operation(model.add_job("Short", release=2), {furnace: 7})
    schedule = searched(model.instance())
    assert (schedule.start.tolist(), schedule.end.tolist()) == ([2, 2], [12, 12])


def test_one_batch_holds_many_different_durations():
    model = Model()
    furnace = model.add_machine("Furnace", batch=50)
    for n in range(50):
        model.add_operation(model.add_job(f"J{n}", release=0 if n else 10), {furnace: 101 + n})
    assert searched(model.instance(), evaluations=300_000).makespan == 160


@pytest.mark.parametrize(
    ("name", "objective", "best_known"),
    [
        ("workers/Hurinkedata1", "makespan", 51),
        ("workers/Fattahi14", "makespan", 538),
        ("batches/random01", "weighted_tardiness", 10011),
    ],
)
def test_published_shops_come_near_their_best(shared_dir, tmp_path, name, objective, best_known):
    schedule = searched(read(shared_dir / f"richer-shops/{name}.json"), objective, 1_000_000)
    assert judge(shared_dir, schedule, tmp_path) == measures_in_units(schedule)
    assert measures_in_units(schedule)[objective] <= 1.04 * best_known
