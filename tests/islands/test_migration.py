import numpy as np
import pytest

from htga_ray.islands.checkpoint import read_checkpoint
from htga_ray.islands.messages import EvolveRequest, SearchSpec
from htga_ray.islands.migration import Migrant, offer, select_emigrants
from htga_ray.islands.settings import REPLACEMENTS, SELECTIONS, IslandSettings
from htga_ray.islands.worker import IslandWorker
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.shop import shop_of
from tests.islands.toy import INSTANCE, Toy, interrupted_at, search

SHOP = shop_of(INSTANCE)
TOY = Toy(size=6)


def island_after(generations, seed=0):
    island = Island(SHOP, TOY, new_island(SHOP, TOY, np.random.SeedSequence(seed)))
    island.evolve(Budget(generations=generations))
    return island


@pytest.fixture(scope="module")
def champion():
    solution = island_after(600, seed=1).state().best
    assert solution.makespan < island_after(1).state().makespan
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
        return np.mean([emigrant.makespan for emigrant in draws])

    assert population.makespans().min() == typical("best")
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
    assert not offer(island, champion._replace(makespan=10**6), replacement, rng)


def test_worst_replaces_the_worst(champion, rng):
    island = island_after(1)
    worst = island.population.makespans().argmax()
    offer(island, champion, "worst", rng)
    assert island.population.makespans()[worst] == champion.makespan


def test_relatives_compete_for_one_place_by_default(champion, rng):
    island = island_after(1)
    for gain in range(5):
        start = champion.start.copy()
        start[0] += gain
        relative = champion._replace(makespan=champion.makespan - gain, start=start)
        assert offer(island, relative, IslandSettings().replacement, rng)
    assert (island.population.distances(champion) < 0.1).sum() == 1


def test_a_worker_admits_the_immigrants_of_a_request(champion):
    worker = IslandWorker()
    worker.prepare(SearchSpec(SHOP, [TOY], IslandSettings(), 0))
    arrivals = [Migrant(1, 1, champion)] * 2
    request = EvolveRequest(
        0, island_after(1).state(), arrivals, None, Budget(), 1, False, 0.0, 1.0
    )
    reply = worker.evolve(request)
    assert reply.accepted == [True, False]
    assert reply.state.makespan == reply.points[-1].best == champion.makespan


def test_a_migrant_really_enters_its_neighbours_population(tmp_path):
    """Island 1 never changes by itself, so a better member there has come from island 0."""
    toys, path = [Toy(), Toy(frozen=True)], tmp_path / "checkpoint"
    outcome = interrupted_at(1000, {"generations": 10**6}, toy=toys, checkpoint=path)
    arrivals = [move for move in outcome.migrations if move.accepted and move.destination == 1]
    neighbour = read_checkpoint(path, SearchSpec(SHOP, toys, IslandSettings(), 0)).states[1]
    alone = search({"generations": 100}, {"topology": "none"}, toy=toys)
    assert arrivals[-1].makespan in neighbour.memory["makespan"]
    assert arrivals[-1].makespan < min(point.best for point in alone.curve if point.island == 1)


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
