"""Deadlines and fixed starts in annealing: a schedule may miss them, at a price.

Each has a weight of its own, which rises while it is missed. So a stubborn one passes its delay on
to others that have more room, and the local search always comes back to valid schedules.
"""

from htga_ray.search.constraints import ConstraintData, Deadlines, missed_by
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import CLOSES, MISSED, OPENS, RETIMED, Timetable
from htga_ray.search.jit import helper


@helper
def missed_change(
    deadlines: Deadlines | None,
    rules: ConstraintData,
    scalarisation: Scalarisation,
    table: Timetable,
) -> float:
    """After retiming, measure them, and return the change in energy."""
    if deadlines is None:
        return 0.0
    missed, energy = table.kept_measures[MISSED], 0.0
    for operation in table.retimed[: table.trial[RETIMED]]:
        option, end = table.actual[operation], table.end[operation]
        change = missed_by(deadlines, rules, operation, option, end) - table.missed[operation]
        missed, energy = missed + change, energy + change * table.weight[operation]
    table.measures[MISSED] = missed
    return float(energy * scalarisation.price[MISSED])


@helper
def reweigh(
    deadlines: Deadlines | None, table: Timetable, tuning: Parameters, may_fall: bool
) -> bool:
    """Those in the window. Returns whether any has risen. They fall only while none is missed."""
    if deadlines is None:
        return False
    window, count = table.order[table.trial[OPENS] : table.trial[CLOSES]], 0
    for operation in window:
        count += table.missed[operation] > 0
    rise, fall = tuning.weight_rise ** (1 / max(count, 1)), tuning.weight_fall
    for operation in window[: len(window) * (count > 0 or may_fall)]:
        weight = table.weight[operation] * (
            rise if table.missed[operation] else 1 if count else fall
        )
        table.weight[operation] = min(max(weight, 1.0), tuning.heaviest)
    return count > 0
