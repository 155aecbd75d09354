"""The roles of a routing's columns: all readings that fit are listed, and one must remain."""

from typing import NamedTuple

from htga_ray.errors import InputError
from htga_ray.files.doubt import Choice
from htga_ray.files.sheets.times import UNIT_OF_WORD
from htga_ray.files.tables.column import Column, filled_down, listed, varies_within
from htga_ray.files.tables.fused_labels import is_position
from htga_ray.files.tables.guess.keys import Keys, possible_keys
from htga_ray.files.tables.guess.layouts import Layout, Layouts
from htga_ray.files.tables.guess.other_columns import add_named_roles, may_hold_numbers
from htga_ray.files.tables.mapping import IGNORE, MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_harmless, roles, words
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
        free, has_one_row = others.free, len(set(keys.jobs())) == len(table.sheet.rows)
        for layout in Layouts(keys, free, format).possible():
            ways = (
                [None] if keys.operation else _ways_of_steps(mapping, layout, has_one_row, format)
            )
            is_sure = keys.is_sure and layout.is_sure and len(ways) == 1
            used = {column for columns in layout.roles.values() for column in columns}
            left_over = [column for column in free if column in numeric - used]
            readings += [_Reading(keys, layout, steps, is_sure, left_over) for steps in ways]
    return sorted(readings, key=_unlikeliness)


def _unlikeliness(reading: _Reading) -> tuple[int, bool, bool]:
    """Most tables begin with the job."""
    first = min(column.index for columns in reading.layout.roles.values() for column in columns)
    job = reading.keys.job[0].index
    is_late = job > min(first, *(column.index for column in reading.keys.columns))
    return len(reading.left_over), is_late and not reading.is_sure, reading.steps == "none"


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
    most = len(readings[:2][-1].left_over) if readings else 0
    offered = [each for each in readings[:_MOST_OFFERED] if len(each.left_over) <= most]
    choices = [_choice(mapping, each) for each in offered]
    if _may_be_transposed(table) and not mapping.settings.get("transposed"):
        turned = Choice("each row is a machine", {"transposed": [table.title or "true"]})
        choices.insert(0, turned)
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
    names = [column.name for column in table.columns[1:]]
    is_series = (
        len(names) > 1 and numbering(names) and words(names[0]).split()[0] in ("j", "job", "o")
    )
    return bool(is_series and not table.named("job"))


def _choice(mapping: Mapping, reading: _Reading) -> Choice:
    keys, layout, steps, _, left_over = reading
    phrases = [f"{listed(keys.job)} is the job"]
    if keys.operation:
        is_fused = keys.job == [keys.operation]
        phrases.append("also its operation" if is_fused else f"{keys.operation} the operation")
    phrases += [_PHRASES[role].format(listed(found, 4)) for role, found in layout.roles.items()]
    phrases += [_STEPS[steps]] if steps else []
    # Where there is a choice of machines, a column that is left over gets a question of its own.
    ignored = [] if "machines" in layout.roles else left_over
    phrases += [f"and {listed(ignored, 4)} can be ignored"] if ignored else []
    entries = mapping.entries_for(_roles(keys, layout) | {IGNORE: ignored})
    return Choice(", ".join(phrases), entries | ({"steps": [steps]} if steps else {}))


def _add_details(mapping: Mapping, mapped: MappedTable, keys: Keys) -> None:
    """The roles that follow from the keys and the layout."""
    add_named_roles(mapped)
    jobs, table = keys.jobs(), mapped.table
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
