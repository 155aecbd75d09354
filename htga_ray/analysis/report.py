"""What a report holds, and the files that it becomes."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from htga_ray.analysis import convergence_figure, fronts, paper, tables
from htga_ray.analysis.comparison import Analysis
from htga_ray.analysis.conditions import algorithms_of
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.export import ReportFigure, ReportTable
from htga_ray.analysis.quoted import Quotation, Quoted
from htga_ray.analysis.quoted_comparison import QuotedComparison
from htga_ray.analysis.quoted_figure import quoted_figure
from htga_ray.analysis.quoted_tables import quoted_instance_tests_table, quoted_tests_table
from htga_ray.analysis.side_by_side import side_by_side_tables
from htga_ray.analysis.speed_up import speed_ups
from htga_ray.analysis.speed_up_figure import speed_up_figure
from htga_ray.analysis.verdict import Verdict, by_instance, evidence, percent

_PAGE = "report.html"


class Section(NamedTuple):
    anchor: str
    title: str
    table: ReportTable | None = None
    figures: Sequence[ReportFigure] = ()
    notes: Sequence[str] = ()


def report_files(
    title: str,
    design: Design,
    analysis: Analysis,
    verdict: Verdict,
    read_file: paper.ReadFile,
    quotations: Sequence[Quotation] = (),
    quoted_comparisons: Sequence[QuotedComparison] = (),
) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content. The page comes last."""
    pairs = list(verdict.answers)
    effects = [effects_figure(analysis, pairs, design.measure)] if analysis.tests_made else []
    curves = list(convergence_figure.convergence_figures(design))
    quoted = [result for quotation in quotations for result in quotation.results]
    omissions = [*design.omissions, *(one for each in quotations for one in each.omissions)]
    sections = [
        _table_section(tables.omissions_table(omissions)),
        *_paper_section(design, read_file),
        *map(_table_section, side_by_side_tables(design, quoted)),
        _table_section(tables.results_table(design, quoted)),
        *_fronts_section(design, quoted),
        *_quoted_sections(design, quoted, quoted_comparisons),
        *_speed_up_section(design),
        Section("convergence", "Convergence and time to target", figures=curves),
        _table_section(tables.tests_table(design, analysis)),
        _table_section(tables.ranks_table(design, analysis)),
        _table_section(tables.instance_tests_table(design, analysis)),
        _table_section(tables.variants_table(design)),
        _table_section(tables.chosen_table(design)),
        _table_section(tables.sweeps_table(design)),
    ]
    sections = [section for section in sections if section.table or section.figures]

    yield "runs.csv", tables.runs_table(design, design.runs).csv()
    if (points := fronts.points_table(design)).rows:
        yield f"{points.name}.csv", points.csv()
    for table in (section.table for section in sections if section.table):
        yield f"{table.name}.csv", table.csv()
        yield f"{table.name}.md", table.markdown()
        yield f"{table.name}.tex", table.latex()
    for figure in (*effects, *(figure for section in sections for figure in section.figures)):
        yield from ((f"{figure.name}.{end}", file) for end, file in figure.files.items())

    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters |= {"base64": base64.b64encode, "evidence": evidence, "percent": percent}
    templates.filters["by_instance"] = by_instance
    templates.globals |= {"design": design, "limits": convergence_figure}
    templates.globals["algorithms"] = algorithms_of(design)
    page = templates.from_string(Path(__file__).with_name(_PAGE).read_text(encoding="utf-8"))
    yield _PAGE, page.render(title=title, effects=effects, verdict=verdict, sections=sections)


def _table_section(table: ReportTable) -> Section:
    return Section(table.name, table.title, table if table.rows else None)


def _fronts_section(design: Design, quoted: Sequence[Quoted]) -> Iterator[Section]:
    section = _table_section(fronts.fronts_table(design, quoted))
    yield section._replace(figures=[*fronts.front_figures(design, quoted)])


def _quoted_sections(
    design: Design, quoted: Sequence[Quoted], comparisons: Sequence[QuotedComparison]
) -> Iterator[Section]:
    if comparisons:
        section = _table_section(quoted_tests_table(comparisons))
        yield section._replace(figures=[quoted_figure(design, quoted)])
        yield _table_section(quoted_instance_tests_table(design, comparisons))


def _speed_up_section(design: Design) -> Iterator[Section]:
    if points := speed_ups(design):
        table = tables.speed_up_table(points)
        yield Section(table.name, table.title, table, [speed_up_figure(points)])


def _paper_section(design: Design, read_file: paper.ReadFile) -> Iterator[Section]:
    if paper.is_wanted(design):
        charts, lost = paper.paper_gantt_charts(design, read_file)
        figures = [*paper.paper_figures(design), *charts]
        yield Section("paper", "Beside the paper", paper.paper_table(design), figures, lost)
