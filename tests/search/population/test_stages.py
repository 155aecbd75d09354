"""Windows and soft annealing on an island. Both are set to begin on a shop of modest size."""

import numpy as np
import pytest

from htga_ray.files.generator import generate
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.makespan.soft_annealing import SoftAnnealing
from htga_ray.search.population import stages
from htga_ray.search.population.htga_ts import HtgaTs
from tests.shops import schedule_of

LARGE = generate(25, 25, operations=70, seed=1)
FLEXIBLE = generate(16, 12, flexibility=(4, 8), durations=(10, 40), seed=1)


@pytest.fixture(autouse=True)
def _short_pilots(monkeypatch):
    monkeypatch.setattr(stages, "_FEWEST_ROUNDS_OF_A_PILOT", 10)


def algorithm(**switches):
    return HtgaTs(generation_iterations=300, population=3, **switches)


def island_of(instance, seed=0, **switches):
    shop, own = shop_of(instance), algorithm(**switches)
    return Island(shop, own, new_island(shop, own, np.random.SeedSequence(seed)))


def arrays_of(island):
    return [array.tolist() for array in (*island.state().search, *island.state().memory.values())]


@pytest.mark.parametrize("instance", [LARGE, FLEXIBLE], ids=["large", "flexible"])
def test_pausing_and_reopening_changes_nothing(instance):
    budget, whole, paused = Budget(generations=60), island_of(instance), island_of(instance)
    gains, seen = whole.evolve(budget), set()
    while paused.state().generations < 60:
        paused = Island(shop_of(instance), algorithm(), paused.state())
        paused.evolve(budget, pause_after=1e-9)
        seen.add(int(paused.state().memory["stage"][0]))
    assert arrays_of(paused) == arrays_of(whole)
    assert len(seen) > 2
    assert whole.state().memory["window"].any() == (instance is LARGE)
    assert whole.state().tabu_iterations == 60 * 300
    schedule = schedule_of(instance, whole.state().best)
    assert violations(schedule) == []
    assert schedule.makespan == whole.state().cost < gains[0].cost


def test_the_switches_turn_both_off():
    island = island_of(LARGE, windows=False, soft_annealing=False)
    island.evolve(Budget(generations=60))
    assert not island.state().memory["window"].any()
    assert not island.state().memory["stage"].any()


def test_a_trial_that_finds_nothing_gets_no_long_run(monkeypatch):
    anneal, spent = SoftAnnealing.iterate, []

    def stay_hot(self, iterations, limits):
        spent.append(iterations)
        return anneal(self, iterations, limits._replace(progress=-0.28))

    monkeypatch.setattr(SoftAnnealing, "iterate", stay_hot)
    island_of(LARGE).evolve(Budget(generations=100))
    assert sum(spent) == pytest.approx(0.11 * 100 * 300, rel=0.2)


def test_the_search_of_a_large_shop_goes_on_from_a_better_migrant():
    ahead, behind = (island_of(LARGE, seed, soft_annealing=False) for seed in (0, 1))
    ahead.evolve(Budget(generations=15))
    behind.evolve(Budget(evaluations=1))
    assert behind.state().cost > ahead.state().cost
    behind.admit(0, ahead.state().best)
    behind.evolve(Budget(generations=1))
    on_same_machine = behind.state().memory["walk_option"] == ahead.state().best.option
    assert on_same_machine.mean() > 0.9


@pytest.mark.parametrize("budget", [40, 1234, 7777])
def test_an_evaluation_budget_is_kept(budget):
    island = island_of(LARGE)
    island.evolve(Budget(evaluations=budget))
    assert budget <= island.state().evaluations <= budget + 2
