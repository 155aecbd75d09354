"""The tables of every report."""

import math
from datetime import UTC, datetime
from statistics import fmean, median, stdev

from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Analysis, Comparison
from htga_ray.analysis.design import USED, Design
from htga_ray.analysis.table import Cell, Column, Table
from htga_ray.analysis.variants import instance_key, keys_that_follow_instance
from htga_ray.tracking import names

MAKESPAN, MEAN, COUNT = ".12g", ".2f", ",.0f"

_RUN_METRICS = (
    names.MAKESPAN,
    names.LOWER_BOUND,
    names.BEST_KNOWN,
    names.GAP,
    names.GENERATIONS,
    names.EVALUATIONS,
    names.TABU_ITERATIONS,
    names.SEARCH_SECONDS,
    names.SECONDS_TO_BEST,
)
_TEST_COLUMNS = (
    Column("Finding"),
    *(Column(heading, "d") for heading in ("Won", "Tied", "Lost")),
    *(Column(heading, "+z.2f") for heading in ("Difference %", "CI low", "CI high")),
    *(Column(heading, "+z.2f") for heading in ("r", "r low", "r high")),
    Column("p", ".2g"),
    Column("Holm p", ".2g"),
)
_PAIR_COLUMNS = (Column("Variant"), Column("Baseline"), Column("Equal"))


def runs_table(design: Design) -> Table:
    """Every run in the store, whether or not it counts."""
    factors = {key for variant in design.variant_of.values() for key in variant.factors}
    keys = sorted(factors | set(keys_that_follow_instance(design.used)))
    use = {omission.run_id: omission.kind for omission in design.omissions}
    rows: list[list[Cell]] = []
    for run in design.runs:
        variant = design.variant_of.get(run.id)
        instance = design.instance_names.get(instance_key(run))
        rows.append(
            [
                *(run.id, run.name, run.parent, run.status, use.get(run.id, USED)),
                *(instance, run.tags.get(names.INSTANCE_HASH), variant.name if variant else None),
                run.params.get("seed"),
                *(run.params.get(key, run.tags.get(key)) for key in keys),
                *(run.metrics.get(metric) for metric in _RUN_METRICS),
                run.tags.get(names.STOP_REASON),
            ]
        )
    headings = [
        *("run_id", "name", "sweep", "status", "use", "instance", "instance_hash", "variant"),
        *("seed", *keys, *_RUN_METRICS, "stop_reason"),
    ]
    return Table("runs", "Runs", "", [Column(heading) for heading in headings], rows)


def results_table(design: Design) -> Table:
    rows: list[list[Cell]] = []
    for block in design.blocks:
        reference, kind = block.reference()
        for variant in filter(block.cells.__contains__, design.variants):
            runs = block.cells[variant].values()
            makespans = block.makespans(variant)
            best, mean = min(makespans), fmean(makespans)
            spread = stdev(makespans) if len(makespans) > 1 else None
            gaps = [100 * (value / reference - 1) if reference else None for value in (best, mean)]
            effort = [
                median(run.metrics.get(metric, math.nan) for run in runs)
                for metric in (names.GENERATIONS, names.EVALUATIONS, names.SEARCH_SECONDS)
            ]
            rows.append(
                [
                    *(block.name, variant.name, len(makespans), best, mean, spread, max(makespans)),
                    *(*gaps, reference, kind, *effort),
                ]
            )
    columns = [
        *(Column("Instance"), Column("Variant"), Column("Runs", "d"), Column("Best", MAKESPAN)),
        *(Column("Mean", MEAN), Column("SD", MEAN), Column("Worst", MAKESPAN)),
        *(Column("Best gap %", MEAN), Column("Mean gap %", MEAN)),
        *(Column("Gap from", MAKESPAN), Column("Which is")),
        *(Column("Generations", COUNT), Column("Evaluations", COUNT), Column("Seconds", MEAN)),
    ]
    caption = (
        "Makespans at the end of each run. SD is the sample standard deviation over seeds; "
        "generations, evaluations and seconds are medians."
    )
    return Table("results", "Results per instance", caption, columns, rows)


