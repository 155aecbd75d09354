"""The interface for users' algorithms, as they meet it from Python."""

import inspect
import re
from dataclasses import dataclass, field

import numpy as np
import pytest

import htga_ray
from htga_ray import Batch, HtgaError, InputError, Metaheuristic
from htga_ray.files.generator import generate
from htga_ray.search.ask_tell import random_keys
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island
from htga_ray.search.swarm import pso
from tests.real_shops import island_of

INSTANCE = generate(8, 5, operations=5, flexibility=(1, 3), durations=(1, 60), seed=2)
SHOP = shop_of(INSTANCE)


def drawn(island, count=4):
    return island.rng.random((count, 2, island.operations))


@dataclass(frozen=True)
class Scripted(Metaheuristic):
    """Random search, unless a test gives it something else to do."""

    population: int = 5
    starting: object = None
    asking: object = drawn
    telling: object = None
    heard: list = field(default_factory=list, repr=False)

    def start(self, island):
        return self.starting(island) if self.starting else super().start(island)

    def ask(self, island):
        return self.asking(island)

    def tell(self, island, chromosomes, costs):
        self.heard.append((island.generation, chromosomes.copy(), costs.copy()))
        return self.telling and self.telling(island, chromosomes, costs)


def evolved(algorithm, **budget):
    island = island_of(SHOP, algorithm)
    island.evolve(Budget(**budget))
    return island


def test_it_is_told_the_cost_of_each_chromosome_and_the_best_is_kept_for_it():
    island = evolved(algorithm := Scripted(), generations=6)
    generations, chromosomes, costs = zip(*algorithm.heard, strict=True)
    assert generations == tuple(range(6))
    assert len({batch.tobytes() for batch in chromosomes}) == 6
    decoded = random_keys.RandomKeys(SHOP, "insertion").decode_all(np.concatenate(chromosomes))
    assert decoded.cost.tolist() == np.concatenate(costs).tolist()
    assert island.state().evaluations == 5 + 6 * 4
    assert island.state().cost == min(decoded.cost.min(), island.population.costs().min())


@pytest.mark.parametrize("budget", [1, 5, 6, 23])
def test_a_budget_of_evaluations_is_kept_to_within_a_batch(budget):
    assert evolved(Scripted(), evaluations=budget).state().evaluations == budget


def test_the_tabu_search_improves_those_chromosomes_that_have_patience():
    proposed = np.random.default_rng(0).random((4, 2, SHOP.num_operations))
    plain, mixed = (Scripted(asking=lambda _, p=p: Batch(proposed, p)) for p in (0, [0, 50, 0, 9]))
    assert evolved(plain, generations=1).state().tabu_iterations == 0
    assert evolved(mixed, generations=1).state().tabu_iterations > 59
    (_, _, before), (_, chromosomes, after) = plain.heard[0], mixed.heard[0]
    assert np.sign(before - after).tolist() == [0, 1, 0, 1]
    assert (chromosomes[::2] == proposed[::2]).all()
    keys = random_keys.RandomKeys(SHOP, "insertion")
    assert keys.decode_all(chromosomes).cost.tolist() == after.tolist()


def test_a_pause_within_a_batch_changes_nothing(monkeypatch):
    def keep_all(island, chromosomes, costs):
        island.memory["sum"] = island.memory.get("sum", 0) + island.rng.random()
        island.memory.setdefault("seen", np.zeros(3))[island.generation % 3] += 1
        island.chromosomes = np.concatenate([island.chromosomes, chromosomes])
        island.costs = [*island.costs, *costs]

    def some_searched(island):
        return Batch(drawn(island), [20, 0, 0, 20])

    algorithm = Scripted(starting=some_searched, asking=some_searched, telling=keep_all)
    whole = evolved(algorithm, generations=4).state()
    monkeypatch.setattr(random_keys, "STEP_WORK", 0)
    paused = island_of(SHOP, algorithm)
    while (state := paused.state()).generations < 4:
        paused = Island(SHOP, algorithm, state)
        paused.evolve(Budget(generations=4, evaluations=state.evaluations + 7))
        costs = paused.population.costs()
        assert len(paused.population.distances(paused.population.member(0))) == len(costs) > 0
    assert (len(costs), whole.memory["user:seen"].tolist()) == (20, [2, 1, 1])
    np.testing.assert_equal(state.memory, whole.memory)
    np.testing.assert_equal(tuple(state.search), tuple(whole.search))


