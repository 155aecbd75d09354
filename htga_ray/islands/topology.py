"""Which islands send migrants to which."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from numbers import Integral

import numpy as np

from htga_ray.errors import InputError
from htga_ray.islands.migration import ROUTING, migration_rng

Route = tuple[int, int]
RouteTable = dict[int, list[Route]]  # by epoch

# Called at each migration with the number of islands and a seeded generator. It returns
# (source, destination) pairs, counted from 0.
Topology = Callable[[int, np.random.Generator], Iterable[Route]]


def isolated(count: int, rng: np.random.Generator) -> list[Route]:
    return []


def ring(count: int, rng: np.random.Generator) -> list[Route]:
    return [(island, (island + 1) % count) for island in range(count)]


def two_way_ring(count: int, rng: np.random.Generator) -> list[Route]:
    return [(island, (island + side) % count) for island in range(count) for side in (-1, 1)]


def torus(count: int, rng: np.random.Generator) -> list[Route]:
    """Four neighbours on the squarest grid that wraps round. A prime count makes one row."""
    rows = max(size for size in range(1, math.isqrt(count) + 1) if count % size == 0)
    columns = count // rows
    return [
        (row * columns + column, (row + down) % rows * columns + (column + right) % columns)
        for row in range(rows)
        for column in range(columns)
        for down, right in ((-1, 0), (1, 0), (0, -1), (0, 1))
    ]


def fully_connected(count: int, rng: np.random.Generator) -> list[Route]:
    return [(source, destination) for source in range(count) for destination in range(count)]


def random_ring(count: int, rng: np.random.Generator) -> list[Route]:
    """A ring in a new order each time, so that every island sends once and receives once."""
    order = rng.permutation(count).tolist()
    return list(zip(order, order[1:] + order[:1], strict=True))


TOPOLOGIES: dict[str, Topology] = {
    "none": isolated,
    "ring": ring,
    "two_way_ring": two_way_ring,
    "torus": torus,
    "fully_connected": fully_connected,
    "random": random_ring,
}


def routes_of(topology: str | Topology, count: int, rng: np.random.Generator) -> list[Route]:
    """A topology's routes, checked and sorted, with no repeats and none back to its source."""
    if isinstance(topology, str):
        routes = TOPOLOGIES[topology](count, rng)
    else:
        routes = [_checked(route, count) for route in topology(count, rng)]
    return sorted({route for route in routes if route[0] != route[1]})


def _checked(route: object, count: int) -> Route:
    ends = tuple(route) if isinstance(route, Iterable) else ()
    if len(ends) != 2 or not all(isinstance(e, Integral) and 0 <= int(e) < count for e in ends):
        raise InputError(
            f"islands.topology gave the route {route!r}; a route is a pair "
            f"(source, destination) of islands from 0 to {count - 1}"
        )
    return int(ends[0]), int(ends[1])


def routes_at(topology: str | Topology, count: int, seed: int, epoch: int) -> list[Route]:
    return routes_of(topology, count, migration_rng(seed, ROUTING, 0, epoch))


def given_by_driver(count: int, rng: np.random.Generator) -> list[Route]:
    """On a worker, this stands for a user's topology, whose routes come with the polls."""
    raise LookupError("these routes have not been given")


class Neighbours:
    """The routes of one epoch, by island."""

    def __init__(self, routes: Iterable[Route]) -> None:
        self.destinations: dict[int, list[int]] = defaultdict(list)
        self.sources: dict[int, list[int]] = defaultdict(list)
        for source, destination in routes:
            self.destinations[source].append(destination)
            self.sources[destination].append(source)


class Routes:
    """A run's routes, as a worker knows them."""

    def __init__(self, topology: str | Topology, count: int, seed: int) -> None:
        self._given = RouteTable()
        self._is_given = callable(topology)
        self._varies = self._is_given or topology == "random"

        @lru_cache(maxsize=64)
        def neighbours(epoch: int) -> Neighbours:
            given = self._given.get(epoch)
            return Neighbours(routes_at(topology, count, seed, epoch) if given is None else given)

        self._neighbours = neighbours

    def update(self, given: RouteTable, oldest_epoch: int) -> None:
        known = self._given | given
        self._given = {epoch: routes for epoch, routes in known.items() if epoch >= oldest_epoch}

    def knows(self, epoch: int) -> bool:
        return not self._is_given or epoch in self._given

    def at(self, epoch: int) -> Neighbours:
        return self._neighbours(epoch if self._varies else 0)
