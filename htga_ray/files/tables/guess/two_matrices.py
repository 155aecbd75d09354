"""A routing on two sheets with a row per job: one of machines, and one of times."""

import re
from itertools import permutations

from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.fused_labels import is_position
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import COLUMNS, SHEETS, is_equipment, words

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
        if _ROUTES.search(words(routes.title)) and "duration" in COLUMNS.hints(times.title)
    ]
    is_given = any(table in kinds for table in pairs[0])
    is_evident = len(pairs) == 1 and (is_given or _are_tours(pairs[0][0]))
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
    _require_no_header_of_numbers(mapping, routes, times)
    mapping.settings["steps"] = ["columns"]
    return [
        MappedTable("routes", routes, {"job": _labels(routes), "machine": _steps(routes)}),
        MappedTable(
            "times",
            times,
            {"job": _labels(times), _role_of_times(mapping, routes, times): _steps(times)},
        ),
    ]


def _are_tours(routes: Table) -> bool:
    """Several jobs, of which none visits a machine twice, or else many."""
    rows = [[*filter(None, row)] for row in zip(*(c.cells for c in _steps(routes)), strict=True)]
    return len(rows) > 2 or (len(rows) == 2 and all(len(set(row)) == len(row) > 2 for row in rows))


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
    for table in routes, times:
        if table.named("operation") or SHEETS.hints(table.title) & {"changeovers", "transport"}:
            return False
    numbers = {number for column in machines for number in column.numbers}
    is_dense = max(numbers, default=0) <= max(2 * len(numbers), len(numbers) + 2)
    return all(each.is_text for each in machines) or (all(c.numbers for c in machines) and is_dense)


def _require_alike(routes: Table, times: Table) -> None:
    shapes = [(len(table.sheet.rows), len(_steps(table))) for table in (routes, times)]
    if shapes[0] != shapes[1]:
        sizes = ["{} rows of {} times".format(*shapes[1]), "{} of {} machines".format(*shapes[0])]
        raise times.error(f"there are {sizes[0]}, but the sheet {routes.title!r} has {sizes[1]}")
    for own, other in zip(_labels(times), _labels(routes), strict=False):
        for row, (job, expected) in enumerate(zip(own.cells, other.cells, strict=True)):
            if folded(job) != folded(expected):
                raise own.error(row, f"the jobs are not in the order of the sheet {routes.title!r}")


def _require_no_header_of_numbers(mapping: Mapping, routes: Table, times: Table) -> None:
    firsts = [[column.cells[0] for column in table.columns] for table in (routes, times)]
    counts = [[*map(str, range(first, first + len(firsts[1])))] for first in (0, 1)]
    if firsts[0] == firsts[1] in counts and "header" not in mapping.settings:
        lines = [f"{table.title}!{table.line}" for table in (routes, times)]
        raise routes.doubt(
            "the first row of both sheets could be a header or a job",
            [
                Choice("it is a header", {"header": lines}),
                Choice("it is a job", {"header": ["none"]}),
            ],
        )


def _role_of_times(mapping: Mapping, routes: Table, times: Table) -> str:
    """A column of times is for a step, `duration`, or for the machine in its header, `machines`."""
    columns = _steps(times)
    if given := columns[0].given & {"duration", "machines"}:
        return given.pop()
    names = [column.name for column in columns]
    used = {folded(value) for column in _steps(routes) for value in column.values}
    if used <= set(map(folded, names)) and not any(name.isdecimal() for name in names):
        return "machines"
    is_own = names != [column.name for column in _steps(routes)] and not all(
        map(is_position, names)
    )
    if not (all(map(is_equipment, names)) or (is_own and all(names))):
        return "duration"
    raise times.doubt(
        "the times could be by step or by machine",
        [
            Choice(
                "they are in the order of each job's steps",
                mapping.entries_for({"duration": columns}),
            ),
            Choice(
                "each is for the machine in its header", mapping.entries_for({"machines": columns})
            ),
        ],
    )
