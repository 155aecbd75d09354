"""The settings of time: the plan's start, the order of day and month, units and weekdays."""

import re
from datetime import date

from htga_ray.errors import quote, warn
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.dates import common_orders, is_date, moment, orders_of
from htga_ray.files.sheets.times import unit_in
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.column import Column, filled_down, rough
from htga_ray.files.tables.guess.stated_settings import stated_settings
from htga_ray.files.tables.mapping import IGNORE, MOMENTS, ROUTINGS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import mentions, unit_of
from htga_ray.files.tables.weekdays import language_of

_WAITS = {
    "working": "each wait is to last as long as that many working days can, with days off",
    "calendar": "days off count too",
}
_UNITS = ("minutes", "hours", "seconds")
_FIRST = {"day_first": "the day", "month_first": "the month", "year_first": "the year"}


def settle_clock(mapping: Mapping, source: str) -> None:
    stated = stated_settings(mapping)
    for key in stated.keys() - {"start"}:
        mapping.settings.setdefault(key, [stated[key]])
    mapping.start = mapping.setting("start") or stated.get("start")
    for shifts in mapping.of("shifts"):
        _settle_days(mapping, shifts)
    dated = [column for column in mapping.columns(*MOMENTS) if column.is_dates]
    has_calendar = mapping.of("shifts", "overtime")
    are_only_due = dated and dated == mapping.mapped[0]["due"] and not mapping.of("shifts")
    if are_only_due and not (mapping.start or dated[0].given):
        _drop_due_dates(mapping, dated.pop(), source)
    others = [c for c in mapping.columns("day", "from", "to") if any(map(is_date, c.values))]
    _settle_order_of_dates(mapping, dated + others)
    if not mapping.start and (dated or has_calendar):
        mapping.start = _earliest_release(mapping)
    _settle_unit(mapping)
    _settle_waits(mapping, source)


def _settle_waits(mapping: Mapping, source: str) -> None:
    for column in mapping.columns("wait"):
        if not mentions(column.name, "working") or mapping.setting("wait_days"):
            continue
        if not mapping.mapped[0].is_stated:
            choices = [Choice(meaning, {"wait_days": [key]}) for key, meaning in _WAITS.items()]
            routing = mapping.mapped[0]
            rows = [row for row, cell in enumerate(column.cells) if rough(cell)]
            if column in routing["wait"] and not any(
                rough(c.cells[r]) for c in routing.work for r in rows
            ):
                meaning = "those steps are outside work, which is to last exactly that long"
                choices.append(Choice(meaning, mapping.entries_for({"outside": [column]})))
            raise column.doubt(0, f"{column} counts working time, but waits never pause", choices)
        advice = argument_for({"wait_days": ["working"]})
        warn(f"{source}: days off count in {column}; if they should not, add {advice}")


def _settle_days(mapping: Mapping, shifts: MappedTable) -> None:
    days = shifts["day"]
    if not (days or mapping.setting("workdays") or any(c.is_dates for c in shifts["from"])):
        weeks = ("Mon-Fri", "Mon-Sat", "Mon-Sun")
        choices = [Choice(f"they hold {week}", {"workdays": [week]}) for week in weeks]
        raise shifts.table.doubt("the shifts name no days of the week", choices)
    if not days or "weekdays" in mapping.settings:
        return
    cells = [column.name for column in days] if days[1:] else days[0].values
    if names := language_of(cells):
        mapping.settings["weekdays"] = names
    elif all(re.fullmatch(r"[0-7\W]+", cell) and not is_date(cell) for cell in cells):
        counts = {"Monday is 1": "1234567", "Monday is 0": "0123456", "Sunday is 1": "2345671"}
        choices = [Choice(meaning, {"weekdays": [*each]}) for meaning, each in counts.items()]
        raise shifts.table.doubt("the days of the week are numbers", choices)


def _drop_due_dates(mapping: Mapping, due: Column, source: str) -> None:
    """They change no rule, so a table can be planned without them until it is given a start."""
    routing = mapping.mapped[0]
    for role in ("due", "weight", "priority"):
        routing.roles[IGNORE] += routing.roles.pop(role, [])
    due.given.add(IGNORE)  # One warning is enough.
    example = argument_for({"start": [_today()], "unit": [mapping.setting("unit") or "hours"]})
    warn(f"{source}: the dates under {due} count only if the plan has a start, as with {example}")


