"""What a report holds, and the files that it becomes."""

from collections.abc import Callable, Iterator, Sequence

from htga_ray.analysis import convergence_figure as curves, fronts, iohprofiler, paper, tables
from htga_ray.analysis.comparison import Analysis, all_pairs
from htga_ray.analysis.conditions import algorithms_of
from htga_ray.analysis.critical_difference import MOST_RANKED, critical_difference_figure
from htga_ray.analysis.design import Design
from htga_ray.analysis.effects_figure import effects_figure
from htga_ray.analysis.marks import Marks
from htga_ray.analysis.page import PAGE, Section, render_page, section_files, table_section
from htga_ray.analysis.quoted import Quotation, Quoted
from htga_ray.analysis.quoted_comparison import QuotedComparison
from htga_ray.analysis.quoted_figure import quoted_figure
from htga_ray.analysis.quoted_tables import quoted_instance_tests_table, quoted_tests_table
from htga_ray.analysis.side_by_side import side_by_side_tables
from htga_ray.analysis.speed_up import speed_ups
from htga_ray.analysis.speed_up_figure import speed_up_figure
from htga_ray.analysis.takeover import read_histories, takeover_table
from htga_ray.analysis.takeover_figure import takeover_figures
from htga_ray.analysis.verdict import MOST_ANSWERS, Verdict, by_instance, evidence, percent

_CONVERGENCE = (
    "Lines are medians over seeds, and bands run from the first to the third quartile. A line "
    "ends, with a dot, at the largest budget that all its runs really had; a run that stopped as "
    "optimal or at its target keeps its value. The last panel's target is the median result of "
    "the runs drawn, or stop.target if a run stopped there and that is higher. Its shares are of "
    "all of a variant's runs, so one that ended short of the target counts as not having "
    "reached it."
)


def report_files(
    title: str,
    design: Design,
    analysis: Analysis,
    verdict: Verdict,
    read_file: paper.ReadFile,
    quotations: Sequence[Quotation] = (),
    quoted_comparisons: Sequence[QuotedComparison] = (),
) -> Iterator[tuple[str, str | bytes]]:
    """Each file's name and content. The page comes last."""
    pairs = list(verdict.answers)
    effects = [effects_figure(analysis, pairs, design.measure)] if analysis.tests_made else []
    marks = Marks(analysis)
    quoted = [result for quotation in quotations for result in quotation.results]
    omissions = [*design.omissions, *(one for each in quotations for one in each.omissions)]
    sections = [
        table_section(tables.omissions_table(omissions)),
        *_paper_section(design, read_file),
        *_factor_sections(design, analysis),
        *map(table_section, side_by_side_tables(design, quoted, marks)),
        table_section(tables.results_table(design, quoted, marks)),
        *_fronts_section(design, quoted),
        *_quoted_sections(design, quoted, quoted_comparisons),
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
    sections = [
        section for section in sections if section.table or section.figures or section.notes
    ]

    points = fronts.points_table(design)
    data: dict[str, str | bytes] = {"runs.csv": tables.runs_table(design, design.runs).csv()}
    data |= {f"{points.name}.csv": points.csv()} if points.rows else {}
    data |= {iohprofiler.FILE: export} if (export := iohprofiler.iohprofiler_zip(design)) else {}
    yield from data.items()
    yield from section_files([Section("", "", figures=effects), *sections])

    filters: dict[str, Callable[..., str]] = {"evidence": evidence, "percent": percent}
    filters["by_instance"] = by_instance
    values = {"title": title, "algorithms": algorithms_of(design), "design": design, "data": data}
    yield (
        PAGE,
        render_page(PAGE, filters, **values, effects=effects, verdict=verdict, sections=sections),
    )


def _factor_sections(design: Design, analysis: Analysis) -> Iterator[Section]:
    if levels := [*dict.fromkeys(one.pair for one in analysis.effects if one.test.pairs)]:
        table = tables.comparisons_table("factor_effects", design, analysis.effects)
        figure = effects_figure(analysis, levels[:MOST_ANSWERS], design.measure, table.name)
        yield table_section(table, [figure])
        yield table_section(
            tables.parts_table(f"{table.name}_per_instance", design, analysis.effects)
        )


def _rank_sections(design: Design, analysis: Analysis) -> Iterator[Section]:
    ranks, view = tables.ranks_table(design, analysis), analysis.of_results
    if view not in analysis.rankings or len(design.distinct) > MOST_RANKED:
        yield table_section(ranks)
        return
    tests = all_pairs(design, analysis)
    figure = critical_difference_figure(design.distinct, analysis.rankings[view], view, tests)
    yield table_section(ranks, [figure])
    yield table_section(tables.comparisons_table(figure.name, design, tests))


def _convergence_section(design: Design) -> Iterator[Section]:
    if figures := [*curves.convergence_figures(design)]:
        notes = [_CONVERGENCE]
        if len(design.distinct) > curves.MOST_LINES:
            notes += [
                f"A figure shows at most the {curves.MOST_LINES} variants with the best means."
            ]
        if len(figures) == curves.MOST_FIGURES:
            notes += [f"Only the first {curves.MOST_FIGURES} figures are drawn."]
        yield Section("convergence", "Convergence and time to target", None, figures, notes)


def _takeover_section(design: Design, read_file: paper.ReadFile) -> Section:
    histories, lost = read_histories(design, read_file)
    section = table_section(takeover_table(histories), [*takeover_figures(histories)])
    return section._replace(notes=lost)


def _fronts_section(design: Design, quoted: Sequence[Quoted]) -> Iterator[Section]:
    yield table_section(
        fronts.fronts_table(design, quoted), [*fronts.front_figures(design, quoted)]
    )


def _quoted_sections(
    design: Design, quoted: Sequence[Quoted], comparisons: Sequence[QuotedComparison]
) -> Iterator[Section]:
    if comparisons:
        yield table_section(quoted_tests_table(comparisons), [quoted_figure(design, quoted)])
        yield table_section(quoted_instance_tests_table(design, comparisons))


def _speed_up_section(design: Design) -> Iterator[Section]:
    if points := speed_ups(design):
        yield table_section(tables.speed_up_table(points), [speed_up_figure(points)])


def _paper_section(design: Design, read_file: paper.ReadFile) -> Iterator[Section]:
    if paper.is_wanted(design):
        charts, lost = paper.paper_gantt_charts(design, read_file)
        figures = [*paper.paper_figures(design), *charts]
        yield Section("paper", "Beside the paper", paper.paper_table(design), figures, lost)
