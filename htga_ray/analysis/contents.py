"""What a report holds, section by section, and the files that it becomes."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import jinja2

from htga_ray.analysis import tables
from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.comparison import analyse
from htga_ray.analysis.convergence_figure import MOST_FIGURES, MOST_LINES, convergence_figures
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.paper import ReadFile, paper_figures, paper_gantt_charts, paper_table
from htga_ray.analysis.plotting import Picture, house_style
from htga_ray.analysis.table import Table
from htga_ray.analysis.verdict import Verdict, reach_verdict

PAGE = "report.html"

_CONVERGENCE = (
    "Lines are medians over seeds, and bands run from the first to the third quartile. A line "
    "ends, with a dot, at the largest budget that all its runs really had; a run that stopped as "
    "optimal or at its target keeps its value. The last panel's target is the median result of "
    "the runs drawn, or stop.target if a run stopped there and that is higher."
)


class Section(NamedTuple):
    anchor: str
    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()


@dataclass(frozen=True)
class Contents:
    title: str
    verdict: Verdict
    effects: Picture | None
    sections: list[Section]
    runs: Table

    def files(self) -> Iterator[tuple[str, str | bytes]]:
        """Each file's name and content. The page comes last."""
        yield "runs.csv", self.runs.csv()
        if self.effects:
            yield f"{self.effects.name}.png", self.effects.png
        for section in self.sections:
            for table in section.tables:
                yield f"{table.name}.csv", table.csv()
                yield f"{table.name}.md", table.markdown()
                yield f"{table.name}.tex", table.latex()
            for picture in section.pictures:
                yield f"{picture.name}.png", picture.png
        yield PAGE, self._page()

    def _page(self) -> str:
        templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
        source = (files(__package__) / PAGE).read_text(encoding="utf-8")
        return templates.from_string(source).render(report=self)


def compile_contents(
    title: str, design: Design, baseline: str | None, read_file: ReadFile
) -> Contents:
    analysis = analyse(design, choose_pairs(design.variants, baseline))
    verdict = reach_verdict(design, analysis)
    with house_style():
        tested = any(comparison.test.pairs for comparison in analysis.overall)
        effects = effects_figure(analysis, list(verdict.answers)) if tested else None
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
    filled = [section for section in sections if section.tables or section.pictures]
    return Contents(title, verdict, effects, filled, tables.runs_table(design))


def _table_section(table: Table) -> Section:
    return Section(table.name, table.title, tables=[table] if table.rows else [])


def _convergence_section(design: Design) -> Section:
    pictures, text = list(convergence_figures(design)), _CONVERGENCE
    if len(design.variants) > MOST_LINES:
        text += f" Each figure shows at most the {MOST_LINES} variants with the best mean result."
    if len(pictures) == MOST_FIGURES:
        text += f" Only the first {MOST_FIGURES} figures are drawn."
    return Section("convergence", "Convergence and time to target", text, pictures=pictures)


def _paper_section(design: Design, read_file: ReadFile) -> Section:
    section = Section("paper", "Beside the paper")
    if not any(sweep.params.get("study.report") == "paper" for sweep in design.sweeps):
        return section
    charts, lost = paper_gantt_charts(design, read_file)
    pictures = [*paper_figures(design), *charts]
    return section._replace(text=" ".join(lost), tables=[paper_table(design)], pictures=pictures)
