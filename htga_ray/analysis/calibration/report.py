"""The files of a calibration's report."""

from collections.abc import Iterator

from htga_ray.analysis.calibration import tables
from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.main_effects import MainEffectsChart
from htga_ray.analysis.calibration.verdict import cautions, findings
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.page import PAGE, Section, render_page, section_files, table_section
from htga_ray.charts.figures import chart_style, render_all

_FIGURES = (
    ("main_effects", "On the signal-to-noise ratio: higher is better", False),
    ("main_effects_of_means", "On the mean: lower is better", True),
)
_KEY = (
    "The chosen levels are filled, and factors with a detectable effect are blue. Bars are 95% "
    "intervals, and the dashed line is the mean of all rows."
)


def report_files(analysis: CalibrationAnalysis) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content. The page comes last."""
    shown = [
        tables.confirmation_table(analysis),
        tables.instance_confirmation_table(analysis),
        tables.response_table(analysis),
        tables.anova_table(analysis),
        tables.aliases_table(analysis),
        tables.array_table(analysis),
    ]
    with chart_style():
        figures = [
            ReportFigure(name, title, render_all(MainEffectsChart(analysis, means).figure()))
            for name, title, means in _FIGURES
        ]
    sections = [Section("main_effects", "Main effects", None, figures, [_KEY])]
    sections += [table_section(table) for table in shown if table.rows]
    yield "runs.csv", tables.runs_table(analysis).csv()
    yield from section_files(sections)
    values = {"title": analysis.record.name, "sections": sections, "data": ["runs.csv"]}
    sentences = {"findings": [*findings(analysis)], "cautions": [*cautions(analysis)]}
    yield PAGE, render_page("calibration/report.html", {}, **values, **sentences)
