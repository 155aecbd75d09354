"""SplitMix64 random numbers. The state is an array, so it travels with its island."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.jit import helper

Rng = NDArray[np.uint64]


def new_rng(seed: np.random.SeedSequence) -> Rng:
    return np.array(seed.generate_state(1, np.uint64))


@helper
def random_bits(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def random_below(rng: Rng, bound: int) -> int:
    """An integer in [0, bound), for a bound below 2**31."""
    return int(np.int64(random_bits(rng) >> np.uint64(32)) * np.int64(bound) >> 32)


@helper
def random_unit(rng: Rng) -> float:
    """A number in [0, 1)."""
    return float(np.int64(random_bits(rng) >> np.uint64(11))) * 2.0**-53


@helper
def shuffle(rng: Rng, items: NDArray[Any], count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = random_below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
