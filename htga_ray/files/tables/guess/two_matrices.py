"""A routing on two sheets with a row per job: one of machines, and one of times."""

import re
from itertools import permutations

from htga_ray.files.doubt import Choice
from htga_ray.files.tables.column import Column, folded, is_blank, rough
from htga_ray.files.tables.guess.machine_columns import is_dense
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_equipment, kind_of, roles, words

_ROUTES = re.compile(r"machine|sequence|route|order")


def two_matrices(mapping: Mapping, kinds: dict[Table, str]) -> list[MappedTable]:
    """None if the file has no such pair. `kinds` holds what the user has said of sheets."""
    pairs = [
        (routes, times)
        for routes, times in permutations(mapping.tables[:12], 2)
        if kinds.get(routes, "routes") == "routes" and kinds.get(times, "times") == "times"
        if (routes in kinds and times in kinds) or _fit(routes, times)
    ]
    if not pairs:
        return []
    titled = [
        (routes, times)
        for routes, times in pairs
        if _ROUTES.search(words(routes.title)) and "duration" in roles(times.title)
    ]
    is_given = any(table in kinds for table in pairs[0])
    is_evident = len(pairs) == 1 and (is_given or len(_steps(pairs[0][0])[0].cells) > 2)
    if len(titled) != 1 and not is_evident:
        choices = [
            Choice(
                f"{routes.title!r} holds each job's machines, and {times.title!r} their times",
                {"routes": [routes.title], "times": [times.title]},
            )
            for routes, times in pairs
        ]
        raise pairs[0][0].doubt("two sheets look like the matrices of a job shop", choices)
    routes, times = (titled or pairs)[0]
    _require_alike(routes, times)
    mapping.settings["steps"] = ["columns"]
    return [
        MappedTable("routes", routes, {"job": _labels(routes), "machine": _steps(routes)}),
        MappedTable("times", times, {"job": _labels(times), "duration": _steps(times)}),
    ]


def _labels(table: Table) -> list[Column]:
    """The first column, if it names the jobs."""
    first, *rest = table.columns
    is_other = not first.name and table.has_header
    is_other |= first.is_text and not any(set(first.values) & set(each.values) for each in rest)
    is_unique = len(first.values) == len(first.cells)
    return [first] if first.is_named("job") or (is_other and is_unique and rest) else []


def _steps(table: Table) -> list[Column]:
    return table.columns[len(_labels(table)) :]


def _fit(routes: Table, times: Table) -> bool:
    machines, durations = _steps(routes), _steps(times)
    if len(machines) != len(durations) or len(machines) < 2 or not routes.sheet.rows:
        return False
    if len(routes.sheet.rows) != len(times.sheet.rows) or not all(c.is_times for c in durations):
        return False
    is_other = {kind_of(routes.title), kind_of(times.title)} & {"changeovers", "transport"}
    if is_other or any(table.named("operation") for table in (routes, times)):
        return False
    numbers = [number for column in machines for number in column.numbers]
    return all(each.is_text for each in machines) or (
        all(each.numbers for each in machines) and is_dense(numbers)
    )


def _require_alike(routes: Table, times: Table) -> None:
    shapes = [(len(table.sheet.rows), len(_steps(table))) for table in (routes, times)]
    if shapes[0] != shapes[1]:
        sizes = ["{} rows of {} times".format(*shapes[1]), "{} of {} machines".format(*shapes[0])]
        raise times.error(f"there are {sizes[0]}, but the sheet {routes.title!r} has {sizes[1]}")
    for own, other in zip(_labels(times), _labels(routes), strict=False):
        for row, (job, expected) in enumerate(zip(own.cells, other.cells, strict=True)):
            if folded(job) != folded(expected):
                raise own.error(row, f"the jobs are not in the order of the sheet {routes.title!r}")
    names = [[column.name for column in _steps(table)] for table in (routes, times)]
    if names[0] != names[1] and all(map(is_equipment, names[1])):
        raise times.error(
            "the times could be by machine or by step; if by step, head them 1, 2, 3 and so on"
        )
    if not any(
        rough(cell) for column in _steps(times) for cell in column.cells if not is_blank(cell)
    ):
        raise times.error("there are no times")
