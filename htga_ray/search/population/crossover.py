"""An offspring from two parents' timing and machines."""

import numpy as np

from htga_ray.search.arrays import Indices, Reals
from htga_ray.search.population.individuals import Individual
from htga_ray.search.population.taguchi import Chromosome, taguchi_step
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import SearchState
from htga_ray.search.traits import anneals, typical_duration

# How far a job's timing may lean from the parents' mean towards one of them; a half is all the way.
_LEANS = (0.1, 0.25, 0.5)
_JOBS_SHIFTED = 0.5  # on average, in an offspring that is to be annealed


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
