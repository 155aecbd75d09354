"""Which need of one operation each of its resources fills, and when those stop its work."""

from collections.abc import Container, Sequence
from itertools import chain, islice, product

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.instance import Instance

REORDERED = "resources are taken in the order in which they fit the operation's needs"
_MOST_TRIED = 100_000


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


def free_resources(
    instance: Instance,
    operation: int,
    machine: int,
    time: int,
    taken: Container[int] = (),
    preferred: Container[int] = (),
) -> list[int] | None:
    """One for each need, of those not taken: the preferred, or else the first to work from then."""

    def rank(resource: int) -> tuple[bool, int]:
        down = instance.constraints.resource_down.get(resource, NO_DOWNTIME)
        return resource not in preferred, down.end_of_work(time, 1)

    choices = instance.constraints.candidates(operation, machine)
    free = (sorted((each for each in own if each not in taken), key=rank) for own in choices)
    tried = islice(product(*free), _MOST_TRIED)
    return next((list(held) for held in tried if len(set(held)) == len(held)), None)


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
