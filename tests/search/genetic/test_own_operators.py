import threading
import time
from functools import partial

import numpy as np
import pytest

from examples.own_operators import pox, shift, tournament
from htga_ray import HtgaError, InputError, solve
from htga_ray.files.generator import generate
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.search.conversion import shop_of
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.island import Budget, Island
from tests.search.genetic.support import assert_feasible, assert_same_state, island_on

SHOP = generate(8, 5)  # 40 operations
OWN = {"crossover": pox, "mutation": shift, "selection": tournament}
ONLY_MATING = {"taguchi": False, "neighbourhood_rate": 0}


def evolved(budget, seed=0, **parameters):
    island = island_on(SHOP, Htga(population=10, **parameters), seed)
    island.evolve(budget)
    return island


def children(**parameters):
    """The first generation's, as the mutation gets them, and the population."""
    seen = []

    def mutation(child, island):
        seen.append((child.copy(), island.chromosomes))
        return child

    evolved(Budget(generations=1), mutation=mutation, **parameters)
    return np.array([child for child, _ in seen]), seen[0][1]


@pytest.mark.parametrize("roles", [*([role] for role in OWN), list(OWN)], ids="+".join)
@pytest.mark.parametrize(("taguchi", "rows"), [(True, 16 + 1 + 64 + 2), (False, 0)])
def test_a_generation_keeps_its_other_steps_and_its_count(roles, taguchi, rows):
    parameters = {"taguchi": taguchi, "neighbourhood_genes": 2} | {
        role: OWN[role] for role in roles
    }
    state = evolved(Budget(generations=3), **parameters).state()
    assert state.evaluations == 10 + 3 * (10 + rows + 2)
    assert_feasible(SHOP, state.best)


def test_the_selected_pairs_are_crossed_and_their_child_is_mutated():
    parents = np.arange(20) * 3 % 10

    def crossover(first, second, island):
        np.testing.assert_equal(island.jobs, shop_of(SHOP).job_of)
        return [first[0], second[1]]

    own = {"selection": lambda costs, count, island: parents, "crossover": crossover}
    crossed, population = children(**own, crossover_rate=1)
    np.testing.assert_equal(crossed[:, 0], population[parents[::2], 0])
    np.testing.assert_equal(crossed[:, 1], population[parents[1::2], 1])
    np.testing.assert_equal(children(**own, crossover_rate=0)[0], population[parents[::2]])


def test_the_parts_that_are_not_replaced_still_work():
    def new_children(**rates):
        selection = lambda costs, count, island: np.arange(count) % 2  # noqa: E731
        island = evolved(Budget(evaluations=20), selection=selection, **rates)
        keys = island.state().memory["keys"]
        return sum((child != keys[0]).any() for child in keys[10:])

    assert new_children(crossover_rate=0, mutation_rate=0) == 0
    assert new_children(crossover_rate=1, mutation_rate=0) == 10
    assert new_children(crossover_rate=0, mutation_rate=0.5) == 10
    copies, population = children(crossover_rate=0)
    parents = [(population == child).all(axis=(1, 2)).nonzero()[0].item() for child in copies]
    assert len(set(parents)) > 3


def test_machine_keys_count_from_the_quickest():
    def quickest(child, island):
        return [child[0], np.zeros(island.operations)]

    island = evolved(Budget(evaluations=20), mutation=quickest)
    shop, keys = shop_of(SHOP), island.state().memory["keys"]
    options = shop.first_option[:-1] + (keys[10:, 1] * np.diff(shop.first_option) >> 16)
    shortest = np.minimum.reduceat(shop.option_duration, shop.first_option[:-1].astype(int))
    assert (shop.option_duration[options] == shortest).all()


def test_each_mating_has_its_own_random_numbers_which_follow_from_the_seed():
    def draws(seed):
        seen = []
        mutation = lambda child, island: (seen.append(island.rng.random()), child)[1]  # noqa: E731
        evolved(Budget(generations=3), seed, **ONLY_MATING, **OWN | {"mutation": mutation})
        return seen

    assert draws(0) == draws(0)
    assert len({*draws(0), *draws(1)}) == 60


