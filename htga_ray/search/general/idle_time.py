"""Where idle time pays: how far to put off each operation of a given order, for its earliness.

It is the dual of a flow. Each early job sends its price along the arcs without a gap, to jobs that
would pay for a delay. Whatever cannot be placed moves all that it has reached, even if another job
becomes late for it. That is the order's best timing in a shop without downtime or batches, unless
the objective counts tardy jobs or a user's measure, or a job ends in several branches.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers, index, signed
from htga_ray.search.calendars import end_of_work, shift_around
from htga_ray.search.constraints import (
    END,
    ConstraintData,
    earliest_end,
    has_downtime,
    latest_start,
)
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.general.network import (
    Network,
    gap_between,
    gap_to_deadlines,
    list_all_arcs,
    list_arcs,
    spare_room,
)
from htga_ray.search.general.timetable import CRITICAL, Timetable
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import (
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    TARDINESS,
    TARDY_JOBS,
    ObjectiveData,
    job_end,
)

# After the operations come nodes for the makespan, the most tardiness, and all deadlines.
_LAST, _LATEST, _WALL = range(3)

_NODE = np.dtype(
    [
        ("first_out", np.uint32),
        ("first_in", np.uint32),  # of the arcs that have had a flow
        ("reached_by", np.uint32),  # an arc
        ("reached_in", np.uint32),  # the number of a search
        ("delay", np.int64),  # in working time
        ("to_due", np.int64),  # the delay at which its job is due, or `NEVER`
        ("room", np.float64),  # the price of a further tick, less the flow that it has taken
        ("kink", np.float64),  # by which that price rises at the due date
    ],
    align=True,
)
_ARC = np.dtype(
    [
        ("tail", np.uint32),
        ("head", np.uint32),
        ("next_out", np.uint32),
        ("next_in", np.uint32),  # itself, until it has had a flow
        ("gap", np.int64),
        ("flow", np.float64),
    ],
    align=True,
)


class Flow(NamedTuple):
    nodes: np.ndarray
    arcs: np.ndarray
    reached: Indices
    counts: Integers  # of arcs and of searches


def new_flow(network: Network) -> Flow:
    nodes, arcs = len(network.start) + _WALL, len(network.head) // 2 + 3 * len(network.start)
    arrays = np.zeros(nodes, _NODE), np.zeros(arcs, _ARC), np.zeros(nodes, np.uint32)
    arrays[0]["first_in"] = END
    return Flow(*arrays, np.zeros(2, np.int64))


@kernel
def put_off(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    network: Network,
    flow: Flow,
) -> None:
    """From the earliest timing, raise `network.start`. All must then be timed again."""
    if rules.couplings is None:
        list_all_arcs(rules, table, network)
    _build(rules, objective, scalarisation, table, network, flow)
    for position in range(len(table.order) - 1, -1, -1):
        while flow.nodes[table.order[position]]["room"] < 0:
            _advance(flow, table.order[position])
    for position in range(len(table.order) - 1, -1, -1):
        if flow.nodes[table.order[position]]["delay"]:
            _delay(
                rules,
                table,
                network,
                table.order[position],
                flow.nodes[table.order[position]]["delay"],
            )


@helper
def list_critical(flow: Flow | None, table: Timetable) -> None:
    """After `put_off`. An operation can gain only if a flow reaches it, or it has a price."""
    if flow is None:
        return
    count = 0
    for operation in range(len(table.order)):
        node, number = table.nodes[operation], flow.nodes[operation]["first_in"]
        can_gain = node["has_choice"] > 0 and node["price"] > 0
        while number != END:
            arc = flow.arcs[number]
            can_gain |= arc["flow"] > 0 and (
                arc["tail"] != node["previous"] or node["has_choice"] > 0
            )
            number = arc["next_in"]
        can_gain |= (
            node["price"] > 0
            and node["cause"] != node["previous"]
            and flow.nodes[operation]["delay"] == 0
        )
        table.critical[index(count)], count = operation, count + can_gain
    table.trial[CRITICAL] = count


@helper
def _build(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    network: Network,
    flow: Flow,
) -> None:
    size, nodes, end = len(table.order), flow.nodes, table.end
    flow.counts[0] = flow.counts[1] = makespan = most_late = 0
    for number in range(len(nodes)):
        node = nodes[number]
        node["first_out"] = node["first_in"] = END
        node["reached_in"], node["delay"], node["to_due"], node["room"] = 0, 0, NEVER, 0.0
    nodes[size + _LAST]["room"] = _price(scalarisation, MAKESPAN)
    nodes[size + _LATEST]["room"] = _price(scalarisation, MAX_TARDINESS)
    nodes[size + _WALL]["room"] = np.inf
    for operation in range(size):
        for arc in range(network.first[operation], network.first[operation + 1]):
            _add(flow, operation, network.head[arc], network.gap[arc])
        if rules.deadlines is not None:
            gap = gap_to_deadlines(rules.deadlines, rules, table, network, operation)
            _add(flow, operation, size + _WALL, gap)
    for job in range(
        len(objective.due)
        * (_price(scalarisation, MAKESPAN) + _price(scalarisation, MAX_TARDINESS) > 0)
    ):
        ends = job_end(objective, end, index(job))
        makespan, most_late = max(makespan, ends), max(most_late, ends - objective.due[job])
    makespan = _free(scalarisation, MAKESPAN, makespan)
    most_late = _free(scalarisation, MAX_TARDINESS, most_late)
    for job in range(len(objective.due)):
        if objective.sinks.other[objective.sinks.first[job]] == END:
            continue
        last, due = _last_sink(rules, objective, table, flow, index(job)), objective.due[job]
        node, option, weight = nodes[last], table.actual[last], objective.weight[job]
        early = _price(scalarisation, EARLINESS) * objective.early_weight[job]
        late = _price(scalarisation, TARDINESS) * weight
        to_due = gap_between(rules, option, end[last], due)
        node["room"] = _price(scalarisation, FLOW_TIME) * weight
        late += _price(scalarisation, TARDY_JOBS) * weight * (to_due >= 0)
        node["room"] += -early if to_due > 0 else late
        if to_due > 0 and due < NEVER:
            node["to_due"], node["kink"] = to_due, early + late
        if _price(scalarisation, MAKESPAN) > 0:
            _add(flow, last, size + _LAST, gap_between(rules, option, end[last], makespan))
        if _price(scalarisation, MAX_TARDINESS) > 0 and due < NEVER:
            _add(flow, last, size + _LATEST, gap_between(rules, option, end[last], due + most_late))


@helper
def _price(scalarisation: Scalarisation, column: int) -> float:
    """A measure that has a limit is taken to be at it."""
    return float(
        scalarisation.price[column]
        + scalarisation.penalty[column] * (scalarisation.limit[column] < NEVER)
    )


@helper
def _free(scalarisation: Scalarisation, column: int, maximum: int) -> int:
    """A maximum may grow up to its limit."""
    return signed(max(maximum, scalarisation.limit[column] * (scalarisation.limit[column] < NEVER)))


@helper
def _last_sink(
    rules: ConstraintData, objective: ObjectiveData, table: Timetable, flow: Flow, job: int
) -> int:
    """It stands for its job, so the job's other branches may not pass it."""
    sinks, end = objective.sinks, table.end
    last = sinks.other[sinks.first[job]]
    for turn in range(2 * (sinks.other[sinks.first[job] + 1] != END)):
        for other in sinks.other[sinks.first[job] : sinks.first[job + 1] - 1]:
            if turn:
                _add(
                    flow,
                    other,
                    last,
                    gap_between(rules, table.actual[other], end[other], end[last]),
                )
            elif end[other] > end[last]:
                last = other
    return index(last)


