"""One trial: take operations out, put them back, retime what changes, and keep it or undo it.

Each step costs time in proportion to what it changes, and none goes past the window.
"""

import math

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.calendars import work_between
from htga_ray.search.constraints import END, ConstraintData
from htga_ray.search.general.deadlines import missed_change
from htga_ray.search.general.energy import (
    Scalarisation,
    disruption_change,
    energy_change,
    measure_jobs,
    measure_modes,
)
from htga_ray.search.general.prices import cause_of, latest_end
from htga_ray.search.general.timetable import (
    CLOSES,
    FIRST,
    LAST,
    MOVED,
    MOVES_UNTIL,
    NUMBER,
    OPENS,
    RETIMED,
    Timetable,
    follower,
    link,
    unlink,
)
from htga_ray.search.general.timing import (
    end_of,
    has_left_batch,
    keep_batch,
    keep_missed,
    plain_end,
    restore_batch,
)
from htga_ray.search.jit import helper
from htga_ray.search.objective import ObjectiveData, job_end
from htga_ray.search.rng import Rng, random_unit

_STRIDE = 16  # the positions that are retimed between two looks at the bound


@helper
def begin(table: Timetable) -> None:
    table.trial[MOVED] = table.trial[RETIMED] = table.trial[LAST] = 0
    table.trial[FIRST] = NEVER
    table.trial[NUMBER] += 1


@helper
def is_movable(table: Timetable, operation: int) -> bool:
    position, trial = table.nodes[operation]["position"], table.trial
    return bool(operation != len(table.order) and trial[OPENS] <= position < trial[MOVES_UNTIL])


@helper
def take_out(rules: ConstraintData, table: Timetable, operation: int) -> None:
    number = index(table.trial[MOVED])
    table.moved[number, 0], table.moved[number, 1] = operation, table.option[operation]
    table.nodes[operation]["is_moved"] = 1
    table.trial[MOVED] += 1
    _mark_followers(table, operation)
    unlink(rules, table, operation)


@helper
def put_back(
    rules: ConstraintData, table: Timetable, operation: int, behind: int, ahead: int
) -> None:
    """After the operation `behind` and before `ahead`, either of which may be none."""
    nodes, none, trial = table.nodes, len(table.order), table.trial
    origin = limit = signed(nodes[operation]["position"])
    if behind != none and nodes[behind]["position"] > origin:
        limit = signed(nodes[behind]["position"])
    elif ahead != none and nodes[ahead]["position"] < origin:
        limit = signed(nodes[ahead]["position"])
    if limit != origin:
        _carry(rules, table, origin, limit)
    trial[FIRST], trial[LAST] = min(trial[FIRST], origin, limit), max(trial[LAST], origin, limit)
    link(rules, table, operation)
    _mark_followers(table, operation)
    nodes[operation]["stale_in"] = trial[NUMBER]


@helper
def _mark_followers(table: Timetable, operation: int) -> None:
    nodes, node, trial = table.nodes, index(operation), table.trial
    while node < len(nodes):
        follower = nodes[nodes[nodes[node]["after"]]["operation"]]
        follower["stale_in"], position = trial[NUMBER], signed(follower["position"])
        trial[LAST] = max(trial[LAST], position * (position < trial[CLOSES]))
        node = index(node + len(table.end))


@helper
def _carry(rules: ConstraintData, table: Timetable, origin: int, limit: int) -> None:
    """Take the operation at `origin` past position `limit`, with all that must stay beyond it."""
    nodes, order, step = table.nodes, table.order, 1 if limit > origin else -1
    arcs = rules.successors if step > 0 else rules.predecessors
    nodes[order[index(origin)]]["is_carried"], count, free = 1, 0, origin
    for position in range(origin, limit + step, step):
        operation = order[index(position)]
        if not nodes[operation]["is_carried"]:
            order[index(free)], nodes[operation]["position"] = operation, free
            free += step
            continue
        table.carried[index(count)], nodes[operation]["is_carried"] = operation, 0
        count += 1
        other, number = follower(arcs, table, operation, 0, step), 1
        while other != END:
            nodes[other]["is_carried"] = (limit - nodes[other]["position"]) * step >= 0
            other, number = follower(arcs, table, operation, number, step), number + 1
    for number in range(count):
        order[index(free)], nodes[table.carried[number]]["position"] = table.carried[number], free
        free += step


@helper
def draw_threshold(rng: Rng, temperature: float) -> float:
    """By how much a trial may raise the energy. Drawn so, it makes the Metropolis test."""
    return -temperature * math.log(1 - random_unit(rng))


