"""First schedules that are near an earlier plan."""

from collections.abc import Iterator

import numpy as np

from htga_ray.search.arrays import NEVER, Indices
from htga_ray.search.disruption import MOST_STEPS, START
from htga_ray.search.population.construction import balanced_options
from htga_ray.search.population.dispatch import dispatch
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order

# The time that new work is first given, over its durations.
_PACES = 1, 4, 16, 64
# What an operation's former start counts for in dispatching, beside the time when it can start.
_LOYALTIES = 1 / 64, 1 / 8, 1


def repairs(shop: Shop, random: np.random.Generator) -> Iterator[tuple[Indices, Indices]]:
    """Orders and options, if there is such a plan.

    In its own order, all would wait behind a machine that has failed. Dispatching lets them pass.
    """
    if not (shop.rules and shop.goal and (baseline := shop.goal.baseline).price):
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
        start = np.where(is_new, planned.clip(max=shop.horizon), baseline.operations[START])
        outline = Solution(NEVER, former.astype(np.uint32), start.astype(np.int64))
        yield start_order(shop, outline), outline.option
        for loyalty in _LOYALTIES:
            option = former.astype(np.uint32)
            yield dispatch(shop, option, -loyalty * random.uniform(0.5, 2) * start), option
