"""Which of a shop's options the model has, and which of those can share a batch."""

import numpy as np

from htga_ray.search.arrays import Integers
from htga_ray.search.constraints import END
from htga_ray.search.problem_data import ProblemData


def plain_options(shop: ProblemData) -> Integers:
    """Those that are not stretched to a batch's duration."""
    options = np.arange(len(shop.option_machine))
    if shop.rules and shop.rules.batches:
        return np.flatnonzero(shop.rules.batches.plain == options)
    return options


def batch_families(shop: ProblemData) -> list[Integers]:
    """For each batch machine and family, its plain options, the longest first."""
    if not (shop.rules and (batches := shop.rules.batches)):
        return []
    # A family's kinds are numbered in a row, and each but its longest has a stretch to the next.
    is_last = np.ones(int(batches.kind.max()) + 1, np.bool_)
    is_last[batches.kind[batches.longer != END]] = False
    options = (plain := plain_options(shop))[batches.kind[plain] > 0]
    options = options[np.argsort(-batches.kind[options].astype(np.int64), kind="stable")]
    family = (is_last.cumsum() - is_last)[batches.kind[options]]
    return np.split(options, np.flatnonzero(np.diff(family)) + 1)
