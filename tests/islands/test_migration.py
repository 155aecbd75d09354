import numpy as np
import pytest
from matplotlib.figure import Figure

from htga_ray.charts.convergence import ConvergenceChart
from htga_ray.islands.checkpoint import read_checkpoint, restore
from htga_ray.islands.evolving import EvolvingIsland
from htga_ray.islands.messages import IslandStart, SearchSpec
from htga_ray.islands.migration import Migrants, place_won, select_emigrants
from htga_ray.islands.settings import REPLACEMENTS, SELECTIONS, IslandSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.problem import Problem
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from tests.islands.toy import INSTANCE, Toy, interrupted_at, search

SHOP = shop_of(INSTANCE)
TOY = Toy(size=6)


def offer(island, solution, replacement, rng):
    place = place_won(island.population, solution, replacement, rng, 0.0)
    if place is not None:
        island.admit(place, solution)
    return place is not None


def island_after(generations, seed=0):
    island = Island(SHOP, TOY, new_island(SHOP, TOY, np.random.SeedSequence(seed)))
    island.evolve(Budget(generations=generations))
    return island


@pytest.fixture(scope="module")
def champion():
    solution = island_after(600, seed=1).state().best
    assert solution.cost < island_after(1).state().cost
    return solution


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_no_member_leaves_twice(selection, rng):
    emigrants = select_emigrants(island_after(1).population, 99, selection, rng)
    assert len({emigrant.start.tobytes() for emigrant in emigrants}) == len(emigrants) == TOY.size


def test_selections_differ_in_pressure(rng):
    population = island_after(1).population

    def typical(selection):
        draws = [select_emigrants(population, 1, selection, rng)[0] for _ in range(200)]
        return np.mean([emigrant.cost for emigrant in draws])

    assert population.costs().min() == typical("best")
    assert typical("best") < typical("tournament") < typical("random")


@pytest.mark.parametrize("replacement", REPLACEMENTS)
def test_a_duplicate_is_refused(champion, replacement, rng):
    island = island_after(1)
    assert offer(island, champion, replacement, rng)
    assert not any(offer(island, champion, replacement, rng) for _ in range(20))
    assert (island.population.distances(champion) == 0).sum() == 1


@pytest.mark.parametrize("replacement", REPLACEMENTS)
def test_a_migrant_must_beat_the_member_it_would_replace(champion, replacement, rng):
    island = island_after(1)
    assert not offer(island, champion._replace(cost=10**6), replacement, rng)


def test_worst_replaces_the_worst(champion, rng):
    island = island_after(1)
    worst = island.population.costs().argmax()
    offer(island, champion, "worst", rng)
    assert island.population.costs()[worst] == champion.cost


def test_relatives_compete_for_one_place_by_default(champion, rng):
    island = island_after(1)
    for gain in range(5):
        start = champion.start.copy()
        start[0] += gain
        relative = champion._replace(cost=champion.cost - gain, start=start)
        assert offer(island, relative, "most_similar", rng)
    assert (island.population.distances(champion) < 0.1).sum() == 1


def test_an_island_admits_the_migrants_that_are_due_and_no_others(champion):
    spec = SearchSpec(SHOP, [TOY] * 2, IslandSettings(2, "ring", 2, 1, "best", "worst", delay=1), 0)
    start = IslandStart(island_after(4).state(), 1, Budget(), None)
    island = EvolvingIsland(spec, 0, start, 100, lambda: 0.0)
    island.deliver(Migrants(1, 0, 2, [champion]))
    island.deliver(Migrants(1, 0, 1, [champion] * 2))
    update, emigrants = island.evolve()
    assert [(move.epoch, move.accepted) for move in update.migrations] == [(1, True), (1, False)]
    assert update.end.best == emigrants.solutions[0].cost <= champion.cost


@pytest.mark.parametrize("delay", [0, 3])
def test_migrants_arrive_a_fixed_number_of_epochs_after_they_left(delay):
    migrations = search({"generations": 30}, {"interval": 5, "delay": delay}).migrations
    assert {(move.epoch, move.generation) for move in migrations} == {
        (epoch, 5 * (epoch + delay)) for epoch in range(1, 6 - delay)
    }


def test_an_island_waits_for_its_neighbour_and_for_nobody_else():
    """Island 2 is slow, and sends to nobody."""
    toys = [Toy(step_seconds=0.001), Toy(step_seconds=0.001), Toy(step_seconds=0.2)]
    islands = {"count": 3, "interval": 2, "topology": lambda *_: [(0, 1), (1, 0), (1, 2)]}
    outcome = search({"seconds": 1}, islands, toy=toys, host=ThreadHost(3))
    reached = {point.island: point.generation for point in outcome.curve}
    assert abs(reached[0] - reached[1]) <= 2
    assert reached[0] > reached[2] + 10


def test_the_migrants_that_a_runs_chart_marks_are_in_its_log():
    def marks(outcome):
        ConvergenceChart.of(outcome).draw(ax := Figure().subplots())
        return [
            xy for line in ax.lines if "migrant" in line.get_label() for xy in line.get_xydata()
        ]

    outcome = search({"generations": 400}, {"count": 4, "interval": 5, "replacement": "worst"})
    arrivals = [move for move in outcome.migrations if move.accepted]
    marked = marks(outcome)
    assert 0 < len(marked) < len(arrivals)
    for seconds, cost in marked:
        assert any(move.cost == cost and move.seconds <= seconds for move in arrivals)
    assert not marks(search({"generations": 400}, {"topology": "none"}))


def test_a_migrant_really_enters_its_neighbours_population(tmp_path):
    """Island 1 never changes by itself, so a better member there has come from island 0."""
    toys, path = [Toy(), Toy(frozen=True)], tmp_path / "checkpoint"
    outcome = interrupted_at(1000, {"generations": 10**6}, toy=toys, checkpoint=path)
    arrivals = [move for move in outcome.migrations if move.accepted and move.destination == 1]
    ring = IslandSettings(2, "ring", None, 1, "best", "most_similar", delay=0)
    neighbour = restore(
        read_checkpoint(path), Problem(INSTANCE), SearchSpec(SHOP, toys, ring, 0)
    ).states[1]
    alone = search({"generations": 100}, {"topology": "none"}, toy=toys)
    assert arrivals[-1].cost in neighbour.memory["cost"]
    assert arrivals[-1].cost < min(point.best for point in alone.curve if point.island == 1)


def test_every_migration_is_logged():
    islands = {"count": 3, "interval": 10, "migrants": 2, "topology": "ring"}
    migrations = search({"generations": 40}, islands).migrations
    expected = [(e, e * 10, s, (s + 1) % 3) for e in (1, 2, 3) for s in range(3) for _ in range(2)]
    assert sorted((m.epoch, m.generation, m.source, m.destination) for m in migrations) == expected
    assert {move.accepted for move in migrations} == {True, False}


def test_a_users_topology_routes_the_migrants():
    islands = {"count": 3, "topology": lambda count, rng: [(2, 0)]}
    migrations = search({"generations": 50}, islands).migrations
    assert [(move.source, move.destination) for move in migrations] == [(2, 0), (2, 0)]
