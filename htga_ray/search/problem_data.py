"""What the search sees of a problem: its numbers, with no name and no published bounds."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers, Times, signed
from htga_ray.search.constraints import ConstraintData
from htga_ray.search.jit import helper
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.own_measures import OwnMeasures


class ProblemData(NamedTuple):
    """The operations that are left to plan, in the types that kernels take.

    A job here is a chain, so one that branches is several. Operation `o` has the options from
    `first_option[o]` to before `first_option[o + 1]`, one for each of its modes. Work that has
    begun is left out, and shows only in releases, loads and first setups.

    Kernels are compiled for three kinds of shop: the textbook problem, one with an `objective`, and
    one with `rules` too. A user's measures, phases and batches each make further kinds.
    """

    num_jobs: int
    num_machines: int
    num_operations: int
    first_operation: Indices
    job_of: Indices
    first_option: Indices
    option_machine: Indices
    option_duration: Times
    horizon: int  # as `Problem.horizon`
    objective: ObjectiveData | None
    rules: ConstraintData | None

    @property
    def goal(self) -> ObjectiveData | None:
        """What algorithms written for version 0.3 call the objective."""
        return self.objective


@helper
def workload_of(rules: ConstraintData | None, shop: ProblemData, option: int) -> int:
    if rules is None:
        return signed(shop.option_duration[option])
    return signed(rules.workload[option])


def option_owners(shop: ProblemData) -> Integers:
    """Each option's operation."""
    return np.repeat(np.arange(shop.num_operations), np.diff(shop.first_option))


def shortest_durations(shop: ProblemData) -> Times:
    """Each operation's, in its quickest mode."""
    return np.minimum.reduceat(shop.option_duration, shop.first_option[:-1])


def machines_in_use(shop: ProblemData) -> int:
    return int(np.count_nonzero(np.bincount(shop.option_machine)))


def own_measures(shop: ProblemData) -> OwnMeasures | None:
    return shop.objective.own if shop.objective else None


def own_work(shop: ProblemData) -> int:
    """What they add to an evaluation, in nominal nanoseconds."""
    return own.work if (own := own_measures(shop)) else 0
