"""One generation of the HTGA, as a loop that can pause after any evaluation.

A plan says how each slot of the pool is filled. A slot keeps the best of its trials: one for a
founder or a mating, an array's rows for a Taguchi experiment, N! for a neighbourhood search.
When every slot is full, the offspring are offered to the population one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import NEVER, Indices, Integers
from htga_ray.search.genetic import operators
from htga_ray.search.genetic.decoder import STEP_WORK, Draft, decode, limit_reached, record
from htga_ray.search.genetic.founding import least_loaded_machines, random_machines, random_order
from htga_ray.search.genetic.keys import OA, Coder, Keys, copy_keys, read_keys, write_keys
from htga_ray.search.genetic.selection import Pool, build_wheel, offer, spin
from htga_ray.search.genetic.taguchi import Experiment, ms_trial, oa_trial
from htga_ray.search.jit import helper, kernel
from htga_ray.search.ledger import EVALUATIONS, GENERATIONS, Ledger
from htga_ray.search.orthogonal_array import row_score
from htga_ray.search.rng import Rng, random_below, random_unit
from htga_ray.search.shop import Shop

# The entries of a plan.
GLOBAL_FOUNDER, RANDOM_FOUNDER, MATING, TAGUCHI_OA, TAGUCHI_MS, NEIGHBOURHOOD = range(6)
# Places in `Breeder.cursor`: the slot being filled, its next trial, and how many it has.
SLOT, TRIAL, TRIALS = range(3)


class Breeder(NamedTuple):
    """The parameters, and the place that a generation has reached."""

    crossover_rate: float
    two_point_share: float
    mutation_rate: float
    spacing: float
    plan: NDArray[np.uint8]
    cursor: Integers
    genes: Indices  # those that the neighbourhood search is permuting
    child: Keys  # scratch


@kernel
def advance(
    shop: Shop,
    breeder: Breeder,
    pool: Pool,
    experiment: Experiment,
    coder: Coder,
    draft: Draft,
    ledger: Ledger,
    evaluations: int,
    target: int,
) -> None:
    """Go on to the end of the founding or of the generation, a limit, or one step's work."""
    cursor, slots = breeder.cursor, len(breeder.plan)
    draft.work[0] = 0
    if cursor[SLOT] >= pool.members:
        build_wheel(pool)

    while cursor[SLOT] < slots:
        if draft.work[0] >= STEP_WORK or limit_reached(ledger, evaluations, target):
            return
        slot = cursor[SLOT]
        if cursor[TRIAL] == 0:
            pool.makespan[slot] = NEVER
            cursor[TRIALS] = _begin(shop, breeder, pool, experiment, coder, ledger.rng)
        _trial(shop, breeder, pool, experiment, coder, draft, ledger)
        cursor[TRIAL] += 1
        if cursor[TRIAL] == cursor[TRIALS]:
            cursor[SLOT], cursor[TRIAL] = slot + 1, 0
            if cursor[SLOT] == pool.members:
                return

    while pool.members + cursor[TRIAL] < slots:
        if draft.work[0] >= STEP_WORK:
            return
        draft.work[0] += offer(pool, pool.members + cursor[TRIAL], breeder.spacing)
        cursor[TRIAL] += 1
    cursor[SLOT], cursor[TRIAL] = pool.members, 0
    ledger.tally[GENERATIONS] += 1


@kernel
def evaluate(shop: Shop, pool: Pool, coder: Coder, draft: Draft, ledger: Ledger, slot: int) -> int:
    """Decode the draft, keep it in the slot unless that holds better, and return its makespan."""
    makespan = decode(shop, draft)
    record(ledger, draft, makespan)
    if makespan <= pool.makespan[slot]:
        strain = 0.0
        for machine in range(shop.num_machines):
            strain += float(draft.machine_end[machine]) ** 2
        if makespan < pool.makespan[slot] or strain <= pool.strain[slot]:
            pool.makespan[slot], pool.strain[slot] = makespan, strain
            write_keys(shop, coder, draft, pool.keys[slot])
    return makespan


