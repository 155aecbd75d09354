"""What each operation of a valid schedule waits for."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.holdups import Cause, Holdups, Slack
from htga_ray.problem.resources import held_for
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE, Integers


class Gap(IntEnum):
    """What lies between the end of an operation's last holdup and its start."""

    NOTHING = 0
    DOWNTIME = auto()
    SHORT_WINDOWS = auto()  # It may not pause, and would fit in none of them.
    IDLE = auto()  # No rule keeps it from starting sooner.


class Waits(NamedTuple):
    """With an entry for each operation.

    Unless its gap is idle, it cannot start sooner without moving another or changing its turn on
    its machine or a resource.

    Attributes:
        last: The holdup that ends last. In a batch, its `operation` may be another member.
        gap: What follows that.
        away: After downtime, the resource that comes back last, or `NONE` for the machine.
    """

    last: Holdups
    gap: Integers
    away: Integers


def waits(schedule: Schedule, slack: Slack | None = None) -> Waits:
    slack, start = slack or Slack(schedule), schedule.start
    is_kept = slack.holdups.until <= start[slack.holdups.operation]
    found, is_tight = slack.holdups.take(is_kept), slack.is_tight[is_kept]
    batch = slack.leaders[found.operation]
    steps = _steps_to_a_reason(found, is_tight, slack.leaders)
    order = np.lexsort((found.cause, -found.until, steps, ~is_tight, batch))
    last = found.take(order[batch[order].searchsorted(slack.leaders)])
    gaps = {
        Gap.NOTHING: last.until == start,
        Gap.DOWNTIME: last.until > slack.last_open,
        Gap.SHORT_WINDOWS: last.until > slack.sooner,
    }
    gap = np.select([*gaps.values()], [*gaps], Gap.IDLE)

    has, away = schedule.instance.constraints, np.full(len(start), NONE)
    if has.resource_down:
        is_open = (gap == Gap.DOWNTIME) & ~Downtimes(has.down, schedule.machine).is_down(start - 1)
        for resource, part in zip(schedule.resources.T, held_for(schedule).T, strict=True):
            is_away = (part > 0) & Downtimes(has.resource_down, resource).is_down(start - 1)
            away = np.where(is_open & is_away, resource, away)
    return Waits(last, gap, away)


def _steps_to_a_reason(found: Holdups, is_tight: np.ndarray, leaders: Integers) -> Integers:
    """Two that a longest wait ties together hold each other up, which explains nothing.

    So each of their holdups counts the ties that lead to one with another reason. The rest have 0.
    """
    size, own, other = len(leaders), leaders[found.operation], leaders[found.other]
    is_tie = found.cause == Cause.LONGEST_WAIT
    if is_tie.any():
        is_forward = np.isin(own * size + other, (other * size + own)[is_tie])
        is_tie |= is_forward & is_tight & (found.other != NONE)
    steps = np.full(size, size)
    steps[own[is_tight & ~is_tie]] = 0
    tied, to = own[is_tie], other[is_tie]
    while (is_nearer := steps[to] + 1 < steps[tied]).any():
        steps[tied[is_nearer]] = steps[to[is_nearer]] + 1
    return np.where(is_tie, steps[other] + 1, 0)
