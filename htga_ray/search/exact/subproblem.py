"""What CP-SAT is asked: whether a rank of the objective can be lower than in the best schedule."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.constraints import earliest_end, neighbours
from htga_ray.search.objective import (
    DISRUPTION,
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    MEASURE_COUNT,
    TARDINESS,
)
from htga_ray.search.problem_data import ProblemData


class Subproblem(NamedTuple):
    """The least *level* of a rank, among schedules that tie with the best in all earlier ranks.

    A level is the rank's part of a cost: its value without the dropped bits, rounded up.
    """

    coefficients: list[list[int]]  # of the earlier ranks, and last of this one
    limits: list[int]  # the highest value that each may have
    lowest: int  # no level is lower
    highest: int  # one below the best schedule's
    step: int  # of the value, from one level to the next
    shift: int
    earlier_cost: int

    def bound(self, level: int) -> int:
        """No schedule costs less, once it is shown that none has a lower level."""
        return self.earlier_cost + (level << self.shift)


def subproblem_between(shop: ProblemData, bound: int, cost: int) -> Subproblem:
    """About the first rank in which the best cost is above the bound.

    After an invalid cost it is whether any schedule is valid. If none is, the bound is `INVALID`.
    """
    makespan = [1] + [0] * (MEASURE_COUNT - 1)
    if cost >= INVALID:
        ends = [makespan, [0] * MEASURE_COUNT]
        return Subproblem(ends, [_latest_end(shop), 0], 0, 0, 1, INVALID.bit_length() - 1, 0)
    ranks = [(makespan, 0, 0)]
    if (objective := shop.objective) is not None:
        rows = [[*each, 0] for each in objective.coefficients.tolist()]
        rows[0][DISRUPTION] = objective.baseline.price
        columns = rows, objective.dropped.tolist(), objective.shift.tolist()
        ranks = list(zip(*columns, strict=True))
    coefficients, limits, earlier = [], [], 0
    for own, dropped, shift in ranks:
        lowest, level = (bound - earlier) >> shift, (cost - earlier) >> shift
        coefficients.append(own)
        if lowest < level:
            limits.append((level - 1) << dropped)
            return Subproblem(coefficients, limits, lowest, level - 1, 1 << dropped, shift, earlier)
        limits.append(level << dropped)
        earlier += level << shift
    raise ValueError(f"a cost of {cost} leaves nothing to prove above {bound}")


def horizon_of(shop: ProblemData, subproblem: Subproblem) -> int:
    """If any schedule keeps the subproblem's limits, one does that has ended by then."""
    if (objective := shop.objective) is None:
        return min(shop.horizon, subproblem.limits[0])
    ends = []
    for release, due, weight in np.stack(
        [objective.release, objective.due, objective.weight], 1
    ).tolist():
        # Each of these measures grows at some rate with the job's end, from some moment on.
        growth = {MAKESPAN: (0, 1), FLOW_TIME: (release, weight)}
        if due < NEVER:
            growth |= {TARDINESS: (due, weight), MAX_TARDINESS: (due, 1)}
        latest = [
            since + limit // (rate * own[measure])
            for own, limit in zip(subproblem.coefficients, subproblem.limits, strict=True)
            for measure, (since, rate) in growth.items()
            if rate * own[measure]
        ]
        ends.append(min([shop.horizon, *latest]))
    return max(0, *ends)


def _latest_end(shop: ProblemData) -> int:
    """If any schedule is valid, one is that has ended by then."""
    rules, objective = shop.rules, shop.objective
    if not (rules and rules.deadlines and objective):
        return shop.horizon
    latest = [int(objective.begun_end.max())]
    for operation, (start, end) in enumerate(np.transpose(rules.deadlines).tolist()):
        if neighbours(rules.successors, operation):  # It ends no later than those.
            continue
        if 0 <= start < NEVER:
            options = range(*shop.first_option[operation : operation + 2])
            ends = (earliest_end(rules, operation, o, start, rules.duration[o]) for o in options)
            end = min(end, int(max(ends)))
        latest.append(end)
    return min(max(latest), shop.horizon)
