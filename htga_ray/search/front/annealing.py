"""A walk by annealing, for any measures. Every schedule that it tries is offered to the archive."""

import math

from htga_ray.search.arrays import NEVER, Times, index
from htga_ray.search.front.aim import Aim
from htga_ray.search.front.archive import Store, is_full, offer_graph
from htga_ray.search.goal import FLOW_TIME, MAX_LOAD, SETUPS, WORKLOAD, Goal, measures_of
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rng import Rng, random_below, random_unit
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.annealing import TRIALS, copy_lengths
from htga_ray.search.tabu.critical_path import draw_critical_path
from htga_ray.search.tabu.graph import Graph
from htga_ray.search.tabu.moves import relink, update_ends_after
from htga_ray.search.tabu.proposals import propose, propose_anything
from htga_ray.search.tabu.slack import measure_slack
from htga_ray.search.tabu.tabu_state import (
    DELAY_PRICE,
    ITERATION,
    LAST_GAIN,
    LAST_TEMPERATURE,
    PATIENCE,
    TEMPERATURE,
    TabuState,
)


@kernel
def anneal(
    shop: Shop,
    goal: Goal,
    graph: Graph,
    walk: TabuState,
    aim: Aim,
    store: Store,
    rng: Rng,
    iterations: int,
) -> None:
    """Make `iterations` of `TRIALS` moves each, or fewer if the archive fills.

    The goal's coefficients say whose critical paths to draw. Afterwards the tails mean nothing.
    """
    tally, phase, last = walk.tally, walk.phase, walk.tally[ITERATION] + iterations
    measures = measures_of(goal, graph.end, graph.load)
    energy = _energy(aim, measures, graph.load)
    copy_lengths(graph.end, graph.saved_end)
    copy_lengths(graph.slot_end, graph.saved_slot_end)
    while tally[ITERATION] < last and not is_full(store):
        tally[ITERATION] += 1
        spent = (tally[ITERATION] - tally[LAST_GAIN]) / tally[PATIENCE]
        temperature = phase[TEMPERATURE] ** (1 - spent) * phase[LAST_TEMPERATURE] ** spent
        length = draw_critical_path(shop.goal, shop.rules, graph, rng, 1, 0)
        measure_slack(shop.goal, shop, graph, 0)
        off_path = _share_off_path(aim) if length else 1.0
        delay_price = phase[DELAY_PRICE] * _least_price_of_time(aim, measures)
        for _ in range(TRIALS):
            draw = random_unit(rng)
            is_critical = draw >= off_path
            if draw < off_path / 4:
                operation, option, after, overshoot = propose_anything(shop, graph, rng)
            else:
                chosen = index(random_below(rng, length if is_critical else shop.num_operations))
                chosen = graph.path[chosen] if is_critical else chosen
                operation, option, after, overshoot = propose(shop, graph, rng, chosen, is_critical)
            if overshoot == NEVER:
                continue
            moved, before = index(operation), graph.option[operation]
            allowance = -temperature * math.log(1 - random_unit(rng))
            guess = _load_change(shop, aim, graph.load, measures[WORKLOAD], before, index(option))
            if is_critical or aim.price[SETUPS] or draw < off_path / 16:  # It may gain elsewhere.
                guess = min(guess, 0.0)
            if guess + max(overshoot, 0) * delay_price > allowance:
                continue
            change = relink(shop, graph, moved, index(option), after)
            if change.is_acyclic:
                update_ends_after(shop.rules, graph, moved, change)
                tried = measures_of(goal, graph.end, graph.load)
                offer_graph(store, shop.rules, graph, tried)
                its_energy = _energy(aim, tried, graph.load)
                if its_energy - energy <= allowance:
                    measures, energy = tried, its_energy
                    copy_lengths(graph.end, graph.saved_end)
                    copy_lengths(graph.slot_end, graph.saved_slot_end)
                    continue
            relink(shop, graph, moved, before, change.way_back)
            copy_lengths(graph.saved_end, graph.end)
            copy_lengths(graph.saved_slot_end, graph.slot_end)


@helper
def _energy(aim: Aim, measures: tuple[int, ...], load: Times) -> float:
    """Each machine pays for its own overload, so that relieving one of several counts."""
    energy = 0.0
    for column in range(len(aim.limit)):
        energy += aim.price[column] * measures[column]
        if column != MAX_LOAD:
            energy += aim.penalty[column] * max(0, measures[column] - aim.limit[column])
    for machine in range(len(load) - 1):
        energy += aim.penalty[MAX_LOAD] * max(0, load[machine] - aim.limit[MAX_LOAD])
    return energy


@helper
def _load_change(shop: Shop, aim: Aim, load: Times, total: int, old: int, new: int) -> float:
    """What the workloads add to the energy, if an operation changes its option."""
    if old == new:
        return 0.0
    freed, taken = shop.option_duration[old], shop.option_duration[new]
    overload = excess_change(load[shop.option_machine[old]], -freed, aim.limit[MAX_LOAD])
    overload += excess_change(load[shop.option_machine[new]], taken, aim.limit[MAX_LOAD])
    change = aim.penalty[WORKLOAD] * excess_change(total, taken - freed, aim.limit[WORKLOAD])
    return float(change + aim.price[WORKLOAD] * (taken - freed) + aim.penalty[MAX_LOAD] * overload)


@helper
def excess_change(value: int, change: int, limit: int) -> int:
    return max(0, value + change - limit) - max(0, value - limit)


@helper
def _least_price_of_time(aim: Aim, measures: tuple[int, ...]) -> float:
    """Of a tick more in a measure of the jobs' ends. A delay may reach only the cheapest."""
    least = math.inf
    for column in range(FLOW_TIME + 1):
        if aim.price[column]:
            is_at_limit = measures[column] >= aim.limit[column]
            least = min(least, aim.price[column] + aim.penalty[column] * is_at_limit)
    return least if least < math.inf else 0.0


@helper
def _share_off_path(aim: Aim) -> float:
    """Workloads and setups have no critical path."""
    return 0.5 if aim.price[WORKLOAD] + aim.price[MAX_LOAD] + aim.price[SETUPS] else 0.08
