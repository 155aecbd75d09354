"""One generation of the eGA, as a loop that can pause after any child.

Genes are integers: a sequence of job numbers, and an option for each operation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import Indices, Integers, Times
from htga_ray.search.decoder import (
    STEP_WORK,
    Decoding,
    decode,
    jobs_to_operations,
    limit_reached,
    record,
)
from htga_ray.search.genetic import initialisation
from htga_ray.search.genetic.keys import copy_keys
from htga_ray.search.genetic.operators import two_points
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_below, random_unit, shuffle
from htga_ray.search.shop import Shop
from htga_ray.search.state import GENERATIONS, SearchState

SEQUENCE, OPTIONS = 0, 1


class EgaState(NamedTuple):
    """Chromosomes by slot: the population first, then the generation that will replace it."""

    size: int  # of the population
    num_global: int  # initial individuals made by global selection
    num_local: int
    tournament: int
    crossover_rate: float
    mutation_rate: float
    genes: Indices  # [slot, SEQUENCE or OPTIONS, place]
    cost: Times
    filled: Integers  # one counter of slots
    jobs: Indices  # scratch
    is_kept: NDArray[np.bool_]  # scratch, by job


@kernel
def advance(
    shop: Shop, ega: EgaState, decoding: Decoding, search: SearchState, limits: StepLimits
) -> None:
    """Go on until initialisation or the generation ends, a limit is met, or a step is over."""
    decoding.work[0] = 0
    while decoding.work[0] < STEP_WORK and not limit_reached(search, limits):
        slot = ega.filled[0]
        if slot < ega.size:
            _initialise(shop, ega, search.rng, decoding, slot)
        else:
            _breed(shop, ega, search.rng, ega.genes[slot])
        evaluate(shop, ega, decoding, search, slot)
        ega.filled[0] += 1
        if ega.filled[0] == ega.size:
            return
        if ega.filled[0] == len(ega.genes):
            _replace_population(ega)
            search.tally[GENERATIONS] += 1
            return


@kernel
def read_genes(shop: Shop, genes: Indices, decoding: Decoding) -> None:
    for place in range(shop.num_operations):
        decoding.order[place] = genes[SEQUENCE, place]
        decoding.option[place] = genes[OPTIONS, place]
    jobs_to_operations(shop, decoding)


@kernel
def evaluate(shop: Shop, ega: EgaState, decoding: Decoding, search: SearchState, slot: int) -> None:
    read_genes(shop, ega.genes[slot], decoding)
    ega.cost[slot] = decode(shop, decoding)
    record(search, decoding, ega.cost[slot])


@helper
def _initialise(shop: Shop, ega: EgaState, rng: Rng, decoding: Decoding, slot: int) -> None:
    if slot < ega.num_global + ega.num_local:
        for job in range(shop.num_jobs):
            ega.jobs[job] = job
        shuffle(rng, ega.jobs, shop.num_jobs)
        place = 0
        for job in ega.jobs:
            for operation in range(shop.first_operation[job], shop.first_operation[job + 1]):
                decoding.order[place] = operation
                place += 1
        initialisation.least_loaded_machines(shop, rng, decoding, slot >= ega.num_global)
    else:
        initialisation.random_machines(shop, rng, decoding)
    initialisation.random_order(shop, rng, decoding)
    for place in range(shop.num_operations):
        ega.genes[slot, SEQUENCE, place] = shop.job_of[decoding.order[place]]
        ega.genes[slot, OPTIONS, place] = decoding.option[place]


@helper
def _breed(shop: Shop, ega: EgaState, rng: Rng, child: Indices) -> None:
    operations = shop.num_operations
    copy_keys(ega.genes[_tournament(ega, rng)], child)
    if random_unit(rng) < ega.crossover_rate:
        mate = ega.genes[_tournament(ega, rng)]
        is_uniform = random_below(rng, 2) == 0
        first, last = two_points(rng, operations)
        for operation in range(operations):
            if random_below(rng, 2) == 0 if is_uniform else first <= operation <= last:
                child[OPTIONS, operation] = mate[OPTIONS, operation]
        for job in range(shop.num_jobs):
            ega.is_kept[job] = random_below(rng, 2) == 0
        pox(child[SEQUENCE], mate[SEQUENCE], ega.is_kept)
    for place in range(operations):
        if random_unit(rng) < ega.mutation_rate:
            child[OPTIONS, place] = initialisation.shortest_option(shop, place)
        if random_unit(rng) < ega.mutation_rate:
            other, sequence = random_below(rng, operations), child[SEQUENCE]
            sequence[place], sequence[other] = sequence[other], sequence[place]


@helper
def pox(sequence: Indices, mate: Indices, is_kept: NDArray[np.bool_]) -> None:
    """The kept jobs stay in their places, and the others fill the rest in the mate's order."""
    source = 0
    for place in range(len(sequence)):
        if not is_kept[sequence[place]]:
            while is_kept[mate[source]]:
                source += 1
            sequence[place] = mate[source]
            source += 1


@helper
def _tournament(ega: EgaState, rng: Rng) -> int:
    winner = random_below(rng, ega.size)
    for _ in range(ega.tournament - 1):
        rival = random_below(rng, ega.size)
        if ega.cost[rival] < ega.cost[winner]:
            winner = rival
    return winner


@helper
def _replace_population(ega: EgaState) -> None:
    """The children, who are one fewer than the population, replace all of it but the best."""
    best = 0
    for individual in range(ega.size):
        if ega.cost[individual] <= ega.cost[best]:
            best = individual
    for individual in range(ega.size):
        source = ega.size + individual - 1 if individual else best
        copy_keys(ega.genes[source], ega.genes[individual])
        ega.cost[individual] = ega.cost[source]
    ega.filled[0] = ega.size
