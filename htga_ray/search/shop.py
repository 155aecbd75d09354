"""What the search sees of a problem: its numbers, with no name and no published bounds."""

from typing import NamedTuple

from htga_ray.search.arrays import Indices, Times, signed
from htga_ray.search.goal import Goal
from htga_ray.search.jit import helper
from htga_ray.search.own_measures import OwnMeasures
from htga_ray.search.rules import Rules


class Shop(NamedTuple):
    """The operations that are left to plan, in the types that kernels take.

    A job here is a chain, so one that branches is several, and an option is a mode. Kernels are
    compiled for three kinds of shop: the textbook problem, one with a `goal`, and one with `rules`
    too. A user's measures, phases and batches each make further kinds.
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
    goal: Goal | None
    rules: Rules | None


@helper
def workload_of(rules: Rules | None, shop: Shop, option: int) -> int:
    if rules is None:
        return signed(shop.option_duration[option])
    return signed(rules.workload[option])


def own_measures(shop: Shop) -> OwnMeasures | None:
    return shop.goal.own if shop.goal else None


def own_work(shop: Shop) -> int:
    """What they add to an evaluation, in nominal nanoseconds."""
    return own.work if (own := own_measures(shop)) else 0
