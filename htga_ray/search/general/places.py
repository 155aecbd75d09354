"""Where an operation that has been taken out is best put back, by an estimate."""

import math
from typing import NamedTuple

from htga_ray.search.arrays import index, signed
from htga_ray.search.calendars import work_between
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import MOVES_UNTIL, OPENS, Timetable, end_after
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_unit
from htga_ray.search.rules import (
    Rules,
    added_setup,
    has_setups,
    job_ready,
    setup_after,
)


class Preference(NamedTuple):
    """The prices of a tick by which places are compared, and the earliest start."""

    urgency: float
    push: float
    work: float
    earliest: int


@helper
def draw_price(rng: Rng, tuning: Parameters, price: float) -> float:
    factor = 1 + (tuning.spread - 1) * random_unit(rng)
    return price * factor if random_unit(rng) < 0.5 else price / factor


@helper
def best_place(
    rules: Rules,
    table: Timetable,
    tuning: Parameters,
    operation: int,
    options: tuple[int, int, int, int],
    wish: Preference,
) -> tuple[int, int]:
    """Set its option and its estimated end, and return the neighbours that it is to have.

    `options` has its first, their number, how many of them to skip, and how many to try.
    """
    nodes, end, chosen, none = table.nodes, table.end, table.option, index(len(table.order))
    first, choices, skipped, tried = options
    latest = nodes[nodes[operation]["next"]]["latest"]
    least, best = math.inf, (chosen[operation], none, none, end[operation])
    for turn in range(skipped, skipped + tried):
        chosen[operation] = option = index(first + turn % choices)
        machine = rules.machine[option]
        ready = max(wish.earliest, job_ready(rules, end, chosen, operation, option))
        before, after = _gap_at(table, machine, ready)
        for _ in range(tuning.places_tried):
            own = end_after(rules, table, before, operation, ready)
            cost = wish.urgency * own + wish.work * rules.duration[option]
            if cost >= least:
                break
            if has_setups(rules):
                cost += wish.work * added_setup(rules, chosen, before, option, after)
            overdue = max(0, own - latest)
            if after != none:
                setup = setup_after(rules, chosen, operation, chosen[after])
                needed = setup + rules.duration[chosen[after]]
                pushed = needed - work_between(rules.calendars, machine, own, end[after])
                cost += max(0, pushed) * (wish.push + nodes[after]["price"])
                overdue += max(0, own + setup - nodes[after]["latest"])
            cost += tuning.overdue * wish.urgency * overdue
            if cost < least:
                least, best = cost, (option, before, after, own)
            if after == none or nodes[after]["rank"] >= table.trial[MOVES_UNTIL]:
                break
            before, after = after, nodes[after]["after"]
    chosen[operation], before, after, end[operation] = best
    if rules.batches is not None:  # The last place that was tried is still noted.
        ready = max(wish.earliest, job_ready(rules, end, chosen, operation, chosen[operation]))
        end_after(rules, table, before, operation, ready)
    return before, after


@helper
def _gap_at(table: Timetable, machine: int, time: int) -> tuple[int, int]:
    """The last operation to end by then and the next, as far as the window allows."""
    nodes, none = table.nodes, index(len(table.order))
    opens, until = signed(table.trial[OPENS]), signed(table.trial[MOVES_UNTIL])
    before = table.finger[machine]
    after = none if before == none else nodes[before]["after"]
    while after != none and nodes[after]["rank"] < until:
        if table.end[after] > time and nodes[after]["rank"] >= opens:
            break
        before, after = after, nodes[after]["after"]
    while before != none and nodes[before]["rank"] >= opens:
        if table.end[before] <= time and nodes[before]["rank"] < until:
            break
        before, after = nodes[before]["before"], before
    table.finger[machine] = after if before == none else before
    return before, after
