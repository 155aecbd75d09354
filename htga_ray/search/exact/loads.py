"""Constraints that follow from the rest, and tell CP-SAT that work takes time."""

from graphlib import TopologicalSorter
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from htga_ray.search.exact.holds import Hold
from htga_ray.search.exact.model import ShopModel

_MOST_STEPS = 12


def bound_by_loads(shop_model: ShopModel, makespan: IntVar, in_detail: bool) -> None:
    """A machine or resource waits for its first operation, works, and its last one's job goes on.

    In detail, those waits depend on which operations it gets. Only a relaxation gains by that.
    """
    shortest = [min(shop_model.duration[option] for option in own) for own in shop_model.options]
    heads, tails = _heads_and_tails(shop_model, shortest)
    longest_path = max(map(sum, zip(heads, shortest, tails, strict=True)))
    # One that joins a batch adds nothing to its machine's time.
    busy = {
        o: shop_model.duration[o] * (shop_model.leads[o] is flag)
        for o, flag in shop_model.chosen.items()
    }
    least_work = sum(min(busy[option] for option in own) for own in shop_model.options)
    least_makespan = max(longest_path, least_work // len(shop_model.on_machine))
    for holds in shop_model.holds:
        sides = [[paths[hold.operation] for hold in holds] for paths in (heads, tails)]
        steps = [sorted(set(side))[: 1 + _MOST_STEPS * in_detail] for side in sides]
        # A machine that gets nothing takes every step, which must not lengthen the schedule.
        while steps[0][-1] + steps[1][-1] > least_makespan:
            max(steps, key=len).pop()
        waits = [_least(shop_model.model, holds, *each) for each in zip(sides, steps, strict=True)]
        work = [part * shop_model.leads[o] for hold in holds for o, part in hold.work.items()]
        shop_model.model.add(LinearExpr.sum([*work, *waits]) <= makespan)


def _heads_and_tails(shop_model: ShopModel, shortest: list[int]) -> tuple[list[int], list[int]]:
    """The least work on the longest path before each operation's start, and after its end."""
    after, heads, tails = shop_model.successors, [0] * len(shortest), [0] * len(shortest)
    works = [*map(shop_model.works_before_overlap, range(len(shortest)))]
    order = [*TopologicalSorter(dict(enumerate(after))).static_order()]
    for one in order:  # If it overlaps its successors, those may end when it does.
        rest = (tails[other] + shortest[other] * (works[one] is None) for other in after[one])
        tails[one] = max(rest, default=0)
    for one in reversed(order):
        for other in after[one]:
            heads[other] = max(heads[other], heads[one] + min(works[one] or [shortest[one]]))
    return heads, tails


def _least(model: CpModel, holds: list[Hold], lengths: list[int], steps: list[int]) -> LinearExprT:
    """At most the least length of a hold that is made, as a sum of steps from one to the next."""
    pairs = [(hold.is_made, length) for hold, length in zip(holds, lengths, strict=True)]
    is_above = [model.new_bool_var("") for _ in steps[1:]]
    for step, flag in zip(steps, is_above, strict=False):
        model.add_bool_or(flag, *(is_made for is_made, length in pairs if length <= step))
        for is_made in (is_made for is_made, length in pairs if length == step):
            model.add_implication(is_made, ~flag)
    for lower, higher in pairwise(is_above):
        model.add_implication(higher, lower)
    return steps[0] + LinearExpr.weighted_sum(is_above, [b - a for a, b in pairwise(steps)])
