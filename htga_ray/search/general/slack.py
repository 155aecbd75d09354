"""An operation's *slack*: how far it can be pushed at no cost, and within the deadlines."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Integers, Times
from htga_ray.search.calendars import work_between
from htga_ray.search.constraints import END, ConstraintData
from htga_ray.search.general.energy import Scalarisation, marginal_price
from htga_ray.search.general.network import UNTIMED, Network, gap_between, gap_to_deadlines
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import Timetable
from htga_ray.search.jit import helper
from htga_ray.search.objective import (
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    TARDINESS,
    TARDY_JOBS,
    ObjectiveData,
)

SOFT, HARD = range(2)  # until the cost rises, and until a deadline is missed


class Slacks(NamedTuple):
    slack: Integers  # [operation, soft or hard], in working time
    base: Times  # the start from which that counts
    limit: Times  # the latest end that costs nothing by itself


def new_slacks(size: int) -> Slacks:
    return Slacks(np.zeros((size, 2), np.int64), *np.zeros((2, size), np.int64))


@helper
def price_of_lateness(scalarisation: Scalarisation, table: Timetable, duration: float) -> float:
    of_each = marginal_price(scalarisation, table, TARDY_JOBS) / duration
    return marginal_price(scalarisation, table, TARDINESS) + of_each


@helper
def set_slack(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    network: Network,
    slacks: Slacks,
    tuning: Parameters,
) -> None:
    """From the last operation back, and again for as long as couplings change any."""
    slack = slacks.slack
    makespan = table.measures[MAKESPAN]
    most_late = table.measures[MAX_TARDINESS]
    of_any = marginal_price(scalarisation, table, FLOW_TIME)
    of_late = price_of_lateness(scalarisation, table, 1.0)
    for operation in range(len(table.order)):
        job, end, limit = table.nodes[operation]["job"], table.end[operation], NEVER // 2
        if job != END:
            limit = makespan if marginal_price(scalarisation, table, MAKESPAN) else limit
            if marginal_price(scalarisation, table, MAX_TARDINESS):
                limit = min(limit, objective.due[job] + most_late)
            if (
                (of_any or of_late)
                and network.state[operation] != UNTIMED
                and objective.weight[job]
            ):
                limit = min(limit, end if of_any else max(end, objective.due[job]))
        slacks.limit[operation], slacks.base[operation] = limit, network.start[operation]
        soft, hard = own_slack(rules, table, network, slacks, operation)
        slack[operation, SOFT], slack[operation, HARD] = soft, max(hard, 0)
    for kind in range(1 + (rules.deadlines is not None)):
        for _ in range(tuning.slack_passes):
            has_changed = False
            for operation in table.order[::-1]:
                least = slack[operation, kind]
                for arc in range(network.first[operation], network.first[operation + 1]):
                    least = min(least, max(network.gap[arc], 0) + slack[network.head[arc], kind])
                has_changed |= least < slack[operation, kind]
                slack[operation, kind] = least
            if not has_changed:
                break


@helper
def own_slack(
    rules: ConstraintData, table: Timetable, network: Network, slacks: Slacks, operation: int
) -> tuple[int, int]:
    soft = gap_between(
        rules, table.actual[operation], table.end[operation], slacks.limit[operation]
    )
    return soft, gap_to_deadlines(rules.deadlines, rules, table, network, operation)


@helper
def slack_through(
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    slacks: Slacks,
    first: int,
    stop: int,
    slack: tuple[int, int],
) -> tuple[int, int]:
    """The slack that is left along those arcs."""
    soft, hard = slack
    for arc in range(first, stop):
        head = network.head[arc]
        calendar = rules.calendar[table.actual[head]]
        used = work_between(rules.calendars, calendar, slacks.base[head], network.start[head])
        soft = min(soft, network.gap[arc] - used + slacks.slack[head, SOFT])
        hard = min(hard, network.gap[arc] - used + slacks.slack[head, HARD])
    return soft, hard