def tests_table(analysis: Analysis) -> Table:
    made = sum(one.test.pairs > 0 for one in analysis.overall)
    caption = (
        "Two-sided Wilcoxon signed-rank tests on runs paired by instance and seed, with Holm's "
        f"correction over all {made} tests of this table. The difference is the variant's makespan "
        "minus the baseline's, in percent of the baseline's mean on the instance; less is better. "
        "r is the matched-pairs rank-biserial correlation. Intervals are 95% and not corrected: "
        "Student's t for the difference, a percentile bootstrap for r."
    )
    rows = [[*_pair_cells(one), *_test_cells(one)] for one in analysis.overall]
    return Table("tests", "Paired tests", caption, [*_PAIR_COLUMNS, *_TEST_COLUMNS], rows)


def instance_tests_table(analysis: Analysis) -> Table:
    rows: list[list[Cell]] = []
    # On a single instance, the overall tests are that instance's.
    for one in analysis.per_instance or analysis.overall:
        for sample in one.samples:
            means = sample.makespans.mean(axis=0).tolist() if len(sample.makespans) else [None] * 2
            budget = round(sample.budget, 3)
            rows.append([*_pair_cells(one), sample.instance, budget, *means, *_test_cells(one)])
    columns = [
        *(*_PAIR_COLUMNS, Column("Instance"), Column("Budget", ",.12g")),
        *(Column("Variant mean", MEAN), Column("Baseline mean", MEAN), *_TEST_COLUMNS),
    ]
    caption = (
        "The paired tests, instance by instance. The budget is the largest that all the runs of "
        "the row really had. "
    )
    if analysis.per_instance:
        caption += "Holm's correction is over the instances of one comparison in one view."
    return Table("tests_per_instance", "Tests per instance", caption.strip(), columns, rows)


def ranks_table(design: Design, analysis: Analysis) -> Table:
    rankings = analysis.rankings
    rows: list[list[Cell]] = [
        [variant.name, *(float(ranking.mean_ranks[index]) for ranking in rankings.values())]
        for index, variant in enumerate(design.variants if rankings else ())
    ]
    outcomes = [
        f"{view.phrase.capitalize()}: {ranking.blocks} blocks, "
        + (
            "too few to test."
            if math.isnan(ranking.p)
            else f"p = {ranking.p:.2g}, Kendall's W = {ranking.concordance:.2f}."
        )
        for view, ranking in rankings.items()
    ]
    caption = (
        "Mean ranks, 1 being best, over the blocks (an instance and a seed) that every variant "
        "has, at the largest budget that all of them had. Friedman's tests are not corrected. "
    )
    columns = [Column("Variant"), *(Column(view.phrase.capitalize(), MEAN) for view in rankings)]
    return Table("ranks", "Friedman ranks", caption + " ".join(outcomes), columns, rows)


def variants_table(design: Design) -> Table:
    keys = sorted({key for variant in design.variants for key in variant.factors})
    rows = [[v.name, *(v.settings.get(key, "") for key in keys)] for v in design.variants]
    first = design.variants[0].settings if design.variants else {}
    shared = [
        f"{key}={value}"
        for key, value in sorted(first.items())
        if all(variant.settings.get(key) == value for variant in design.variants)
    ]
    caption = f"The settings that vary. All variants share: {', '.join(shared) or 'nothing'}."
    return Table("variants", "Variants", caption, list(map(Column, ["Variant", *keys])), rows)


def omissions_table(design: Design) -> Table:
    columns = list(map(Column, ("Kind", "Run", "Run id", "Reason")))
    return Table(
        "left_out", "Runs left out", "These are in no statistic.", columns, design.omissions
    )


def sweeps_table(design: Design) -> Table:
    rows: list[list[Cell]] = [
        [
            *(sweep.name, sweep.id, sweep.status),
            f"{datetime.fromtimestamp(sweep.started, UTC):%Y-%m-%d %H:%M}",
            sum(run.parent == sweep.id for run in design.runs),
        ]
        for sweep in design.sweeps
    ]
    columns = [*map(Column, ("Sweep", "Run id", "Status", "Started (UTC)")), Column("Runs", "d")]
    caption = "To report on one sweep alone, give its run id to --sweep."
    return Table("sweeps", "Sweeps", caption, columns, rows)


def _pair_cells(comparison: Comparison) -> list[Cell]:
    equal = "nothing (final)" if comparison.view is View.FINAL else comparison.view.value
    return [comparison.pair.variant.name, comparison.pair.baseline.name, equal]


def _test_cells(comparison: Comparison) -> list[Cell]:
    test = comparison.test
    return [
        *(comparison.finding.value, test.wins, test.ties, test.losses),
        *(*test.mean, *test.rank_biserial),
        *(test.p if test.pairs else None, comparison.adjusted_p),
    ]
