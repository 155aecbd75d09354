"""What every algorithm with tabu search owes to its island."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from htga_ray.files.generator import generate
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import NEVER
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.population.tabu import Tabu
from tests.shops import instances, random_schedule, schedule_of, solution_of

SMALL_HTGA_TS = HtgaTs(generation_iterations=100, population=4, patience=0.5, taguchi=True)
with_tabu = pytest.mark.parametrize(
    "algorithm", [SMALL_HTGA_TS, Tabu(generation_iterations=100, patience=40)], ids=lambda a: a.name
)
INSTANCE = generate(10, 5, operations=6, flexibility=(1, 3), durations=(1, 60), seed=3)
SHOP = shop_of(INSTANCE)


def island_of(algorithm, shop=SHOP, seed=0):
    return Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))


def arrays_of(island):
    state = island.state()
    return [array.tolist() for array in (*state.search, *state.memory.values())]


@with_tabu
@settings(max_examples=40)
@given(instance=instances())
def test_the_best_and_every_individual_are_valid_schedules(algorithm, instance):
    island = island_of(algorithm, shop_of(instance))
    island.evolve(Budget(generations=3))
    population = island.population
    individuals = [population.member(index) for index in range(len(population.costs()))]
    for solution in [island.state().best, *individuals]:
        schedule = schedule_of(instance, solution)
        assert violations(schedule) == []
        assert schedule.makespan == solution.cost >= island.state().cost


@with_tabu
def test_pausing_and_reopening_changes_nothing(algorithm):
    budget, whole, paused = Budget(generations=20), island_of(algorithm), island_of(algorithm)
    whole.evolve(budget)
    while paused.state().generations < 20:
        paused = Island(SHOP, algorithm, paused.state())
        paused.population.diversity()
        paused.evolve(budget, pause_after=1e-9)
    assert arrays_of(paused) == arrays_of(whole)


@with_tabu
def test_seeds_differ(algorithm):
    islands = [island_of(algorithm, seed=seed) for seed in (0, 1)]
    for island in islands:
        island.evolve(Budget(generations=1))
    assert arrays_of(islands[0]) != arrays_of(islands[1])


@with_tabu
def test_a_generation_is_a_fixed_number_of_iterations(algorithm):
    island = island_of(algorithm)
    island.evolve(Budget(generations=7))
    assert island.state().tabu_iterations == 700 < island.state().evaluations


@with_tabu
def test_an_evaluation_budget_is_overshot_by_one_breeding_at_most(algorithm):
    for budget in (1, 77, 1234):
        island = island_of(algorithm)
        island.evolve(Budget(evaluations=budget))
        assert budget <= island.state().evaluations <= budget + 128


@with_tabu
def test_the_search_stops_at_its_target(algorithm):
    free, stopped = island_of(algorithm), island_of(algorithm)
    free.evolve(Budget(generations=20))
    stopped.evolve(Budget(generations=20, target=free.state().cost + 10))
    assert stopped.state().cost <= free.state().cost + 10
    assert stopped.state().evaluations < free.state().evaluations


@with_tabu
def test_an_admitted_schedule_becomes_an_individual(algorithm):
    island = island_of(algorithm)
    assert island.state().cost == NEVER
    island.evolve(Budget(evaluations=1))
    migrant = solution_of(random_schedule(INSTANCE))
    assert island.population.distances(migrant)[0] > 0
    island.admit(0, migrant)
    assert island.population.distances(migrant)[0] == 0
    assert island.population.member(0).start.tolist() == migrant.start.tolist()


def test_the_taguchi_step_is_paid_for_in_evaluations():
    def decoded(**switches):
        island = island_of(replace(SMALL_HTGA_TS, **switches))
        island.evolve(Budget(generations=20))
        return island.state().evaluations - island.state().tabu_iterations, arrays_of(island)

    off, both_halves_off = decoded(taguchi=False), decoded(taguchi_oa=False, taguchi_ms=False)
    assert off == both_halves_off
    assert decoded()[0] > 5 * off[0]
