"""The files of a calibration's report."""

import base64
from collections.abc import Iterator
from pathlib import Path

import jinja2

from htga_ray.analysis.calibration import tables
from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.main_effects import MainEffectsChart
from htga_ray.analysis.calibration.verdict import cautions, findings
from htga_ray.charts.figures import chart_style, render_all

_PAGE = "report.html"


def report_files(analysis: CalibrationAnalysis) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content. The page comes last."""
    record = analysis.record
    yield "runs.csv", tables.runs_table(analysis).csv()
    shown = [
        tables.confirmation_table(analysis),
        tables.instance_confirmation_table(analysis),
        tables.response_table(analysis),
        tables.anova_table(analysis),
        tables.aliases_table(analysis),
        tables.array_table(analysis),
    ]
    shown = [table for table in shown if table.rows]
    for table in shown:
        yield f"{table.name}.csv", table.csv()
        yield f"{table.name}.md", table.markdown()
        yield f"{table.name}.tex", table.latex()
    images = []
    for name, means in (("main_effects", False), ("main_effects_of_means", True)):
        with chart_style():
            files = render_all(MainEffectsChart(analysis, means).figure())
        yield from ((f"{name}.{format}", file) for format, file in files.items())
        images.append(base64.b64encode(files["png"]).decode())

    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = templates.from_string(Path(__file__).with_name(_PAGE).read_text(encoding="utf-8"))
    sentences = {"findings": [*findings(analysis)], "cautions": [*cautions(analysis)]}
    yield _PAGE, page.render(title=record.name, tables=shown, images=images, **sentences)
