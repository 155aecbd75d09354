"""Constraints that follow from the rest, and tell CP-SAT that a machine's work takes time."""

from graphlib import TopologicalSorter
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from htga_ray.search.exact.model import ShopModel

_MOST_STEPS = 12


def bound_by_loads(shop_model: ShopModel, makespan: IntVar, in_detail: bool) -> None:
    """A machine waits for its first operation, works, and its last operation's job goes on.

    In detail, those waits depend on which operations it gets. Only a relaxation gains by that.
    """
    before = shop_model.predecessors
    after: list[list[int]] = [[] for _ in before]
    for operation, own in enumerate(before):
        for other in own:
            after[other].append(operation)
    shortest = [min(shop_model.duration[option] for option in own) for own in shop_model.options]
    heads, tails = _paths(shortest, before), _paths(shortest, after)
    longest_path = max(map(sum, zip(heads, shortest, tails, strict=True)))
    least_makespan = max(longest_path, sum(shortest) // len(shop_model.on_machine))
    for options in shop_model.on_machine.values():
        sides = [{o: paths[shop_model.operation[o]] for o in options} for paths in (heads, tails)]
        steps = [sorted(set(side.values()))[: 1 + _MOST_STEPS * in_detail] for side in sides]
        # A machine that gets nothing takes every step, which must not lengthen the schedule.
        while steps[0][-1] + steps[1][-1] > least_makespan:
            max(steps, key=len).pop()
        waits = [_least(shop_model, *each) for each in zip(sides, steps, strict=True)]
        shop_model.model.add(shop_model.load(options) + LinearExpr.sum(waits) <= makespan)


def _paths(shortest: list[int], neighbours: list[list[int]]) -> list[int]:
    """The least work on the longest path to each operation through its neighbours."""
    paths = [0] * len(shortest)
    for one in TopologicalSorter(dict(enumerate(neighbours))).static_order():
        paths[one] = max((paths[other] + shortest[other] for other in neighbours[one]), default=0)
    return paths


def _least(shop_model: ShopModel, lengths: dict[int, int], steps: list[int]) -> LinearExprT:
    """At most the least length of a chosen option, as a sum of the steps from one to the next."""
    model = shop_model.model
    is_above = [model.new_bool_var("") for _ in steps[1:]]
    for step, flag in zip(steps, is_above, strict=False):
        within = [shop_model.chosen[option] for option in lengths if lengths[option] <= step]
        model.add_bool_or(flag, *within)
        for option in (option for option in lengths if lengths[option] == step):
            model.add_implication(shop_model.chosen[option], ~flag)
    for lower, higher in pairwise(is_above):
        model.add_implication(higher, lower)
    return steps[0] + LinearExpr.weighted_sum(is_above, [b - a for a, b in pairwise(steps)])
