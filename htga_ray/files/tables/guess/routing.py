"""The roles of a routing's columns: all readings that fit are listed, and one must remain."""

from itertools import groupby, pairwise
from typing import NamedTuple

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.times import UNIT_OF_WORD
from htga_ray.files.tables.column import Column, filled_down, listed, rough, varies_within
from htga_ray.files.tables.fused_labels import is_position
from htga_ray.files.tables.guess.keys import Keys, counts_up, possible_keys
from htga_ray.files.tables.guess.layouts import Layout, Layouts
from htga_ray.files.tables.guess.named_roles import add_named_roles
from htga_ray.files.tables.guess.other_columns import may_hold_numbers
from htga_ray.files.tables.mapping import IGNORE, MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_equipment, is_harmless, roles, words
from htga_ray.problem.labels import numbering

LONG_COLUMNS = ("job", "operation", "machine", "duration")

_MOST_OFFERED = 16
_STEPS = {
    "rows": "the rows of a job are its steps",
    "columns": "a job's steps go from left to right",
    "none": "each job is one operation",
}
_PHRASES = {
    "machine": "{} the machine",
    "duration": "{} the duration",
    "rate": "{} the rate of work",
    "machines": "{} are machines",
    "options": "{} machines with their times",
}


class _Reading(NamedTuple):
    keys: Keys
    layout: Layout
    steps: str | None
    is_sure: bool
    left_over: list[Column]  # with numbers that it does not explain
    unused: int  # those, and one more for any text


def map_routing(mapping: Mapping, table: Table, format: str | None) -> MappedTable:
    if not table.sheet.rows:
        raise table.error("no rows follow the header")
    if format == "long":
        _take_in_usual_order(table)
    readings = _readings(mapping, table, format)
    if any(each.keys.is_sure and each.keys.counts_up for each in readings):
        readings = [each for each in readings if _still_fits(each, readings)]
    if len(readings) != 1 or not readings[0].is_sure:
        raise _refusal(mapping, table, readings)
    keys, layout, steps, *_ = readings[0]
    if steps:
        mapping.settings["steps"] = [steps]
    mapped = MappedTable("routing", table, _roles(keys, layout))
    _add_details(mapping, mapped, keys)
    return mapped


def has_readings(mapping: Mapping, table: Table) -> bool:
    return bool(table.sheet.rows and _readings(mapping, table, None))


def _take_in_usual_order(table: Table) -> None:
    """Four columns whose names say nothing against it."""
    pairs = list(zip(LONG_COLUMNS, table.columns, strict=False))
    if len(table.columns) == 4 and not any(
        column.is_named(other) and not column.is_named(role)
        for role, column in pairs
        for other in roles(column.name).keys() | column.given
    ):
        for role, column in pairs:
            column.given.add(role)


def _readings(mapping: Mapping, table: Table, format: str | None) -> list[_Reading]:
    """The likeliest first."""
    readings, numeric = [], set(filter(may_hold_numbers, table.columns))
    for keys in possible_keys(mapping, table):
        others = MappedTable("routing", table, _roles(keys, Layout({})))
        add_named_roles(others)
        free, jobs = others.free, keys.jobs(len(table.sheet.rows))
        has_one_row = len(set(jobs)) == len(jobs)
        # Text that changes from step to step is likely the machine, if nothing else explains it.
        texts = [
            c
            for c in free
            if c.is_text and not is_harmless(c.name) and varies_within(jobs, c.cells)
        ]
        for layout in Layouts(keys, jobs, free, format).possible():
            ways = (
                [None] if keys.operation else _ways_of_steps(mapping, layout, has_one_row, format)
            )
            is_sure = keys.is_sure and layout.is_sure and len(ways) == 1
            used = {c for columns in (*layout.roles.values(), layout.odd) for c in columns}
            left_over = [column for column in free if column in numeric - used]
            unused = len(left_over) + any(text not in used for text in texts)
            readings += [_Reading(keys, layout, each, is_sure, left_over, unused) for each in ways]
    return sorted(readings, key=_unlikeliness)


def _unlikeliness(reading: _Reading) -> tuple[int, bool, bool]:
    """Most tables begin with the job."""
    first = min(column.index for columns in reading.layout.roles.values() for column in columns)
    keys = [column.index for column in reading.keys.columns]
    is_late = not keys or keys[0] > min(first, *keys)
    return reading.unused, is_late and not reading.is_sure, reading.steps == "none"


def _ways_of_steps(
    mapping: Mapping, layout: Layout, has_one_row: bool, format: str | None
) -> list[str | None]:
    """Without an operation column, rows or columns may be a job's steps, or its alternatives."""
    if steps := mapping.setting("steps"):
        return [steps]
    if layout.is_long:
        return ["rows"] if has_one_row else ["rows", "none"]
    has_one_column = max(map(len, layout.roles.values())) == 1
    return ["columns", "none"] if has_one_row and not (format or has_one_column) else ["rows"]


def _still_fits(reading: _Reading, readings: list[_Reading]) -> bool:
    """A column that counts up so well is the operation, or numbers a flow shop's machines.

    In that case, text beside it names the steps, and does not repeat as machines do.
    """
    if reading.keys.counts_up:
        return True
    operation = reading.keys.operation
    counters = [each.keys.operation for each in readings if each.keys.is_sure]
    is_flow = reading.layout.roles.get("machine", [None])[0] in counters
    return bool(operation and is_flow and 2 * len(operation.values) > len(operation.cells))


def _roles(keys: Keys, layout: Layout) -> dict[str, list[Column]]:
    operation = {"operation": [keys.operation]} if keys.operation else {}
    return {"job": keys.job, **operation, **layout.roles}


