"""The small move: two neighbours on a machine or a resource change their order."""

from htga_ray.search.arrays import index
from htga_ray.search.batches import has_joined, is_batched
from htga_ray.search.constraints import ConstraintData
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import MOST_MOVED, MOVED, Timetable
from htga_ray.search.general.timing import resources_free
from htga_ray.search.general.trial import is_movable, put_back, take_out
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_below, random_unit


@helper
def shift(
    rules: ConstraintData, table: Timetable, rng: Rng, tuning: Parameters, operation: int
) -> None:
    """It passes the one that it waits for, or that one falls back behind it. Either may go on."""
    nodes, none = table.nodes, index(len(table.order))
    is_in_batch = is_batched(rules.batches, table.option[operation])
    if is_in_batch and random_unit(rng) < tuning.whole_batches:
        _shift_batch(rules, table, rng, tuning, operation)
        return
    held_until, late = resources_free(rules, table, operation)
    late = late if held_until > table.end[nodes[operation]["before"]] else index(operation)
    early, is_forward = nodes[late]["before"], random_below(rng, 2)
    if not is_movable(table, nodes[early]["operation"]):
        return
    while random_unit(rng) < tuning.further:
        beyond = nodes[early]["before"] if is_forward else nodes[late]["after"]
        if not is_movable(table, nodes[beyond]["operation"]):
            break
        early, late = (beyond, late) if is_forward else (early, beyond)
    early, late = nodes[early]["operation"], nodes[late]["operation"]
    moved, behind, ahead = (late, none, early) if is_forward else (early, late, none)
    take_out(rules, table, moved)
    put_back(rules, table, moved, behind, ahead)


@helper
def _shift_batch(
    rules: ConstraintData, table: Timetable, rng: Rng, tuning: Parameters, operation: int
) -> None:
    """Its batch goes before the previous one, or after the next. It may go on."""
    nodes, none, is_forward = table.nodes, index(len(table.order)), random_below(rng, 2)
    first, last = _batch_of(rules, table, operation)
    passed = first if is_forward else last
    while True:
        beyond = nodes[passed]["before"] if is_forward else nodes[passed]["after"]
        if not is_movable(table, beyond):
            break
        passed = _batch_of(rules, table, beyond)[0 if is_forward else 1]
        if random_unit(rng) >= tuning.further:
            break
    if passed == (first if is_forward else last):
        return
    while first != last and table.trial[MOVED] < MOST_MOVED - 1:
        moved, first = first, nodes[first]["after"]
        take_out(rules, table, moved)
    take_out(rules, table, first)
    behind, ahead = (none, passed) if is_forward else (passed, none)
    for number in range(table.trial[MOVED]):
        put_back(rules, table, table.moved[number, 0], behind, ahead)
        behind = table.moved[number, 0]


@helper
def _batch_of(rules: ConstraintData, table: Timetable, operation: int) -> tuple[int, int]:
    """Its first and last operation in the window."""
    nodes, filled, first, last = table.nodes, table.filled, index(operation), index(operation)
    while has_joined(rules.batches, filled, first) and is_movable(table, nodes[first]["before"]):
        first = nodes[first]["before"]
    after = nodes[last]["after"]
    while is_movable(table, after) and has_joined(rules.batches, filled, after):
        last, after = after, nodes[after]["after"]
    return first, last
