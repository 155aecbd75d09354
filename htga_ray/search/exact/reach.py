"""Which questions are put to CP-SAT: those whose model is small, and whose numbers are."""

import numpy as np

from htga_ray.search.calendars import spans_before
from htga_ray.search.exact.question import Question, horizon_of
from htga_ray.search.shop import Shop, own_measures
from htga_ray.search.traits import has_plain_machines

_MOST_OPERATIONS = 500
# Of options, pairs of them with a setup or transport, and their spans of downtime.
_LARGEST_MODEL = 12_000
# Far below where a sum could overflow, or a bound that CP-SAT gives as a float be rounded.
_LARGEST_NUMBER = 2**44


def is_small(shop: Shop) -> bool:
    """Whether any question about it may be within reach. A user's measure has no model."""
    if own_measures(shop) or not has_plain_machines(shop):
        return False
    return shop.num_operations <= _MOST_OPERATIONS and _size(shop, 0) <= _LARGEST_MODEL


def is_within_reach(shop: Shop, question: Question) -> bool:
    weight = 1 if shop.goal is None else max(1, sum(shop.goal.weight.tolist()))
    rate = max(weight * sum(coefficients) for coefficients in question.coefficients)
    if max(rate * shop.horizon, rate, *question.limits) > _LARGEST_NUMBER:
        return False
    return _size(shop, horizon_of(shop, question)) <= _LARGEST_MODEL


def _size(shop: Shop, horizon: int) -> int:
    size, rules = len(shop.option_machine), shop.rules
    if rules is None:
        return size
    with_setups = np.bincount(shop.option_machine[rules.setup_row > 0])
    size += int((with_setups**2).sum()) + size * bool(len(rules.transport))
    for machine, options in enumerate(np.bincount(shop.option_machine).tolist()):
        size += 4 * options * len(spans_before(rules.calendars, machine, horizon))
    return size
