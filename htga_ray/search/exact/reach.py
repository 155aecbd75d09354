"""Which subproblems are put to CP-SAT: those whose model is small, and whose numbers are."""

from collections import Counter
from operator import mul

import numpy as np

from htga_ray.search.batches import batch_families, plain_options
from htga_ray.search.calendars import spans_before
from htga_ray.search.constraints import END
from htga_ray.search.exact.subproblem import Subproblem, horizon_of
from htga_ray.search.objective import (
    EARLINESS,
    FLOW_TIME,
    MEASURE_COUNT,
    TARDINESS,
    TARDY_JOBS,
    most_disruption,
)
from htga_ray.search.problem_data import ProblemData, own_measures

_MOST_OPERATIONS = 500
# Of options and the resources that they hold, pairs of them with a setup, transport or a batch in
# common, and their spans of downtime.
_LARGEST_MODEL = 12_000
# Far below where a sum could overflow, or a bound that CP-SAT gives as a float be rounded.
_LARGEST_NUMBER = 2**44
# A step of disruption is a coefficient, and with one of 2^31 CP-SAT proves wrong optima.
_LARGEST_STEP_BITS = 20


def is_small(shop: ProblemData) -> bool:
    """Whether any subproblem about it may be within reach. A user's measure has no model."""
    if own_measures(shop):
        return False
    return shop.num_operations <= _MOST_OPERATIONS and _size(shop, 0) <= _LARGEST_MODEL


def is_within_reach(shop: ProblemData, subproblem: Subproblem) -> bool:
    weights, objective = [1] * MEASURE_COUNT, shop.objective
    if objective is not None:
        weights[TARDINESS] = weights[TARDY_JOBS] = weights[FLOW_TIME] = sum(
            objective.weight.tolist()
        )
        weights[EARLINESS] = sum(objective.early_weight.tolist())
        if objective.baseline.step_bits > _LARGEST_STEP_BITS:
            return False
    rate = max(sum(map(mul, own, (max(1, n) for n in weights))) for own in subproblem.coefficients)
    of_changes = objective.baseline.price * most_disruption(objective.baseline) if objective else 0
    if max(rate * shop.horizon + of_changes, rate, *subproblem.limits) > _LARGEST_NUMBER:
        return False
    return _size(shop, horizon_of(shop, subproblem)) <= _LARGEST_MODEL


def _size(shop: ProblemData, horizon: int) -> int:
    options, rules = plain_options(shop), shop.rules
    if rules is None:
        return len(options)
    size = len(options) * (1 + bool(len(rules.transport)))
    size += int((rules.resources[options] != END).sum())
    if size > _LARGEST_MODEL:
        return size
    size += sum(len(family) * (len(family) - 1) // 2 for family in batch_families(shop))
    operation, machine = shop.first_option.searchsorted(options, "right"), rules.machine[options]
    is_ordered = rules.setup_row[options] > 0
    if blocks := bool(rules.couplings and rules.couplings.blocks.any()):
        is_ordered |= rules.duration[options] == 0
    size += sum(
        n**2 for n in _operations_of_each(machine[is_ordered], operation[is_ordered]).values()
    )
    own = rules.phases.calendar if rules.phases else rules.calendar
    calendars = np.column_stack([machine, own[options]])
    counts = _operations_of_each(calendars.ravel(), operation.repeat(calendars.shape[1]))
    spans = (n * len(spans_before(rules.calendars, each, horizon)) for each, n in counts.items())
    moments = 2 + blocks + bool(rules.overlaps)  # of an operation, which are read off its calendars
    return size + 2 * moments * sum(spans)


def _operations_of_each(keys: np.ndarray, operations: np.ndarray) -> Counter[int]:
    """How many different ones occur with each key."""
    return Counter(key for key, _ in set(zip(keys.tolist(), operations.tolist(), strict=True)))
