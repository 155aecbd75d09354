"""Our variants against other solvers: the tests, and their tables, sentences and figure.

The other solvers' seeds are not ours, so no run is paired.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from htga_ray.analysis import significance
from htga_ray.analysis.comparison import Finding, findings, relative_test
from htga_ray.analysis.design import Design
from htga_ray.analysis.export import TEXT, Cell, ReportFigure, ReportTable
from htga_ray.analysis.external_results import ExternalFile, ExternalResult, results_of
from htga_ray.analysis.significance import INSTANCES, Estimate, PairedTest, UnpairedTest
from htga_ray.analysis.tables import TEST_COLUMNS, cells_of_test, value_formats
from htga_ray.analysis.variants import Variant
from htga_ray.analysis.verdict import MOST_COMPARISONS, change_and_score, over_seeds
from htga_ray.analysis.wording import first_few
from htga_ray.answers.words import counted
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.palette import INK, PAPER, STRIPE, series_colour, series_marker
from htga_ray.charts.text import label, verbatim, widest
from htga_ray.files.results_layout import BEST, MEAN

UNKNOWN = "unknown"
_MOST_NAMED = 5
_MOST_INSTANCES, _MOST_SERIES = 40, 24
_WIDTH = 10  # inches


class InstanceComparison(NamedTuple):
    """The runs of both on one instance. Without several of each there is no test."""

    external: ExternalResult
    ours: list[float]
    test: UnpairedTest | None
    adjusted_p: float
    finding: Finding


class ExternalComparison(NamedTuple):
    """Over instances, each of which is one pair."""

    variant: Variant
    solver: str
    instances: list[InstanceComparison]
    test: PairedTest
    adjusted_p: float
    finding: Finding

    @property
    def by(self) -> str:
        return _by(self.instances[0].external)


def compare_with_external(
    design: Design, results: Sequence[ExternalResult]
) -> list[ExternalComparison]:
    cases = defaultdict(list)
    for external in results:
        for variant in design.distinct:
            if variant in external.instance.cells and not external.bound_violation:
                cases[external.name, variant, _by(external)].append(external)
    tests = {case: _over_instances(case[1], own) for case, own in cases.items()}
    made = {case: test for case, test in tests.items() if case[2] != UNKNOWN}
    found = dict(zip(made, findings([*made.values()]), strict=True))
    comparisons = []
    for case, own in cases.items():
        (solver, variant, _), test = case, tests[case]
        if case not in made:
            test = test._replace(
                p=math.nan, mean=Estimate(test.mean.value), rank_biserial=Estimate(math.nan)
            )
        finding = found.get(case, (math.nan, Finding.UNTESTED))
        singly = _per_instance(variant, own)
        comparisons.append(ExternalComparison(variant, solver, singly, test, *finding))
    return comparisons


def _by(external: ExternalResult) -> str:
    """Whether it is compared with our best or with our mean."""
    if not external.is_kind_known:
        return UNKNOWN
    return BEST if external.kind == BEST else MEAN


def _over_instances(variant: Variant, results: list[ExternalResult]) -> PairedTest:
    ours = [one.summary(one.instance.values(variant)) for one in results]
    theirs = [fmean(one.values) for one in results]
    rows = [np.array([both]) for both in zip(ours, theirs, strict=True)]
    return relative_test(rows, variant.sign)._replace(over=INSTANCES)


def _per_instance(variant: Variant, results: list[ExternalResult]) -> list[InstanceComparison]:
    samples = [(one, one.instance.values(variant)) for one in results]
    tests = {
        index: significance.unpaired_test(*(variant.sign * np.array(v) for v in (ours, one.values)))
        for index, (one, ours) in enumerate(samples)
        if min(len(ours), len(one.values)) > 1
    }
    found = dict(zip(tests, findings([*tests.values()]), strict=True))
    return [
        InstanceComparison(*sample, tests.get(at), *found.get(at, (math.nan, Finding.TOO_FEW)))
        for at, sample in enumerate(samples)
    ]


def external_tests_table(comparisons: Sequence[ExternalComparison]) -> ReportTable:
    rows: list[list[Cell]] = []
    for one in comparisons:
        test = cells_of_test(one.test, one.adjusted_p, one.finding)
        rows.append([one.variant.name, one.solver, one.by, *test])
    columns = dict.fromkeys(("Variant", "Solver", "By"), TEXT) | TEST_COLUMNS
    return ReportTable("quoted_tests", columns, rows)


def external_instance_tests_table(
    design: Design, comparisons: Sequence[ExternalComparison]
) -> ReportTable:
    rows: list[list[Cell]] = []
    for one in comparisons:
        for external, ours, test, adjusted_p, finding in one.instances:
            if test:
                row: list[Cell] = [one.variant.name, one.solver, external.instance.name]
                row += [len(ours), len(external.values), fmean(ours), fmean(external.values)]
                rows.append([*row, finding.value, test.rank_biserial.value, test.p, adjusted_p])
    _, mean = value_formats(design)
    columns = dict.fromkeys(("Variant", "Solver", "Instance"), TEXT)
    columns |= {"Variant runs": "d", "Solver runs": "d", "Variant mean": mean, "Solver mean": mean}
    columns |= {key: TEST_COLUMNS[key] for key in ("Finding", "r", "p", "Holm p")}
    return ReportTable("quoted_tests_per_instance", columns, rows)


def external_sentences(
    files: Sequence[ExternalFile], comparisons: Sequence[ExternalComparison]
) -> Iterator[str]:
    """What was read, what cannot be right, and how ours compare."""
    if not files:
        return
    yield (
        "Quoted results were neither measured nor verified here. Their budgets and hardware may "
        "differ from ours, so only final values are compared."
    )
    for source, results, omissions, description in files:
        solvers = counted(len({one.solver for one in results}), "solver")
        instances = counted(len({one.instance for one in results}), "instance")
        values = counted(sum(len(one.values) for one in results), "result")
        yield f"{source}: {values} of {solvers} on {instances}, with {description}"
        if omissions:
            named = first_few([omission.name for omission in omissions], _MOST_NAMED, "; ")
            yield f"{source}: without a value or a run of ours, and so left out: {named}."
    invalid = [one for one in results_of(files) if one.bound_violation]
    for one in invalid[:_MOST_NAMED]:
        yield f"† {one.name} on {one.instance.name} is in no test, since {one.bound_violation}."
    if len(invalid) > _MOST_NAMED:
        yield f"† The table of results marks {len(invalid) - _MOST_NAMED} more like these."
    yield from map(_sentence, comparisons[:MOST_COMPARISONS])
    if len(comparisons) > MOST_COMPARISONS:
        yield f"The table of tests against quoted results has all {len(comparisons)} comparisons."


def _sentence(one: ExternalComparison) -> str:
    test, both = one.test, f"{one.variant.name} against {one.solver}"
    if one.finding is Finding.UNTESTED:
        return (
            f"{both}: not tested, since the table does not say whether its values are bests or "
            f"means. Our mean is better on {counted(test.wins, 'instance')}, our best is worse on "
            f"{test.losses}, and on {test.ties} the value lies from one to the other. Say "
            "--column kind=best or --column kind=mean."
        )
    change = change_and_score(test, one.adjusted_p, one.finding, "")
    text = f"{both}, by the {one.by} on each instance: {one.finding.value} ({'; '.join(change)})."
    tested = [(each.external.instance.name, each.finding) for each in one.instances if each.test]
    return f"{text} {over_seeds(tested)}" if tested else text


@chart_style()
def external_figure(design: Design, results: Sequence[ExternalResult]) -> ReportFigure:
    """A mark at each mean, and a line from the best to the worst. Quoted marks are hollow."""
    instances = [one for one in design.instances if any(q.instance is one for q in results)]
    instances = instances[:_MOST_INSTANCES]
    solvers = list(dict.fromkeys(one.name for one in results))[: _MOST_SERIES // 2]
    variants = design.distinct[: _MOST_SERIES - len(solvers)]
    external = {(one.name, one.instance): one.values for one in results if not one.bound_violation}
    series = [[one.values(variant) for one in instances] for variant in variants]
    series += [[external.get((name, one), []) for one in instances] for name in solvers]
    labels = [*(label(variant.name) for variant in variants), *map(label, solvers)]
    rows = [label(one.title, 20) for one in instances]

    figure, height = Figure(), len(rows) * max(0.3, 0.1 + 0.075 * len(series))
    top = 0.2 + legend_shape(labels, _WIDTH)[1]
    resize(figure, (_WIDTH, max(1.2, height)), (0.3 + widest(rows) / 8, 0.55, 0.2, top))
    axes, handles = figure.subplots(), []
    for index, own in enumerate(series):
        colour, offset = series_colour(index), 0.9 * ((index + 0.5) / len(series) - 0.5)
        face = colour if index < len(variants) else PAPER
        style: dict[str, Any] = {"c": colour, "marker": series_marker(index), "mfc": face, "ms": 5}
        handles.append(Line2D([], [], **style))
        for row, (instance, values) in enumerate(zip(instances, own, strict=True)):
            if values and (reference := instance.reference()[0]):
                spread = np.array([min(values), fmean(values), max(values)])
                gaps = 100 * (spread - reference) / abs(reference)
                axes.plot(gaps, [row + offset] * 3, markevery=[1], linewidth=1.2, **style)
    for row in range(1, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=STRIPE, zorder=0)
    axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
    axes.set_yticks(range(len(rows)), rows, color=INK, **verbatim(*rows))
    kinds = " or ".join(dict.fromkeys(one.reference()[1] for one in instances))
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"Final {design.measure}, % from the {kinds}")
    axes.grid(False, axis="y")
    add_legend(figure, handles, labels, loc="upper center")
    title = "Means and ranges. Hollow marks are quoted, and were not measured here"
    return ReportFigure("quoted", title, render_all(figure))
