"""First schedules that are near an earlier plan."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from htga_ray.search.arrays import NEVER, Indices
from htga_ray.search.disruption import FORMER_START, MOST_STEPS
from htga_ray.search.population.construction import balanced_options
from htga_ray.search.population.dispatch import dispatch
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order

# The time that new work is first given, over its durations.
_PACES = 1, 4, 16, 64
# What an operation's former start counts for, beside the time when it can start, and its reluctance
# to leave its mode. The first keep the order, and the last let whatever is ready go ahead.
_DISPATCHES = (1000, 0.001), (1000, 0.03), (1, 0.03), (1 / 8, 0.25), (1 / 64, 0.25)
_MOST_OPERATIONS_REPAIRED = 400_000  # in all schedules together


def repairs(shop: ProblemData, random: np.random.Generator) -> Iterator[tuple[Indices, Indices]]:
    """Orders and options, if there is such a plan."""
    return islice(_repairs(shop, random), 2 + _MOST_OPERATIONS_REPAIRED // shop.num_operations)


def _repairs(shop: ProblemData, random: np.random.Generator) -> Iterator[tuple[Indices, Indices]]:
    """In its own modes, all would wait behind a failed machine. Dispatching chooses them anew."""
    if not (shop.rules and shop.objective and (baseline := shop.objective.baseline).price):
        return
    owner = np.repeat(np.arange(shop.num_operations), np.diff(shop.first_option))
    is_other = np.arange(len(owner)) != balanced_options(shop, random)[owner]
    former = np.lexsort((is_other, baseline.of_option, owner))[shop.first_option[:-1]]
    duration = shop.option_duration[former] + shop.rules.wait
    before = duration.cumsum() - duration
    before -= before[shop.first_operation[shop.job_of]]
    is_new = baseline.operations[MOST_STEPS] == 0
    for pace in _PACES[: None if is_new.any() else 1]:
        planned = shop.rules.release[former] + before * pace * random.uniform(1, 2)
        start = np.where(is_new, planned.clip(max=shop.horizon), baseline.operations[FORMER_START])
        outline = Solution(NEVER, former.astype(np.uint32), start.astype(np.int64))
        yield start_order(shop, outline), outline.option
        for loyalty, reluctance in _DISPATCHES:
            option, head_start = former.astype(np.uint32), -loyalty * random.uniform(0.5, 2) * start
            yield dispatch(shop, option, head_start, None, reluctance, is_repair=True), option
