import numpy as np
import pytest

from htga_ray.errors import InputError
from htga_ray.files.generator import generate
from htga_ray.files.source import read
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.island import Budget
from tests.search.genetic.support import assert_feasible, assert_same_state, island_on

SHOP = generate(8, 5)  # 40 operations: the arrays are L16 and L64


def evolved(generations, **parameters):
    island = island_on(SHOP, Htga(population=10, **parameters))
    island.evolve(Budget(generations=generations))
    return island.state()


@pytest.mark.parametrize(
    ("switches", "taguchi_evaluations"),
    [
        ({"taguchi": False}, 0),
        ({"taguchi_ms": False}, 16 + 1),
        ({"taguchi_oa": False}, 64 + 2),
        ({}, 16 + 1 + 64 + 2),
    ],
)
def test_every_decoded_schedule_counts(switches, taguchi_evaluations):
    state = evolved(3, neighbourhood_genes=2, **switches)
    assert state.evaluations == 10 + 3 * (10 + taguchi_evaluations + 2)


def test_the_switch_removes_the_taguchi_step_and_nothing_else():
    assert_same_state(evolved(5, taguchi=False), evolved(5, taguchi_rate=0))
    assert_same_state(evolved(5, taguchi=False), evolved(5, taguchi_oa=False, taguchi_ms=False))
    on, off = island_on(SHOP, Htga()), island_on(SHOP, Htga(taguchi=False))
    for island in (on, off):
        island.evolve(Budget(evaluations=200))  # the initial population and the first matings
    np.testing.assert_equal(on.state().memory["keys"], off.state().memory["keys"])


def test_only_the_individuals_travel_between_generations():
    assert evolved(1).memory["keys"].shape == (10, 2, 40)


def test_an_operator_that_returns_nothing_changes_nothing():
    assert_same_state(evolved(5, operator=lambda keys, makespans, rng: []), evolved(5))


def test_an_operators_chromosomes_are_counted_and_compete():
    good, seen = evolved(200), []

    def operator(keys, makespans, rng):
        seen.append((keys.shape, len(makespans), rng.random()))
        return [good.memory["keys"][good.memory["makespan"][:10].argmin()] / 2**16, keys[0]]

    state, plain = evolved(1, operator=operator), evolved(1)
    assert state.evaluations == plain.evaluations + 2
    assert state.memory["makespan"][:10].min() == good.cost < plain.cost
    evolved(2, operator=operator)
    assert seen[0][:2] == ((10, 2, 40), 10)
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.parametrize(
    "result", [None, "keys", np.zeros((2, 40)), np.full((1, 2, 40), np.nan), -np.ones((1, 2, 40))]
)
def test_an_operators_bad_result_is_refused(result):
    with pytest.raises(InputError, match="operator must return keys from 0 to 1"):
        evolved(1, operator=lambda keys, makespans, rng: result)


def test_the_papers_makespan_is_reached_on_mk01(data_dir):
    instance = read(data_dir / "mk01.txt")
    island = island_on(instance, Htga())
    island.evolve(Budget(generations=2000, target=40))
    assert island.state().cost == 40
    assert_feasible(instance, island.state().best)
