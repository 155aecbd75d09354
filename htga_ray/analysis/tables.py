"""The tables of every report."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from statistics import fmean, median, stdev

from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Analysis, Comparison
from htga_ray.analysis.design import USED, Design
from htga_ray.analysis.export import TEXT, Cell, ReportTable
from htga_ray.analysis.variants import instance_key, keys_that_follow_instance
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

MAKESPAN, MEAN, COUNT = ".12g", ".2f", ",.0f"
FINAL = "nothing (final)"  # what is equal when results are compared as they ended

_EFFORT = (names.GENERATIONS, names.EVALUATIONS, names.SEARCH_SECONDS)
_RUN_METRICS = (
    *(names.MAKESPAN, names.LOWER_BOUND, names.BEST_KNOWN, names.GAP, names.GENERATIONS),
    *(names.EVALUATIONS, names.TABU_ITERATIONS, names.SEARCH_SECONDS, names.SECONDS_TO_BEST),
)
_PAIR_COLUMNS = dict.fromkeys(("Variant", "Baseline", "Equal"), TEXT)
_TEST_COLUMNS = {
    "Finding": TEXT,
    **dict.fromkeys(("Won", "Tied", "Lost"), "d"),
    **dict.fromkeys(("Difference %", "CI low", "CI high", "r", "r low", "r high"), "+z.2f"),
    **dict.fromkeys(("p", "Holm p"), ".2g"),
}


def runs_table(
    design: Design, runs: Sequence[RunRecord], parse: Callable[[str], Cell] = str
) -> ReportTable:
    """A row for each of `runs`. `parse` reads the text of a setting."""
    factors = {key for variant in design.variant_of.values() for key in variant.factors}
    first = ("run_id", "name", "sweep", "status", "use", "instance", "instance_hash", "variant")
    last = (*_RUN_METRICS, "stop_reason")
    varying = factors.union(keys_that_follow_instance(design.used)).difference(first, last)
    keys = ["seed", *sorted(varying)]
    use = {omission.run_id: omission.kind for omission in design.omissions}
    rows: list[list[Cell]] = []
    for run in runs:
        variant, settings = design.variant_of.get(run.id), run.tags | run.params
        rows.append(
            [
                *(run.id, run.name, run.parent, run.status, use.get(run.id, USED)),
                *(design.instance_names.get(instance_key(run)), run.tags.get(names.INSTANCE_HASH)),
                variant.name if variant else None,
                *(parse(settings[key]) if key in settings else None for key in keys),
                *(run.metrics.get(metric, math.nan) for metric in _RUN_METRICS),
                run.tags.get(names.STOP_REASON),
            ]
        )
    return ReportTable("runs", "Runs", "", dict.fromkeys([*first, *keys, *last], TEXT), rows)


def results_table(design: Design) -> ReportTable:
    rows: list[list[Cell]] = []
    for instance in design.instances:
        reference, kind = instance.reference()
        for variant in filter(instance.cells.__contains__, design.variants):
            runs, makespans = instance.cells[variant].values(), instance.makespans(variant)
            best, mean = min(makespans), fmean(makespans)
            spread = stdev(makespans) if len(makespans) > 1 else math.nan
            gaps = [100 * (value / (reference or math.nan) - 1) for value in (best, mean)]
            effort = [median(run.metrics.get(key, math.nan) for run in runs) for key in _EFFORT]
            summary = [len(makespans), best, mean, spread, max(makespans)]
            rows.append([instance.name, variant.name, *summary, *gaps, reference, kind, *effort])
    columns = {"Instance": TEXT, "Variant": TEXT, "Runs": "d", "Best": MAKESPAN, "Mean": MEAN}
    columns |= {"SD": MEAN, "Worst": MAKESPAN, "Best gap %": MEAN, "Mean gap %": MEAN}
    columns |= {"Gap from": MAKESPAN, "Which is": TEXT}
    columns |= {"Generations": COUNT, "Evaluations": COUNT, "Seconds": MEAN}
    caption = (
        "Makespans at the end of each run. SD is the sample standard deviation over seeds; "
        "generations, evaluations and seconds are medians."
    )
    return ReportTable("results", "Results per instance", caption, columns, rows)


def tests_table(analysis: Analysis) -> ReportTable:
    made = sum(one.test.pairs > 0 for one in analysis.overall)
    caption = (
        "Two-sided Wilcoxon signed-rank tests on runs paired by instance and seed, with Holm's "
        f"correction over all {made} tests of this table. The difference is the variant's makespan "
        "minus the baseline's, in percent of the baseline's mean on the instance; less is better. "
        "r is the matched-pairs rank-biserial correlation. Intervals are 95% and not corrected: "
        "Student's t for the difference, a percentile bootstrap for r."
    )
    rows = [[*_pair_cells(one), *_test_cells(one)] for one in analysis.overall]
    return ReportTable("tests", "Paired tests", caption, _PAIR_COLUMNS | _TEST_COLUMNS, rows)


def instance_tests_table(analysis: Analysis) -> ReportTable:
    rows: list[list[Cell]] = []
    # On a single instance, the overall tests are that instance's.
    for one in analysis.per_instance or analysis.overall:
        for sample in one.samples:
            means = sample.makespans.mean(axis=0).tolist() if len(sample.makespans) else [None] * 2
            budget = round(sample.budget, 3)
            rows.append([*_pair_cells(one), sample.instance, budget, *means, *_test_cells(one)])
    own = {"Instance": TEXT, "Budget": ",.12g", "Variant mean": MEAN, "Baseline mean": MEAN}
    columns = _PAIR_COLUMNS | own | _TEST_COLUMNS
    caption = (
        "The paired tests, instance by instance. The budget is the largest that all the runs of "
        "the row really had."
    )
    if analysis.per_instance:
        caption += " Holm's correction is over the instances of one comparison in one view."
    return ReportTable("tests_per_instance", "Tests per instance", caption, columns, rows)


def ranks_table(design: Design, analysis: Analysis) -> ReportTable:
    rankings = analysis.rankings
    rows: list[list[Cell]] = [
        [variant.name, *(float(ranking.mean_ranks[index]) for ranking in rankings.values())]
        for index, variant in enumerate(design.variants if rankings else ())
    ]
    caption = (
        "Mean ranks, 1 being best, over the blocks (an instance and a seed) that every variant "
        "has, at the largest budget that all of them had. Friedman's tests are not corrected."
    )
    for view, (blocks, _, p, w) in rankings.items():
        outcome = "too few to test" if math.isnan(p) else f"p = {p:.2g}, Kendall's W = {w:.2f}"
        caption += f" {view.phrase.capitalize()}: {blocks} blocks, {outcome}."
    columns = {"Variant": TEXT} | {view.phrase.capitalize(): MEAN for view in rankings}
    return ReportTable("ranks", "Friedman ranks", caption, columns, rows)


def variants_table(design: Design) -> ReportTable:
    keys = sorted({key for variant in design.variants for key in variant.factors})
    rows = [[v.name, *(v.settings.get(key, "") for key in keys)] for v in design.variants]
    first = design.variants[0].settings if design.variants else {}
    shared = [
        f"{key}={value}"
        for key, value in sorted(first.items())
        if all(variant.settings.get(key) == value for variant in design.variants)
    ]
    caption = f"The settings that vary. All variants share: {', '.join(shared) or 'nothing'}."
    columns = dict.fromkeys(["Variant", *keys], TEXT)
    return ReportTable("variants", "Variants", caption, columns, rows)


def omissions_table(design: Design) -> ReportTable:
    caption = "These are in no statistic."
    columns = dict.fromkeys(("Kind", "Run", "Run id", "Reason"), TEXT)
    return ReportTable("left_out", "Runs left out", caption, columns, design.omissions)


def sweeps_table(design: Design) -> ReportTable:
    rows: list[list[Cell]] = []
    for sweep in design.sweeps:
        started = f"{datetime.fromtimestamp(sweep.started, UTC):%Y-%m-%d %H:%M}"
        runs = sum(run.parent == sweep.id for run in design.runs)
        rows.append([sweep.name, sweep.id, sweep.status, started, runs])
    columns = dict.fromkeys(("Sweep", "Run id", "Status", "Started (UTC)"), TEXT) | {"Runs": "d"}
    caption = "To report on one sweep alone, give its run id to --sweep."
    return ReportTable("sweeps", "Sweeps", caption, columns, rows)


def _pair_cells(comparison: Comparison) -> list[Cell]:
    equal = FINAL if comparison.view is View.FINAL else comparison.view.value
    return [comparison.pair.variant.name, comparison.pair.baseline.name, equal]


def _test_cells(comparison: Comparison) -> list[Cell]:
    test = comparison.test
    return [
        *(comparison.finding.value, test.wins, test.ties, test.losses),
        *(*test.mean, *test.rank_biserial),
        *(test.p if test.pairs else math.nan, comparison.adjusted_p),
    ]
