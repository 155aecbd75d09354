"""Random moves for annealing, each with an estimate of the delay that it would cause."""

from typing import NamedTuple

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_below
from htga_ray.search.rules import has_setups
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.graph import Graph, job_head
from htga_ray.search.tabu.places import scan_places
from htga_ray.search.tabu.slack import rest_of


class Proposal(NamedTuple):
    operation: int
    option: int
    after: int  # a slot
    overshoot: int  # beyond a job's deadline, or `NEVER` if this is no move


@helper
def propose(shop: Shop, graph: Graph, rng: Rng, operation: int, is_critical: bool) -> Proposal:
    """Give an operation another machine, or reverse the arc into it on its own."""
    choices = signed(shop.first_option[operation + 1]) - shop.first_option[operation]
    if choices > 1 and random_below(rng, 2):
        option = shop.first_option[operation] + random_below(rng, choices - 1)
        option += option >= graph.option[operation]
        ready = job_head(shop.rules, graph, operation, index(option))
        rest = rest_of(shop.rules, graph, operation, index(option))
        around, _, after = scan_places(shop, graph, operation, index(option), ready, rest, 0.0)
        overshoot = NEVER if after < 0 else around + shop.option_duration[option] - shop.horizon
        return Proposal(signed(operation), option, after, overshoot)
    slot, machine = signed(graph.slot[operation]), shop.option_machine[graph.option[operation]]
    earlier, later, further = graph.slot_operation[slot - 1], index(operation), _jump(rng)
    is_held_up = graph.end[earlier] >= graph.end[graph.job_previous[operation]] or has_setups(
        shop.rules
    )
    if earlier == shop.num_operations or (is_critical and not is_held_up):
        return Proposal(0, 0, 0, NEVER)
    if random_below(rng, 2):
        moved, after = later, max(slot - 2 - further, signed(graph.first_slot[machine]))
        earlier, free = graph.slot_operation[after + 1], signed(graph.slot_end[after])
    else:
        moved, after = earlier, min(slot + further, signed(graph.last_slot[machine]))
        later = graph.slot_operation[after]
        free = signed(graph.slot_end[after]) - graph.duration[later] - graph.duration[earlier]
    end = max(free, graph.end[graph.job_previous[later]]) + graph.duration[later]
    end += graph.duration[earlier] + rest_of(shop.rules, graph, earlier, graph.option[earlier])
    return Proposal(signed(moved), signed(graph.option[moved]), after, end - shop.horizon)


@helper
def propose_anything(shop: Shop, graph: Graph, rng: Rng) -> Proposal:
    """Any operation to any place, so that every schedule can be reached. It has no estimate."""
    operation = index(random_below(rng, shop.num_operations))
    first, stop = signed(shop.first_option[operation]), shop.first_option[operation + 1]
    option = first + random_below(rng, stop - first)
    machine, slot = shop.option_machine[option], graph.slot[operation]
    first, last = signed(graph.first_slot[machine]), signed(graph.last_slot[machine])
    after = first + random_below(rng, last - first + 1)
    if random_below(rng, 4):  # Far from its present time, most places make a cycle.
        after = first
        while graph.slot_end[index(after + 1)] < graph.end[operation]:
            after += 1
        after = min(max(after + _jump(rng) - _jump(rng), first), last)
    return Proposal(signed(operation), option, after, NEVER if slot - 1 <= after <= slot else 0)


@helper
def _jump(rng: Rng) -> int:
    """Mostly 0, and each further place half as often."""
    places = 0
    while random_below(rng, 2):
        places += 1
    return places
