"""Where an operation that has been taken out is best put back, by an estimate."""

import math
from typing import NamedTuple

from htga_ray.search.arrays import index, signed
from htga_ray.search.batches import has_joined, may_join
from htga_ray.search.calendars import work_between
from htga_ray.search.constraints import (
    END,
    ConstraintData,
    added_setup,
    has_setups,
    job_ready,
    let_go,
    setup_after,
)
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import MOVES_UNTIL, OPENS, Timetable
from htga_ray.search.general.timing import end_after, free_after, rough_start
from htga_ray.search.general.trial import is_movable
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_unit


class Preference(NamedTuple):
    """The prices of a tick by which places are compared, and the earliest start."""

    urgency: float
    push: float
    work: float
    earliest: int


class Options(NamedTuple):
    """A run of an operation's options, which may wrap round."""

    first: int  # of all
    choices: int
    skipped: int
    tried: int
    avoided: int  # or `END`


@helper
def draw_price(rng: Rng, tuning: Parameters, price: float) -> float:
    factor = 1 + (tuning.spread - 1) * random_unit(rng)
    return price * factor if random_unit(rng) < 0.5 else price / factor


@helper
def best_place(
    rules: ConstraintData,
    table: Timetable,
    tuning: Parameters,
    operation: int,
    options: Options,
    preference: Preference,
) -> tuple[int, int]:
    """Set its option and its estimated end, and return the neighbours that it is to have."""
    nodes, end, chosen, none = table.nodes, table.end, table.option, index(len(table.order))
    first, choices, skipped, tried, avoided = options
    latest = nodes[nodes[operation]["next"]]["latest"]
    least, best = math.inf, (chosen[operation], none, none, end[operation])
    best_before = none
    for turn in range(skipped, skipped + tried):
        chosen[operation] = option = index(first + turn % choices)
        if option == avoided:
            continue
        machine = rules.machine[option]
        ready = max(preference.earliest, job_ready(rules, end, chosen, operation, option))
        before, after = gap_at(table, machine, ready)
        for _ in range(tuning.places_tried):
            own = end_after(rules, table, before, operation, ready)
            has_work = not has_joined(rules.batches, table.filled, operation)
            cost = preference.urgency * own + preference.work * rules.duration[option] * has_work
            if cost >= least:
                break
            behind, ahead, overdue = before, after, 0
            if rules.resources.shape[1]:
                own, added, overdue, behind, ahead = _with_resources(
                    rules, table, preference, option, own, before, after
                )
                cost += added
            if has_setups(rules):
                cost += preference.work * added_setup(rules, chosen, before, option, after)
            overdue += max(0, own - latest)
            if after != none:
                setup = setup_after(rules, chosen, operation, chosen[after])
                needed = setup + rules.duration[chosen[after]]
                leads = may_join(rules.batches, rules, table.actual, table.filled, operation, after)
                needed = 0 if leads and own >= end[after] else needed
                pushed = needed - work_between(rules.calendars, machine, own, end[after])
                cost += max(0, pushed) * (preference.push + nodes[after]["price"])
                overdue += max(0, own + setup - nodes[after]["latest"])
            cost += tuning.overdue * preference.urgency * overdue
            if cost < least:
                least, best = cost, (option, behind, ahead, own)
                best_before = before
            if after == none or nodes[after]["position"] >= table.trial[MOVES_UNTIL]:
                break
            before, after = after, nodes[after]["after"]
    chosen[operation], behind, ahead, end[operation] = best
    if rules.batches is not None:  # The last place that was tried is still noted.
        ready = max(
            preference.earliest, job_ready(rules, end, chosen, operation, chosen[operation])
        )
        end_after(rules, table, best_before, operation, ready)
    return behind, ahead


@helper
def _with_resources(
    rules: ConstraintData,
    table: Timetable,
    preference: Preference,
    option: int,
    own: int,
    behind: int,
    ahead: int,
) -> tuple[int, float, int, int, int]:
    """Its end after it has waited for them, what that costs, and the slack that it overdraws.

    The neighbours that follow are the nearest on its machine or on any of them.
    """
    nodes, end, none = table.nodes, table.end, index(len(table.order))
    cost, overdue, place = 0.0, 0, index(0)
    while place < rules.resources.shape[1] and rules.resources[option, place] != END:
        start = own - rules.duration[option]
        node, after = users_around(rules, table, rules.resources[option, place], start)
        wait = max(0, free_after(rules.phases, rules, table, node) - start)
        before, own, cost = nodes[node]["operation"], own + wait, cost + preference.urgency * wait
        if after != none:
            frees, its = let_go(rules.phases, rules, option, place, own), table.option[after]
            spare = work_between(rules.calendars, rules.calendar[its], frees, end[after])
            cost += max(0, rules.duration[its] - spare) * (preference.push + nodes[after]["price"])
            overdue += max(0, frees - nodes[after]["latest"])
        is_nearer = ahead == none or nodes[after]["position"] < nodes[ahead]["position"]
        ahead = after if is_nearer and is_movable(table, after) else ahead
        is_nearer = behind == none or nodes[before]["position"] > nodes[behind]["position"]
        behind = before if is_nearer and is_movable(table, before) else behind
        place = index(place + 1)
    return own, cost, overdue, behind, ahead


@helper
def users_around(
    rules: ConstraintData, table: Timetable, resource: int, time: int
) -> tuple[int, int]:
    """The node of the last to start by about then, and the next operation."""
    nodes, none, before = table.nodes, index(len(table.order)), table.finger[resource]
    after = none if before == none else nodes[before]["after"]
    while after != none and rough_start(rules, table, nodes[after]["operation"]) <= time:
        before, after = after, nodes[after]["after"]
    while before != none and rough_start(rules, table, nodes[before]["operation"]) > time:
        before, after = nodes[before]["before"], before
    table.finger[resource] = after if before == none else before
    return before, nodes[after]["operation"]


@helper
def gap_at(table: Timetable, machine: int, time: int) -> tuple[int, int]:
    """The last operation to end by then and the next, as far as the window allows."""
    nodes, none = table.nodes, index(len(table.order))
    opens, until = signed(table.trial[OPENS]), signed(table.trial[MOVES_UNTIL])
    before = table.finger[machine]
    after = none if before == none else nodes[before]["after"]
    while after != none and nodes[after]["position"] < until:
        if table.end[after] > time and nodes[after]["position"] >= opens:
            break
        before, after = after, nodes[after]["after"]
    while before != none and nodes[before]["position"] >= opens:
        if table.end[before] <= time and nodes[before]["position"] < until:
            break
        before, after = nodes[before]["before"], before
    table.finger[machine] = after if before == none else before
    return before, after
