"""The Taguchi step: an orthogonal array decides which of two chromosomes gives each part."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Reals, Times
from htga_ray.search.jit import kernel
from htga_ray.search.orthogonal_array import (
    better_level,
    level,
    row_score,
    rows_for,
    scores_to_effects,
)
from htga_ray.search.shop import Shop
from htga_ray.search.state import BEST_MAKESPAN, EVALUATIONS, SearchState

# Beyond this, parts share factors: the step would otherwise cost the square of the shop's size.
MAX_FACTORS = 63


class Chromosome(NamedTuple):
    """An offspring before decoding. Operations run in order of `key`, which rises along a job."""

    key: Reals
    option: Indices

    def mixed(self, other: "Chromosome", from_other: NDArray[np.bool_]) -> "Chromosome":
        key = np.where(from_other, other.key, self.key)
        return Chromosome(key, np.where(from_other, other.option, self.option))


class _Genes(NamedTuple):
    """The operations of both levels in one sequence. A row runs those at its factor's level."""

    operation: Indices
    option: Indices
    factor: Indices
    level: Indices


def taguchi_step(
    shop: Shop, search: SearchState, levels: tuple[Chromosome, Chromosome], part: Indices
) -> NDArray[np.bool_]:
    """For each operation, whether its `part` does better at the second level than at the first.

    Where the levels' keys differ, a job must lie in one part.
    """
    size, factor = shop.num_operations, part % MAX_FACTORS
    factors = int(factor.max()) + 1
    rows = rows_for(factors)
    keys = np.column_stack([chromosome.key for chromosome in levels]).ravel()
    options = np.column_stack([chromosome.option for chromosome in levels]).ravel()
    sequence = np.argsort(keys, kind="stable").astype(np.uint32)
    operation = sequence // 2
    genes = _Genes(operation, options[sequence], factor[operation], sequence % 2)
    chosen = np.empty(factors, np.uint32)
    _run_experiment(
        shop,
        search,
        genes,
        chosen,
        scores=np.empty(rows),
        job_ready=np.empty(shop.num_jobs, np.int64),
        machine_ready=np.empty(shop.num_machines, np.int64),
        start=np.empty(size, np.int64),
    )
    return np.asarray(chosen[factor] == 1)


@kernel
def _run_experiment(
    shop: Shop,
    search: SearchState,
    genes: _Genes,
    chosen: Indices,
    scores: Reals,
    job_ready: Times,
    machine_ready: Times,
    start: Times,
) -> None:
    """Decode every row by appending, and leave each factor's better level in `chosen`."""
    for row in range(len(scores)):
        for factor in range(len(chosen)):
            chosen[factor] = level(row, factor)
        job_ready[:] = 0
        machine_ready[:] = 0
        makespan = 0
        for gene in range(len(genes.operation)):
            if chosen[genes.factor[gene]] == genes.level[gene]:
                operation, option = genes.operation[gene], genes.option[gene]
                job, machine = shop.job_of[operation], shop.option_machine[option]
                start[operation] = max(job_ready[job], machine_ready[machine])
                end = start[operation] + shop.option_duration[option]
                job_ready[job] = machine_ready[machine] = end
                makespan = max(makespan, end)
        scores[row] = row_score(makespan)
        if makespan < search.tally[BEST_MAKESPAN]:
            search.tally[BEST_MAKESPAN] = makespan
            for gene in range(len(genes.operation)):
                if chosen[genes.factor[gene]] == genes.level[gene]:
                    search.best_option[genes.operation[gene]] = genes.option[gene]
                    search.best_start[genes.operation[gene]] = start[genes.operation[gene]]
    search.tally[EVALUATIONS] += len(scores)
    scores_to_effects(scores, len(scores))
    for factor in range(len(chosen)):
        chosen[factor] = better_level(scores, factor)
