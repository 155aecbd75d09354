"""The Taguchi step: an orthogonal array decides which of two chromosomes gives each part."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Reals
from htga_ray.search.decoder import Decoding, decode, new_decoding, record
from htga_ray.search.jit import kernel
from htga_ray.search.orthogonal_array import (
    better_level,
    level,
    row_score,
    rows_for,
    scores_to_effects,
)
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import SearchState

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
    shop: ProblemData, search: SearchState, levels: tuple[Chromosome, Chromosome], part: Indices
) -> NDArray[np.bool_]:
    """For each operation, whether its `part` does better at the second level than at the first.

    Where the levels' keys differ, a job must lie in one part.
    """
    factor = part % MAX_FACTORS
    factors = int(factor.max()) + 1
    keys = np.column_stack([chromosome.key for chromosome in levels]).ravel()
    options = np.column_stack([chromosome.option for chromosome in levels]).ravel()
    sequence = np.argsort(keys, kind="stable").astype(np.uint32)
    operation = sequence // 2
    genes = _Genes(operation, options[sequence], factor[operation], sequence % 2)
    chosen = np.empty(factors, np.uint32)
    scores = np.empty(rows_for(factors))
    _run_experiment(shop, search, genes, chosen, scores, new_decoding(shop, "append"))
    return np.asarray(chosen[factor] == 1)


@kernel
def _run_experiment(
    shop: ProblemData,
    search: SearchState,
    genes: _Genes,
    chosen: Indices,
    scores: Reals,
    decoding: Decoding,
) -> None:
    """Decode every row by appending, and leave each factor's better level in `chosen`."""
    for row in range(len(scores)):
        for factor in range(len(chosen)):
            chosen[factor] = level(row, factor)
        place = 0
        for gene in range(len(genes.operation)):
            if chosen[genes.factor[gene]] == genes.level[gene]:
                decoding.order[place] = genes.operation[gene]
                decoding.option[genes.operation[gene]] = genes.option[gene]
                place += 1
        cost = decode(shop, decoding)
        record(search, decoding, cost)
        scores[row] = row_score(cost)
    scores_to_effects(scores, len(scores))
    for factor in range(len(chosen)):
        chosen[factor] = better_level(scores, factor)
