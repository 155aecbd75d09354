"""The Taguchi step on the dispatching rule, and where `taguchi="auto"` takes it."""

import numpy as np
import pytest

import htga_ray
from htga_ray.files.generator import FEATURES, generate
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.population.rule_design import draw_array, jobs_of, main_effects

JOB_SHOP = generate(40, 10, flexibility=1, features=["due"], seed=1)
REAL_SHOP = generate(50, 8, features=FEATURES, seed=1)
LARGE_WITH_SETUPS = generate(200, 10, features=["setups"])


def shop_for(objective, instance=JOB_SHOP):
    return shop_of(Problem(instance, Objective.of(objective)))


def island_of(shop, seed=0, **parameters):
    algorithm = HtgaTs(population=3, generation_iterations=100, **parameters)
    return Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))


def arrays_of(island):
    state = island.state()
    return [array.tolist() for array in (*state.search, *state.memory.values())]


@pytest.mark.parametrize("factors", [1, 7, 40, 63])
def test_an_array_is_balanced_and_orthogonal(factors):
    array = draw_array(factors, np.random.default_rng(factors)).astype(int)
    assert not array.sum(axis=0).any()
    assert (array.T @ array == len(array) * np.eye(factors)).all()


def test_more_factors_share_the_columns_evenly():
    array = draw_array(126, np.random.default_rng(0)).astype(int)
    assert (np.count_nonzero(array.T @ array, axis=0) == 2).all()


def test_planted_effects_are_recovered():
    array, planted = draw_array(20, np.random.default_rng(0)), np.linspace(-3, 5, 20)
    effects = main_effects(array, 1000 + array @ planted)
    assert effects == pytest.approx(planted / np.sqrt(np.mean(planted**2)))
    assert not main_effects(array, np.ones(len(array))).any()


def test_a_job_that_branches_is_one_factor():
    shop = shop_for("flow_time", REAL_SHOP)
    assert shop.num_jobs > REAL_SHOP.num_jobs
    assert jobs_of(shop).tolist() == REAL_SHOP.job_of.tolist()


@pytest.mark.parametrize(
    ("objective", "instance", "is_taken"),
    [
        ("weighted_tardiness", JOB_SHOP, True),
        (["flow_time", "makespan"], REAL_SHOP, True),
        (["makespan", "flow_time"], JOB_SHOP, False),
        ("makespan", LARGE_WITH_SETUPS, False),
        ("setup_time", LARGE_WITH_SETUPS, True),
        ("max_workload", LARGE_WITH_SETUPS, False),
        ("setup_time", REAL_SHOP, True),
        ("setup_time", JOB_SHOP, False),
        ("max_tardiness", JOB_SHOP, False),
        ("makespan", REAL_SHOP, False),
        ("total_workload", JOB_SHOP, False),
        ("makespan", generate(40, 10), False),
        ("weighted_tardiness", generate(10, 10, features=["due"]), False),
    ],
)
def test_auto_follows_from_the_objective_and_the_size(objective, instance, is_taken):
    shop = shop_for(objective, instance)
    assert HtgaTs().designs_rule(shop) == is_taken
    assert not any(HtgaTs(taguchi=value).designs_rule(shop) for value in (True, False))


def test_elsewhere_auto_is_off():
    islands = [island_of(shop_for("total_workload"), taguchi=value) for value in ("auto", False)]
    for island in islands:
        island.evolve(Budget(generations=20))
    assert arrays_of(islands[0]) == arrays_of(islands[1])


def test_other_text_is_refused():
    with pytest.raises(htga_ray.InputError, match="taguchi must be True or False, or"):
        HtgaTs(taguchi="false")


@pytest.mark.parametrize("seed", range(3))
def test_it_beats_the_search_without_it_at_equal_work(seed):
    shop = shop_for("flow_time")
    on, off = (island_of(shop, seed, taguchi=value) for value in ("auto", False))
    for island in on, off:
        island.evolve(Budget(generations=100))
    assert on.state().cost < 0.98 * off.state().cost


def test_the_centre_moves_to_a_better_rule():
    shop, budget = shop_for("flow_time"), Budget(generations=200)
    island = island_of(shop)
    island.evolve(budget, until_generation=10)
    early = island.state().memory["rule_costs"].copy()
    island.evolve(budget, until_generation=55)
    assert island.state().memory["rule_costs"].mean() < 0.98 * early[early > 0].mean()


def test_pausing_and_reopening_changes_nothing():
    shop, budget = shop_for("weighted_tardiness"), Budget(generations=60)
    whole, paused = island_of(shop), island_of(shop)
    whole.evolve(budget)
    while paused.state().generations < 60:
        paused = Island(shop, paused.population.parameters, paused.state())
        paused.evolve(budget, pause_after=1e-9)
    assert arrays_of(paused) == arrays_of(whole)
    assert whole.state().tabu_iterations == 6000


def test_it_keeps_to_an_evaluation_budget_and_a_target():
    shop = shop_for("flow_time")
    for evaluations in (1, 77, 12_345):
        island = island_of(shop)
        island.evolve(Budget(evaluations=evaluations))
        assert evaluations <= island.state().evaluations < evaluations + 32
    free, stopped = island_of(shop), island_of(shop)
    free.evolve(Budget(generations=100), until_generation=20)
    stopped.evolve(Budget(generations=100, target=free.state().cost))
    assert stopped.state().cost == free.state().cost
    assert stopped.state().generations <= 20


@pytest.mark.parametrize("now", [None, 60])
def test_a_real_shop_goes_on_from_an_earlier_plan(now):
    options = {"objective": "weighted_tardiness", "generations": 10, "islands": 2}
    algorithm = HtgaTs(proof=False, generation_iterations=100)
    first = htga_ray.solve(REAL_SHOP, algorithm, **options)
    again = htga_ray.solve(REAL_SHOP, algorithm, initial=first, now=now, seed=1, **options)
    assert again.objective_value <= first.objective_value
