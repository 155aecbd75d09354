"""An offspring from two parents' timing and machines."""

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Reals
from htga_ray.search.ledger import Ledger
from htga_ray.search.memetic.taguchi import Draft, taguchi_step
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.members import Member

# How far a job's timing may lean from the parents' mean towards one of them; a half is all the way.
_LEANS = (0.1, 0.25, 0.5)


def cross(
    shop: Shop,
    ledger: Ledger,
    random: np.random.Generator,
    parents: tuple[Member, Member],
    taguchi_oa: bool,
    taguchi_ms: bool,
) -> Draft:
    """Each job leans to one parent's timing, then each operation takes one parent's machine.

    The Taguchi step makes those choices where it is on, and a coin where it is off.
    """

    def choose(drafts: tuple[Draft, Draft], part: Indices, by_experiment: bool) -> Draft:
        second: NDArray[np.bool_]
        if by_experiment:
            second = taguchi_step(shop, ledger, drafts, part)
        else:
            second = (random.random(int(part.max()) + 1) < 0.5)[part]
        return drafts[0].mixed(drafts[1], second)

    mother, father = parents
    lean = _LEANS[random.integers(len(_LEANS))]
    towards_mother = Draft(_blend(mother, father, 0.5 + lean), mother.option)
    towards_father = Draft(_blend(mother, father, 0.5 - lean), father.option)
    key = choose((towards_mother, towards_father), shop.job_of, taguchi_oa).key

    differing = np.flatnonzero(mother.option != father.option)
    if len(differing) == 0:
        return Draft(key, mother.option)
    part = np.zeros(shop.num_operations, np.uint32)
    part[differing] = random.permutation(len(differing))
    return choose((Draft(key, mother.option), Draft(key, father.option)), part, taguchi_ms)


def _blend(mother: Member, father: Member, mothers_share: float) -> Reals:
    """A mean of the parents' timing, which keeps every ordering that they agree on."""
    return mothers_share * mother.timing + (1 - mothers_share) * father.timing