@helper
def _add(flow: Flow, tail: int, head: int, gap: int) -> None:
    number = index(flow.counts[0])
    arc, flow.counts[0] = flow.arcs[number], number + 1
    arc["tail"], arc["head"], arc["gap"], arc["flow"] = tail, head, max(gap, 0), 0.0
    arc["next_out"], flow.nodes[tail]["first_out"] = flow.nodes[tail]["first_out"], number
    arc["next_in"] = number


@helper
def _advance(flow: Flow, source: int) -> None:
    """Send some of its price to a node that has room, or else move all that it reaches."""
    nodes, arcs, reached, count, place = flow.nodes, flow.arcs, flow.reached, 1, 0
    flow.counts[1] += 1
    search = index(flow.counts[1])
    reached[0], nodes[source]["reached_in"] = source, search
    while place < count:
        node, place = nodes[reached[index(place)]], place + 1
        for is_backward in range(2):
            number = node["first_in"] if is_backward else node["first_out"]
            while number != END:
                arc = arcs[number]
                other = arc["tail"] if is_backward else arc["head"]
                is_open = arc["flow"] > 0 if is_backward else _gap(flow, number) == 0
                if is_open and nodes[other]["reached_in"] != search:
                    nodes[other]["reached_in"], nodes[other]["reached_by"] = search, number
                    if nodes[other]["room"] > 0:
                        _send(flow, source, other)
                        return
                    reached[index(count)], count = other, count + 1
                number = arc["next_in"] if is_backward else arc["next_out"]
    _move(flow, count)


