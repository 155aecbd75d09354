"""Reads the sheets of a file, a folder or a DataFrame as a shop."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from htga_ray.errors import naming, quote, require_choice, warn
from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.dataframe import dataframe_sheet
from htga_ray.files.sheets.delimited import delimited
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text
from htga_ray.files.sheets.text import lines_of
from htga_ray.files.tables.advice import Reading, read_or_advise
from htga_ray.files.tables.building.shop import build
from htga_ray.files.tables.entries import Columns, entries_of
from htga_ray.files.tables.guess.proposal import propose
from htga_ray.files.tables.header import first_full_row, named_header
from htga_ray.files.tables.mapping import IGNORE, Mapping
from htga_ray.files.tables.shaping import headers_in
from htga_ray.files.tables.size import count_operations
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits

if TYPE_CHECKING:
    import pandas as pd

LAYOUTS = ("long", "wide")


def read_sheets(sheets: list[Sheet], given: Entries, format: str | None, source: str) -> Reading:
    mapping = propose(sheets, given, format, source)
    _warn_of_hidden(sheets, mapping, source)
    routing = mapping.mapped[0]
    layout = "wide" if routing["machines"] else "long" if len(routing["machine"]) == 1 else "routes"
    instance = replace(build(mapping, source), format=f"{layout} {routing.table.sheet.container}")
    return Reading(instance, mapping)


def _warn_of_hidden(sheets: list[Sheet], mapping: Mapping, source: str) -> None:
    used = {each.table.title for each in mapping.mapped if each.kind != IGNORE}
    unused = {table.title for table in mapping.tables} - used
    hidden = [
        f"{'all' if sheet.hidden else sheet.hidden_parts} of sheet {quote(sheet.title)}"
        for sheet in sheets
        if sheet.rows and (sheet.hidden or sheet.hidden_parts) and sheet.title not in unused
    ]
    if hidden:
        warn(f"{source}: hidden, but read like the rest: {'; '.join(hidden)}")


def read_dataframe(
    frame: "pd.DataFrame", name: str, format: str | None, columns: Columns | None
) -> Instance:
    if format is not None:
        require_choice("format", format, LAYOUTS)
    sheet, given = dataframe_sheet(frame), entries_of(columns)
    with naming("DataFrame"):
        reading = read_or_advise(
            lambda entries: read_sheets([sheet], entries, format, "DataFrame"), given, frame.size
        )
    return replace(reading.instance, name=name)


def text_sheet(text: str, given: Entries, title: str = "") -> Sheet:
    """Whatever the text holds: with no delimiter, one column."""
    if sheet := named_sheet(text, given, title) or split_sheet(text, first_full_row, title, given):
        return sheet
    require_counted_within_limits(text.count("\n"))
    rows = (Row(line, [cell_text(each)]) for line, each in enumerate(lines_of(text), 1))
    return Sheet(title, [row for row in rows if row.width], "csv")


def named_sheet(text: str, given: Entries, title: str = "") -> Sheet | None:
    """Only if a header names its columns."""

    def uncommented(rows: Sequence[Row]) -> int | None:
        # A comment above a file of numbers may well mention jobs and operations.
        index = named_header(rows, headers_in(given))
        return (
            None if index is None or rows[index].cells[0].startswith(("# ", "//", "%")) else index
        )

    return split_sheet(text, uncommented, title, given)


def split_sheet(
    text: str,
    find_header: Callable[[Sequence[Row]], int | None],
    title: str = "",
    given: Entries | None = None,
) -> Sheet | None:
    if not (found := delimited(text, find_header)):
        return None
    if text.count("\n") > MAX_COUNT["jobs"]:
        rows = (row for row in found.rows() if row.line > found.header.line)
        count_operations(found.header, rows, None if title else given)
    return found.sheet(title)
