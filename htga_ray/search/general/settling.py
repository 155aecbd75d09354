"""Timing where a start depends on later operations: by couplings, or because idle time pays.

Such a change can reach any operation, so all are timed afresh.
"""

from htga_ray.search.constraints import ConstraintData, total_missed
from htga_ray.search.general.couplings import time_all
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.general.idle_time import Flow, put_off
from htga_ray.search.general.network import Network
from htga_ray.search.general.timetable import BROKEN, MISSED, RETIMED, Timetable
from htga_ray.search.general.timing import breach_of
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import EARLINESS, ObjectiveData


@kernel
def settle(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    network: Network,
    flow: Flow | None,
    is_strict: bool,
) -> bool:
    """Set all ends and `network.start`. If strict, it gives up once a coupling must be broken."""
    for operation in range(len(table.order)):
        table.retimed[operation], network.start[operation] = operation, 0
    table.trial[RETIMED] = len(table.order)
    if not _time(rules, table, network, is_strict):
        return False
    if flow is not None and scalarisation.price[EARLINESS] > 0 and not table.measures[BROKEN]:
        breach = breach_of(table)
        put_off(rules, objective, scalarisation, table, network, flow)
        _time(rules, table, network, False)
        if breach_of(table) > breach:  # Gaps are only roughly known across calendars and batches.
            for operation in range(len(table.order)):
                network.start[operation] = 0
            _time(rules, table, network, False)
    return True


@helper
def _time(rules: ConstraintData, table: Timetable, network: Network, is_strict: bool) -> bool:
    holds = time_all(rules, table, network, is_strict)
    table.measures[MISSED] = total_missed(rules, table.actual, table.end)
    return holds
