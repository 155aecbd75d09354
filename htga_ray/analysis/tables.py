"""The tables of every report."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from statistics import fmean, median, stdev

from htga_ray.analysis.auto_settings import AUTO, AutoSettings
from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Analysis, Comparison, Finding
from htga_ray.analysis.design import USED, Design, InstanceRuns, Omission
from htga_ray.analysis.export import COUNT, MAKESPAN, MEAN, TEXT, Cell, ReportTable
from htga_ray.analysis.external_results import ExternalResult
from htga_ray.analysis.marks import SignificanceMarks, with_findings
from htga_ray.analysis.significance import PairedTest
from htga_ray.analysis.variants import (
    TARGET,
    VERSION,
    Variant,
    differing_keys,
    instance_key,
    keys_that_follow_instance,
    named_code,
)
from htga_ray.answers.words import counted
from htga_ray.compat.settings import ADDED_KEYS
from htga_ray.files import results_layout as headings
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

FINAL = "nothing (final)"  # what is equal when results are compared as they ended

_OF_FRONTS = (
    " The value of a front is its hypervolume, and its gap is the shortfall from the joint front "
    "of all runs."
)
_OF_UNKNOWN_KIND = " A lone value that is not said to be a best or a mean is shown as both."
_BELOW_BOUND = " † Below a proven bound, so it cannot be right."
_EFFORT = (names.GENERATIONS, names.EVALUATIONS, names.SEARCH_SECONDS)
_RUN_METRICS = (
    *(names.MAKESPAN, names.LOWER_BOUND, names.BEST_KNOWN, names.GAP, names.GENERATIONS),
    *(names.EVALUATIONS, names.TABU_ITERATIONS, names.SEARCH_SECONDS, names.SECONDS_TO_BEST),
)
_PAIR_COLUMNS = dict.fromkeys(("Variant", "Baseline", "Equal"), TEXT)
TEST_COLUMNS = {
    "Finding": TEXT,
    **dict.fromkeys(("Won", "Tied", "Lost"), "d"),
    **dict.fromkeys(("Difference %", "CI low", "CI high", "r", "r low", "r high"), "+z.2f"),
    **dict.fromkeys(("p", "Holm p"), ".2g"),
    "Over": TEXT,
}


def runs_table(
    design: Design, runs: Sequence[RunRecord], parse: Callable[[str], Cell] = str
) -> ReportTable:
    """A row for each of `runs`. `parse` reads the text of a setting."""
    factors = {key for variant in design.variant_of.values() for key in variant.factors}
    factors |= {key for key in differing_keys([run.params for run in design.used]) if TARGET in key}
    first = ("run_id", "name", "sweep", "status", "use", "instance", "instance_hash", "variant")
    metrics = _RUN_METRICS + (names.OBJECTIVE_VALUE,) * (design.measure != "makespan")
    metrics += (names.HYPERVOLUME, names.FRONT_POINTS) * any(run.front for run in runs)
    last = (*metrics, "stop_reason")
    varying = factors.union(keys_that_follow_instance(design.used)).difference(first, last)
    keys = ["seed", *sorted(varying)]
    use = {omission.run_id: omission.kind for omission in design.omissions}
    rows: list[list[Cell]] = []
    for run in runs:
        variant = design.variant_of.get(run.id)
        settings = run.tags | run.params | named_code(run.params)
        settings = ADDED_KEYS | settings if variant else settings
        row: list[Cell] = [run.id, run.name, run.parent, run.status, use.get(run.id, USED)]
        row += [design.instance_names.get(instance_key(run)), run.tags.get(names.INSTANCE_HASH)]
        row += [variant.name if variant else None]
        row += [parse(settings[key]) if key in settings else None for key in keys]
        figures = {names.OBJECTIVE_VALUE: run.metrics.get(names.MAKESPAN, math.nan)} | run.metrics
        row += [figures.get(metric, math.nan) for metric in metrics]
        rows.append([*row, run.tags.get(names.STOP_REASON)])
    return ReportTable("runs", dict.fromkeys([*first, *keys, *last], TEXT), rows)


def results_table(
    design: Design, external: Sequence[ExternalResult] = (), marks: SignificanceMarks | None = None
) -> ReportTable:
    rows: list[list[Cell]] = []
    ours: dict[InstanceRuns, dict[int, Variant]] = defaultdict(dict)  # by row
    rivals: dict[InstanceRuns, list[int]] = defaultdict(list)
    for instance in design.instances:
        for variant in filter(instance.cells.__contains__, design.variants):
            runs, figures = instance.cells[variant].values(), instance.values(variant)
            effort = [median(run.metrics.get(key, math.nan) for run in runs) for key in _EFFORT]
            ours[instance][len(rows)] = variant
            rivals[instance] += [len(rows)] * (not variant.same_as)
            rows.append([instance.name, variant.name, *_summary(instance, figures), *effort])
        for one in (one for one in external if one.instance is instance):
            summary = _summary(instance, one.values, one.kind)
            effort = [math.nan, one.evaluations, one.seconds]
            rivals[instance] += [len(rows)] * (not one.bound_violation)
            name = one.name + " †" * bool(one.bound_violation)
            rows.append([instance.name, name, *summary, *effort])
    value, mean = value_formats(design)
    columns = {"Instance": TEXT, "Variant": TEXT, "Runs": COUNT, "Best": value, "Mean": mean}
    columns |= {"SD": mean, "Worst": value, "Best gap %": MEAN, "Mean gap %": MEAN}
    columns |= {"Gap from": value, "Which is": TEXT}
    columns |= {"Generations": COUNT, "Evaluations": COUNT, "Seconds": MEAN}
    notes = _OF_FRONTS * any(instance.front for instance in design.instances)
    table = ReportTable("results", columns, rows, notes=notes + external_notes(external))
    if marks:
        table.legend = marks.legend
        for instance, own in ours.items():
            for heading in ("Best", "Mean"):
                table.embolden(((row, heading) for row in rivals[instance]), instance.sign)
            for row, variant in own.items():
                table.repeats |= {row} if variant.same_as else set()
                table.marks[row, "Variant"] = marks.letter(variant)
                table.marks[row, "Mean"] = marks.on(variant, instance)
    return table


def external_notes(external: Sequence[ExternalResult]) -> str:
    notes = " Quoted results were neither measured nor verified here." * bool(external)
    notes += _OF_UNKNOWN_KIND * any(not one.is_kind_known for one in external)
    return notes + _BELOW_BOUND * any(one.bound_violation for one in external)


def value_formats(design: Design) -> tuple[str, str]:
    """Of a value and of a mean. Hypervolumes lie below 1, and differ in their later digits."""
    fronts = [bool(instance.front) for instance in design.instances]
    if not any(fronts):
        # A user's objective can be of any size, and have any number of digits.
        sizes = [max(abs(run.value) for run in one.runs) for one in design.instances]
        decimals = max(2, 3 - math.floor(math.log10(min(filter(None, sizes), default=1))))
        is_short = all(run.value == round(run.value, 2) for run in design.used)
        return (MAKESPAN, MEAN) if is_short else (f"z.{decimals}f", f"z.{decimals}f")
    return (".5f", ".5f") if all(fronts) else (".8g", ".6g")


def _summary(instance: InstanceRuns, values: list[float], kind: str = headings.RUN) -> list[Cell]:
    """A quoted best or mean fills only its own columns."""
    reference, which = instance.reference()
    best = math.nan if kind == headings.MEAN else instance.best(values)
    mean = math.nan if kind == headings.BEST else fmean(values)
    count, worst = (
        (len(values), instance.worst(values)) if kind == headings.RUN else (math.nan, math.nan)
    )
    spread = stdev(values) if len(values) > 1 else math.nan
    gaps = instance.gap(best), instance.gap(mean)
    return [count, best, mean, spread, worst, *gaps, reference, which]


def tests_table(design: Design, analysis: Analysis) -> ReportTable:
    return comparisons_table("tests", design, analysis.overall)


def instance_tests_table(design: Design, analysis: Analysis) -> ReportTable:
    return per_instance_table("tests_per_instance", design, analysis.overall)


def comparisons_table(name: str, design: Design, comparisons: Sequence[Comparison]) -> ReportTable:
    rows = [
        [*_pair_cells(one), *cells_of_test(one.test, one.adjusted_p, one.finding)]
        for one in comparisons
    ]
    columns, made = _PAIR_COLUMNS | TEST_COLUMNS, sum(one.test.pairs > 0 for one in comparisons)
    return with_findings(ReportTable(name, columns, rows, tests=made, better=design.better))


def per_instance_table(name: str, design: Design, comparisons: Sequence[Comparison]) -> ReportTable:
    rows: list[list[Cell]] = []
    # On a single instance, the overall tests are that instance's.
    for one in (part for whole in comparisons for part in whole.per_instance or [whole]):
        for sample in one.samples:
            means = sample.values.mean(axis=0).tolist() if len(sample.values) else [None] * 2
            budget = round(sample.budget, 3)
            test = cells_of_test(one.test, one.adjusted_p, one.finding)
            rows.append([*_pair_cells(one), sample.instance, budget, *means, *test])
    _, mean = value_formats(design)
    own = {"Instance": TEXT, "Budget": ",.12g", "Variant mean": mean, "Baseline mean": mean}
    columns = _PAIR_COLUMNS | own | TEST_COLUMNS
    return with_findings(ReportTable(name, columns, rows))


def ranks_table(design: Design, analysis: Analysis) -> ReportTable:
    rankings = analysis.rankings
    rows: list[list[Cell]] = [
        [variant.name, *(float(ranking.mean_ranks[index]) for ranking in rankings.values())]
        for index, variant in enumerate(design.distinct if rankings else ())
    ]
    outcomes = []
    for view, (blocks, _, p, w, over) in rankings.items():
        outcome = "too few to test" if math.isnan(p) else f"p = {p:.2g}, Kendall's W = {w:.2f}"
        outcomes.append(
            f"{view.phrase.capitalize()}: {counted(blocks, over.removesuffix('s'))}, {outcome}."
        )
    columns = {"Variant": TEXT} | {view.phrase.capitalize(): MEAN for view in rankings}
    table = ReportTable("ranks", columns, rows, outcomes=" ".join(outcomes))
    for heading in [*columns][1:]:
        table.embolden((row, heading) for row in range(len(rows)))
    return table


def variants_table(design: Design) -> ReportTable:
    auto = AutoSettings(design)

    def shown(variant: Variant, key: str) -> str:
        setting, chosen = variant.settings.get(key, ""), auto.summary(key, variant)
        return f"{setting} (chose {chosen})" if setting == AUTO and chosen else setting

    keys = {key for variant in design.variants for key in variant.factors}.union(auto.differing)
    keys |= {VERSION}.intersection(differing_keys([v.settings for v in design.variants]))
    rows = [[v.name, *(shown(v, key) for key in sorted(keys))] for v in design.variants]
    settings = [set(variant.settings.items()) for variant in design.variants] or [set()]
    alike = sorted({key for key, _ in set.intersection(*settings)} - keys)
    shared = ", ".join(f"{key}={shown(design.variants[0], key)}" for key in alike)
    columns = dict.fromkeys(["Variant", *sorted(keys)], TEXT)
    if design.distinct != design.variants:
        columns["Same as"] = TEXT
        for row, variant in zip(rows, design.variants, strict=True):
            row.append(variant.same_as.name if variant.same_as else "")
    return ReportTable("variants", columns, rows, shared=shared or "nothing")


def chosen_table(design: Design) -> ReportTable:
    auto = AutoSettings(design)
    rows = [
        [one.name, variant.name, *(auto.summary(key, variant, one) for key in auto.differing)]
        for one in design.instances
        for variant in design.variants
        if variant in one.cells and auto.differing
    ]
    columns = dict.fromkeys(["Instance", "Variant", *auto.differing], TEXT)
    return ReportTable("chosen", columns, rows)


def omissions_table(omissions: Sequence[Omission]) -> ReportTable:
    columns = dict.fromkeys(("Kind", "Run", "Run id", "Reason"), TEXT)
    return ReportTable("left_out", columns, omissions)


def sweeps_table(design: Design) -> ReportTable:
    rows: list[list[Cell]] = []
    for sweep in design.sweeps:
        started = f"{datetime.fromtimestamp(sweep.started, UTC):%Y-%m-%d %H:%M}"
        runs = sum(run.parent == sweep.id for run in design.runs)
        rows.append([sweep.name, sweep.id, sweep.status, started, runs])
    columns = dict.fromkeys(("Sweep", "Run id", "Status", "Started (UTC)"), TEXT) | {"Runs": "d"}
    return ReportTable("sweeps", columns, rows)


def _pair_cells(comparison: Comparison) -> list[Cell]:
    equal = FINAL if comparison.view is View.FINAL else comparison.view.value
    return [comparison.pair.variant.name, comparison.pair.baseline.name, equal]


def cells_of_test(test: PairedTest, adjusted_p: float, finding: Finding) -> list[Cell]:
    """For `TEST_COLUMNS`."""
    score: list[Cell] = [finding.value, test.wins, test.ties, test.losses]
    p = test.p if test.pairs else math.nan
    return [*score, *test.mean, *test.rank_biserial, p, adjusted_p, test.over]
