"""Who breeds and who survives in the HTGA."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Reals, Times
from htga_ray.search.genetic.keys import Keys, copy_keys, distance
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_unit


class Pool(NamedTuple):
    """Chromosomes by slot: the members first, then this generation's offspring."""

    members: int
    keys: Keys
    makespan: Times
    strain: Reals  # the sum of the machines' squared end times, which decides equal makespans
    wheel: Reals  # the members' cumulative roulette weights


@helper
def build_wheel(pool: Pool) -> None:
    """A member's weight is its lead over the worst, plus half the best member's lead."""
    best = worst = pool.makespan[0]
    for member in range(pool.members):
        best, worst = min(best, pool.makespan[member]), max(worst, pool.makespan[member])
    floor = max(worst - best, 1) * 0.5
    total = 0.0
    for member in range(pool.members):
        total += worst - pool.makespan[member] + floor
        pool.wheel[member] = total


@helper
def spin(rng: Rng, wheel: Reals) -> int:
    ball = random_unit(rng) * wheel[len(wheel) - 1]
    low, high = 0, len(wheel) - 1
    while low < high:
        middle = (low + high) // 2
        if wheel[middle] <= ball:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _beats(pool: Pool, one: int, other: int) -> bool:
    if pool.makespan[one] != pool.makespan[other]:
        return bool(pool.makespan[one] < pool.makespan[other])
    return bool(pool.strain[one] < pool.strain[other])


@kernel
def offer(pool: Pool, child: int, spacing: float) -> int:
    """Let an offspring take the worst member's place, unless it is worse. Returns the work done.

    Members within `spacing` of it are its duplicates. It must then be as good as all of them,
    and it replaces the nearest.
    """
    loser = int(np.int64(0))  # a literal would compile the helpers twice
    for member in range(pool.members):
        if _beats(pool, loser, member):
            loser = member
    if _beats(pool, loser, child):
        return pool.members
    work = pool.members * (10 + pool.keys.shape[2] // 2)
    nearest = spacing
    for member in range(pool.members):
        apart = distance(pool.keys[child], pool.keys[member])
        if apart <= spacing and _beats(pool, member, child):
            return work
        if apart <= nearest:
            loser, nearest = member, apart
    copy_keys(pool.keys[child], pool.keys[loser])
    pool.makespan[loser], pool.strain[loser] = pool.makespan[child], pool.strain[child]
    return work
