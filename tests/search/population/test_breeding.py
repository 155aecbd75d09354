import numpy as np
import pytest

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.search.conversion import shop_of
from htga_ray.search.local_search import Tenure, new_local_state
from htga_ray.search.makespan.engine import TabuSearch
from htga_ray.search.population.construction import first_schedules
from htga_ray.search.population.crossover import Chromosome, cross, taguchi_step
from htga_ray.search.population.individuals import (
    Individual,
    individual_of,
    new_individuals,
    place_for,
)
from htga_ray.search.state import BEST_COST, EVALUATIONS, new_search_state


def test_a_taguchi_step_worked_out_by_hand():
    # L4's rows give makespans 5, 9, 2 and 9. The first operation scores 1/25 + 1/4 on its first
    # machine against 2/81; the second scores 1/25 + 1/81 on its first against 1/4 + 1/81.
    shop = shop_of(Instance.from_lists([[{1: 2, 2: 9}], [{3: 5, 4: 1}]]))
    search, key = new_search_state(shop, np.random.SeedSequence(0)), np.zeros(2)
    levels = (
        Chromosome(key, np.array([0, 2], np.uint32)),
        Chromosome(key, np.array([1, 3], np.uint32)),
    )
    assert taguchi_step(shop, search, levels, shop.job_of).tolist() == [False, True]
    assert search.counters[EVALUATIONS] == 4
    assert (search.counters[BEST_COST], search.best_option.tolist()) == (2, [0, 3])


@pytest.mark.parametrize("taguchi", [True, False])
@pytest.mark.parametrize("jobs", [8, 70])
def test_an_offspring_keeps_job_order_and_takes_machines_from_both_parents(taguchi, jobs):
    shop = shop_of(generate(jobs, 6, operations=8, flexibility=4, durations=(8, 10), seed=2))
    random, search = np.random.default_rng(0), new_search_state(shop, np.random.SeedSequence(0))
    engine = TabuSearch(shop, new_local_state(shop), search, Tenure(0, 0, 0))
    mother, father = (
        individual_of(shop, engine, *next(first_schedules(shop, random)), 1.0) for _ in range(2)
    )
    offspring = cross(shop, search, random, (mother, father), taguchi, taguchi)
    assert (np.diff(offspring.key.reshape(jobs, 8)) >= 0).all()
    like_mother, like_father = offspring.option == mother.option, offspring.option == father.option
    assert (like_mother | like_father).all()
    assert not like_mother.all()
    assert not like_father.all()


def individual(makespan, options, workload=0):
    """Each differing option adds 1/16 to a distance."""
    times = np.zeros(4, np.int64)
    return Individual(makespan, makespan, workload, 1.0, np.array(options, np.uint32), times, times)


@pytest.mark.parametrize(
    ("offspring", "separation", "place"),
    [
        (individual(25, [3, 3, 3, 3]), 0.1, 2),  # far from all: the worst goes
        (individual(31, [3, 3, 3, 3]), 0.1, None),
        (individual(30, [3, 3, 3, 3], workload=1), 0.1, None),
        (individual(11, [0, 0, 0, 3]), 0.1, None),  # near the best, so it must beat the best
        (individual(9, [0, 0, 0, 3]), 0.1, 0),
        (individual(11, [0, 0, 0, 3]), 0.0, 2),  # at the end of a run only duplicates are near
        (individual(10, [0, 0, 0, 0]), 0.0, 0),
    ],
)
def test_survivors_are_kept_apart(offspring, separation, place):
    individuals = new_individuals(shop_of(generate(2, 2, operations=2)), 3)
    for index, makespan in enumerate([10, 20, 30]):
        individuals.put(index, individual(makespan, [index] * 4))
    assert place_for(individuals, offspring, separation) == place