def _refusal(mapping: Mapping, table: Table, readings: list[_Reading]) -> InputError:
    # Those that leave more columns over than two others do would only hide the likely ones.
    most = readings[:2][-1].unused if readings else 0
    offered = [each for each in readings[:_MOST_OFFERED] if each.unused <= most]
    choices = [choice for each in offered for choice in _choices(mapping, each)]
    if _may_be_transposed(table) and not mapping.settings.get("transposed"):
        turned = Choice("each row is a machine", {"transposed": [table.title or "true"]})
        choices.insert(min(2, len(choices)), turned)
    if choices:
        many = "fit more than one reading" if choices[1:] else "do not show what they are"
        return table.doubt(f"the columns {many}", choices)
    missing = "durations" if possible_keys(mapping, table) else "job column"
    if missing == "durations" and not table.named("machine") and table.named("duration"):
        missing = "machine column"
    return table.error(
        f"no {missing} among {listed(table.columns)}; a table needs jobs, operations, machines and "
        'durations. If they are there, name them, as in \'columns={"job":"HEADER"}\''
    )


def _may_be_transposed(table: Table) -> bool:
    first, *rest = table.columns
    names = [column.name for column in rest]
    has_jobs = names[1:] and numbering(names) and words(names[0]).split()[0] in ("j", "job", "o")
    has_machines = first.is_named("machine") or all(map(is_equipment, first.values))
    return bool(has_jobs or has_machines) and not first.repeats and all(c.is_times for c in rest)


def _choices(mapping: Mapping, reading: _Reading) -> list[Choice]:
    keys, layout, steps, _, left_over, _ = reading
    phrases = [f"{listed(keys.job) or 'each row'} is the job"]
    if keys.operation:
        is_fused = keys.job == [keys.operation]
        phrases.append("also its operation" if is_fused else f"{keys.operation} the operation")
    phrases += [_PHRASES[role].format(listed(found, 4)) for role, found in layout.roles.items()]
    meaning = ", ".join(phrases + ([_STEPS[steps]] if steps else []))
    entries = mapping.entries_for(_roles(keys, layout)) | ({"steps": [steps]} if steps else {})
    if layout.odd:
        every = sorted([*layout.roles["machines"], *layout.odd], key=lambda column: column.index)
        whole = _choices(mapping, reading._replace(layout=Layout({"machines": every})))
        return whole + [Choice(meaning, entries)] * (steps != "none")
    # Among machines, a column that is left over gets a question of its own.
    if "machines" in layout.roles or not left_over:
        return [Choice(meaning, entries)]
    rests = {IGNORE: "can be ignored"}
    if len(left_over) == 1 and left_over[0].is_times:
        rests["setup"] = "is a setup time, to be added"
    return [
        Choice(
            f"{meaning}, and {listed(left_over, 4)} {rest}",
            entries | mapping.entries_for({role: left_over}),
        )
        for role, rest in rests.items()
    ]


def _require_order(mapping: Mapping, keys: Keys, jobs: list[str]) -> None:
    """Numbers that neither count the steps nor rise down the rows may be codes for the work."""
    column = keys.operation
    if not column or column.given or not column.numbers or column in keys.job or not column.is_full:
        return
    rows = list(zip(jobs, map(rough, column.cells), strict=True))
    falls = [at for at, (a, b) in enumerate(pairwise(rows), 1) if a[0] == b[0] and a[1] > b[1]]
    is_grouped = sum(1 for _ in groupby(jobs)) == len(set(jobs)) and len(set(rows)) == len(rows)
    if falls and is_grouped and column.repeats and not counts_up(jobs, column):
        by_rows = {"steps": ["rows"]} | mapping.entries_for({"label": [column]})
        raise column.doubt(
            falls[0],
            f"the numbers under {column} are not in the order of the rows",
            [
                Choice("the numbers give the order", mapping.entries_for({"operation": [column]})),
                Choice("the rows do", by_rows),
            ],
        )


def _add_details(mapping: Mapping, mapped: MappedTable, keys: Keys) -> None:
    """The roles that follow from the keys and the layout."""
    add_named_roles(mapped)
    jobs, table = keys.jobs(len(mapped.table.sheet.rows)), mapped.table
    for column in table.named("job"):
        is_finer = column in mapped.free and not column.is_named("operation")
        if is_finer and varies_within(jobs, filled_down(column.cells)) and not column.given:
            both = mapping.entries_for({"job": [*keys.job, column]})
            raise table.doubt(
                f"the columns {listed(keys.job)} and {column} disagree on the jobs",
                [
                    Choice("both together name a job", both),
                    Choice(f"{column} can be ignored", mapping.entries_for({IGNORE: [column]})),
                ],
            )
    _require_order(mapping, keys, jobs)
    labels = [
        column
        for column in (*table.named("label"), *table.named("operation"))
        if column.given & {"label"}
        or (column in mapped.free and column.is_text and varies_within(jobs, column.cells))
    ]
    if keys.operation and keys.job != [keys.operation]:
        is_text = not all(map(is_position, keys.operation.values)) and keys.operation.is_text
        labels = [each for each in labels if each.given] or [keys.operation] * is_text or labels
    units = [
        column
        for column in mapped.free
        if column.values and not column.given and not is_harmless(column.name)
        if all(value.casefold() in UNIT_OF_WORD for value in column.values)
        if "unit" in words(column.name) or max(map(len, column.values)) > 1
    ]
    products = [column for column in table.named("product") if column in mapped.free]
    found = {
        "label": labels[:1],
        "time_unit": table.named("time_unit") or units,
        "product": products[:1],
    }
    mapped.roles |= {role: columns for role, columns in found.items() if columns}
