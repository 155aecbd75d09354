"""Writes any report: its page, the files of its tables and figures, and a list of those files."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from htga_ray.analysis import table_layout
from htga_ray.analysis.export import ReportFigure, ReportTable
from htga_ray.analysis.latex import latex
from htga_ray.analysis.verdict import Verdict, by_instance, evidence
from htga_ray.analysis.wording import percent
from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_atomically, write_json

_PAGE = "report.html"  # and its template, beside this file
_MANIFEST, _MANIFEST_VERSION = ".report.json", 1
_PRINTED_WIDTH = 720  # of a sheet on its side, in the lengths of `table_layout`


class Section(NamedTuple):
    anchor: str
    title: str
    table: ReportTable | None = None
    figures: Sequence[ReportFigure] = ()
    notes: Sequence[str] = ()


class ReportContent(NamedTuple):
    title: str  # for the browser's tab
    heading: str
    verdict: Verdict
    sections: Sequence[Section]  # Those with nothing in them are left out.
    data: Mapping[str, str | bytes]  # files that the page only links to, by name
    subheading: str = ""
    figures: Sequence[ReportFigure] = ()  # within the verdict


def table_section(table: ReportTable, figures: Sequence[ReportFigure] = ()) -> Section:
    return Section(table.name, table.title, table if table.rows else None, figures)


def write_report(out: Path, report: ReportContent) -> list[Path]:
    """Replace an earlier report, so that none of its tables passes for a current one.

    Returns the files, of which the page is the last.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the report needs a folder")
    earlier, written = _earlier_files(out), []
    for name, content in _files(report):
        write_atomically(out / name, content)
        written.append(name)
    for path in out.iterdir():
        if path.name in earlier and path.name not in written:
            path.unlink()
    write_json(out / _MANIFEST, {"format_version": _MANIFEST_VERSION, "files": written})
    return [out / name for name in written]


def _files(report: ReportContent) -> Iterator[tuple[str, str | bytes]]:
    sections = [one for one in report.sections if one.table or one.figures or one.notes]
    yield from report.data.items()
    for _, _, table, figures, _ in [Section("", "", figures=report.figures), *sections]:
        if table:
            yield f"{table.name}.csv", table.csv()
            yield f"{table.name}.md", table.markdown()
            yield f"{table.name}.tex", latex(table)
        for figure in figures:
            yield from ((f"{figure.name}.{end}", file) for end, file in figure.files.items())
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters |= {"base64": base64.b64encode, "printed_parts": _printed_parts}
    templates.filters |= {"evidence": evidence, "percent": percent, "by_instance": by_instance}
    yield _PAGE, templates.get_template(_PAGE).render(report._asdict(), sections=sections)


def _printed_parts(table: ReportTable) -> list[list[int]]:
    by_column = zip(*table.emphasised(), strict=True)
    columns = [*map(table_layout.measure, by_column, map(bool, table.columns.values()))]
    return table_layout.column_parts(columns, table.layout.get("keys", 1), _PRINTED_WIDTH)


def _earlier_files(out: Path) -> set[str]:
    try:
        manifest = json.loads((out / _MANIFEST).read_text())
        version, names = int(manifest["format_version"]), set(manifest["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    require_known_format(f"the report in {out}", version, _MANIFEST_VERSION)
    return names