@helper
def _gap(flow: Flow, number: int) -> int:
    arc = flow.arcs[number]
    return signed(arc["gap"] + flow.nodes[arc["head"]]["delay"] - flow.nodes[arc["tail"]]["delay"])


@helper
def _send(flow: Flow, source: int, sink: int) -> None:
    nodes, arcs = flow.nodes, flow.arcs
    amount, at = min(-nodes[source]["room"], nodes[sink]["room"]), index(sink)
    while at != source:
        arc = arcs[nodes[at]["reached_by"]]
        amount = amount if arc["head"] == at else min(amount, arc["flow"])
        at = arc["tail"] if arc["head"] == at else arc["head"]
    nodes[source]["room"] += amount
    nodes[sink]["room"] -= amount
    at = index(sink)
    while at != source:
        number = nodes[at]["reached_by"]
        arc = arcs[number]
        if arc["next_in"] == number:
            arc["next_in"], nodes[at]["first_in"] = nodes[at]["first_in"], number
        arc["flow"] += amount if arc["head"] == at else -amount
        at = arc["tail"] if arc["head"] == at else arc["head"]


@helper
def _move(flow: Flow, count: int) -> None:
    """Until an arc closes or a job is due. The source is early, so that is sure to happen."""
    nodes, search, step = flow.nodes, index(flow.counts[1]), NEVER
    for place in range(count):
        node = nodes[flow.reached[place]]
        step, number = min(step, node["to_due"] - node["delay"]), node["first_out"]
        while number != END:
            if nodes[flow.arcs[number]["head"]]["reached_in"] != search:
                step = min(step, _gap(flow, number))
            number = flow.arcs[number]["next_out"]
    for place in range(count):
        node = nodes[flow.reached[place]]
        node["delay"] += step
        if node["delay"] == node["to_due"]:
            node["to_due"], node["room"] = NEVER, max(node["room"] + node["kink"], 0.0)


@helper
def _delay(
    rules: ConstraintData, table: Timetable, network: Network, operation: int, delay: int
) -> None:
    """Calendars differ, so it goes only as far as those after it have really gone."""
    option, start = table.actual[operation], network.start[operation]
    duration, calendar, first = rules.duration[option], rules.calendar[option], spare_room(network)
    if has_downtime(rules):
        for arc in range(first, list_arcs(rules, table, network, operation, first)):
            if table.nodes[network.head[arc]]["position"] > table.nodes[operation]["position"]:
                delay = min(delay, network.gap[arc])
    end = end_of_work(rules.calendars, calendar, table.end[operation], delay) if delay > 0 else 0
    while True:
        later = latest_start(rules, option, end, duration)
        if later <= start:
            return
        if earliest_end(rules, operation, option, later, duration) <= end:
            network.start[operation], table.end[operation] = later, end
            return
        # It may not pause, so it must end with the shift in which it would have begun.
        end = min(shift_around(rules.calendars, calendar, later)[1], end - 1)
