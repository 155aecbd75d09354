"""Tails that say how much later an operation may end before the cost rises."""

from htga_ray.search.arrays import index, signed
from htga_ray.search.goal import (
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    TARDINESS,
    TARDY_JOBS,
    Goal,
    job_end,
    latest_ends,
)
from htga_ray.search.jit import helper
from htga_ray.search.rules import END, Rules
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.graph import Graph, job_rest, update_tail


@helper
def measure_slack(goal: Goal | None, shop: Shop, graph: Graph, rank: int) -> None:
    """Make each tail the time from the operation's latest start to the horizon.

    A path then overshoots the horizon by as much as it holds some job up beyond its deadline.
    """
    if goal is None:
        return
    _set_deadlines(goal, graph, shop.horizon, rank)
    graph.deadline[0] = shop.horizon
    for place in range(shop.num_operations - 1, -1, -1):
        operation = graph.order[index(place)]
        in_job = rest_of(shop.rules, graph, operation, graph.option[operation])
        update_tail(shop.rules, graph, operation, in_job)


@helper
def rest_of(rules: Rules | None, graph: Graph, operation: int, option: int) -> int:
    """From the latest end that its successors and its job allow an operation, to the horizon."""
    return max(job_rest(rules, graph, operation, option), signed(graph.delivery[operation]))


@helper
def _set_deadlines(goal: Goal, graph: Graph, horizon: int, rank: int) -> None:
    """The latest that each job may end, without harm to this rank or an earlier one."""
    counts = 0  # a bit for each measure
    for earlier in range(rank + 1):
        for measure in range(FLOW_TIME + 1):
            counts |= (goal.coefficients[earlier, measure] > 0) << measure
    makespan, most_late = latest_ends(goal, graph.end)
    for job in range(len(goal.due)):
        end, due = job_end(goal, graph.end, job), goal.due[job]
        deadline = makespan if counts >> MAKESPAN & 1 else horizon
        if counts >> MAX_TARDINESS & 1:
            deadline = min(deadline, due + most_late)
        if counts >> TARDINESS & 1 or (counts >> TARDY_JOBS & 1 and end <= due):
            deadline = min(deadline, max(end, due))
        if counts >> FLOW_TIME & 1:
            deadline = end
        place = goal.sinks.first[job]
        while goal.sinks.other[place] != END:
            graph.delivery[goal.sinks.other[place]] = horizon - deadline
            place = index(place + 1)
