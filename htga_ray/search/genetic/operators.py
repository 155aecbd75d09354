"""The paper's crossovers and mutations. Any keys are feasible, so none of them needs a repair."""

import numpy as np

from htga_ray.search.arrays import Indices
from htga_ray.search.genetic.initialisation import shortest_option
from htga_ray.search.genetic.keys import MS, OA, Encoding, Keys
from htga_ray.search.jit import helper, kernel
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_bits, random_unit


@helper
def two_points(rng: Rng, genes: int) -> tuple[int, int]:
    """Two places in ascending order, distinct unless there is only one."""
    one = random_below(rng, genes)
    other = (one + 1 + random_below(rng, genes - 1)) % genes
    return min(one, other), max(one, other)


@helper
def reverse_order(encoding: Encoding, keys: Keys, first: int, last: int) -> None:
    """Two-point crossover on OA: reverse the sorted genes from `first` to `last`."""
    low, high = encoding.place_key[first], encoding.place_key[last]
    for operation in range(keys.shape[1]):
        if low <= keys[OA, operation] <= high:
            keys[OA, operation] = low + high - keys[OA, operation]


@helper
def reverse_machines(keys: Keys, first: int, last: int) -> None:
    """Two-point crossover on MS: reverse the genes from `first` to `last`."""
    for offset in range((last - first + 1) // 2):
        left, right = first + offset, last - offset
        keys[MS, left], keys[MS, right] = keys[MS, right], keys[MS, left]


@helper
def take_alternate(genes: Keys, mate: Keys, parity: int) -> None:
    """Uniform crossover on one half: take the mate's even or odd genes."""
    for operation in range(parity, len(genes), 2):
        genes[operation] = mate[operation]


@kernel
def cross(
    encoding: Encoding, rng: Rng, child: Keys, mate: Keys, rate: float, two_point_share: float
) -> None:
    """Each half of `child`, which is a copy of the first parent, may have a crossover."""
    for half in range(2):
        if random_unit(rng) >= rate:
            continue
        if random_unit(rng) >= two_point_share:
            take_alternate(child[half], mate[half], random_below(rng, 2))
            continue
        first, last = two_points(rng, child.shape[1])
        if half == OA:
            reverse_order(encoding, child, first, last)
        else:
            reverse_machines(child, first, last)


@kernel
def rekey(rng: Rng, keys: Keys, rate: float) -> None:
    """Random mutation: each gene of either half may draw a new key."""
    # One draw serves an operation's two genes.
    threshold = np.uint64(rate * 2.0**32)
    for operation in range(keys.shape[1]):
        bits = random_bits(rng)
        if bits >> np.uint64(32) < threshold:
            keys[OA, operation] = random_bits(rng)
        if bits & np.uint64(0xFFFFFFFF) < threshold:
            keys[MS, operation] = random_bits(rng)


@helper
def shorten(shop: ProblemData, encoding: Encoding, rng: Rng, keys: Keys, rate: float) -> None:
    """Neighbourhood search on MS: each operation may move to its shortest machine."""
    for operation in range(shop.num_operations):
        if random_unit(rng) < rate:
            keys[MS, operation] = encoding.option_key[shortest_option(shop, operation)]


@helper
def pick_genes(rng: Rng, genes: Indices, count: int, operations: int) -> int:
    """Choose `count` distinct operations, and return the number of their orderings."""
    picked, orderings = 0, 1
    while picked < count:
        genes[picked] = random_below(rng, operations)
        is_new = True
        for earlier in range(picked):
            is_new = is_new and genes[earlier] != genes[picked]
        if is_new:
            picked += 1
            orderings *= picked
    return orderings


@helper
def permute(keys: Keys, genes: Indices, ordering: int) -> None:
    """Neighbourhood search on OA. Orderings 0 to N! - 1 are all those of the first N genes."""
    place = 1
    while ordering:
        one, other = genes[place], genes[place - ordering % (place + 1)]
        keys[OA, one], keys[OA, other] = keys[OA, other], keys[OA, one]
        ordering //= place + 1
        place += 1
