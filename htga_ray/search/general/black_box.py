"""Trials under a user's measure, which has no bound, no critical path and no known scale."""

import math

from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import Timetable
from htga_ray.search.general.timing import cost_of
from htga_ray.search.jit import helper
from htga_ray.search.local_search import OWN_CHANGE, RANK, LocalSearchState
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.own_measures import OwnMeasures

# A sum that is taken in another order differs by about this share, which is no change.
_NOISE = 1e-12


@helper
def evaluate(
    own: OwnMeasures | None, objective: ObjectiveData, table: Timetable, local: LocalSearchState
) -> tuple[int, float]:
    """The cost, and the user's part of the local search's rank."""
    if own is None:
        return 0, 0.0
    cost = cost_of(objective, table)
    return cost, own.part[int(local.phase[RANK])]


@helper
def own_change(
    objective: ObjectiveData,
    local: LocalSearchState,
    tuning: Parameters,
    old: tuple[int, float],
    new: tuple[int, float],
) -> float:
    """What to add to a trial's energy. It also follows a quantile of the changes' sizes."""
    rank = int(local.phase[RANK])
    if rank and new[0] >> objective.shift[rank - 1] != old[0] >> objective.shift[rank - 1]:
        return math.inf if new[0] > old[0] else -math.inf  # An earlier rank decides.
    change, typical = new[1] - old[1], local.phase[OWN_CHANGE + rank]
    if abs(change) > _NOISE * abs(old[1]):
        growth = tuning.own_rate * (tuning.own_quantile - int(abs(change) < typical))
        local.phase[OWN_CHANGE + rank] = typical * (1 + growth) if typical else abs(change)
    return change
