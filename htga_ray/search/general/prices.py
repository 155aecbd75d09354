"""What a tick of delay costs at each operation: the pull of all jobs whose critical path it is on.

Prices say which operations are worth moving, when a trial can no longer be accepted, and what a
window owes to the schedule beyond it.
"""

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.batches import has_joined
from htga_ray.search.constraints import END, ConstraintData, Deadlines, handed_on, lag, setup_after
from htga_ray.search.general.energy import Scalarisation, marginal_price
from htga_ray.search.general.timetable import (
    BRANCHES,
    CLOSES,
    CRITICAL,
    MISSED,
    MOVES_UNTIL,
    OPENS,
    Timetable,
    follower,
)
from htga_ray.search.general.timing import resources_free
from htga_ray.search.jit import helper
from htga_ray.search.objective import (
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    TARDINESS,
    TARDY_JOBS,
    ObjectiveData,
)

# A job that is late stays so, however it is delayed. This only marks its path as critical.
_PULL_OF_A_TARDY_JOB = 1e-6
_SHARE_OF_THE_DEAREST = 0.05


@helper
def set_prices(
    rules: ConstraintData, objective: ObjectiveData, scalarisation: Scalarisation, table: Timetable
) -> None:
    """In the window, from its last operation back. It also lists the critical ones."""
    nodes, trial, measures, count = table.nodes, table.trial, table.kept_measures, 0
    opens, until = trial[OPENS], trial[MOVES_UNTIL]
    of_any = marginal_price(scalarisation, table, FLOW_TIME)
    of_last = marginal_price(scalarisation, table, MAKESPAN)
    of_late = marginal_price(scalarisation, table, TARDINESS)
    of_late += marginal_price(scalarisation, table, TARDY_JOBS) * _PULL_OF_A_TARDY_JOB
    of_latest = marginal_price(scalarisation, table, MAX_TARDINESS)
    # The latest that a job may end at no cost: at all, and after its due date.
    nodes[len(table.order)]["latest"], last_free = NEVER, measures[MAKESPAN] if of_last else NEVER
    grace = 0 if of_late else measures[MAX_TARDINESS] if of_latest else NEVER
    for position in range(opens, trial[CLOSES]):
        node = nodes[table.order[index(position)]]
        node["price"] = node["outer_price"]
    for position in range(trial[CLOSES] - 1, opens - 1, -1):
        operation = table.order[index(position)]
        node = nodes[operation]
        price, job, end = node["price"], node["job"], node["kept_end"]
        latest = latest_end(table, operation)
        if job != END:
            latest = min(latest, end if of_any else min(last_free, objective.due[job] + grace))
        node["latest"] = max(min(latest, _deadline(rules.deadlines, table, operation)), end)
        node["latest"] -= node["duration"]
        if rules.deadlines is not None and table.missed[operation]:
            price = node["price"] = price + scalarisation.price[MISSED] * table.weight[operation]
        if job != END and table.finish[job] == end:
            late = end - objective.due[job]
            price += objective.weight[job] * (of_any + of_late * (late > 0))
            price += of_last * (end == measures[MAKESPAN])
            price += of_latest * (0 < late == measures[MAX_TARDINESS])
            node["price"] = price
        nodes[node["cause"]]["price"] += price
        table.critical[index(count)] = operation
        can_gain = (node["cause"] != node["previous"]) | (node["has_choice"] > 0)
        count += (price > 0) & (position < until) & can_gain
    trial[CRITICAL] = count
    if rules.deadlines is not None and measures[MISSED]:
        _keep_dearest(table)


@helper
def _keep_dearest(table: Timetable) -> None:
    """While a deadline is missed, the few operations that decide it must not be lost among all."""
    critical, dearest, count = table.critical[: table.trial[CRITICAL]], 0.0, 0
    for operation in critical:
        dearest = max(dearest, table.nodes[operation]["price"])
    for operation in critical:
        critical[index(count)] = operation
        count += table.nodes[operation]["price"] >= _SHARE_OF_THE_DEAREST * dearest
    table.trial[CRITICAL] = count


@helper
def _deadline(deadlines: Deadlines | None, table: Timetable, operation: int) -> int:
    if deadlines is None:
        return NEVER
    by_start = deadlines.start[operation] + table.nodes[operation]["duration"]
    return signed(min(deadlines.end[operation], by_start))


@helper
def latest_end(table: Timetable, operation: int) -> int:
    """That its followers allow at no cost. It errs early, as it stops at a pause or a fork."""
    node = table.nodes[operation]
    in_job, on_machine = table.nodes[node["next"]], table.nodes[node["after"]]
    latest = min(in_job["latest"] - in_job["lag"], on_machine["latest"] - on_machine["setup"])
    held = index(operation + len(table.end))
    while node["forks"] and held < len(table.nodes):
        next_user = table.nodes[table.nodes[table.nodes[held]["after"]]["operation"]]
        latest, held = min(latest, next_user["latest"]), index(held + len(table.end))
    return signed(0 if node["forks"] == BRANCHES else min(latest, node["until"]))


@helper
def cause_of(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """The operation that holds it up, or none."""
    node, end, chosen = table.nodes[operation], table.end, table.option
    cause, rival = node["previous"], node["before"]
    if has_joined(rules.batches, table.filled, operation):
        return index(rival)
    if node["since"] < node["until"]:
        ready, free, release = end[cause] + node["lag"], end[rival] + node["setup"], node["release"]
    else:
        arcs, option, ready = rules.predecessors, chosen[operation], 0
        arc, release = arcs.first[operation], rules.release[option]
        while arcs.other[arc] != END:
            other, arc = arcs.other[arc], index(arc + 1)
            arrives = handed_on(rules.overlaps, rules, table.actual[other], end[other])
            arrives += lag(rules, other, chosen[other], option)
            cause, ready = other if arrives >= ready else cause, max(ready, arrives)
        free = end[rival] + setup_after(rules, chosen, rival, option)
    held_until, holding = resources_free(rules, table, operation)
    if held_until > free:
        free, rival = held_until, table.nodes[table.nodes[holding]["before"]]["operation"]
    cause = rival if free > ready else cause
    return index(len(chosen) if release > max(free, ready) else cause)


@helper
def price_beyond(rules: ConstraintData, table: Timetable, operation: int) -> float:
    """Of the operations past the window that it holds up."""
    price, number = 0.0, 0
    other = follower(rules.successors, table, operation, number, 1)
    while other != END:
        node = table.nodes[other]
        if node["position"] >= table.trial[CLOSES] and node["cause"] == operation:
            price += node["price"]
        number += 1
        other = follower(rules.successors, table, operation, number, 1)
    return price
