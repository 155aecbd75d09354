"""The settings that values leave open: lists, placeholders, quantities, dates and units."""

import re
from collections import Counter
from datetime import date

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.doubt import Choice
from htga_ray.files.sheets.dates import DATE_ORDERS, is_date, moment, orders_of
from htga_ray.files.sheets.times import UNIT_OF_WORD, is_amount, unit_in
from htga_ray.files.tables.advice import option
from htga_ray.files.tables.column import Column, filled_down, is_blank, rough
from htga_ray.files.tables.machine_lists import MachineLists, cells_of_machines
from htga_ray.files.tables.mapping import IGNORE, MOMENTS, ROUTINGS, SETTINGS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import time_per, unit_of, words

_PLACEHOLDER = re.compile(r"9{2,}|10{3,}")
_ON_SHEETS = {
    "start": re.compile(r"((plan|planning|schedule|horizon) )?starts?( (date|time|at))?"),
    "unit": re.compile(r"(time )?units?( of time)?"),
    "dates": re.compile(r"dates"),
}
_UNITS = ("minutes", "hours", "seconds")
_ORDERS = {"day_first": "the day", "month_first": "the month", "year_first": "the year"}


def settle_machine_lists(mapping: Mapping) -> None:
    columns = [column for each in mapping.of(*ROUTINGS) for column in each["machine"]]
    lists = MachineLists(cells_of_machines(mapping))
    if mapping.setting("machine_lists") or not lists.members:
        return
    for cell in lists.doubtful:
        column = next(column for column in columns if cell in column.cells)
        names = quote_all(lists.members[cell], 4) or "the machines"
        raise column.doubt(
            column.cells.index(cell),
            f"{quote(cell)} could be one machine or several",
            [
                Choice(f"any one of {names} can run it", {"machine_lists": ["true"]}),
                Choice("it is the name of one machine", {"machine_lists": ["false"]}),
            ],
        )
    mapping.settings["machine_lists"] = ["true"]


def settle_values(mapping: Mapping, source: str) -> None:
    stated = _on_settings_sheets(mapping)
    _settle_placeholder(mapping)
    _settle_time_per(mapping, source)
    for each in mapping.of("shifts"):
        if not each["day"] and not mapping.setting("workdays"):
            weeks = ("Mon-Fri", "Mon-Sat", "Mon-Sun")
            choices = [Choice(f"they hold {week}", {"workdays": [week]}) for week in weeks]
            raise each.table.doubt("the shifts name no days of the week", choices)
    for key in stated.keys() & {"unit", "dates"}:
        mapping.settings.setdefault(key, [stated[key]])
    mapping.start = mapping.setting("start") or stated.get("start")
    if not mapping.start:
        _drop_lone_due_dates(mapping, source)
    dated = [column for column in mapping.columns(*MOMENTS) if column.is_dates]
    _settle_order_of_dates(mapping, dated)
    if not mapping.start and (dated or mapping.of("shifts")):
        mapping.start = _earliest_release(mapping)
    _settle_unit(mapping)


def _on_settings_sheets(mapping: Mapping) -> dict[str, str]:
    """Rows of a name and a value, with or without a header."""
    stated: dict[str, str] = {}
    for table in (each.table for each in mapping.of("settings") if each.table.columns[1:]):
        names, values = table.columns[:2]
        for name, value in [
            (names.name, values.name),
            *zip(names.cells, values.cells, strict=True),
        ]:
            key = next((key for key in _ON_SHEETS if _ON_SHEETS[key].fullmatch(words(name))), None)
            if key and value:
                stated[key] = UNIT_OF_WORD.get(value.casefold(), value)
                if SETTINGS[key] and stated[key] not in SETTINGS[key]:
                    raise table.error(f"{quote(name)} must be one of {', '.join(SETTINGS[key])}")
            elif (is_amount(value) or is_date(value)) and "settings" not in mapping.given:
                choice = Choice("the other rows can be ignored", {"settings": [table.title]})
                raise table.doubt(f"{quote(name)} may change the plan, but is no setting", [choice])
    return stated


