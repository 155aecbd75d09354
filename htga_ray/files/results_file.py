"""Reads the results of other solvers: a row for each run or instance, or a column per solver."""

import math
import os
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from htga_ray.errors import InputError, at_line, naming, quote, quote_all, require_choice
from htga_ray.files.ambiguity import AmbiguityError, Choice, Entries, UnansweredError
from htga_ray.files.results_layout import (
    BEST,
    MEAN,
    RESULTS,
    ROLES,
    RUN,
    Heading,
    IsInstance,
    bare,
    find_layout,
    measure_named,
)
from htga_ray.files.sheets.dataframe import dataframe_sheet
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.spreadsheet_text import unescape_formula
from htga_ray.files.tables.column import Column, filled_down, listed, place, unpadded
from htga_ray.files.tables.header import first_full_row, header_with
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.reading import split_sheet
from htga_ray.files.tables.table import Table, transposed, whole_table

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = ("sheet", "encoding", "decimal_mark", "kind", "none")
_LARGEST = 2**63


class StatedValue(NamedTuple):
    """One cell of results. NaN stands for what the table does not give."""

    solver: str
    instance: str  # as the table spells it
    measure: str | None  # None where the table does not say
    kind: str
    seed: str | None
    value: float
    seconds: float
    evaluations: float
    row: int
    place: str  # to go before a message


class StatedResults(NamedTuple):
    source: str
    values: list[StatedValue]  # on the known instances
    other_instances: list[str]
    reading: str  # a sentence on how the columns were read


