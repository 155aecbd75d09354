"""Which islands send migrants to which."""

import math
from collections.abc import Callable, Iterable
from numbers import Integral

import numpy as np

from htga_ray.errors import InputError

Route = tuple[int, int]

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
    routes = set()
    for route in (TOPOLOGIES[topology] if isinstance(topology, str) else topology)(count, rng):
        ends = tuple(route) if isinstance(route, Iterable) else ()
        if len(ends) != 2 or not all(isinstance(e, Integral) and 0 <= int(e) < count for e in ends):
            raise InputError(
                f"islands.topology gave the route {route!r}; a route is a pair "
                f"(source, destination) of islands from 0 to {count - 1}"
            )
        if ends[0] != ends[1]:
            routes.add((int(ends[0]), int(ends[1])))
    return sorted(routes)
