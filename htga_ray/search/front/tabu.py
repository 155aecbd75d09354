"""Tabu search for a front: the least makespan, under limits on the workloads and the setups.

Each limit has a weight that rises while it is broken and falls while it is kept. So the search
swings to and fro across the limits, and offers the archive every schedule on its way.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.archive import ArchiveData, is_full, offer
from htga_ray.search.arrays import NEVER, Indices, Reals, Times, index, signed
from htga_ray.search.constraints import has_downtime
from htga_ray.search.general.energy import Scalarisation, excess_change
from htga_ray.search.jit import helper, kernel
from htga_ray.search.local_search import ITERATION, LOCAL_COST, LocalSearchState, Tenure
from htga_ray.search.makespan.critical_path import draw_critical_path
from htga_ray.search.makespan.graph import Graph, added_setup, update_tails
from htga_ray.search.makespan.iteration import forbid_return
from htga_ray.search.makespan.moves import move
from htga_ray.search.makespan.neighbourhood import NO_MOVE, Move, best_move
from htga_ray.search.makespan.places import PLACE_OPEN, best_gap, best_place
from htga_ray.search.objective import (
    MAKESPAN,
    MAX_LOAD,
    SETUPS,
    WORKLOAD,
    ObjectiveData,
    measures_of,
)
from htga_ray.search.problem_data import ProblemData, shortest_durations
from htga_ray.search.rng import Rng, random_unit

# Places in `Weights.shop`: of the total workload, the least that may fall to, and the factor by
# which weights change in an iteration. That of setups is the local search's `workload_weight`.
TOTAL, LIGHTEST, RATE = range(3)
_HEAVIEST, _LIGHTEST_OVERLOAD = 30.0, 0.3
_TIE_BREAK = 1e-3


class Weights(NamedTuple):
    """What a tick costs, in ticks of makespan."""

    shop: Reals
    overload: Reals  # by machine, above the limit on the most workload


class Choices(NamedTuple):
    """What the local search works out once about a shop's options."""

    none: ProblemData  # with no choice of machines, so that `best_move` only changes sequences
    shortest: Times  # by operation
    is_critical: Indices  # scratch


def choices_of(shop: ProblemData) -> Choices:
    size = shop.num_operations
    return Choices(
        none=shop._replace(first_option=np.arange(size + 1, dtype=np.uint32)),
        shortest=shortest_durations(shop),
        is_critical=np.zeros(size, np.uint32),
    )


@kernel
def iterate(
    shop: ProblemData,
    objective: ObjectiveData,
    graph: Graph,
    local: LocalSearchState,
    scalarisation: Scalarisation,
    archive: ArchiveData,
    rng: Rng,
    iterations: int,
    tenure: Tenure,
    weights: Weights,
    choices: Choices,
) -> None:
    """Make `iterations` moves, or fewer if the archive fills."""
    counters, last = local.counters, local.counters[ITERATION] + iterations
    while True:
        measures = measures_of(objective, graph.end, graph.load)
        offer(archive, shop, shop.rules, graph.option, graph.end, measures)
        if counters[ITERATION] >= last or is_full(archive):
            return
        counters[ITERATION] += 1
        _adapt(weights, local, scalarisation, measures, graph.load)
        makespan = measures[MAKESPAN]
        aspiration = min(counters[LOCAL_COST], makespan)
        counters[LOCAL_COST] = aspiration
        length = draw_critical_path(shop.objective, shop.rules, graph, rng, makespan)
        if has_downtime(shop.rules) and graph.deadline[0] != aspiration - 1:
            graph.deadline[0] = aspiration - 1
            update_tails(shop.rules, graph, shop.num_operations - 1)
        best = best_move(choices.none, graph, local, rng, length, aspiration)
        for place in range(length):
            choices.is_critical[graph.path[place]] = 1
        for operation in range(shop.num_operations):
            best = _machine_moves(
                shop,
                graph,
                local,
                scalarisation,
                rng,
                weights,
                choices,
                makespan,
                index(operation),
                best,
            )
        if best.operation != NO_MOVE:
            moved, option, after = index(best.operation), index(best.option), best.after
            if after == PLACE_OPEN:
                after = best_place(shop, graph, rng, best.operation, best.option)
            forbid_return(graph, local, rng, tenure, best)
            move(shop, graph, moved, option, after)


@helper
def _adapt(
    weights: Weights,
    local: LocalSearchState,
    scalarisation: Scalarisation,
    measures: tuple[int, ...],
    load: Times,
) -> None:
    own, setups = weights.shop, local.workload_weight
    rate, lightest = own[RATE], own[LIGHTEST]
    own[TOTAL] = _adapted(
        own[TOTAL], measures[WORKLOAD] > scalarisation.limit[WORKLOAD], rate, lightest
    )
    setups[0] = _adapted(setups[0], measures[SETUPS] > scalarisation.limit[SETUPS], rate, lightest)
    for machine in range(len(weights.overload)):
        weight, is_broken = weights.overload[machine], load[machine] > scalarisation.limit[MAX_LOAD]
        weights.overload[machine] = _adapted(weight, is_broken, rate, _LIGHTEST_OVERLOAD)


@helper
def _adapted(weight: float, is_broken: bool, rate: float, lightest: float) -> float:
    return min(weight * rate, _HEAVIEST) if is_broken else max(weight / rate, lightest)


@helper
def _machine_moves(
    shop: ProblemData,
    graph: Graph,
    local: LocalSearchState,
    scalarisation: Scalarisation,
    rng: Rng,
    weights: Weights,
    choices: Choices,
    makespan: int,
    operation: int,
    best: Move,
) -> Move:
    """Off the critical path, only moves that lighten the workloads are worth a look."""
    is_critical, choices.is_critical[operation] = choices.is_critical[operation], 0
    present = graph.option[operation]
    limit = scalarisation.limit[MAX_LOAD]
    now = local.counters[ITERATION]
    source, duration = shop.option_machine[present], shop.option_duration[present]
    is_at_ease = duration == choices.shortest[operation] and graph.load[source] <= limit
    if (is_at_ease and not is_critical) or local.operation_until[operation] > now:
        return best
    per_tick, per_setup = weights.shop[TOTAL], local.workload_weight[0]
    slot = signed(graph.slot[operation])
    relief = per_tick * duration
    relief += per_setup * added_setup(shop.rules, graph, present, slot - 1, slot + 1)
    relief -= weights.overload[source] * excess_change(graph.load[source], -duration, limit)
    job = graph.end[graph.job_previous[operation]], graph.tail[graph.job_next[operation]]
    for number in range(shop.first_option[operation], shop.first_option[operation + 1]):
        option = index(number)
        machine, length = shop.option_machine[option], shop.option_duration[option]
        price = per_tick * length - relief
        price += weights.overload[machine] * excess_change(graph.load[machine], length, limit)
        if (
            option == present
            or (price >= 0 and not is_critical)
            or local.option_until[option] > now
        ):
            continue
        most = max(best.score - price, makespan) - length
        around, setup, after = best_gap(
            shop.rules, shop, graph, operation, option, job, per_setup, most
        )
        if around == NEVER:
            continue
        estimate, price = around + length, price + per_setup * setup
        score = price + (estimate if is_critical else max(estimate, makespan))
        if score < best.score + _TIE_BREAK:
            score += _TIE_BREAK * (random_unit(rng) - 0.5)
            if score < best.score:
                best = Move(score, 1, signed(operation), signed(option), after, best.aspiration)
    return best