def _settle_order_of_dates(mapping: Mapping, dated: list[Column]) -> None:
    """One date such as 25/03/2027 settles it for the file."""
    cells = {cell: column for column in dated for cell in column.values}
    orders = {cell: found for cell in (*cells, mapping.start or "") if (found := orders_of(cell))}
    fitting = common_orders(orders)
    if mapping.setting("dates") or len(fitting) == 1:
        mapping.settings.setdefault("dates", fitting)
        return
    for cell, own in orders.items():
        dates = {order: moment(cell, order).at for order in own if order in (fitting or own)}
        if len(set(dates.values())) > 1:
            question = f"the date {quote(cell)} can be read in several ways"
            choices = [
                Choice(f"{_FIRST[order]} comes first, so it is {at:%Y-%m-%d}", {"dates": [order]})
                for order, at in dates.items()
            ]
            if column := cells.get(cell):
                raise column.doubt(column.cells.index(cell), question, choices)
            raise AmbiguityError(f"the plan's start: {question}", choices)


def _earliest_release(mapping: Mapping) -> str:
    """If all jobs have a release, nothing could start sooner whatever the plan's start."""
    firsts = [
        _first_release(mapping, each) for each in mapping.of("orders") or mapping.of(*ROUTINGS)
    ]
    if all(firsts):
        return min(firsts)
    raise AmbiguityError(
        "there are dates or shifts, but nothing says when the plan starts",
        [Choice("it starts today (or put your own date)", {"start": [_today()]})],
        key="start",
    )


def _first_release(mapping: Mapping, mapped: MappedTable) -> str:
    release, jobs = mapped.one("release"), filled_down(mapped.cells("job"))
    if not release or not release.is_dates:
        return ""
    released = {job for job, cell in zip(jobs, release.cells, strict=True) if cell}
    if not (release.is_full or (mapped["job"] and released == set(jobs))):
        return ""
    order = mapping.setting("dates")
    dates = (
        cell for cell in release.values if orders_of(cell) and order in (None, *orders_of(cell))
    )
    return min((moment(cell, order).at.isoformat(" ") for cell in dates), default="")


def _today() -> str:
    return f"{date.today()} 00:00"


def _settle_unit(mapping: Mapping) -> None:
    """Plain numbers take the durations' unit if it is the only one. Only dates call for one."""
    columns = mapping.time_columns()
    for each, column in columns:
        if column in each["outside"]:
            column.unit = column.unit or unit_of(column.name) or "days"
        column.unit = column.unit or _unit_said(each, column)
    if mapping.setting("unit"):
        return
    said = {column.unit for _, column in columns if column.unit}
    if len(said) == 1 and any(column.unit for each, column in columns if column in each.work):
        mapping.settings["unit"] = list(said)
        return
    in_cells = any(each["time_unit"] or any(map(unit_in, c.values)) for each, c in columns)
    for each, column in columns if said or in_cells or mapping.start else ():
        is_plain = any(not unit_in(cell) and rough(cell) for cell in column.values)
        if is_plain and not (column.unit or each["time_unit"]):
            choices = [Choice(f"they are {unit}", {"unit": [unit]}) for unit in _UNITS]
            raise each.table.doubt(f"nothing gives the unit of the times under {column}", choices)


def _unit_said(mapped: MappedTable, column: Column) -> str | None:
    """By its header, the corner of its matrix, or its table's caption or title."""
    table, in_matrix = mapped.table, column in mapped["to"] and mapped.kind != "routing"
    # A machine may be called "Second press", so its unit must be in brackets.
    is_label = in_matrix or column in mapped["machines"]
    name = "".join(re.findall(r"[(\[].*", column.name)) if is_label else column.name
    corner = table.columns[0].name * in_matrix
    texts = [name, corner, table.caption, *re.findall(r"[(\[].*| in .*", table.title)]
    return next(filter(None, map(unit_of, texts)), None)
