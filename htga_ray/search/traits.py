"""What the defaults go by: a few figures of a shop and its objective."""

import numpy as np

from htga_ray.search.arrays import Reals
from htga_ray.search.constraints import has_plain_machines, has_time_rules
from htga_ray.search.objective import (
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX_LOAD,
    MAX_TARDINESS,
    SETUPS,
    TARDINESS,
    TARDY_JOBS,
    ObjectiveData,
)
from htga_ray.search.problem_data import ProblemData, shortest_durations

# One delay reaches many jobs of a sum, but a maximum only once.
_SHARE_OF_A_MAXIMUM = 0.15


def rank_count(shop: ProblemData) -> int:
    return 1 if shop.objective is None else len(shop.objective.shift)


def anneals(shop: ProblemData, rank: int = 0) -> bool:
    """Whether the general engine searches that rank of the objective.

    Heads and tails estimate a move well only where the makespan comes first, on plain machines, and
    where every operation is best started as early as it can be.
    """
    if shop.objective is None:
        return False
    if (
        (shop.objective.own and shop.objective.own.bits[0])
        or has_time_rules(shop.rules)
        or settles(shop)
    ):
        return True
    if shop.objective.baseline.price:
        return True
    first = shop.objective.coefficients[0]
    return bool(
        rank or not (has_plain_machines(shop.rules) and first[MAKESPAN] == first.sum() == 1)
    )


def weighs_earliness(shop: ProblemData) -> bool:
    objective = shop.objective
    return bool(
        objective and objective.early_weight.any() and objective.coefficients[:, EARLINESS].any()
    )


def settles(shop: ProblemData) -> bool:
    """Whether an operation's start can depend on later ones, so that a trial retimes them all."""
    return bool(shop.rules and shop.rules.couplings) or weighs_earliness(shop)


def rigidity(shop: ProblemData) -> float:
    """From 0 to 1: how closely operations are coupled to their successors, on average."""
    if not (shop.rules and (couplings := shop.rules.couplings)):
        return 0.0
    duration = typical_duration(shop)
    each = np.maximum(duration / (duration + couplings.max_wait), couplings.blocks)
    has_successors = np.diff(shop.rules.successors.first) > 1
    return float(each[has_successors].sum() / max(has_successors.sum(), 1))


def typical_duration(shop: ProblemData) -> float:
    return max(float(shortest_durations(shop).mean()), 1.0)


def flexibility(shop: ProblemData) -> float:
    """The share of operations that have a choice of machines."""
    return float(np.mean(np.diff(shop.first_option) > 1))


def typical_changes(shop: ProblemData, objective: ObjectiveData) -> Reals:
    """In each measure, when a job of average weight is held up by an average operation."""
    time, weight = typical_duration(shop), max(objective.weight.mean(), 1)
    change = np.full(objective.coefficients.shape[1], time, float)
    change[[TARDINESS, FLOW_TIME]], change[TARDY_JOBS] = time * weight, weight / 2
    change[[MAKESPAN, MAX_TARDINESS, MAX_LOAD]] *= _SHARE_OF_A_MAXIMUM
    change[EARLINESS] = time * max(objective.early_weight.sum() / len(objective.due), 1)
    if shop.rules is not None:
        change[SETUPS] = max(shop.rules.setup_time.mean(), 1)
    return change
