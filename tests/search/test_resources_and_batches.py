"""Every algorithm on random shops with resources and batches, before the independent checker."""

from collections import Counter

import numpy as np
import pytest

from htga_ray import Ega, Htga, HtgaTs, PsoTs, Tabu
from htga_ray.problem.batches import batch_leaders
from htga_ray.problem.measures import measures_in_units
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.island import Budget
from htga_ray.search.translation import Translation
from tests.real_shops import island_of, judge, objective_for, random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

ALGORITHMS = [
    HtgaTs(generation_iterations=20, population=2, taguchi=True, proof=False),
    Tabu(generation_iterations=20),
    Htga(population=4),
    Ega(population=4),
    PsoTs(population=2, patience=5),
]


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=lambda each: each.name)
def test_every_member_is_valid_and_has_its_cost(algorithm, shared_dir, tmp_path):
    seen = Counter()
    for seed in range(150):
        instance = random_model(seed, jobs=4, rich=True).instance()
        problem = Problem(instance, Objective.of(objective_for(seed)))
        translation = Translation(problem)
        island = island_of(translation.shop(), algorithm, seed)
        island.evolve(Budget(generations=3))
        for solution in island.state().best, island.population.member(0):
            schedule = translation.schedule_of(solution)
            assert judge(shared_dir, schedule, tmp_path) == measures_in_units(schedule), seed
            assert problem.cost(schedule) == solution.cost, seed
            again = translation.schedule_of(translation.solution_of(schedule))
            for name in "machine", "start", "end", "resources":
                assert np.array_equal(getattr(again, name), getattr(schedule, name)), seed
        seen["batches"] += len(set(batch_leaders(schedule))) < instance.num_operations
        seen["several resources"] += ((schedule.resources >= 0).sum(axis=1) > 1).any()
    assert min(seen.values()) > 20
