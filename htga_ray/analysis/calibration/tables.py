"""A calibration's tables."""

import numpy as np

from htga_ray.analysis.calibration.analysis import CalibrationAnalysis, Confirmation
from htga_ray.analysis.calibration.record import DEFAULTS
from htga_ray.analysis.calibration.responses import level_means
from htga_ray.analysis.calibration.variance import AnovaRow
from htga_ray.analysis.export import COUNT, MEAN, TEXT, Cell, ReportTable
from htga_ray.analysis.marks import with_findings

_DECIBELS, _FIGURE, _P = ".3f", ".4g", ".2g"
_PAIRS_NAMED = 3
_CONFIRMATION_COLUMNS = {
    **dict.fromkeys(("On", "Instances"), TEXT),
    **dict.fromkeys(("Defaults SN", "Chosen SN", "Gain"), _DECIBELS),
    **dict.fromkeys(("Difference %", "CI low", "CI high"), MEAN),
    **dict.fromkeys(("Won", "Tied", "Lost"), COUNT),
    **{"Holm p": _P, "Finding": TEXT, "Over": TEXT},
}


def array_table(analysis: CalibrationAnalysis) -> ReportTable:
    columns = {
        "Row": TEXT,
        **dict.fromkeys(analysis.levels, TEXT),
        "Excess %": MEAN,
        "SN": _DECIBELS,
    }
    rows: list[list[Cell]] = [
        [
            str(row + 1),
            *(names[level] for names, level in zip(analysis.levels.values(), levels, strict=True)),
            float(analysis.excesses[row]),
            float(analysis.ratios[row]),
        ]
        for row, levels in enumerate(analysis.array)
    ]
    blanks = [None] * len(analysis.levels)
    rows.append([DEFAULTS, *blanks, analysis.default_excess, analysis.default_ratio])
    return ReportTable("array", columns, rows, array=analysis.record.layout.array)


def response_table(analysis: CalibrationAnalysis) -> ReportTable:
    columns = {"Factor": TEXT, "Level": TEXT, "Rows": COUNT, "Excess %": MEAN, "SN": _DECIBELS}
    columns |= {"Delta": _DECIBELS, "Rank": COUNT, "Chosen": TEXT}
    ratios = level_means(analysis.array, analysis.ratios)
    excesses = level_means(analysis.array, analysis.excesses)
    deltas = [round(float(np.ptp(own)), 12) for own in ratios]
    rows: list[list[Cell]] = [
        [
            *(key, name, int((analysis.array[:, factor] == level).sum())),
            *(float(excesses[factor][level]), float(ratios[factor][level]), deltas[factor]),
            1 + sum(other > deltas[factor] for other in deltas),
            "yes" * (level == analysis.record.chosen[factor]),
        ]
        for factor, (key, names) in enumerate(analysis.levels.items())
        for level, name in enumerate(names)
    ]
    return ReportTable("responses", columns, rows)


def anova_table(analysis: CalibrationAnalysis) -> ReportTable:
    columns = {"Source": TEXT, "DF": COUNT, "SS": _FIGURE, "Share %": ".1f", "MS": _FIGURE}
    columns |= {"F": MEAN, "p": _P, "Holm p": _P}
    factors, residual, noise, total = analysis.variance

    def line(name: str, source: AnovaRow) -> list[Cell]:
        share = 100 * source.ss / total.ss if total.ss else None
        return [name, source.df, source.ss, share, source.mean_square, *source[2:]]

    rows = [*map(line, analysis.levels, factors), line("residual", residual), line("total", total)]
    if noise.df:
        rows.append(["noise", noise.df, None, None, noise.mean_square, None, None, None])
    return ReportTable("anova", columns, rows)


def aliases_table(analysis: CalibrationAnalysis) -> ReportTable:
    keys = list(analysis.levels)

    def named(pairs: list[tuple[int, int]]) -> str:
        shown = [f"{keys[one]} with {keys[other]}" for one, other in pairs[:_PAIRS_NAMED]]
        return "; ".join(shown + [f"{len(pairs) - len(shown)} more"] * (len(pairs) > len(shown)))

    rows = []
    for key, own in zip(keys, analysis.aliases, strict=True):
        partly = sorted((pair for pair in own if own[pair] < 1), key=lambda pair: -own[pair])
        rows.append([key, named([pair for pair in own if own[pair] == 1]), named(partly)])
    columns = {"Factor": TEXT, "Wholly": TEXT, "Partly": TEXT}
    return ReportTable("aliases", columns, rows if any(analysis.aliases) else [])


def confirmation_table(analysis: CalibrationAnalysis) -> ReportTable:
    defaults, chosen = analysis.default_ratio, analysis.predicted_ratio
    instances = ", ".join(dict.fromkeys(run.instance for run in analysis.record.runs))
    first: list[Cell] = ["prediction", instances, defaults, chosen, chosen - defaults, *[None] * 9]
    rows = [first, *map(_confirmation_row, analysis.confirmations)]
    return with_findings(ReportTable("confirmation", _CONFIRMATION_COLUMNS, rows))


def instance_confirmation_table(analysis: CalibrationAnalysis) -> ReportTable:
    parts = [part for whole in analysis.confirmations for part in whole.per_instance or [whole]]
    rows = [*map(_confirmation_row, parts)]
    return with_findings(ReportTable("confirmation_per_instance", _CONFIRMATION_COLUMNS, rows))


def _confirmation_row(one: Confirmation) -> list[Cell]:
    test, ratios = one.test, (one.defaults, one.chosen, one.chosen - one.defaults)
    found: list[Cell] = [one.adjusted_p, one.finding.value, test.over]
    return [one.on, ", ".join(one.instances), *ratios, *test.mean, *test[:3], *found]


def runs_table(analysis: CalibrationAnalysis) -> ReportTable:
    record = analysis.record
    columns = dict.fromkeys(("Stage", "Variant", "Instance", "Seed", "Value"), TEXT)
    stages = ("array", record.runs), ("confirmation", record.confirmation)
    return ReportTable("runs", columns, [[stage, *run] for stage, runs in stages for run in runs])
