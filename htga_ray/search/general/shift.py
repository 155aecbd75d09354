"""The small move: two neighbours on a machine or a resource change their order."""

from htga_ray.search.arrays import index
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.timetable import Timetable, resources_free
from htga_ray.search.general.trial import is_movable, put_back, take_out
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_below, random_unit
from htga_ray.search.rules import Rules


@helper
def shift(rules: Rules, table: Timetable, rng: Rng, tuning: Parameters, operation: int) -> None:
    """It passes the one that it waits for, or that one falls back behind it. Either may go on."""
    nodes, none = table.nodes, index(len(table.order))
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
