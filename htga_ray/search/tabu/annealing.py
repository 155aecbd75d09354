"""Moves that are judged by their exact cost, for objectives that heads and tails cannot estimate.

A sum over jobs has many parts, and the best move of one path is seldom a good one for the whole.
So a move is taken back unless it passes the Metropolis test, at a temperature that falls over a
tabu search's patience.
"""

import math

from htga_ray.search.arrays import NEVER, index
from htga_ray.search.goal import WORKLOAD as FIRST_OF_MACHINES, Goal
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import random_below, random_unit
from htga_ray.search.shop import Shop
from htga_ray.search.state import EVALUATIONS, SearchState
from htga_ray.search.tabu.graph import Graph, Lengths, cost_of
from htga_ray.search.tabu.incumbent import keep_if_best
from htga_ray.search.tabu.moves import relink, update_ends_after
from htga_ray.search.tabu.proposals import propose, propose_anything
from htga_ray.search.tabu.slack import measure_slack
from htga_ray.search.tabu.tabu_state import (
    DELAY_PRICE,
    ITERATION,
    LAST_GAIN,
    LAST_TEMPERATURE,
    PATIENCE,
    RANK,
    TEMPERATURE,
    WORKLOAD,
    TabuState,
)

TRIALS = 32  # in an iteration, all from one critical path


@kernel
def anneal(shop: Shop, graph: Graph, tabu: TabuState, search: SearchState, length: int) -> None:
    """Try moves of the first `length` operations of `graph.path`, and a few of any others.

    Slack is measured once, so the estimates grow stale. Afterwards the tails mean nothing.
    """
    rng, tally, phase = search.rng, tabu.tally, tabu.phase
    spent, rank = (tally[ITERATION] - tally[LAST_GAIN]) / tally[PATIENCE], int(phase[RANK])
    temperature = phase[TEMPERATURE] ** (1 - spent) * phase[LAST_TEMPERATURE] ** spent
    off_path = _share_off_path(shop.goal, rank) if length else 1.0
    if phase[DELAY_PRICE] or len(shop.option_machine) > shop.num_operations:
        measure_slack(shop.goal, shop, graph, rank)
    cost = cost_of(shop.goal, graph)
    copy_lengths(graph.end, graph.saved_end)
    copy_lengths(graph.slot_end, graph.saved_slot_end)
    search.tally[EVALUATIONS] += TRIALS
    for _ in range(TRIALS):
        draw = random_unit(rng)
        if draw < off_path / 2:
            operation, option, after, overshoot = propose_anything(shop, graph, rng)
        else:
            is_critical = draw >= off_path
            chosen = index(random_below(rng, length if is_critical else shop.num_operations))
            chosen = graph.path[chosen] if is_critical else chosen
            operation, option, after, overshoot = propose(shop, graph, rng, chosen, is_critical)
        if overshoot == NEVER:
            continue
        allowance = -temperature * math.log(1 - random_unit(rng))
        if overshoot * phase[DELAY_PRICE] > allowance:
            continue
        moved, before = index(operation), graph.option[operation]
        change, tried = relink(shop, graph, moved, index(option), after), NEVER
        if change.is_acyclic:
            update_ends_after(shop.rules, graph, moved, change)
            tried = cost_of(shop.goal, graph)
        if change.is_acyclic and tried - cost <= allowance:
            cost = tried
            tally[WORKLOAD] += shop.option_duration[option] - shop.option_duration[before]
            keep_if_best(shop, graph, tabu, search, cost)
            copy_lengths(graph.end, graph.saved_end)
            copy_lengths(graph.slot_end, graph.saved_slot_end)
        else:
            relink(shop, graph, moved, before, change.way_back)
            copy_lengths(graph.saved_end, graph.end)
            copy_lengths(graph.saved_slot_end, graph.slot_end)


@helper
def _share_off_path(goal: Goal | None, rank: int) -> float:
    """Workloads and setups have no critical path."""
    if goal is None:
        return 0.0
    return 0.5 if goal.coefficients[rank, FIRST_OF_MACHINES:].any() else 0.04


@helper
def copy_lengths(source: Lengths, target: Lengths) -> None:
    for place in range(len(source)):
        target[place] = source[place]
