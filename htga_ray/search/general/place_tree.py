"""The best places for all operations of one job, by branch and bound.

A place pushes other operations later. How far it pushes them past their slack is its *overdraft*,
which tells what it costs. `push` tells whether it closes a cycle.
"""

import math
from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, index
from htga_ray.search.calendars import work_between
from htga_ray.search.constraints import (
    END,
    ConstraintData,
    added_setup,
    has_plain_machines,
    has_setups,
    job_ready,
)
from htga_ray.search.general.couplings import log, push, retime, roll_back
from htga_ray.search.general.network import (
    TIMED,
    UNTIMED,
    Network,
    list_job_arcs,
    list_queue_arcs,
    spare_room,
)
from htga_ray.search.general.parameters import PARAMETERS, Parameters
from htga_ray.search.general.places import gap_at, users_around
from htga_ray.search.general.reinsertion import options_of
from htga_ray.search.general.slack import HARD, SOFT, Slacks, new_slacks, own_slack, slack_through
from htga_ray.search.general.timetable import MOST_MOVED, Timetable, cut_out, splice
from htga_ray.search.jit import helper
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit

# A place for an operation, with the totals of the job's places up to and with it.
_PLACE = np.dtype(
    [
        ("option", np.uint32),
        ("before", np.uint32),
        ("after", np.uint32),
        ("behind", np.uint32),  # the nearest neighbours, on its machine or its resources
        ("ahead", np.uint32),
        ("slack", np.int64, 2),
        ("overdrawn", np.int64, 2),
        ("work", np.float64),
        ("score", np.float64),
        ("key", np.float64),  # the lowest is tried first, and infinity has been tried
    ],
    align=True,
)
# One for each operation of the job, with what it had while it was out.
_LEVEL = np.dtype(
    [
        ("places", np.int64),
        ("taken", np.int64),
        ("logged", np.int64),
        ("start", np.int64),
        ("slack", np.int64, 2),
        ("option", np.uint32),
    ],
    align=True,
)


class Tree(NamedTuple):
    """Scratch for the search."""

    slacks: Slacks
    places: np.ndarray  # [level, number]
    levels: np.ndarray
    best: np.ndarray  # a place for each level
    bounds: Indices  # between the jobs in `Timetable.moved`


class Prices(NamedTuple):
    """Of a tick."""

    overdraft: float
    breach: float
    own_delay: float  # beyond `grace`
    grace: int
    work: float
    setup: float
    noise: float  # in the order in which places are tried
    duration: int  # a typical one


def new_tree(size: int) -> Tree:
    return Tree(
        slacks=new_slacks(size),
        places=np.zeros((MOST_MOVED, PARAMETERS.places_listed), _PLACE),
        levels=np.zeros(MOST_MOVED, _LEVEL),
        best=np.zeros(MOST_MOVED, _PLACE),
        bounds=np.zeros(MOST_MOVED + 1, np.uint32),
    )


@helper
def search_places(
    shop: ProblemData,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    tree: Tree,
    rng: Rng,
    tuning: Parameters,
    prices: Prices,
    first: int,
    count: int,
    origin: int,
    bound: float,
) -> bool:
    """Depth first, for the operations in `moved` from `first` on. Whether it has set `best`."""
    depth, is_new, budget, is_found = 0, True, tuning.tree_nodes * count, False
    network.logged[0] = 0
    while depth >= 0:
        operation, level = table.moved[first + depth, 0], tree.levels[depth]
        if is_new:
            level["option"], level["start"] = table.option[operation], tree.slacks.base[operation]
            level["slack"][0], level["slack"][1] = tree.slacks.slack[operation]
            level["logged"], level["taken"] = network.logged[0], -1
            problem = shop, rules, table, network, tree, rng, tuning, prices
            _list_places(*problem, operation, depth, origin, bound)
        elif level["taken"] >= 0:
            _vacate(rules, table, network, tree, operation, depth)
        level["taken"], is_new = _next_place(tree, depth, bound) if budget else -1, False
        if level["taken"] < 0:
            depth -= 1
            continue
        place, budget = tree.places[depth, level["taken"]], budget - 1
        _occupy(rules, table, network, operation, place["option"], place["before"], place["after"])
        tree.slacks.base[operation], place["key"] = network.start[operation], math.inf
        tree.slacks.slack[operation, SOFT], tree.slacks.slack[operation, HARD] = place["slack"]
        horizon = network.start[operation] + int(tuning.push_horizon * prices.duration)
        if not push(rules, table, network, operation, horizon, True):
            continue
        if depth + 1 < count:
            depth, is_new = depth + 1, True
            continue
        is_found, bound = True, place["score"] - 1e-6 * prices.noise
        for each in range(count):
            tree.best[each] = tree.places[each, tree.levels[each]["taken"]]
    return is_found


@helper
def _next_place(tree: Tree, depth: int, bound: float) -> int:
    chosen, least = -1, math.inf
    for number in range(tree.levels[depth]["places"]):
        place = tree.places[depth, number]
        if place["key"] < least and place["score"] <= bound:
            chosen, least = number, place["key"]
    return chosen


