"""What a report holds, section by section, and the files that it becomes."""

import base64
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import NamedTuple

import jinja2

from htga_ray.analysis import tables
from htga_ray.analysis.comparison import Analysis
from htga_ray.analysis.convergence_figure import MOST_FIGURES, MOST_LINES, convergence_figures
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.export import ReportTable
from htga_ray.analysis.paper import ReadFile, paper_figures, paper_gantt_charts, paper_table
from htga_ray.analysis.plotting import Picture, house_style
from htga_ray.analysis.verdict import Verdict

_PAGE = "report.html"


class Section(NamedTuple):
    anchor: str
    title: str
    text: str = ""
    table: ReportTable | None = None
    figures: Sequence[Picture] = ()


def report_files(
    title: str, design: Design, analysis: Analysis, verdict: Verdict, read_file: ReadFile
) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content. The page comes last."""
    with house_style():
        tested = any(comparison.test.pairs for comparison in analysis.overall)
        effects = [effects_figure(analysis, list(verdict.answers))] if tested else []
        sections = [
            _table_section(tables.omissions_table(design)),
            _paper_section(design, read_file),
            _table_section(tables.results_table(design)),
            _convergence_section(design),
            _table_section(tables.tests_table(analysis)),
            _table_section(tables.ranks_table(design, analysis)),
            _table_section(tables.instance_tests_table(analysis)),
            _table_section(tables.variants_table(design)),
            _table_section(tables.sweeps_table(design)),
        ]
    sections = [section for section in sections if section.table or section.figures]
    yield "runs.csv", tables.runs_table(design, design.runs).csv()
    for table in (section.table for section in sections if section.table):
        yield f"{table.name}.csv", table.csv()
        yield f"{table.name}.md", table.markdown()
        yield f"{table.name}.tex", table.latex()
    for figure in (*effects, *(figure for section in sections for figure in section.figures)):
        yield f"{figure.name}.png", figure.png

    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    page = templates.from_string((files(__package__) / _PAGE).read_text(encoding="utf-8"))
    yield _PAGE, page.render(title=title, effects=effects, verdict=verdict, sections=sections)


def _table_section(table: ReportTable) -> Section:
    return Section(table.name, table.title, table=table if table.rows else None)


def _convergence_section(design: Design) -> Section:
    figures = list(convergence_figures(design))
    text = (
        "Lines are medians over seeds, and bands run from the first to the third quartile. A line "
        "ends, with a dot, at the largest budget that all its runs really had; a run that stopped "
        "as optimal or at its target keeps its value. The last panel's target is the median "
        "result of the runs drawn, or stop.target if a run stopped there and that is higher."
    )
    if len(design.variants) > MOST_LINES:
        text += f" Each figure shows at most the {MOST_LINES} variants with the best mean result."
    if len(figures) == MOST_FIGURES:
        text += f" Only the first {MOST_FIGURES} figures are drawn."
    return Section("convergence", "Convergence and time to target", text, figures=figures)


def _paper_section(design: Design, read_file: ReadFile) -> Section:
    if not any(sweep.params.get("study.report") == "paper" for sweep in design.sweeps):
        return Section("paper", "")
    charts, lost = paper_gantt_charts(design, read_file)
    figures = [*paper_figures(design), *charts]
    return Section("paper", "Beside the paper", " ".join(lost), paper_table(design), figures)
