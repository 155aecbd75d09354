"""What both genetic algorithms promise to an island."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray.errors import InputError
from htga_ray.files.generator import generate
from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER
from htga_ray.search.conversion import shop_of
from htga_ray.search.genetic.ega import Ega
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.genetic.vector_decoder import TILE_ROWS
from htga_ray.search.island import Budget, Island
from tests.search.genetic.support import assert_feasible, assert_same_state, island_on
from tests.shops import instances, random_schedule, solution_of

both = pytest.mark.parametrize(
    "algorithm",
    [
        Htga(population=6, two_point_share=0.5, mutation_rate=0.1, neighbourhood_rate=0.5),
        Ega(population=6, mutation_rate=0.1),
    ],
    ids=["htga", "ega"],
)
decoders = st.sampled_from(["insertion", "append"])
SMALL = generate(8, 5)
NO_LIMITS = StepLimits(NEVER, 0, 0.0)


@both
@given(instance=instances(), decoder=decoders)
def test_every_individual_stays_feasible(algorithm, instance, decoder):
    island = island_on(instance, replace(algorithm, decoder=decoder))
    island.evolve(Budget(generations=4, target=-1))
    assert_feasible(instance, island.state().best)
    assert island.population.costs().min() == island.state().cost
    for index, makespan in enumerate(island.population.costs()):
        individual = island.population.member(index)
        assert_feasible(instance, individual)
        assert individual.makespan == makespan


@both
@given(instance=instances(), decoder=decoders, seed=st.integers(0, 99))
def test_a_migrant_enters_no_worse_than_it_came(algorithm, instance, decoder, seed):
    island = island_on(instance, replace(algorithm, decoder=decoder))
    island.population.step(NO_LIMITS._replace(target=-1))
    migrant = solution_of(random_schedule(instance, seed))
    island.population.replace(3, migrant)
    individual = island.population.member(3)
    assert (individual.option == migrant.option).all()
    assert (individual.start <= migrant.start).all()
    assert island.state().cost <= island.population.costs()[3] == individual.makespan
    assert island.population.distances(individual)[3] == 0


@both
def test_a_schedule_can_seed_an_island_that_has_no_individuals(algorithm):
    island, seed = island_on(SMALL, algorithm), solution_of(random_schedule(SMALL))
    island.admit(0, seed)
    island.population.step(NO_LIMITS)
    assert (island.population.member(0).option == seed.option).all()
    assert len(island.population.costs()) == island.state().evaluations == 6


@both
def test_a_step_is_the_initialisation_or_one_generation(algorithm):
    island = island_on(SMALL, algorithm)
    for generations in range(3):
        island.population.step(NO_LIMITS)
        assert island.state().generations == generations


@both
@pytest.mark.parametrize("instance", [SMALL, generate(30, 10)], ids=["one tile", "two tiles"])
def test_pausing_after_every_trial_changes_nothing(algorithm, instance):
    whole, split = island_on(instance, algorithm), island_on(instance, algorithm)
    whole.evolve(Budget(generations=3))
    while split.state().generations < 3:
        split.evolve(Budget(evaluations=split.state().evaluations + 1))
        split.population.distances(split.population.member(0))
        split.population.diversity()
        split = Island(shop_of(instance), algorithm, split.state())
    assert_same_state(whole.state(), split.state())


@both
def test_a_large_shop_takes_several_steps_for_a_generation(algorithm):
    island = island_on(generate(250, 20), replace(algorithm, population=600))
    island.population.step(NO_LIMITS)
    assert 0 < len(island.population.costs()) < 600


@both
def test_an_evaluation_budget_is_overshot_by_at_most_a_tile(algorithm):
    for budget in range(1, 900, 37):
        island = island_on(generate(30, 10), algorithm)
        island.evolve(Budget(evaluations=budget))
        assert 0 <= island.state().evaluations - budget <= TILE_ROWS * (algorithm.name == "htga")


@both
def test_a_step_ends_at_the_target(algorithm):
    island = island_on(SMALL, algorithm)
    island.evolve(Budget(target=10**6))
    assert island.state().evaluations == 1


@both
def test_the_search_improves_and_converges(algorithm):
    island = island_on(SMALL, type(algorithm)())
    island.population.step(NO_LIMITS)
    makespan, diversity = island.state().cost, island.population.diversity()
    island.evolve(Budget(generations=30))
    assert island.state().cost < makespan
    assert 0 <= island.population.diversity() < diversity <= 1


@both
@pytest.mark.parametrize(
    "wrong",
    [{"population": 1}, {"mutation_rate": np.nan}, {"global_share": 1.1}, {"decoder": "active"}],
)
def test_a_bad_parameter_is_named(algorithm, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        replace(algorithm, **wrong)


def test_in_a_steady_state_no_individual_gets_worse_and_twins_do_not_take_over():
    island = island_on(SMALL, Ega(population=20))
    island.evolve(Budget(generations=1))
    for generations in range(2, 200):
        before = np.sort(island.population.costs())
        island.evolve(Budget(generations=generations))
        assert (np.sort(island.population.costs()) <= before).all()
    members = map(island.population.member, range(20))
    assert len({(one.option.tobytes(), one.start.tobytes()) for one in members}) == 20