@helper
def judge(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    threshold: float,
    caution: float,
) -> float:
    """Retime, and return the change in energy, or infinity once that must exceed the threshold.

    The cost is convex in the ends, so the prices of the paths that cross any position bound it from
    below, unless the disruption falls further on. A delay that leaves the window costs its price,
    and `caution` a tick beyond its slack.
    """
    nodes, order, end, trial = table.nodes, table.order, table.end, table.trial
    measure_modes(objective, scalarisation, table)
    threshold -= energy_change(scalarisation, table)
    closes, position, stop, reach = trial[CLOSES], trial[FIRST], trial[LAST] + 1, trial[LAST]
    now, count, leaving, bound, beyond = index(trial[NUMBER]), 0, 0, 0.0, 0.0
    while position < stop:
        while position < stop:
            operation = order[index(position)]
            node, position = nodes[operation], position + 1
            if node["stale_in"] != now:
                continue
            is_in_shift = node["since"] < node["kept_end"] <= node["until"]
            new = plain_end(rules, table, operation)
            delay = change = new - node["kept_end"]
            if new == NEVER or not is_in_shift:
                new, kept = end_of(rules, table, operation), node["kept_end"]
                calendar = rules.calendar[table.option[operation]]
                change, delay = new - kept, work_between(rules.calendars, calendar, kept, new)
            end[operation], node["delay"], table.retimed[index(count)] = new, delay, operation
            count += 1
            # A move may change transport and setups.
            if not (change or node["is_moved"] or has_left_batch(rules.batches, table, operation)):
                continue
            in_job, on_machine = nodes[node["next"]], nodes[node["after"]]
            in_job["stale_in"] = on_machine["stale_in"] = now
            furthest = signed(max(in_job["position"], on_machine["position"]))
            if node["forks"]:
                furthest = max(furthest, _mark_other_followers(rules, table, operation))
            if furthest >= closes:
                leaving = max(leaving, min(delay, new - latest_end(table, operation)))
            reach = max(reach, furthest)
        measured, trial[RETIMED] = trial[RETIMED], count
        bound += disruption_change(objective, scalarisation, table, measured)
        for place in range(measured, count):
            node = nodes[table.retimed[index(place)]]
            bound += node["price"] * (node["delay"] - nodes[node["cause"]]["delay"])
            beyond += node["outer_price"] * node["delay"]
        if bound > threshold:
            return math.inf
        stop = min(position + _STRIDE, reach + 1, closes)
    measure_jobs(objective, scalarisation, table)
    beyond += missed_change(rules.deadlines, rules, scalarisation, table)
    return energy_change(scalarisation, table) + beyond + caution * leaving


@helper
def _mark_other_followers(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """Those on its resources and in its job. Returns the highest of their positions."""
    furthest, other, number = 0, follower(rules.successors, table, operation, 1, 1), 2
    while other != END:
        table.nodes[other]["stale_in"] = table.trial[NUMBER]
        furthest = max(furthest, signed(table.nodes[other]["position"]))
        other, number = follower(rules.successors, table, operation, number, 1), number + 1
    return furthest


@helper
def keep(rules: ConstraintData, table: Timetable) -> bool:
    """Returns whether the prices have changed."""
    trial, nodes, has_changed = table.trial, table.nodes, False
    for position in range(trial[FIRST], trial[LAST] + 1):
        table.kept_order[index(position)] = table.order[index(position)]
    for number in range(trial[RETIMED]):
        node = nodes[table.retimed[number]]
        has_moved = (node["kept_end"] != table.end[table.retimed[number]]) | (node["is_moved"] > 0)
        has_changed |= has_moved & ((node["price"] > 0) | (node["job"] != END))
        node["cause"] = cause_of(rules, table, table.retimed[number])
        keep_batch(rules.batches, table, table.retimed[number])
        has_changed |= keep_missed(rules.deadlines, rules, table, table.retimed[number]) > 0
        node["kept_end"], node["delay"], node["is_moved"] = table.end[table.retimed[number]], 0, 0
    for column in range(len(table.measures)):
        table.kept_measures[column] = table.measures[column]
    return has_changed


@helper
def undo(
    rules: ConstraintData, objective: ObjectiveData, table: Timetable, is_measured: bool
) -> None:
    trial, nodes = table.trial, table.nodes
    for number in range(trial[MOVED]):
        unlink(rules, table, table.moved[number, 0])
    for position in range(trial[FIRST], trial[LAST] + 1):
        operation = table.order[index(position)] = table.kept_order[index(position)]
        nodes[operation]["position"] = position
    for number in range(trial[MOVED]):
        operation = table.moved[number, 0]
        table.option[operation], nodes[operation]["is_moved"] = table.moved[number, 1], 0
        link(rules, table, operation)
    for number in range(trial[RETIMED]):
        operation = table.retimed[number]
        table.end[operation], nodes[operation]["delay"] = nodes[operation]["kept_end"], 0
        restore_batch(rules.batches, rules, table, operation)
    for number in range(trial[RETIMED] * is_measured):
        job = nodes[table.retimed[number]]["job"]
        if job != END:
            table.finish[job] = job_end(objective, table.end, job)
    for column in range(len(table.measures)):
        table.measures[column] = table.kept_measures[column]
