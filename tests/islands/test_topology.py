import numpy as np
import pytest

from htga_ray.errors import InputError
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.settings import IslandSettings
from htga_ray.islands.topology import TOPOLOGIES, routes_at, routes_of


def routes(topology, count, seed=0):
    return routes_of(topology, count, np.random.default_rng(seed))


def destinations(topology, count, source):
    return {to for origin, to in routes(topology, count) if origin == source}


@pytest.mark.parametrize(
    ("topology", "count", "expected"),
    [
        ("none", 4, set()),
        ("ring", 4, {1}),
        ("two_way_ring", 4, {1, 3}),
        ("two_way_ring", 2, {1}),
        ("torus", 12, {1, 3, 4, 8}),
        ("torus", 5, {1, 4}),
        ("fully_connected", 4, {1, 2, 3}),
    ],
)
def test_the_first_islands_neighbours(topology, count, expected):
    assert destinations(topology, count, 0) == expected


@pytest.mark.parametrize("topology", sorted(set(TOPOLOGIES) - {"none"}))
@pytest.mark.parametrize("count", [2, 3, 6, 7, 16])
def test_a_migrant_can_reach_every_island(topology, count):
    reached = {0}
    for _ in range(count):
        reached |= {to for source, to in routes(topology, count) if source in reached}
    assert len(reached) == count


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_a_lone_island_has_no_route(topology):
    assert routes(topology, 1) == []


def test_the_random_topology_follows_its_generator():
    assert routes("random", 8, seed=1) == routes("random", 8, seed=1) != routes("random", 8, seed=2)


@pytest.mark.parametrize("route", [(0, 3), (-1, 0), (0, 1, 2), (0.5, 1), 1])
def test_a_users_topology_is_checked(route):
    with pytest.raises(InputError, match="from 0 to 2"):
        routes(lambda count, rng: [route], 3)


@pytest.mark.parametrize("count", range(2, 10))
def test_sections_are_exchanged_wherever_every_island_hears_from_all(count):
    for name in TOPOLOGIES:
        spec = SearchSpec(None, [None] * count, IslandSettings(count, name, delay=0), seed=0)
        is_complete = len(routes_at(name, count, 0, 0)) == count * (count - 1)
        assert spec.exchanges_sections == is_complete, name
