"""One generation of the eGA, as a loop that can pause after any child.

Genes are integers: a sequence of job numbers, and an option for each operation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Times
from htga_ray.search.genetic.decoder import (
    STEP_WORK,
    Draft,
    decode,
    jobs_to_operations,
    limit_reached,
    record,
)
from htga_ray.search.genetic.founding import (
    least_loaded_machines,
    random_machines,
    random_order,
    shortest_option,
)
from htga_ray.search.genetic.keys import copy_keys
from htga_ray.search.genetic.operators import two_points
from htga_ray.search.jit import helper, kernel
from htga_ray.search.ledger import GENERATIONS, Ledger
from htga_ray.search.rng import Rng, random_below, random_unit, shuffle
from htga_ray.search.shop import Shop

SEQUENCE, OPTIONS = 0, 1


class Herd(NamedTuple):
    """Chromosomes by slot: the members first, then the generation that will replace them."""

    members: int
    global_founders: int
    local_founders: int
    tournament: int
    crossover_rate: float
    mutation_rate: float
    genes: Indices  # [slot, SEQUENCE or OPTIONS, place]
    makespan: Times
    filled: Integers  # one counter of slots
    jobs: Indices  # scratch
    is_kept: NDArray[np.bool_]  # scratch, by job


@kernel
def advance(
    shop: Shop, herd: Herd, draft: Draft, ledger: Ledger, evaluations: int, target: int
) -> None:
    """Go on to the end of the founding or of the generation, a limit, or one step's work."""
    draft.work[0] = 0
    while draft.work[0] < STEP_WORK and not limit_reached(ledger, evaluations, target):
        slot = herd.filled[0]
        if slot < herd.members:
            _found(shop, herd, ledger.rng, draft, slot)
        else:
            _breed(shop, herd, ledger.rng, herd.genes[slot])
        evaluate(shop, herd, draft, ledger, slot)
        herd.filled[0] += 1
        if herd.filled[0] == herd.members:
            return
        if herd.filled[0] == len(herd.genes):
            _succeed(herd)
            ledger.tally[GENERATIONS] += 1
            return


@kernel
def read_genes(shop: Shop, genes: Indices, draft: Draft) -> None:
    for place in range(shop.num_operations):
        draft.order[place], draft.option[place] = genes[SEQUENCE, place], genes[OPTIONS, place]
    jobs_to_operations(shop, draft)


@kernel
def evaluate(shop: Shop, herd: Herd, draft: Draft, ledger: Ledger, slot: int) -> None:
    read_genes(shop, herd.genes[slot], draft)
    herd.makespan[slot] = decode(shop, draft)
    record(ledger, draft, herd.makespan[slot])


@helper
def _found(shop: Shop, herd: Herd, rng: Rng, draft: Draft, slot: int) -> None:
    if slot < herd.global_founders + herd.local_founders:
        for job in range(shop.num_jobs):
            herd.jobs[job] = job
        shuffle(rng, herd.jobs, shop.num_jobs)
        place = 0
        for job in herd.jobs:
            for operation in range(shop.first_operation[job], shop.first_operation[job + 1]):
                draft.order[place] = operation
                place += 1
        least_loaded_machines(shop, rng, draft, slot >= herd.global_founders)
    else:
        random_machines(shop, rng, draft)
    random_order(shop, rng, draft)
    for place in range(shop.num_operations):
        herd.genes[slot, SEQUENCE, place] = shop.job_of[draft.order[place]]
        herd.genes[slot, OPTIONS, place] = draft.option[place]


@helper
def _breed(shop: Shop, herd: Herd, rng: Rng, child: Indices) -> None:
    operations = shop.num_operations
    copy_keys(herd.genes[_tournament(herd, rng)], child)
    if random_unit(rng) < herd.crossover_rate:
        mate = herd.genes[_tournament(herd, rng)]
        is_uniform = random_below(rng, 2) == 0
        first, last = two_points(rng, operations)
        for operation in range(operations):
            if random_below(rng, 2) == 0 if is_uniform else first <= operation <= last:
                child[OPTIONS, operation] = mate[OPTIONS, operation]
        for job in range(shop.num_jobs):
            herd.is_kept[job] = random_below(rng, 2) == 0
        pox(child[SEQUENCE], mate[SEQUENCE], herd.is_kept)
    for place in range(operations):
        if random_unit(rng) < herd.mutation_rate:
            child[OPTIONS, place] = shortest_option(shop, place)
        if random_unit(rng) < herd.mutation_rate:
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
def _tournament(herd: Herd, rng: Rng) -> int:
    winner = random_below(rng, herd.members)
    for _ in range(herd.tournament - 1):
        rival = random_below(rng, herd.members)
        if herd.makespan[rival] < herd.makespan[winner]:
            winner = rival
    return winner


@helper
def _succeed(herd: Herd) -> None:
    """The children, who are one fewer than the members, replace all but the best."""
    best = 0
    for member in range(herd.members):
        if herd.makespan[member] <= herd.makespan[best]:
            best = member
    for member in range(herd.members):
        source = herd.members + member - 1 if member else best
        copy_keys(herd.genes[source], herd.genes[member])
        herd.makespan[member] = herd.makespan[source]
    herd.filled[0] = herd.members
