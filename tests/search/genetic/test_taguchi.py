"""Experiments on the array L4, whose rows are 000, 101, 011 and 110."""

import numpy as np
import pytest

from htga_ray.problem.instance import Instance
from htga_ray.search.conversion import shop_of
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.genetic.htga_step import SLOT
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST

EXPERIMENT = 4  # its slot, after two individuals and two matings


def before_experiment(jobs, parents, **halves):
    """An island whose next trial begins an experiment, with `parents` as levels 0 and 1."""
    shop, htga = shop_of(Instance.from_lists(jobs)), Htga(population=2, **halves)
    for seed in range(20):
        island = Island(shop, htga, new_island(shop, htga, np.random.SeedSequence(seed)))
        island.evolve(Budget(evaluations=2))
        for index, (option, start) in enumerate(parents):
            island.population.replace(index, Solution(0, np.array(option), np.array(start)))
        state = island.state()
        state.memory["cursor"][SLOT] = EXPERIMENT
        state.search.counters[BEST_COST] = 99  # forget the initial population
        probe = Island(shop, htga, state)
        probe.evolve(Budget(evaluations=state.evaluations + 1))
        if np.array_equal(probe.state().memory["parents"], state.memory["keys"]):
            return Island(shop, htga, state)
    raise AssertionError("the roulette never drew the parents in this order")


def spend(island, evaluations):
    total = island.state().evaluations + evaluations
    island.evolve(Budget(evaluations=total))
    assert island.state().evaluations == total
    return island.state()


def row_makespans(state):
    return pytest.approx(state.memory["scores"][:4] ** -0.5)


ALL_ON_ONE_MACHINE = [([0, 2, 4], [0, 10, 20]), ([1, 3, 5], [0, 10, 20])]


def test_an_ms_experiment_worked_by_hand():
    jobs = [[{1: 6, 2: 4}], [{1: 2, 2: 9}], [{1: 3, 2: 8}]]
    island = before_experiment(jobs, ALL_ON_ONE_MACHINE, taguchi_oa=False)

    rows = spend(island, 4 + 1)  # the best row is decoded again, for its start times
    assert row_makespans(rows) == [6 + 2 + 3, 4 + 8, 9 + 8, 4 + 9]

    # Job 1: 1/11² + 1/17² < 1/12² + 1/13², so level 1.
    # Job 2: 1/11² + 1/12² > 1/17² + 1/13², so level 0.
    # Job 3: 1/11² + 1/13² > 1/12² + 1/17², so level 0.
    child = spend(island, 1)
    assert child.best.option.tolist() == [1, 2, 4]
    assert child.memory["makespan"][EXPERIMENT] == child.cost == 5


def test_the_best_row_is_the_offspring_when_the_prediction_is_worse():
    # The rows take 15, 11, 11 and 10. They predict that all go to machine 2, which takes 16.
    jobs = [[{1: 5, 2: 5}], [{1: 5, 2: 5}], [{1: 5, 2: 6}]]
    island = before_experiment(jobs, ALL_ON_ONE_MACHINE, taguchi_oa=False)
    assert spend(island, 4 + 1).cost == 10
    child = spend(island, 1)
    assert (child.memory["scores"][1:] < 0).all()
    assert child.memory["makespan"][EXPERIMENT] == 10


def test_an_oa_experiment_worked_by_hand():
    # The first parent ranks job a's genes 0, 1 and job b's 2, 3; the second 1, 3 and 0, 2.
    # Only row 3, with both jobs from the second parent, lets b go first.
    jobs = [[{1: 4}, {2: 1}], [{1: 1}, {2: 4}]]
    parents = [(range(4), [0, 4, 4, 5]), (range(4), [1, 5, 0, 1])]
    island = before_experiment(jobs, parents, taguchi_ms=False)
    assert row_makespans(spend(island, 4)) == [9, 9, 9, 6]
    child = spend(island, 1)
    assert child.memory["scores"][1:3] == pytest.approx([1 / 81 - 1 / 36] * 2)
    assert child.memory["makespan"][EXPERIMENT] == 6
