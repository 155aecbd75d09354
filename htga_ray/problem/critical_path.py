"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.holdups import Slack
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE


def critical_path(schedule: Schedule, slack: Slack | None = None) -> list[int]:
    """Operations that each start as soon as the one before allows, up to the makespan.

    Neighbours are a predecessor and its successor, or share a machine, a resource or a batch; or
    the start of one ends the blocking of the other's machine. They are in time order, except where
    a longest wait holds an operation back for its successor. The path goes back as far as any such
    chain does: to time 0, unless a release or needless idle time breaks it.
    """
    slack, start = slack or Slack(schedule), schedule.start.tolist()
    tight, leaders = (
        slack.holdups.take(slack.is_tight & (slack.holdups.other != NONE)),
        slack.leaders,
    )
    links, batch = np.array([tight.other, tight.operation]), leaders.tolist()
    links = links[:, np.argsort(leaders[links[1]], kind="stable")]
    first = leaders[links[1]].searchsorted(np.arange(len(batch) + 1)).tolist()
    into: list[tuple[int, int]] = [*zip(*links.tolist(), strict=True)]
    order = np.lexsort((schedule.end, schedule.start))
    # Back from the last operations, depth first. Each batch notes the arc by which it was reached.
    stack = [(last, NONE) for last in order[schedule.end[order] == schedule.end.max()].tolist()][
        ::-1
    ]
    onward: dict[int, tuple[int, int]] = {}
    while stack:
        if (own := batch[(arc := stack.pop())[0]]) not in onward:
            onward[own] = arc
            stack += reversed(into[first[own] : first[own + 1]])

    earlier, later = onward[min(onward, key=start.__getitem__)]
    path = [earlier]
    while later != NONE:
        earlier, beyond = onward[batch[later]]
        path += [later] if later == earlier else [later, earlier]
        later = beyond
    return path
