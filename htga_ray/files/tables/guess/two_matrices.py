"""A routing on two sheets with a row per job: one of machines, and one of times."""

from itertools import permutations

from htga_ray.errors import quote
from htga_ray.files.ambiguity import NONE_OF_THESE, AmbiguityError, Choice
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.fused_labels import is_position
from htga_ray.files.tables.guess.roles import described
from htga_ray.files.tables.mapping import OF_TIMES, MappedTable, Mapping
from htga_ray.files.tables.shaping import reshapings
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import COLUMNS, SHEETS, is_equipment

_MOST_COMPARED = 12  # Sheets.


def two_matrices(mapping: Mapping, kinds: dict[Table, str]) -> list[MappedTable]:
    """None if the file has no such pair. `kinds` holds what the user has said of sheets."""
    pairs = [
        (routes, times)
        for routes, times in permutations(mapping.tables[:_MOST_COMPARED], 2)
        if kinds.get(routes, "routes") == "routes" and kinds.get(times, "times") == "times"
        if (routes in kinds and times in kinds) or _fit(routes, times)
    ]
    if not pairs or "routes" in mapping.given.get("none", []):
        return []
    pairs = [pair for pair in pairs if kinds.keys() >= {*pair}] or pairs
    sure = [pair for pair in pairs if kinds.keys() & {*pair} or _are_titled(*pair)]
    routes, times = (sure or pairs)[0]
    if len(sure) != 1 or (_lacks_first_rows(routes, times) and routes not in kinds):
        raise _question(mapping, sure or pairs)
    _require_alike(mapping, routes, times)
    mapping.settings["steps"] = ["columns"]
    role, skip = _role_of_times(mapping, routes, times), _labels(routes, times)
    return [
        MappedTable(
            "routes", routes, {"job": routes.columns[:skip], "machine": routes.columns[skip:]}
        ),
        MappedTable("times", times, {"job": times.columns[:skip], role: times.columns[skip:]}),
    ]


def _question(mapping: Mapping, pairs: list[tuple[Table, Table]]) -> AmbiguityError:
    choices = [
        Choice(
            f"it is {described(routes)}, with their times on {quote(times.title)}",
            {"routes": [routes.title], "times": [times.title]}
            | ({"header": [f"{routes.title}!none"]} if _lacks_first_rows(routes, times) else {}),
        )
        for routes, times in pairs[:6]
    ]
    more = [c for c in reshapings(mapping.tables, mapping.given) if "job_in" in c.entries]
    none = Choice(NONE_OF_THESE, {"none": ["routes"]})
    return AmbiguityError("which sheet lists each job's machines?", [*more, *choices, none])


def _lacks_first_rows(routes: Table, times: Table) -> bool:
    """A first row of machines' names passes for a header, or for a title if it has just one."""
    return not times.has_header and len(routes.sheet.rows) < len(times.sheet.rows)


def _are_titled(routes: Table, times: Table) -> bool:
    hints = COLUMNS.hints(routes.title) | SHEETS.hints(routes.title)
    is_of_routes = hints & {"machine", "operation", "routing", "orders"} and "duration" not in hints
    return bool(is_of_routes) and "duration" in COLUMNS.named(times.title)


def _labels(routes: Table, times: Table) -> int:
    """How many columns name the jobs: the first, or none."""
    first = times.columns[0]
    is_named = routes.columns[0].is_named("job") or first.is_named("job")
    return int(is_named or first.is_text or (times.has_header and not first.name))


def _steps(routes: Table, times: Table) -> tuple[list[Column], list[Column]]:
    skip = _labels(routes, times)
    return routes.columns[skip:], times.columns[skip:]


def _fit(routes: Table, times: Table) -> bool:
    if len(routes.columns) != len(times.columns):
        return False
    for table in routes, times:
        has_steps = any(not each.is_named("job") for each in table.named("operation"))
        is_other = SHEETS.hints(table.title) & {"changeovers", "transport"}
        if has_steps or is_other or SHEETS.named(table.title).keys() & {*OF_TIMES}:
            return False
    rows = (routes.source if _lacks_first_rows(routes, times) else routes.sheet).rows
    machines, durations = _steps(routes, times)
    are_labels = all(not each.is_times for each in machines) or all(c.numbers for c in machines)
    are_times = len(durations) > times.has_header and all(each.is_times for each in durations)
    return len(rows) == len(times.sheet.rows) > 0 and are_labels and are_times


def _require_alike(mapping: Mapping, routes: Table, times: Table) -> None:
    skip = _labels(routes, times)
    shapes = [(len(table.sheet.rows), len(table.columns) - skip) for table in (routes, times)]
    if shapes[0] != shapes[1]:
        sizes = ["{} rows of {} times".format(*shapes[1]), "{} of {} machines".format(*shapes[0])]
        raise times.error(f"there are {sizes[0]}, but the sheet {routes.title!r} has {sizes[1]}")
    for own, other in zip(times.columns[:skip], routes.columns, strict=False):
        for row, (job, expected) in enumerate(zip(own.cells, other.cells, strict=True)):
            if folded(job) != folded(expected):
                raise own.error(row, f"the jobs are not in the order of the sheet {routes.title!r}")
    firsts = [[column.cells[0] for column in table.columns] for table in (routes, times)]
    counts = [[*map(str, range(first, first + len(firsts[1])))] for first in (0, 1)]
    if firsts[0] == firsts[1] in counts and "header" not in mapping.settings:
        lines = [f"{table.title}!{table.line}" for table in (routes, times)]
        choices = [
            Choice("it is a header", {"header": lines}),
            Choice("it is a job", {"header": ["none"]}),
        ]
        raise routes.doubt("the first row of both sheets could be a header or a job", choices)


def _role_of_times(mapping: Mapping, routes: Table, times: Table) -> str:
    """A column of times is for a step, `duration`, or for the machine in its header, `machines`."""
    machines, columns = _steps(routes, times)
    if given := columns[0].given & {"duration", "machines"}:
        return given.pop()
    names = [column.name for column in columns]
    used = {folded(value) for column in machines for value in column.values}
    if used <= set(map(folded, names)) and not any(name.isdecimal() for name in names):
        return "machines"
    are_steps = names == [each.name for each in machines] or all(map(is_position, names))
    if not all(map(is_equipment, names)) and (are_steps or not all(names)):
        return "duration"
    meanings = {"duration": "in the order of each job's steps", "machines": "under their machines"}
    choices = [
        Choice(f"they stand {meaning}", mapping.entries_for({role: columns}))
        for role, meaning in meanings.items()
    ]
    raise times.doubt("the times could be by step or by machine", choices)