def test_a_pause_after_any_mating_or_a_migrant_changes_nothing():
    def counting(child, island):
        island.memory["calls"] = island.memory.get("calls", 0) + 1
        child[0, island.memory["calls"] % 40] = island.chromosomes[:, 0, 0].mean()
        return child

    algorithm = Htga(population=10, **ONLY_MATING, **OWN | {"mutation": counting})
    whole, paused = island_on(SHOP, algorithm), island_on(SHOP, algorithm)
    migrant = evolved(Budget(generations=5), seed=1).state().best
    whole.evolve(Budget(evaluations=24))
    whole.admit(3, migrant)
    whole.evolve(Budget(evaluations=45))
    for evaluations in range(1, 46):
        paused.evolve(Budget(evaluations=evaluations))
        if evaluations == 24:
            paused.admit(3, migrant)
        paused = Island(shop_of(SHOP), algorithm, paused.state())
    assert_same_state(paused.state(), whole.state())
    assert whole.state().memory["user:calls"] == 45 - 10 - 1


def test_pox_keeps_some_jobs_in_place_and_orders_the_others_as_the_second_parent():
    mixed = []

    def checked(first, second, island):
        child = pox(first, second, island)
        one, other, own = (island.jobs[keys[0].argsort()] for keys in (first, second, child))
        kept = [job for job in range(8) if np.array_equal(own == job, one == job)]
        np.testing.assert_equal(own[~np.isin(own, kept)], other[~np.isin(other, kept)])
        mixed.append(0 < len(kept) < 8)
        return child

    evolved(Budget(generations=2), crossover=checked)
    assert any(mixed)


@pytest.mark.parametrize(
    ("role", "result", "message"),
    [
        ("crossover", np.zeros((2, 2, 40)), r"not \(2, 2, 40\): a mating has one child"),
        ("crossover", np.zeros(40), r"in the shape \(2, 40\), not \(40,\)"),
        ("crossover", [], r"not \(0,\)"),
        ("crossover", [[0.5], [0.5, 0.5]], r"not '\[\[0.5\], "),
        ("mutation", None, "not 'None'"),
        ("mutation", np.full((2, 40), np.nan), "but one is nan"),
        ("mutation", np.full((2, 40), 7), "from 0 to 1 .* but one is 7"),
        ("selection", 3, "20 whole numbers from 0 to 9, not '3'"),
        ("selection", np.arange(10), r"not int64 in the shape \(10,\)"),
        ("selection", np.zeros(20), "not float64"),
        ("selection", np.arange(20), "but one is 10"),
        ("selection", np.full(20, -1), "but one is -1"),
    ],
)
def test_a_bad_result_is_refused_with_the_functions_name(role, result, message):
    def mine(*arguments):
        return result

    with pytest.raises(InputError, match=f"^mine: {role} must return .*{message}"):
        evolved(Budget(generations=1), **{role: partial(mine)})


@pytest.mark.parametrize("role", [*OWN, "operator"])
def test_an_exception_names_the_function_and_its_line(role):
    def broken(*arguments):
        return 1 / 0

    place = rf"test_own_operators.py, line {broken.__code__.co_firstlineno + 1}"
    with pytest.raises(HtgaError, match=f"^the {role} broken failed at {place}: ZeroDivision"):
        solve(SHOP, Htga(**{role: broken}), islands=1, generations=2)


def test_a_name_in_place_of_a_function_is_refused():
    with pytest.raises(InputError, match=r"selection must be callable, or MODULE\.FUNCTION"):
        Htga(selection="tournament")


def test_islands_with_own_operators_resume_from_a_checkpoint_to_the_same_schedule(tmp_path):
    def search(mutation, **options):
        algorithms = [Htga(population=10, **OWN | {"mutation": mutation})] * 2
        settings = {"islands": IslandSettings(2), "stop": StopSettings(generations=40)}
        return run_search(SHOP, algorithms, **settings, seed=0, host=ThreadHost(1), **options)

    def mutation(child, island):
        if island.generation == 2 and not cancel.is_set():
            cancel.set()
            time.sleep(0.5)  # so that the run hears of it before it ends
        return shift(child, island)

    cancel, path = threading.Event(), tmp_path / "checkpoint"
    assert search(mutation, cancel=cancel, checkpoint=path).stop_reason == "interrupted"
    assert path.exists()
    resumed, whole = search(mutation, checkpoint=path), search(mutation)
    assert (resumed.evaluations, resumed.stop_reason) == (whole.evaluations, "generations")
    np.testing.assert_equal(resumed.schedule.start, whole.schedule.start)
