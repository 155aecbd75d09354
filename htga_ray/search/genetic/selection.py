"""The HTGA's selection of parents, by roulette wheel, and of survivors."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Integers, Reals, Times
from htga_ray.search.genetic.keys import Keys, copy_keys, distance
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_unit


class Chromosomes(NamedTuple):
    """Chromosomes by slot: the population first, then this generation's offspring."""

    size: int  # of the population
    keys: Keys
    cost: Times
    tie_break: Reals  # for equal costs: the sum of the machines' squared end times
    wheel: Reals  # the individuals' cumulative roulette weights


@helper
def build_wheel(slots: Chromosomes) -> None:
    """An individual's weight is its lead over the worst, plus half the best individual's lead."""
    best = worst = slots.cost[0]
    for individual in range(slots.size):
        best, worst = min(best, slots.cost[individual]), max(worst, slots.cost[individual])
    floor = max(worst - best, 1) * 0.5
    total = 0.0
    for individual in range(slots.size):
        total += worst - slots.cost[individual] + floor
        slots.wheel[individual] = total


@helper
def spin(rng: Rng, wheel: Reals) -> int:
    point = random_unit(rng) * wheel[len(wheel) - 1]
    return int(np.searchsorted(wheel[:-1], point, side="right"))


@kernel
def roulette(slots: Chromosomes, rng: Rng, chosen: Integers) -> None:
    build_wheel(slots)
    for place in range(len(chosen)):
        chosen[place] = spin(rng, slots.wheel)


@helper
def _beats(slots: Chromosomes, one: int, other: int) -> bool:
    if slots.cost[one] != slots.cost[other]:
        return bool(slots.cost[one] < slots.cost[other])
    return bool(slots.tie_break[one] < slots.tie_break[other])


@kernel
def select(slots: Chromosomes, child: int, spacing: float) -> int:
    """Let an offspring replace the worst individual, unless it is worse. Returns the work done.

    Individuals within `spacing` of it are its duplicates. It must then be as good as all of them,
    and it replaces the nearest.
    """
    loser = int(np.int64(0))  # a literal would compile the helpers twice
    for individual in range(slots.size):
        if _beats(slots, loser, individual):
            loser = individual
    if _beats(slots, loser, child):
        return slots.size
    work = slots.size * (10 + slots.keys.shape[2] // 2)
    nearest = spacing
    for individual in range(slots.size):
        apart = distance(slots.keys[child], slots.keys[individual])
        if apart <= spacing and _beats(slots, individual, child):
            return work
        if apart <= nearest:
            loser, nearest = individual, apart
    copy_keys(slots.keys[child], slots.keys[loser])
    slots.cost[loser], slots.tie_break[loser] = slots.cost[child], slots.tie_break[child]
    return work
