"""Recovers jobs from precedences between operations."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from htga_ray.errors import InputError
from htga_ray.files.formats.number_lines import Options


class Arc(NamedTuple):
    before: int
    after: int
    job: str | None
    place: str


def jobs_from_arcs(
    operations: Mapping[int, Options], arcs: Iterable[Arc]
) -> dict[str, list[Options]]:
    """Jobs in the order of their first operations, named as on their arcs if all have a name."""
    leaving: dict[int, Arc] = {}
    entering: dict[int, Arc] = {}
    for arc in arcs:
        for operation, links, side in (
            (arc.before, leaving, "successors"),
            (arc.after, entering, "predecessors"),
        ):
            if operation not in operations:
                raise InputError(f"{arc.place}: there is no operation {operation}")
            if links.setdefault(operation, arc)[:2] != arc[:2]:
                raise InputError(
                    f"{arc.place}: operation {operation} has two {side}; assembly precedences "
                    "are another problem, and jobs must be chains"
                )

    routes: list[list[Options]] = []
    names: list[set[str | None]] = []
    for operation in sorted(operations.keys() - entering.keys()):
        routes.append([operations[operation]])
        names.append(set())
        while link := leaving.pop(operation, None):
            operation = link.after
            routes[-1].append(operations[operation])
            names[-1].add(link.job)
    if leaving:
        raise InputError(f"{next(iter(leaving.values())).place}: the precedences form a cycle")

    labels = [name for found in names if len(found) == 1 for name in found if name]
    if len(set(labels)) < len(routes):
        labels = [str(job) for job in range(1, len(routes) + 1)]
    return dict(zip(labels, routes, strict=True))
