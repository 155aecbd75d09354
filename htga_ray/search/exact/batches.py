"""Batches. The longest in each leads it, so it alone takes the machine, and the rest follow it."""

from itertools import combinations

from ortools.sat.python.cp_model import IntVar, LinearExpr

from htga_ray.search.batches import batch_families
from htga_ray.search.constraints import Batches, ConstraintData
from htga_ray.search.exact.variables import Variables


def add_batches(variables: Variables) -> None:
    """It sets `leads`, so it comes before all that goes by those."""
    if not ((rules := variables.rules) and rules.batches):
        return
    for family in batch_families(variables.shop):
        _add_family(variables, rules, rules.batches, family.tolist())
    for options in variables.on_machine.values():
        if rules.batches.kind[options[0]]:
            _part_instants(variables, options)


def _add_family(
    variables: Variables, rules: ConstraintData, batches: Batches, options: list[int]
) -> None:
    model, start, end = variables.model, variables.start, variables.end
    size = {option: int(batches.size[variables.operation[option]]) for option in options}
    capacity = int(batches.capacity[variables.machine[options[0]]])
    members: dict[int, dict[int, IntVar]] = {}  # for each leader, whether each other joins it
    for option in options:
        own, ways = variables.operation[option], []
        for leader in (each for each in members if size[each] + size[option] <= capacity):
            members[leader][option] = joins = model.new_bool_var("")
            other = variables.operation[leader]
            model.add_implication(joins, variables.leads[leader])
            model.add(start[own] == start[other]).only_enforce_if(joins)
            model.add(end[own] == end[other]).only_enforce_if(joins)
            if variables.may_block(own) and variables.may_block(other):
                model.add(variables.leave[other] >= variables.leave[own]).only_enforce_if(joins)
            if not rules.pauses[own]:
                model.add(end[own] == start[own] + variables.duration[leader]).only_enforce_if(
                    joins
                )
            ways.append(joins)
        members[option] = {}
        if ways:
            variables.leads[option] = leads = model.new_bool_var("")
            model.add_exactly_one(leads, *ways, ~variables.chosen[option])
    for leader, others in members.items():
        sizes, room = [*map(size.__getitem__, others)], capacity - size[leader]
        if sum(sizes) > room:
            filled = LinearExpr.weighted_sum([*others.values()], sizes)
            model.add(filled <= room * variables.leads[leader])


def _part_instants(variables: Variables, options: list[int]) -> None:
    """At one moment, two batches of no duration would be one."""
    for pair in combinations((each for each in options if variables.duration[each] == 0), 2):
        one, other = (variables.start[variables.operation[option]] for option in pair)
        variables.model.add(one != other).only_enforce_if([variables.leads[each] for each in pair])