@helper
def _list_places(
    shop: ProblemData,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    tree: Tree,
    rng: Rng,
    tuning: Parameters,
    prices: Prices,
    operation: int,
    depth: int,
    origin: int,
    bound: float,
) -> None:
    """In each of a few modes, along its machine, until its own job would cost too much."""
    nodes, none, level = table.nodes, index(len(table.order)), tree.levels[depth]
    (first, choices), count = options_of(shop, operation), 0
    modes, room = min(choices, tuning.modes_tried), len(tree.places[depth])
    skipped = random_below(rng, choices) if has_plain_machines(rules) else 0
    if choices > modes and not has_plain_machines(rules):  # Then the quickest modes come first.
        skipped = int((choices - modes + 1) * random_unit(rng) ** tuning.quick_modes)
    soft = hard = 0
    spent, shortest = 0.0, rules.duration[level["option"]]
    if depth:
        earlier = tree.places[depth - 1, tree.levels[depth - 1]["taken"]]
        (soft, hard), spent = earlier["overdrawn"], earlier["work"]
    for turn in range(modes * (network.logged[0] < len(network.trail))):
        option = index(first + (skipped + turn) % choices)
        ready = max(origin, job_ready(rules, table.end, table.actual, operation, option))
        before, after = gap_at(table, rules.machine[option], ready)
        for _ in range(room // modes // 4):  # It may push those that have slack.
            if before == none:
                break
            pushed = work_between(
                rules.calendars, rules.machine[option], tree.slacks.base[before], ready
            )
            if prices.overdraft * (pushed + shortest - tree.slacks.slack[before, SOFT]) > bound:
                break
            before, after = nodes[before]["before"], before
        share, work = count + (room - count) // (modes - turn), rules.workload[option] - shortest
        while count < share:
            place = tree.places[depth, count]
            place["option"], place["before"], place["after"] = option, before, after
            place["behind"], place["ahead"] = _occupy(
                rules, table, network, operation, option, before, after
            )
            place["work"] = spent + prices.work * work
            if has_setups(rules):
                place["work"] += prices.setup * added_setup(
                    rules, table.option, before, option, after
                )
            delay = network.start[operation] + work - level["start"] - prices.grace
            rest = place["work"] + prices.own_delay * max(0, delay)
            slack = own_slack(rules, table, network, tree.slacks, operation)
            at = spare_room(network)
            stop = list_job_arcs(rules, table, network, operation, at)
            slack = slack_through(rules, table, network, tree.slacks, at, stop, slack)
            is_last = _overdraft(prices, soft, hard, slack) + rest - place["work"] + spent > bound
            stop = list_queue_arcs(rules, table, network, operation, at)
            slack = slack_through(rules, table, network, tree.slacks, at, stop, slack)
            _vacate(rules, table, network, tree, operation, depth)
            place["slack"][SOFT], place["slack"][HARD] = slack
            place["overdrawn"][SOFT] = max(soft, -slack[SOFT])
            place["overdrawn"][HARD] = max(hard, -slack[HARD])
            place["score"] = _overdraft(prices, soft, hard, slack) + rest
            place["key"] = rest + prices.noise * random_unit(rng)
            place["key"] += prices.breach * max(0, -slack[HARD])
            place["key"] -= prices.overdraft * min(slack[SOFT], tuning.ample * prices.duration)
            count += place["score"] <= bound
            if is_last or after == none:
                break
            before, after = after, nodes[after]["after"]
    level["places"] = count


@helper
def _overdraft(prices: Prices, soft: int, hard: int, slack: tuple[int, int]) -> float:
    return prices.overdraft * max(soft, -slack[SOFT]) + prices.breach * max(hard, -slack[HARD])


@helper
def _occupy(
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    operation: int,
    option: int,
    before: int,
    after: int,
) -> tuple[int, int]:
    """Between those two, and by time on each resource. Returns the neighbours for `put_back`."""
    nodes, none, place = table.nodes, index(len(table.order)), index(0)
    log(table, network, operation)
    table.option[operation], behind, ahead = option, index(before), index(after)
    splice(table, operation, before, after)
    table.finger[rules.machine[option]] = operation
    while place < rules.resources.shape[1] and rules.resources[option, place] != END:
        resource, place = rules.resources[option, place], index(place + 1)
        time = max(table.end[before], job_ready(rules, table.end, table.actual, operation, option))
        earlier, later = users_around(rules, table, resource, time)
        node, user = index(operation + place * len(table.end)), nodes[earlier]["operation"]
        splice(
            table,
            node,
            earlier,
            nodes[earlier]["after"] if earlier != none else table.finger[resource],
        )
        table.finger[resource] = node
        is_nearer = behind == none or nodes[user]["position"] > nodes[behind]["position"]
        behind = user if is_nearer and user != none and not nodes[user]["is_moved"] else behind
        is_nearer = ahead == none or nodes[later]["position"] < nodes[ahead]["position"]
        ahead = later if is_nearer and later != none and not nodes[later]["is_moved"] else ahead
    network.start[operation], network.state[operation] = 0, TIMED
    retime(rules, table, network, operation, 0)
    return behind, ahead


@helper
def _vacate(
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    tree: Tree,
    operation: int,
    depth: int,
) -> None:
    level = tree.levels[depth]
    cut_out(table, operation)
    roll_back(rules, table, network, level["logged"])
    table.option[operation], network.state[operation] = level["option"], UNTIMED
    tree.slacks.base[operation] = level["start"]
    tree.slacks.slack[operation, SOFT], tree.slacks.slack[operation, HARD] = level["slack"]
