"""What the pages of all reports share: sections of tables and figures, and their files."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from htga_ray.analysis import table_layout
from htga_ray.analysis.export import ReportFigure, ReportTable
from htga_ray.analysis.latex import latex

PAGE = "report.html"
_PRINTED_WIDTH = 720  # of a sheet on its side, in the lengths of `table_layout`


class Section(NamedTuple):
    anchor: str
    title: str
    table: ReportTable | None = None
    figures: Sequence[ReportFigure] = ()
    notes: Sequence[str] = ()


def table_section(table: ReportTable, figures: Sequence[ReportFigure] = ()) -> Section:
    return Section(table.name, table.title, table if table.rows else None, figures)


def section_files(sections: Sequence[Section]) -> Iterator[tuple[str, str | bytes]]:
    for _, _, table, figures, _ in sections:
        if table:
            yield f"{table.name}.csv", table.csv()
            yield f"{table.name}.md", table.markdown()
            yield f"{table.name}.tex", latex(table)
        for figure in figures:
            yield from ((f"{figure.name}.{end}", file) for end, file in figure.files.items())


def render_page(
    template: str, filters: Mapping[str, Callable[..., str]], /, **values: object
) -> str:
    """`template` extends page.html, and its path starts in this folder."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters |= {"base64": base64.b64encode, "printed_parts": _printed_parts, **filters}
    return templates.get_template(template).render(values)


def _printed_parts(table: ReportTable) -> list[list[int]]:
    by_column = zip(*table.emphasised(), strict=True)
    columns = [*map(table_layout.measure, by_column, map(bool, table.columns.values()))]
    return table_layout.column_parts(columns, table.layout.get("keys", 1), _PRINTED_WIDTH)
