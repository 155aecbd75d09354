"""The names that tie sheets together: of jobs or products, machines and shifts."""

from collections.abc import Collection
from typing import NamedTuple

from htga_ray.files.tables.column import Column, folded, unpadded
from htga_ray.files.tables.guess.rows import jobs_of
from htga_ray.files.tables.machine_lists import machines_used, parts_of
from htga_ray.files.tables.mapping import ROUTINGS, Mapping

_MOST_COMPARED = 1000


class Known(NamedTuple):
    """From the sheets that are mapped so far, folded."""

    routes: set[str]  # the jobs or products that have a routing
    orders: set[str]
    machines: set[str]  # and groups
    shifts: set[str]
    by_product: bool  # as the routing's own header says
    weekdays: list[str]
    people: set[str]


def known_names(mapping: Mapping) -> Known:
    keys = [column for each in mapping.of(*ROUTINGS) for column in each.key]
    routes = (job for each in mapping.of(*ROUTINGS) if each.key for job in jobs_of(each))
    machines, shifts = machines_used(mapping), []
    for each in mapping.of("groups"):
        shifts += [name for cell in each.cells("shift") for name in parts_of(cell)]
        for cell, group, count in zip(*map(each.cells, ("machine", "group", "count")), strict=True):
            numbers = range(1, 1 + int(count)) if count.isdecimal() and len(count) < 4 else ()
            machines += [group, *parts_of(cell), *(f"{cell or group} {n}" for n in numbers)]
    return Known(
        routes={each(name) for name in set(routes) - {""} for each in (folded, unpadded)},
        orders={folded(cell) for each in mapping.of("orders") for cell in each.cells("job")} - {""},
        machines=set(map(folded, machines)) - {""},
        shifts=set(map(folded, shifts)) - {""},
        by_product=any(column.is_named("product") for column in keys),
        weekdays=mapping.settings.get("weekdays", []),
        people=set(mapping.people()),
    )


def share(column: Column, names: Collection[str]) -> float:
    """How many of its values are among the names, from 0 to 1."""
    values = column.values[:_MOST_COMPARED]
    known = (
        unpadded(value) in names or all(folded(part) in names for part in parts_of(value))
        for value in values
    )
    return sum(known) / max(len(values), 1)
