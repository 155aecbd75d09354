"""The distances that migration and the diversity curve ask a genetic population for."""

from collections.abc import Callable

import numpy as np

from htga_ray.search.arrays import Reals
from htga_ray.search.genetic.decoder import Draft
from htga_ray.search.genetic.keys import Coder, Keys, distance, write_keys
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

_DIVERSITY_SAMPLE = 8


def keys_of(shop: Shop, coder: Coder, draft: Draft, solution: Solution) -> Keys:
    """A chromosome that decodes to `solution`, or to a schedule that starts nothing later."""
    keys = np.zeros((2, shop.num_operations), coder.place_key.dtype)
    draft.option[:], draft.start[:] = solution.option, solution.start
    write_keys(shop, coder, draft, keys)
    return keys


def distances_from(keys: Keys, member_keys: Callable[[int], Keys], members: int) -> Reals:
    return np.array([distance(keys, member_keys(member)) for member in range(members)], float)


def mean_distance(member_keys: Callable[[int], Keys], members: int) -> float:
    """Over all pairs of a few members, evenly spread through the population."""
    count = min(members, _DIVERSITY_SAMPLE)
    sample = [member_keys(place * members // count) for place in range(count)]
    pairs = [distance(one, other) for place, one in enumerate(sample) for other in sample[:place]]
    return sum(pairs) / len(pairs) if pairs else 0.0
