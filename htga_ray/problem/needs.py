"""Which need of one operation each of its resources fills, and when those stop its work."""

from collections.abc import Sequence
from itertools import chain

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.instance import Instance

REORDERED = "resources are taken in the order in which they fit the operation's needs"


def in_order_of_needs(
    instance: Instance, operation: int, machine: int, held: Sequence[int]
) -> list[int] | None:
    """As a schedule lists them, or None if they fit in no order. An order that fits stays."""
    choices = instance.constraints.candidates(operation, machine)
    if not len(choices) == len(held) == len(set(held)):
        return None
    filled = {place: own for place, own in enumerate(held) if own in choices[place]}

    def takes_a_place(resource: int, tried: set[int]) -> bool:
        """If need be, that of another which can move on."""
        for place in sorted(range(len(choices)), key=filled.__contains__):
            if place not in tried and resource in choices[place]:
                tried.add(place)
                if place not in filled or takes_a_place(filled[place], tried):
                    filled[place] = resource
                    return True
        return False

    if all(takes_a_place(own, set()) for own in held if own not in filled.values()):
        return [filled[place] for place in range(len(held))]
    return None


def downtime_with(
    instance: Instance, operation: int, machine: int, held: Sequence[int], start: int, work: int
) -> Downtime:
    """All that makes it pause if it starts then: its machine, and each resource until let go."""
    constraints, own = instance.constraints, instance.constraints.downtime(machine)
    parts = [need.part for need in constraints.needs.get(operation, ())]
    parts = [None] * (len(held) - len(parts)) + parts
    holds = [
        (work if part is None else min(part, work), away)
        for resource, part in zip(held, parts, strict=True)
        if (away := constraints.resource_down.get(resource, NO_DOWNTIME))
    ]
    holds.sort(key=lambda hold: hold[0])
    while holds and holds[0][0] < work:
        until = Downtime(chain(own, *(away for _, away in holds))).end_of_work(start, holds[0][0])
        part, away = holds.pop(0)
        if part:
            own = Downtime(chain(own, (span for span in away if span[0] < until)))
    return Downtime(chain(own, *(away for _, away in holds))) if holds else own
