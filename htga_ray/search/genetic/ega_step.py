"""One generation of the eGA, as a loop that can pause after any child.

Genes are integers: a sequence of job numbers, and an option for each operation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, Times
from htga_ray.search.decoder import (
    STEP_WORK,
    Decoding,
    decode,
    jobs_to_operations,
    limit_reached,
    record,
)
from htga_ray.search.genetic import initialisation
from htga_ray.search.genetic.keys import Encoding, copy_keys, sort_by_start
from htga_ray.search.genetic.operators import two_points
from htga_ray.search.jit import helper, kernel
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit, shuffle
from htga_ray.search.state import GENERATIONS, SearchState

SEQUENCE, OPTIONS = 0, 1


class EgaState(NamedTuple):
    """Chromosomes by slot: the population first, then this generation's children."""

    size: int  # of the population
    num_global: int  # initial individuals made by global selection
    num_local: int
    tournament: int
    crossover_rate: float
    mutation_rate: float
    swap_rate: float
    machine_tournament: int
    steady_state: bool
    write_back: bool
    tie_break: bool
    likeness: float  # the share of places in which the sequences of twins agree
    genes: Indices  # [slot, SEQUENCE or OPTIONS, place]
    cost: Times
    strain: Reals  # the sum of the machines' loads to the fourth power
    filled: Integers  # one counter of slots
    encoding: Encoding  # scratch, as are the rest
    jobs: Indices
    spare: Indices  # one longer than a sequence
    is_kept: NDArray[np.bool_]  # by job


@kernel
def advance(
    shop: ProblemData, ega: EgaState, decoding: Decoding, search: SearchState, limits: StepLimits
) -> None:
    """Go on until initialisation or the generation ends, a limit is met, or a step is over."""
    decoding.work[0] = 0
    worst = _worst(ega)
    while decoding.work[0] < STEP_WORK and not limit_reached(search, limits):
        slot = ega.filled[0]
        if slot < ega.size:
            _initialise(shop, ega, search.rng, decoding, slot)
        else:
            _breed(shop, ega, search.rng, ega.genes[slot])
        competes = ega.steady_state and slot >= ega.size
        evaluate(shop, ega, decoding, search, slot, ega.cost[worst] if competes else NEVER)
        if competes and not _beats(ega, worst, slot):
            decoding.work[0] += _admit(ega, slot, worst)
            worst = _worst(ega)
        ega.filled[0] += 1
        if ega.filled[0] == ega.size:
            return
        if ega.filled[0] == len(ega.genes):
            if not ega.steady_state:
                _replace_population(ega)
            ega.filled[0] = ega.size
            search.counters[GENERATIONS] += 1
            return


@kernel
def read_genes(shop: ProblemData, genes: Indices, decoding: Decoding) -> None:
    for place in range(shop.num_operations):
        decoding.order[place] = genes[SEQUENCE, place]
        decoding.option[place] = genes[OPTIONS, place]
    jobs_to_operations(shop, decoding)


@kernel
def evaluate(
    shop: ProblemData,
    ega: EgaState,
    decoding: Decoding,
    search: SearchState,
    slot: int,
    cutoff: int,
) -> None:
    """Of a chromosome that costs more than `cutoff`, only the cost is wanted."""
    read_genes(shop, ega.genes[slot], decoding)
    ega.cost[slot] = decode(shop, decoding)
    record(search, decoding, ega.cost[slot])
    if ega.cost[slot] > cutoff:
        return
    ega.strain[slot] = _strain(shop, decoding)
    if ega.write_back:
        sort_by_start(shop, ega.encoding, decoding)
        for place in range(shop.num_operations):
            ega.genes[slot, SEQUENCE, place] = shop.job_of[decoding.order[place]]


@helper
def _strain(shop: ProblemData, decoding: Decoding) -> float:
    """Lower where there is less work, and much lower where the busiest machines have less."""
    for machine in range(shop.num_machines):
        decoding.load[machine] = 0
    for option in decoding.option:
        decoding.load[shop.option_machine[option]] += shop.option_duration[option]
    strain = 0.0
    for machine in range(shop.num_machines):
        strain += float(decoding.load[machine]) ** 4
    return strain


