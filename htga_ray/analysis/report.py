"""What the report of an experiment holds."""

from collections.abc import Iterator, Sequence

from htga_ray.analysis import convergence_figure as curves, fronts, iohprofiler, paper, tables
from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.comparison import Analysis, all_pairs, analyse
from htga_ray.analysis.conditions import algorithms_of
from htga_ray.analysis.critical_difference import MOST_RANKED, critical_difference_figure
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.external_comparison import (
    ExternalComparison,
    compare_with_external,
    external_figure,
    external_instance_tests_table,
    external_sentences,
    external_tests_table,
)
from htga_ray.analysis.external_results import ExternalFile, ExternalResult, results_of
from htga_ray.analysis.marks import SignificanceMarks
from htga_ray.analysis.report_folder import ReportContent, Section, table_section
from htga_ray.analysis.side_by_side import side_by_side_tables
from htga_ray.analysis.speed_up import speed_up_figure, speed_up_table, speed_ups
from htga_ray.analysis.store import ReadFile
from htga_ray.analysis.takeover import read_histories, takeover_figures, takeover_table
from htga_ray.analysis.verdict import MOST_COMPARISONS, reach_verdict

_CONVERGENCE = (
    "Lines are medians over seeds, and bands run from the first to the third quartile. A line "
    "ends, with a dot, at the largest budget that all its runs really had; a run that stopped as "
    "optimal or at its target keeps its value. The last panel's target is the median result of "
    "the runs drawn, or stop.target if a run stopped there and that is higher. Its shares are of "
    "all of a variant's runs, so one that ended short of the target counts as not having "
    "reached it."
)


def analyse_against(design: Design, baseline: str | None = None) -> Analysis:
    """The tests of a report. Without a baseline, it chooses which variants to compare."""
    baseline = paper.paper_baseline(design) if baseline is None else baseline
    return analyse(design, choose_pairs(design.variants, baseline))


def experiment_report(
    name: str,
    design: Design,
    read_file: ReadFile,
    baseline: str | None = None,
    files: Sequence[ExternalFile] = (),
) -> ReportContent:
    """`baseline` names a variant, or else the only solver in `files` to test against."""
    external = results_of(files)
    is_ours = any(variant.name == baseline for variant in design.variants)
    rival = [] if is_ours else [one for one in external if baseline in (one.solver, one.name)]
    analysis = analyse_against(design, None if rival else baseline)
    against_external = compare_with_external(design, rival or external)
    verdict = reach_verdict(design, analysis)
    verdict = verdict._replace(external=[*external_sentences(files, against_external)])

    marks = SignificanceMarks(analysis)
    omissions = [*design.omissions, *(one for file in files for one in file.omissions)]
    sections = [
        table_section(tables.omissions_table(omissions)),
        *_paper_section(design, read_file),
        *_factor_sections(design, analysis),
        *map(table_section, side_by_side_tables(design, external, marks)),
        table_section(tables.results_table(design, external, marks)),
        _fronts_section(design, external),
        *_external_sections(design, external, against_external),
        *_speed_up_section(design),
        *_convergence_section(design),
        _takeover_section(design, read_file),
        table_section(tables.tests_table(design, analysis)),
        *_rank_sections(design, analysis),
        table_section(tables.instance_tests_table(design, analysis)),
        table_section(tables.variants_table(design)),
        table_section(tables.chosen_table(design)),
        table_section(tables.sweeps_table(design)),
    ]
    algorithms, pairs = algorithms_of(design), list(verdict.comparisons)
    return ReportContent(
        title=f"{algorithms}: report on the experiment {name}",
        heading=algorithms,
        subheading=f"in the experiment “{name}”",
        verdict=verdict,
        figures=[effects_figure(analysis, pairs, design.measure)] if analysis.tests_made else [],
        sections=sections,
        data=dict(_data_files(design)),
    )


def _data_files(design: Design) -> Iterator[tuple[str, str | bytes]]:
    yield "runs.csv", tables.runs_table(design, design.runs).csv()
    if (points := fronts.points_table(design)).rows:
        yield f"{points.name}.csv", points.csv()
    if export := iohprofiler.iohprofiler_zip(design):
        yield iohprofiler.FILE, export


def _factor_sections(design: Design, analysis: Analysis) -> Iterator[Section]:
    if levels := [*dict.fromkeys(one.pair for one in analysis.effects if one.test.pairs)]:
        table = tables.comparisons_table("factor_effects", design, analysis.effects)
        figure = effects_figure(analysis, levels[:MOST_COMPARISONS], design.measure, table.name)
        yield table_section(table, [figure])
        yield table_section(
            tables.per_instance_table(f"{table.name}_per_instance", design, analysis.effects)
        )


def _rank_sections(design: Design, analysis: Analysis) -> Iterator[Section]:
    ranks, view = tables.ranks_table(design, analysis), analysis.results_view
    if view not in analysis.rankings or len(design.distinct) > MOST_RANKED:
        yield table_section(ranks)
        return
    tests = all_pairs(design, analysis)
    figure = critical_difference_figure(design.distinct, analysis.rankings[view], view, tests)
    yield table_section(ranks, [figure])
    yield table_section(tables.comparisons_table(figure.name, design, tests))


def _convergence_section(design: Design) -> Iterator[Section]:
    if figures := curves.first_figures("convergence", curves.convergence_figures(design)):
        notes = [_CONVERGENCE]
        if len(design.distinct) > curves.MOST_LINES:
            notes += [
                f"A figure shows at most the {curves.MOST_LINES} variants with the best means."
            ]
        if len(figures) == curves.MOST_FIGURES:
            notes += [f"Only the first {curves.MOST_FIGURES} figures are drawn."]
        yield Section("convergence", "Convergence and time to target", None, figures, notes)


def _takeover_section(design: Design, read_file: ReadFile) -> Section:
    histories, lost = read_histories(design, read_file)
    figures = curves.first_figures("takeover", takeover_figures(histories))
    return table_section(takeover_table(histories), figures)._replace(notes=lost)


def _fronts_section(design: Design, external: Sequence[ExternalResult]) -> Section:
    figures = curves.first_figures("front", fronts.front_figures(design, external))
    return table_section(fronts.fronts_table(design, external), figures)


def _external_sections(
    design: Design, external: Sequence[ExternalResult], comparisons: Sequence[ExternalComparison]
) -> Iterator[Section]:
    if comparisons:
        yield table_section(external_tests_table(comparisons), [external_figure(design, external)])
        yield table_section(external_instance_tests_table(design, comparisons))


def _speed_up_section(design: Design) -> Iterator[Section]:
    if points := speed_ups(design):
        yield table_section(speed_up_table(points), [speed_up_figure(points)])


def _paper_section(design: Design, read_file: ReadFile) -> Iterator[Section]:
    if paper.is_wanted(design):
        charts, lost = paper.paper_gantt_charts(design, read_file)
        figures = [*paper.paper_figures(design), *charts]
        yield Section("paper", "Beside the paper", paper.paper_table(design), figures, lost)