def _settle_placeholder(mapping: Mapping) -> None:
    """Models for other solvers write 9999, -1 or 0 for "cannot run"."""
    if "cannot_run" in mapping.settings or mapping.setting("steps") == "columns":
        return
    for each in mapping.of("routing"):
        columns = each["duration"] or each["machines"]
        counts = Counter(cell for c in columns for cell in c.cells if not is_blank(cell))
        if len(counts) < 2:
            continue
        least, *_, second, most = sorted([min(counts, key=rough), *counts], key=rough)
        is_round = _PLACEHOLDER.fullmatch(most) and rough(most) > 1.5 * rough(second)
        is_frequent = rough(most) > 3 * rough(second) > 0 and counts[most] > max(
            2, counts.total() / 4
        )
        suspects = [most] * bool(is_round or is_frequent) + [least] * (rough(least) == -1)
        suspects += [least] * (
            not rough(least) and counts[least] > 2 and _lists_every_machine(each)
        )
        for value in suspects:
            if _is_never_alone(each, columns, value):
                column = next(column for column in columns if value in column.values)
                raise column.doubt(
                    column.cells.index(value),
                    f"{value} could be a duration, or mean that the machine cannot run it",
                    [
                        Choice("the machine cannot run it", {"cannot_run": [value]}),
                        Choice("it is a duration", {"cannot_run": ["-"]}),
                    ],
                )


def _operations(routing: MappedTable) -> list[object]:
    if not routing["operation"]:
        return [*range(len(routing.table.sheet.rows))]
    keys = (filled_down(routing.cells(role)) for role in ("job", "product", "operation"))
    return [*zip(*keys, strict=True)]


def _lists_every_machine(routing: MappedTable) -> bool:
    """As when a matrix has been melted into a long table."""
    machine = routing.one("machine")
    return bool(machine and set(Counter(_operations(routing)).values()) == {len(machine.values)})


def _is_never_alone(routing: MappedTable, columns: list[Column], value: str) -> bool:
    operations = _operations(routing)
    others = {
        operation
        for column in columns
        for operation, cell in zip(operations, column.cells, strict=True)
        if cell != value and not is_blank(cell)
    }
    return others == set(operations)


def _settle_time_per(mapping: Mapping, source: str) -> None:
    quantities = [c for c in mapping.columns("quantity") if set(map(rough, c.values)) - {1}]
    routing = mapping.of(*ROUTINGS)[-1]
    if mapping.setting("time_per") or routing["rate"]:
        return
    times = routing["duration"] or routing["machines"] or routing["options"]
    said = {time_per(column.name) for column in times} - {None} or {
        time_per(f"{routing.table.title} {routing.table.caption}")
    }
    per = said.pop() if len(said) == 1 else None
    if not quantities:
        per = per if per and per.isdecimal() and mapping.columns("quantity") else None
    elif routing["quantity"] and not any(c.given for c in quantities) and per in (None, "job"):
        # Beside each operation's own quantity, a duration or a machine's column is the whole.
        if per or routing["machines"]:
            advice = option({"time_per": ["piece"]})
            warn(
                f"{source}: {quantities[0]} does not multiply the times; if it should, add {advice}"
            )
            per = "job"
    elif per == "job" and words(times[0].name).startswith(("duration", "dauer")):
        per = None
    if quantities and not per:
        raise routing.table.doubt(
            f"the times could be for one piece, or for the whole of {quantities[0]}",
            [
                Choice("they are for one piece", {"time_per": ["piece"]}),
                Choice("they are for the whole job", {"time_per": ["job"]}),
            ],
        )
    if per:
        mapping.settings["time_per"] = [per]


