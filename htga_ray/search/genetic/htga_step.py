"""One generation of the HTGA, as a loop that can pause after any evaluation.

Each slot for a chromosome has a source that fills it, and keeps the best of its trials: one at
initialisation or in a mating, an array's rows in a Taguchi experiment, N! in a neighbourhood
search. When every slot is full, the offspring go through selection one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices, Integers
from htga_ray.search.decoder import STEP_WORK, Decoding, decode, limit_reached, record
from htga_ray.search.genetic import initialisation, operators
from htga_ray.search.genetic.keys import Encoding, Keys, copy_keys, read_keys, write_keys
from htga_ray.search.genetic.selection import Chromosomes, build_wheel, select, spin
from htga_ray.search.genetic.taguchi import MatrixExperiment, ms_trial, oa_trial
from htga_ray.search.jit import helper, kernel
from htga_ray.search.orthogonal_array import row_score
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.state import EVALUATIONS, GENERATIONS, SearchState

# The entries of `HtgaState.sources`.
GLOBAL_SELECTION, RANDOM_SELECTION, MATING, TAGUCHI_OA, TAGUCHI_MS, NEIGHBOURHOOD = range(6)
# Places in `HtgaState.cursor`: the slot being filled, its next trial, and how many it has.
SLOT, TRIAL, TRIALS = range(3)


class HtgaState(NamedTuple):
    """The parameters, the chromosomes, and the place that a generation has reached."""

    crossover_rate: float
    two_point_share: float
    mutation_rate: float
    spacing: float
    sources: NDArray[np.uint8]
    cursor: Integers
    genes: Indices  # those that the neighbourhood search is permuting
    child: Keys  # scratch
    slots: Chromosomes
    experiment: MatrixExperiment
    encoding: Encoding


@kernel
def advance(
    shop: ProblemData, htga: HtgaState, decoding: Decoding, search: SearchState, limits: StepLimits
) -> None:
    """Go on until initialisation or the generation ends, a limit is met, or a step is over."""
    slots, cursor, num_slots = htga.slots, htga.cursor, len(htga.sources)
    decoding.work[0] = 0
    if cursor[SLOT] >= slots.size:
        build_wheel(slots)

    while cursor[SLOT] < num_slots:
        if decoding.work[0] >= STEP_WORK or limit_reached(search, limits):
            return
        slot = cursor[SLOT]
        if cursor[TRIAL] == 0:
            slots.cost[slot] = NEVER
            cursor[TRIALS] = _begin(shop, htga, search.rng)
        _trial(shop, htga, decoding, search)
        cursor[TRIAL] += 1
        if cursor[TRIAL] == cursor[TRIALS]:
            cursor[SLOT], cursor[TRIAL] = slot + 1, 0
            if cursor[SLOT] == slots.size:
                return

    while slots.size + cursor[TRIAL] < num_slots:
        if decoding.work[0] >= STEP_WORK:
            return
        decoding.work[0] += select(slots, slots.size + cursor[TRIAL], htga.spacing)
        cursor[TRIAL] += 1
    cursor[SLOT], cursor[TRIAL] = slots.size, 0
    search.counters[GENERATIONS] += 1


@kernel
def evaluate(
    shop: ProblemData,
    slots: Chromosomes,
    encoding: Encoding,
    decoding: Decoding,
    search: SearchState,
    slot: int,
) -> int:
    """Decode a schedule, keep it in the slot unless that holds better, and return its cost."""
    cost = decode(shop, decoding)
    record(search, decoding, cost)
    if cost <= slots.cost[slot]:
        tie_break = 0.0
        for machine in range(shop.num_machines):
            tie_break += float(decoding.machine_end[machine]) ** 2
        if cost < slots.cost[slot] or tie_break <= slots.tie_break[slot]:
            slots.cost[slot], slots.tie_break[slot] = cost, tie_break
            write_keys(shop, encoding, decoding, slots.keys[slot])
    return cost


@helper
def _begin(shop: ProblemData, htga: HtgaState, rng: Rng) -> int:
    """Choose the parents of a slot, and return its number of trials.

    They are copied, because a migrant may take a parent's place between two trials.
    """
    slots, experiment = htga.slots, htga.experiment
    slot, parents = htga.cursor[SLOT], experiment.parents
    source = htga.sources[slot]
    if source == NEIGHBOURHOOD:
        copy_keys(slots.keys[random_below(rng, slots.size)], parents[0])
        operators.shorten(shop, htga.encoding, rng, parents[0], htga.mutation_rate)
        count = min(2 + random_below(rng, len(htga.genes) - 1), shop.num_operations)
        return operators.pick_genes(rng, htga.genes, count, shop.num_operations)
    if source == TAGUCHI_MS and htga.sources[slot - 1] == TAGUCHI_OA:
        copy_keys(slots.keys[slot - 1], parents[0])
    elif source in (TAGUCHI_OA, TAGUCHI_MS):
        one, other = spin(rng, slots.wheel), spin(rng, slots.wheel)
        copy_keys(slots.keys[one], parents[0])
        copy_keys(slots.keys[(other + (one == other)) % slots.size], parents[1])
    if source == TAGUCHI_OA:
        return experiment.oa_rows + 1
    if source == TAGUCHI_MS:
        return experiment.ms_rows // len(experiment.tile.cost) + 1
    return 1


@helper
def _trial(shop: ProblemData, htga: HtgaState, decoding: Decoding, search: SearchState) -> None:
    slots, experiment, encoding = htga.slots, htga.experiment, htga.encoding
    slot, trial, child = htga.cursor[SLOT], htga.cursor[TRIAL], htga.child
    source, is_last = htga.sources[slot], trial + 1 == htga.cursor[TRIALS]
    if source in (GLOBAL_SELECTION, RANDOM_SELECTION):
        initialisation.random_order(shop, search.rng, decoding)
        if source == GLOBAL_SELECTION:
            initialisation.least_loaded_machines(shop, search.rng, decoding, False)
        else:
            initialisation.random_machines(shop, search.rng, decoding)
    elif source == TAGUCHI_MS:
        best_row = ms_trial(shop, encoding, experiment, trial, decoding)
        if not is_last:
            search.counters[EVALUATIONS] += len(experiment.tile.cost)
        if best_row >= slots.cost[slot] and not is_last:
            return
    else:
        if source == MATING:
            _mate(htga, search.rng)
        elif source == TAGUCHI_OA:
            oa_trial(shop, experiment, trial, child)
        else:
            copy_keys(experiment.parents[0], child)
            operators.permute(child, htga.genes, trial)
        read_keys(shop, encoding, child, decoding)

    cost = evaluate(shop, slots, encoding, decoding, search, slot)
    if source == TAGUCHI_OA and not is_last:
        experiment.scores[trial] = row_score(cost)
        if trial == 0:  # the first parent itself, which is no offspring
            slots.cost[slot] = NEVER


@helper
def _mate(htga: HtgaState, rng: Rng) -> None:
    """Reproduction, crossover and random mutation."""
    child, slots = htga.child, htga.slots
    copy_keys(slots.keys[spin(rng, slots.wheel)], child)
    mate = slots.keys[spin(rng, slots.wheel)]
    operators.cross(htga.encoding, rng, child, mate, htga.crossover_rate, htga.two_point_share)
    operators.rekey(rng, child, htga.mutation_rate)