def test_a_migrant_and_a_first_schedule_reach_its_population():
    good = htga_ray.solve(INSTANCE, "tabu", generations=1, islands=1)
    lowest = []
    algorithm = Scripted(telling=lambda island, *_: lowest.append(island.costs.min()))
    htga_ray.solve(INSTANCE, algorithm, generations=2, islands=1, initial=good)
    assert lowest[-1] <= good.makespan
    settings = htga_ray.IslandSettings(2, interval=1)
    both = [htga_ray.Tabu(generation_iterations=200), algorithm]
    migrations = htga_ray.solve(INSTANCE, both, generations=3, islands=settings).migrations()
    assert lowest[-1] <= migrations.query("accepted and destination == 1").makespan.min()


@pytest.mark.parametrize("front", [None, ["total_workload", "makespan", "flow_time"]])
def test_with_several_objectives_it_is_told_every_measure_and_feeds_the_front(front):
    class Several(Scripted):
        multi_objective = True

    def keep_some(island, chromosomes, costs):
        assert island.costs.tolist() == evaluator(island.chromosomes).tolist()
        island.chromosomes, island.costs = chromosomes[1:], costs[1:]

    evaluator = htga_ray.Evaluator(INSTANCE, front or "makespan")
    algorithm = Several(telling=keep_some)
    result = htga_ray.solve(INSTANCE, algorithm, front=front, generations=9, islands=1)
    _, chromosomes, costs = zip(*algorithm.heard, strict=True)
    assert (told := np.concatenate(costs)).tolist() == evaluator(np.vstack(chromosomes)).tolist()
    points = np.array([[*point.measures.values()] for point in result.front] or [[result.makespan]])
    assert all((points <= row).all(axis=1).any() for row in told)


def in_place(island):
    island.chromosomes[0] = 0.5


def remembering(value):
    return lambda island, *_: island.memory.update(kept=value)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (
            {"asking": lambda i: drawn(i)[0]},
            r"Scripted.ask must have the shape \(n, 2, 40\).*2, 40",
        ),
        ({"asking": lambda i: drawn(i, 0)}, "with n > 0"),
        ({"asking": lambda i: None}, "not None"),
        ({"starting": lambda i: "keys"}, "Scripted.start must be an array of numbers, not str"),
        ({"asking": lambda i: drawn(i) * np.nan}, "NaN"),
        ({"asking": lambda i: Batch(drawn(i), [1, 2])}, "patience .* each of its 4"),
        ({"asking": lambda i: Batch(drawn(i), 0.5)}, "patience .* whole number"),
        ({"asking": in_place}, r"ask failed at test_metaheuristic.py, line \d+: .*Work on a copy"),
        ({"asking": lambda i: setattr(i, "costs", i.costs[:1])}, "which only tell may"),
        (
            {"telling": lambda i, new, _: setattr(i, "chromosomes", new)},
            "each of the 4 chromosomes",
        ),
        ({"telling": lambda i, *_: setattr(i, "costs", i.costs / 2)}, "not float64"),
        ({"telling": lambda i, new, _: np.copyto(i.chromosomes[1:], new)}, "change both together"),
        ({"telling": lambda i, *told: told}, "tell must return nothing"),
        ({"telling": remembering({})}, "holds arrays and numbers, and 'kept' is dict"),
        ({"telling": lambda i, *_: i.memory["lost"]}, r"tell failed at .*: KeyError: 'lost'"),
    ],
)
def test_a_mistake_is_named_with_its_place(script, message):
    with pytest.raises(HtgaError, match=message):
        evolved(Scripted(**script), generations=1)


def test_a_value_that_python_would_ignore_is_refused():
    class Undecorated(Scripted):
        rate: float = 0.1

    @dataclass(frozen=True)
    class Untyped(Scripted):
        population = 7

    with pytest.raises(InputError, match=r"Undecorated needs @dataclass\(frozen=True\)"):
        Undecorated()
    with pytest.raises(InputError, match="needs its type, as in population: int = 7"):
        Untyped()


@pytest.mark.parametrize("name", ["Pso", "PsoTs"])
def test_the_swarms_need_only_public_names_and_beat_random_search(name, tmp_path, monkeypatch):
    public = re.sub(r"from htga_ray\.\S+", "from htga_ray", inspect.getsource(pso))
    (tmp_path / f"{name}.py").write_text(public)
    monkeypatch.syspath_prepend(tmp_path)
    copied, own = getattr(__import__(name), name)(), getattr(htga_ray, name)()
    results = [evolved(each, evaluations=3000).state() for each in (copied, own, Scripted())]
    np.testing.assert_equal(results[0].memory, results[1].memory)
    assert results[1].cost < results[2].cost
