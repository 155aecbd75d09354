"""An offspring from two parents' timing and machines.

A coin decides which parent gives each part, or else an orthogonal array does, as in the paper.
"""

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
from htga_ray.search.population.individuals import Individual
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import SearchState
from htga_ray.search.traits import anneals, typical_duration

# How far a job's timing may lean from the parents' mean towards one of them; a half is all the way.
_LEANS = (0.1, 0.25, 0.5)
_JOBS_SHIFTED = 0.5  # on average, in an offspring that is to be annealed

# Beyond this, parts share factors: an array would otherwise cost the square of the shop's size.
MAX_FACTORS = 63


class Chromosome(NamedTuple):
    """An offspring before decoding. Operations run in order of `key`, which rises along a job."""

    key: Reals
    option: Indices

    def mixed(self, other: "Chromosome", from_other: NDArray[np.bool_]) -> "Chromosome":
        key = np.where(from_other, other.key, self.key)
        return Chromosome(key, np.where(from_other, other.option, self.option))


def cross(
    shop: ProblemData,
    search: SearchState,
    random: np.random.Generator,
    parents: tuple[Individual, Individual],
    taguchi_oa: bool,
    taguchi_ms: bool,
) -> Chromosome:
    """Each job leans to one parent's timing, then each operation takes one parent's machine.

    The Taguchi step makes those choices where it is on, and a coin where it is off.
    """

    def choose(one: Chromosome, other: Chromosome, part: Indices, taguchi: bool) -> Chromosome:
        if taguchi:
            return one.mixed(other, taguchi_step(shop, search, (one, other), part))
        return one.mixed(other, (random.random(int(part.max()) + 1) < 0.5)[part])

    mother, father = parents
    lean = _LEANS[random.integers(len(_LEANS))]
    towards_mother = Chromosome(_blend(mother, father, 0.5 + lean), mother.option)
    towards_father = Chromosome(_blend(mother, father, 0.5 - lean), father.option)
    key = choose(towards_mother, towards_father, shop.job_of, taguchi_oa).key
    if anneals(shop):
        key = key + job_shifts(shop, random, _JOBS_SHIFTED, least=2)

    differing = np.flatnonzero(mother.option != father.option)
    if len(differing) == 0:
        return Chromosome(key, mother.option)
    part = np.zeros(shop.num_operations, np.uint32)
    part[differing] = random.permutation(len(differing))
    levels = Chromosome(key, mother.option), Chromosome(key, father.option)
    return choose(*levels, part, taguchi_ms)


def job_shifts(shop: ProblemData, random: np.random.Generator, moved: float, least: float) -> Reals:
    """By operation. On average `moved` whole jobs move, by `least` typical durations or more.

    Annealing seldom gets there, as each step on the way is worse.
    """
    jobs = shop.num_jobs
    shifts = least * typical_duration(shop) * np.exp(random.uniform(0, 3, jobs))
    shifts *= random.choice((-1, 1), jobs) * (random.random(jobs) < moved / jobs)
    return np.asarray(shifts[shop.job_of])


def _blend(mother: Individual, father: Individual, mothers_share: float) -> Reals:
    """A mean of the parents' timing, which keeps every ordering that they agree on."""
    return mothers_share * mother.timing + (1 - mothers_share) * father.timing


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