@helper
def _initialise(shop: ProblemData, ega: EgaState, rng: Rng, decoding: Decoding, slot: int) -> None:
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
def _breed(shop: ProblemData, ega: EgaState, rng: Rng, child: Indices) -> None:
    operations = shop.num_operations
    copy_keys(ega.genes[_tournament(ega, rng)], child)
    if random_unit(rng) < ega.crossover_rate:
        mate = ega.genes[_tournament(ega, rng)]
        is_uniform = random_below(rng, 2) == 0
        first, last = two_points(rng, operations)
        for operation in range(operations):
            takes = random_below(rng, 2) == 0 if is_uniform else first <= operation <= last
            own, other = child[OPTIONS, operation], mate[OPTIONS, operation]
            child[OPTIONS, operation] = other if takes else own
        for job in range(shop.num_jobs):
            ega.is_kept[job] = random_below(rng, 2) == 0
        pox(child[SEQUENCE], mate[SEQUENCE], ega.is_kept, ega.spare)
    for place in range(operations):
        if random_unit(rng) < ega.mutation_rate:
            child[OPTIONS, place] = _mutated_option(shop, ega, rng, place)
        if random_unit(rng) < ega.swap_rate:
            partner, sequence = random_below(rng, operations), child[SEQUENCE]
            sequence[place], sequence[partner] = sequence[partner], sequence[place]


@helper
def _mutated_option(shop: ProblemData, ega: EgaState, rng: Rng, operation: int) -> int:
    """The fastest of a few eligible machines, or of all."""
    if ega.machine_tournament == 0:
        return initialisation.shortest_option(shop, operation)
    first = np.int64(shop.first_option[operation])
    choices = shop.first_option[operation + 1] - first
    winner = first + random_below(rng, choices)
    for _ in range(ega.machine_tournament - 1):
        rival = first + random_below(rng, choices)
        if shop.option_duration[rival] < shop.option_duration[winner]:
            winner = rival
    return int(winner)


@helper
def pox(sequence: Indices, mate: Indices, is_kept: NDArray[np.bool_], spare: Indices) -> None:
    """The kept jobs stay in their places, and the others fill the rest in the mate's order."""
    # Written always and kept only if wanted, which spares unpredictable branches.
    count = np.uint32(0)
    for job in mate:
        spare[count] = job
        count = np.uint32(count + (not is_kept[job]))
    count = np.uint32(0)
    for place in range(len(sequence)):
        job = sequence[place]
        moves = np.uint32(not is_kept[job])
        sequence[place] = job + moves * (spare[count] - job)
        count = np.uint32(count + moves)


@helper
def _tournament(ega: EgaState, rng: Rng) -> int:
    winner = random_below(rng, ega.size)
    for _ in range(ega.tournament - 1):
        rival = random_below(rng, ega.size)
        if _beats(ega, rival, winner):
            winner = rival
    return winner


@helper
def _replace_population(ega: EgaState) -> None:
    """The children, who are one fewer than the population, replace all of it but the best."""
    best = 0
    for individual in range(ega.size):
        if not _beats(ega, best, individual):
            best = individual
    for individual in range(ega.size):
        _copy(ega, ega.size + individual - 1 if individual else best, individual)


@helper
def _admit(ega: EgaState, child: int, worst: int) -> int:
    """A child replaces its twin, or else the worst individual. Returns the work done.

    Twins have equal costs and loads, and like sequences.
    """
    loser, work, places = worst, 4 * ega.size, ega.genes.shape[2]
    for individual in range(ega.size):
        if ega.cost[individual] == ega.cost[child] and ega.strain[individual] == ega.strain[child]:
            alike, work = 0, work + places
            for place in range(places):
                alike += ega.genes[individual, SEQUENCE, place] == ega.genes[child, SEQUENCE, place]
            if alike >= ega.likeness * places:
                loser = individual
                break
    _copy(ega, child, loser)
    return work


@helper
def _worst(ega: EgaState) -> int:
    worst = int(np.int64(0))  # a literal would compile the helpers twice
    for individual in range(ega.size):
        if _beats(ega, worst, individual):
            worst = individual
    return worst


@helper
def _beats(ega: EgaState, one: int, other: int) -> bool:
    if ega.cost[one] != ega.cost[other]:
        return bool(ega.cost[one] < ega.cost[other])
    return ega.tie_break and bool(ega.strain[one] < ega.strain[other])


@helper
def _copy(ega: EgaState, source: int, target: int) -> None:
    copy_keys(ega.genes[source], ega.genes[target])
    ega.cost[target], ega.strain[target] = ega.cost[source], ega.strain[source]