@helper
def _begin(
    shop: Shop, breeder: Breeder, pool: Pool, experiment: Experiment, coder: Coder, rng: Rng
) -> int:
    """Choose the parents of a slot, and return its number of trials.

    They are copied, because a migrant may take a parent's place between two trials.
    """
    slot, parents = breeder.cursor[SLOT], experiment.parents
    kind = breeder.plan[slot]
    if kind == NEIGHBOURHOOD:
        copy_keys(pool.keys[random_below(rng, pool.members)], parents[0])
        operators.shorten(shop, coder, rng, parents[0], breeder.mutation_rate)
        count = min(2 + random_below(rng, len(breeder.genes) - 1), shop.num_operations)
        return operators.pick_genes(rng, breeder.genes, count, shop.num_operations)
    if kind == TAGUCHI_MS and breeder.plan[slot - 1] == TAGUCHI_OA:
        copy_keys(pool.keys[slot - 1], parents[0])
    elif kind in (TAGUCHI_OA, TAGUCHI_MS):
        one, other = spin(rng, pool.wheel), spin(rng, pool.wheel)
        copy_keys(pool.keys[one], parents[0])
        copy_keys(pool.keys[(other + (one == other)) % pool.members], parents[1])
    if kind == TAGUCHI_OA:
        return experiment.oa_rows + 1
    if kind == TAGUCHI_MS:
        return experiment.ms_rows // len(experiment.lanes.makespan) + 1
    return 1


@helper
def _trial(
    shop: Shop,
    breeder: Breeder,
    pool: Pool,
    experiment: Experiment,
    coder: Coder,
    draft: Draft,
    ledger: Ledger,
) -> None:
    slot, trial, child = breeder.cursor[SLOT], breeder.cursor[TRIAL], breeder.child
    kind, is_last = breeder.plan[slot], trial + 1 == breeder.cursor[TRIALS]
    if kind in (GLOBAL_FOUNDER, RANDOM_FOUNDER):
        random_order(shop, ledger.rng, draft)
        if kind == GLOBAL_FOUNDER:
            least_loaded_machines(shop, ledger.rng, draft, False)
        else:
            random_machines(shop, ledger.rng, draft)
    elif kind == TAGUCHI_MS:
        best_row = ms_trial(shop, coder, experiment, trial, draft)
        if not is_last:
            ledger.tally[EVALUATIONS] += len(experiment.lanes.makespan)
        if best_row >= pool.makespan[slot] and not is_last:
            return
    else:
        if kind == MATING:
            _mate(breeder, pool, coder, ledger.rng)
        elif kind == TAGUCHI_OA:
            oa_trial(shop, experiment, trial, child)
        else:
            copy_keys(experiment.parents[0], child)
            operators.permute(child, breeder.genes, trial)
        read_keys(shop, coder, child, draft)

    makespan = evaluate(shop, pool, coder, draft, ledger, slot)
    if kind == TAGUCHI_OA and not is_last:
        experiment.scores[trial] = row_score(makespan)
        if trial == 0:  # the first parent itself, which is no offspring
            pool.makespan[slot] = NEVER


@helper
def _mate(breeder: Breeder, pool: Pool, coder: Coder, rng: Rng) -> None:
    """Reproduction, crossover and random mutation."""
    child = breeder.child
    copy_keys(pool.keys[spin(rng, pool.wheel)], child)
    mate = pool.keys[spin(rng, pool.wheel)]
    for half in range(2):
        if random_unit(rng) >= breeder.crossover_rate:
            continue
        if random_unit(rng) >= breeder.two_point_share:
            operators.take_alternate(child[half], mate[half], random_below(rng, 2))
            continue
        first, last = operators.two_points(rng, child.shape[1])
        if half == OA:
            operators.reverse_order(coder, child, first, last)
        else:
            operators.reverse_machines(child, first, last)
    operators.rekey(rng, child, breeder.mutation_rate)
