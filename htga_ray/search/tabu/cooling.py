"""Which ranks of an objective are annealed, for how long, and between which temperatures."""

import numpy as np

from htga_ray.search.arrays import Reals
from htga_ray.search.goal import (
    FLOW_TIME,
    MAKESPAN,
    MAX_LOAD,
    MAX_TARDINESS,
    SETUPS,
    TARDINESS,
    TARDY_JOBS,
    WORKLOAD,
    Goal,
)
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.annealing import TRIALS
from htga_ray.search.tabu.tabu_state import (
    DELAY_PRICE,
    ITERATION,
    LAST_GAIN,
    LAST_TEMPERATURE,
    PATIENCE,
    RANK,
    TEMPERATURE,
    UNTIL,
    TabuState,
)

# Temperatures are in typical changes of cost. The first grows with the fourth root of the trials
# for each operation.
_FIRST_HEAT, _HOTTEST, _LAST_HEAT = 0.35, 6.0, 0.25
# One delay reaches many jobs of a sum, but a maximum only once.
_SHARE_OF_A_MAXIMUM = 0.15
# How far an estimated delay is believed, where every operation has a choice of machines.
_TRUST_IN_ESTIMATES = 0.4
# Of `HtgaTs`: an offspring's share of the patience, without and for a choice of machines; and where
# in the budget one long annealing begins, and the most that it takes.
_SHORT, _FOR_MACHINES = 0.15, 1.0
_LONG_FROM, _LONG_SHARE = 0.1, 0.8
_OPERATIONS_FOR_PLAIN_PATIENCE = 600


def has_rank(shop: Shop, rank: int) -> bool:
    return rank < (1 if shop.goal is None else len(shop.goal.shift))


def anneals(shop: Shop, rank: int = 0) -> bool:
    """Heads and tails estimate a move well only where the makespan comes first."""
    if shop.goal is None:
        return False
    first = shop.goal.coefficients[0]
    return bool(rank or not first[MAKESPAN] == first.sum() == 1)


def patience_share(shop: Shop) -> float:
    """An iteration of annealing tries many moves, and breeding does best with many short runs.

    The iterations that a tabu search needs to settle grow faster than the shop.
    """
    if anneals(shop):
        return _SHORT + _FOR_MACHINES * flexibility(shop)
    return max(1, shop.num_operations / _OPERATIONS_FOR_PLAIN_PATIENCE)


def long_annealing_until(shop: Shop, progress: float) -> float:
    """The progress at which a long annealing would end, or 0 if this is no time to start one.

    The more machines there are to choose, the less breeding can compete with it.
    """
    share = min(flexibility(shop), _LONG_SHARE) if anneals(shop) else 0.0
    return _LONG_FROM + share if _LONG_FROM <= progress < _LONG_FROM + share / 2 else 0.0


def keep_pace(tabu: TabuState, iterations: int, progress: float) -> None:
    """Stretch or shorten a long annealing. The island has made `iterations` by that `progress`."""
    if until := tabu.phase[UNTIL]:
        left = max(0, round(iterations * (until - progress) / progress)) if progress else 0
        tabu.tally[PATIENCE] = max(1, tabu.tally[ITERATION] - tabu.tally[LAST_GAIN] + left)


def enter_rank(shop: Shop, tabu: TabuState, rank: int, random: np.random.Generator) -> None:
    """Set the temperatures of a search that has just been restarted."""
    tabu.phase[RANK] = rank
    if shop.goal is None or not anneals(shop, rank):
        return
    change, counts = _typical_change(shop, shop.goal, rank), shop.goal.coefficients[rank]
    trials = float(tabu.tally[PATIENCE]) * TRIALS / shop.num_operations
    heat = min(_FIRST_HEAT * trials**0.25, _HOTTEST)
    heat *= 1 if tabu.phase[UNTIL] else 2 ** random.uniform(-1, 1)
    tabu.phase[TEMPERATURE] = heat * change
    tabu.phase[LAST_TEMPERATURE] = min(heat / 4, _LAST_HEAT) * change
    if not (counts[TARDY_JOBS] or counts[WORKLOAD:].any()):  # For those, a delay may well pay.
        trust = _TRUST_IN_ESTIMATES * flexibility(shop)
        tabu.phase[DELAY_PRICE] = trust * change / typical_duration(shop)


def typical_duration(shop: Shop) -> float:
    return max(float(np.minimum.reduceat(shop.option_duration, shop.first_option[:-1]).mean()), 1)


def flexibility(shop: Shop) -> float:
    """The share of operations that have a choice of machines."""
    return float(np.mean(np.diff(shop.first_option) > 1))


def typical_changes(shop: Shop, goal: Goal) -> Reals:
    """In each measure, when a job of average weight is held up by an average operation."""
    time, weight = typical_duration(shop), max(goal.weight.mean(), 1)
    change = np.full(goal.coefficients.shape[1], time, float)
    change[[TARDINESS, FLOW_TIME]], change[TARDY_JOBS] = time * weight, weight / 2
    change[[MAKESPAN, MAX_TARDINESS, MAX_LOAD]] *= _SHARE_OF_A_MAXIMUM
    if shop.rules is not None:
        change[SETUPS] = max(shop.rules.setup_time.mean(), 1)
    return change


def _typical_change(shop: Shop, goal: Goal, rank: int) -> float:
    """In the cost."""
    change = typical_changes(shop, goal)
    unit = 2.0 ** int(goal.shift[rank] - goal.dropped[rank])
    return float((goal.coefficients[rank] * change).sum()) * unit