def read_results(
    source: "str | os.PathLike[str] | pd.DataFrame",
    is_instance: IsInstance,
    measures: Collection[str],
    solver: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> StatedResults:
    """`solver` goes before the table's own names. With neither, the file's name serves."""
    given = _entries(columns)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "DataFrame"
    # An undecodable file name could not be written to a report.
    name = name.encode(errors="replace").decode()
    with naming(name):
        try:
            table = _table(_sheet(source, given, is_instance), is_instance)
            layout, headings = find_layout(table, given, is_instance, measures)
            values = [*_values(layout, headings, given, is_instance, solver or "", Path(name).stem)]
        except AmbiguityError as question:
            choices = [c._replace(entries=given | c.entries) for c in question.choices]
            options = "".join(map(_option, question.choices))
            error = UnansweredError(f"{question}{options}", choices, question.key)
            error.question = str(question)
            raise error from None
    others = [cell for cell in layout["instance"][0].values if not is_instance(cell)]
    return StatedResults(name, values, others, _describe(layout))


def _option(choice: Choice) -> str:
    pairs = (f"{key}={value}" for key, values in choice.entries.items() for value in values)
    return f"\n  If {choice.meaning}:\n    {' '.join(f'--column {shlex.quote(p)}' for p in pairs)}"


def _entries(columns: Mapping[str, Any] | None) -> Entries:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be a dict of roles and headings, not {quote(columns)}")
    given = {}
    for role, names in (columns or {}).items():
        require_choice("a column's role", role, (*ROLES, *_SETTINGS))
        given[role] = [*map(str, names if isinstance(names, list | tuple) else [names])]
        if len(given[role]) != 1 and role not in ("solver", "value", "none"):
            raise InputError(f"{role} takes one value, not {len(given[role])}")
    for key, allowed in (("decimal_mark", (".", ",")), ("kind", (BEST, MEAN)), ("none", ROLES)):
        for value in given.get(key, ()):
            require_choice(key, value, allowed)
    return given


def _sheet(
    source: "str | os.PathLike[str] | pd.DataFrame", given: Entries, is_instance: IsInstance
) -> Sheet:
    if not isinstance(source, str | os.PathLike):
        return dataframe_sheet(source)
    if not is_workbook(content := read_bytes(Path(os.path.expanduser(source)))):
        text = decode(content, str(source), *given.get("encoding", ()))
        sheet = split_sheet(text, _named_header) or split_sheet(text, first_full_row)
        rows = sheet.rows if sheet else []
        rows = [Row(row.line, [*map(unescape_formula, row.cells)]) for row in rows]
        return replace(sheet or Sheet("", [], "csv"), rows=rows)
    sheets = workbook_sheets(content)
    for title in given.get("sheet", ()):
        if chosen := next((sheet for sheet in sheets if sheet.title == title), None):
            return chosen
        raise InputError(f"no sheet {quote(title)} among {quote_all(s.title for s in sheets)}")
    shown = [sheet for sheet in sheets if sheet.rows and not sheet.hidden] or sheets
    own = [s for s in shown if any(map(is_instance, {c for row in s.rows for c in row.cells}))]
    if own[1:]:
        choices = [Choice(f"it is {quote(sheet.title)}", {"sheet": [sheet.title]}) for sheet in own]
        titles = quote_all(sheet.title for sheet in own)
        raise AmbiguityError(f"the sheets {titles} all have results. Which is meant?", choices)
    return (own or shown)[0]


def _named_header(rows: Sequence[Row]) -> int | None:
    """A line above the table, such as "Solver,CP-SAT", is narrower than the one below it."""
    for role in ("instance", "solver"):
        at = header_with(rows, partial(_has_role, role))
        if at is not None and all(r.width <= len(rows[at].cells) for r in rows[at + 1 : at + 2]):
            return at
    return None


def _has_role(role: str, name: str) -> bool:
    return role in RESULTS.named(name)


def _table(sheet: Sheet, is_instance: IsInstance) -> Table:
    """With a row for each instance. Solvers may well be called Min or Max, so such rows stay."""
    rows = [r for r in sheet.rows if not r.cells[0].startswith("# ") or _named_header([r]) == 0]
    start = first_full_row(rows) if (named := _named_header(rows)) is None else named
    if start is None or not rows[start + 1 :]:
        raise InputError("no table of results: it needs a header, such as solver,instance,value")
    header, *body = rows[start:]
    # Files that were joined end to end repeat their header.
    body = [row for row in body if row.cells != header.cells and not _is_total(row, is_instance)]
    labels = (cell for row in body for cell in row.cells if not is_numeral(cell))
    is_across = any(map(is_instance, header.cells[1:])) and not any(map(is_numeral, header.cells))
    if is_across and not any(map(is_instance, labels)):
        return transposed(replace(sheet, rows=[header, *body]))
    # An instance may well be called "instance" or "problem".
    if any(map(is_instance, header.cells)) and named is None:
        raise at_line(header.line, "the table needs a header, such as solver,instance,value")
    names = [*filter(None, header.cells)]
    if body[1:] and _is_lower_header(body[0]):
        header = _joined(header, body.pop(0))
    elif start and len(set(names)) < len(names):
        header = _joined(rows[start - 1], header)
    return whole_table(replace(sheet, rows=[header, *body]), str(header.line))


def _is_total(row: Row, is_instance: IsInstance) -> bool:
    is_named = row.cells[0].casefold().rstrip(":.") in ("total", "sum", "average", "avg", "mean")
    return is_named and not any(map(is_instance, row.cells))


def _is_lower_header(row: Row) -> bool:
    """As "Best" and "Mean" under each solver's name."""
    words = [cell for cell in row.cells if any(map(str.isalpha, cell))]
    return not row.cells[0] and len(words) > 1 and not any(map(is_numeral, row.cells))


def _joined(upper: Row, lower: Row) -> Row:
    places = range(max(upper.width, lower.width))
    above = filled_down([upper.cell(at) for at in places])
    parts = ((above[at], lower.cell(at)) if lower.cell(at) else [upper.cell(at)] for at in places)
    return Row(lower.line, [" ".join(dict.fromkeys(filter(None, part))) for part in parts])


def _values(
    layout: MappedTable,
    headings: dict[Column, Heading],
    given: Entries,
    is_instance: IsInstance,
    prefix: str,
    file_name: str,
) -> Iterator[StatedValue]:
    instances, efforts = layout["instance"][0], [*map(layout.one, ("seconds", "evaluations"))]
    texts = {bare(cell) for c in (*headings, *efforts) if c for cell in c.values}
    numerals = Numerals(texts, instances.sheet.decimal_mark, *given.get("decimal_mark", ()))
    has_kinds = len({heading.kind for heading in headings.values()}) > 1
    # One column of times cannot be that of several solvers.
    is_wide = sum(not heading.is_plain for heading in headings.values()) > 1
    seeds, measures = layout.cells("seed"), layout.cells("measure")
    for row, instance in enumerate(instances.cells):
        if not instance and any(bare(column.cells[row]) for column in headings):
            raise instances.error(row, f"a result has no instance under {instances}")
        if not is_instance(instance):
            continue
        names = [column.cells[row] for column in layout["solver"]]
        if names and not any(names):
            raise instances.error(row, f"a result has no solver under {layout['solver'][0]}")
        settings = [f"{column.name}={column.cells[row]}" for column in layout["setting"]]
        seconds, evaluations = (_number(None if is_wide else c, row, numerals) for c in efforts)
        seed, stated = unpadded(seeds[row]), measures[row]
        for column, heading in headings.items():
            own = [prefix, *names, "" if heading.is_plain or names else column.name]
            words = [*(own if any(own) else [file_name]), *settings]
            words += [heading.kind] * (has_kinds and heading.is_plain and heading.kind != RUN)
            is_unsaid = heading.kind == RUN and not (heading.seed or seed)
            yield StatedValue(
                solver=" ".join(dict.fromkeys(filter(None, words))),
                instance=instance,
                measure=heading.measure or (stated and (measure_named(stated) or stated)) or None,
                kind=given.get("kind", [RUN])[0] if is_unsaid else heading.kind,
                seed=heading.seed or seed or None,
                value=_number(column, row, numerals),
                seconds=seconds,
                evaluations=evaluations,
                row=row,
                place=place(column.sheet, column.lines[row]),
            )


def _number(column: Column | None, row: int, numerals: Numerals) -> float:
    if column is None:
        return math.nan
    try:
        if cause := column.sheet.faults.get((column.lines[row], column.index)):
            raise InputError(cause)
        if not (text := bare(column.cells[row])):
            return math.nan
        if not 0 <= (number := numerals.parse(text)) < _LARGEST:
            raise InputError(f"{quote(text)} is out of range; leave it empty if there is no result")
        return float(number)
    except InputError as error:
        raise column.placed(row, error) from None


def _describe(layout: MappedTable) -> str:
    roles = {
        "values": layout["value"],
        "instances": layout["instance"],
        "solvers": layout["solver"] + layout["setting"],
        "measures": layout["measure"],
        "seeds": layout["seed"],
        "seconds": layout["seconds"],
        "evaluations": layout["evaluations"],
    }
    text = "; ".join(f"{role} from {listed(own)}" for role, own in roles.items() if own)
    left_out = [column for column in layout.free if any(column.cells)]
    return f"{text}." + f" Not read: {listed(left_out)}." * bool(left_out)