def _drop_lone_due_dates(mapping: Mapping, source: str) -> None:
    """They change no rule, so a table can be planned without them until it is given a start."""
    dated = [column for column in mapping.columns(*MOMENTS) if column.is_dates]
    routing = mapping.mapped[0]
    if dated and dated == routing["due"] and not dated[0].given and not mapping.of("shifts"):
        routing.roles[IGNORE] += [*routing.roles.pop("due"), *routing.roles.pop("weight", [])]
        example = {"start": [_today()], "unit": [mapping.setting("unit") or "hours"]}
        dated[0].given.add(IGNORE)  # This warning is enough.
        warn(
            f"{source}: the dates under {dated[0]} count only if the plan has a start and a unit, "
            f"as with {option(example)}"
        )


def _settle_order_of_dates(mapping: Mapping, dated: list[Column]) -> None:
    """One date such as 25/03/2027 settles it for the file."""
    cells = {cell: column for column in dated for cell in column.values}
    orders = {cell: found for cell in cells if (found := orders_of(cell))}
    fitting = [order for order in DATE_ORDERS if all(order in each for each in orders.values())]
    if mapping.setting("dates") or len(fitting) == 1:
        mapping.settings.setdefault("dates", fitting)
        return
    for cell, own in orders.items():
        readings = {
            order: moment(cell, order).at for order in own if order in fitting or not fitting
        }
        if len(set(readings.values())) > 1:
            choices = [
                Choice(f"{_ORDERS[order]} comes first, so it is {at:%Y-%m-%d}", {"dates": [order]})
                for order, at in readings.items()
            ]
            row = cells[cell].cells.index(cell)
            raise cells[cell].doubt(
                row, f"the date {quote(cell)} can be read in several ways", choices
            )


def _earliest_release(mapping: Mapping) -> str:
    """If all jobs have a release, nothing could start sooner whatever the plan's start."""
    for each in mapping.of("orders") or mapping.of(*ROUTINGS):
        release, jobs = each.one("release"), filled_down(each.cells("job"))
        if release and release.is_dates:
            released = {job for job, cell in zip(jobs, release.cells, strict=True) if cell}
            if release.is_full or (released == set(jobs) and each["job"]):
                order = mapping.setting("dates")
                dates = [moment(cell, order).at for cell in release.values if orders_of(cell)]
                return f"{min(dates):%Y-%m-%d %H:%M:%S}"
    raise mapping.mapped[0].table.doubt(
        "there are dates or shifts, but nothing says when the plan starts",
        [Choice("it starts today, or else put your own date", {"start": [_today()]})],
    )


def _today() -> str:
    return f"{date.today()} 00:00"


def _settle_unit(mapping: Mapping) -> None:
    """Plain numbers take the unit of the durations. With no dates and one unit, none is needed."""
    columns = mapping.time_columns()
    for each, column in columns:
        # A machine may be called "Second press", so its unit must be in brackets.
        is_label = column in each["machines"] or (column in each["to"] and not each["duration"])
        name = "".join(re.findall(r"[(\[].*", column.name)) if is_label else column.name
        notes = [each.table.caption, each.table.columns[0].name * (column in each["to"])]
        said = [name, *notes, *re.findall(r"[(\[].*| in .*", each.table.title)]
        column.unit = column.unit or next(filter(None, map(unit_of, said)), None)
    if mapping.setting("unit"):
        return
    of_work = {c.unit for each, c in columns if c in each.work} - {None}
    if len(of_work) == 1:
        mapping.settings["unit"] = [str(unit) for unit in of_work]
        return
    has_units = any(
        c.unit or each["time_unit"] or any(map(unit_in, c.values)) for each, c in columns
    )
    for each, column in columns:
        is_plain = any(not unit_in(cell) and rough(cell) for cell in column.values)
        if is_plain and not (column.unit or each["time_unit"]) and (has_units or mapping.start):
            if column in each["options"] and not mapping.start:
                continue
            choices = [Choice(f"they are {unit}", {"unit": [unit]}) for unit in _UNITS]
            raise each.table.doubt(f"nothing gives the unit of the times under {column}", choices)
