"""What a calibration's report holds: its findings and cautions, tables and figures."""

import shlex
from collections.abc import Iterator

from htga_ray.analysis.calibration import tables
from htga_ray.analysis.calibration.analysis import FRESH_INSTANCES, CalibrationAnalysis
from htga_ray.analysis.calibration.main_effects import MainEffectsChart
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.report_folder import ReportContent, Section, table_section
from htga_ray.analysis.significance import ALPHA
from htga_ray.analysis.verdict import Verdict, change_and_score, over_seeds
from htga_ray.answers.words import counted
from htga_ray.charts.figures import chart_style, render_all

_FIGURES = (
    ("main_effects", "On the signal-to-noise ratio: higher is better", False),
    ("main_effects_of_means", "On the mean: lower is better", True),
)
_KEY = (
    "The chosen levels are filled, and factors with a detectable effect are blue. Bars are 95% "
    "intervals, and the dashed line is the mean of all rows."
)


def calibration_report(analysis: CalibrationAnalysis) -> ReportContent:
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
    sections += map(table_section, shown)
    name, data = analysis.record.name, {"runs.csv": tables.runs_table(analysis).csv()}
    return ReportContent(
        f"{name}: calibration", name, calibration_verdict(analysis), sections, data
    )


def calibration_verdict(analysis: CalibrationAnalysis) -> Verdict:
    return Verdict([*_findings(analysis)], [*_cautions(analysis)])


def _findings(analysis: CalibrationAnalysis) -> Iterator[str]:
    record, variance = analysis.record, analysis.variance
    yield (
        f"{record.layout.array}: {counted(len(analysis.levels), 'factor')} against the "
        f"{record.measure}, on {counted(analysis.num_instances, 'instance')} with "
        f"{counted(analysis.num_seeds, 'seed')}."
    )
    if variance.noise.df or variance.residual.df:
        ranked = sorted(
            zip(analysis.levels, variance.factors, strict=True), key=lambda one: -one[1].ss
        )
        found = [
            f"{key} ({source.ss / variance.total.ss:.0%})"
            for key, source in ranked
            if source.holm_p < ALPHA
        ]
        yield (
            f"Effects on these instances, with their share of the variation: {', '.join(found)}."
            if found
            else "No factor has a detectable effect."
        )
    yield f"Chosen: {shlex.join(record.layout.overrides(record.chosen))}"
    gain = analysis.predicted_ratio - analysis.default_ratio
    yield f"Predicted gain over the defaults: {gain:+.3f} dB."
    for one in analysis.confirmations:
        change, score = change_and_score(one.test, one.adjusted_p, one.finding, one.instances[0])
        text = (
            f"On {one.on}: {one.finding.value}, {one.chosen - one.defaults:+.3f} dB. The response "
            f"changes by {change} ({score})."
        )
        singly = [(part.instances[0], part.finding) for part in one.per_instance]
        yield f"{text} {over_seeds(singly)}" if singly else text


def _cautions(analysis: CalibrationAnalysis) -> Iterator[str]:
    factors, residual, noise, total = analysis.variance
    if not total.ss:
        yield "All rows did equally well. Try harder instances or a smaller budget."
    elif not (noise.df or residual.df):
        yield "The array is saturated and has one seed, so no effect can be tested. Add seeds."
    elif unsure := [
        k for k, one in zip(analysis.levels, factors, strict=True) if one.holm_p >= ALPHA
    ]:
        yield f"The level chosen may be down to chance for {', '.join(unsure)}."
    if residual.p < ALPHA:
        yield (
            f"The factors interact: {residual.ss / total.ss:.0%} of the variation is "
            f"left, which is more than noise (p = {residual.p:.2g}). Trust the confirmation over "
            "the prediction."
        )
    if any(analysis.aliases):
        unseen = "" if residual.df else ", and in a saturated array nothing would show it"
        yield (
            f"An interaction of two factors can pass for the effect of a third{unseen}. "
            "A larger study.array separates more of them."
        )
    if not analysis.confirmations:
        yield "The chosen levels are not confirmed: none of those runs has finished."
    elif all(one.on != FRESH_INSTANCES for one in analysis.confirmations):
        yield (
            "The levels were tried only on the instances that chose them. Name others in "
            "study.confirmation.instances."
        )
    paired = sum(one.runs for one in analysis.confirmations)
    if unpaired := len(analysis.record.confirmation) - paired:
        yield f"The confirmation leaves out {counted(unpaired, 'run')} whose partner failed."
