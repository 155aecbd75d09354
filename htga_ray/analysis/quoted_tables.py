"""The tables and sentences that quoted results add to a report."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from htga_ray.analysis.comparison import Finding
from htga_ray.analysis.design import Design
from htga_ray.analysis.export import TEXT, Cell, ReportTable
from htga_ray.analysis.quoted import Quotation
from htga_ray.analysis.quoted_comparison import QuotedComparison
from htga_ray.analysis.tables import TEST_COLUMNS, cells_of_test, value_formats
from htga_ray.analysis.verdict import MOST_ANSWERS, over_seeds, p_value, percent, score_of
from htga_ray.analysis.wording import counted

_MOST_FAULTS = 5


def quoted_tests_table(comparisons: Sequence[QuotedComparison]) -> ReportTable:
    rows = [[one.variant.name, one.solver, one.by, *cells_of_test(one)] for one in comparisons]
    columns = dict.fromkeys(("Variant", "Solver", "By"), TEXT) | TEST_COLUMNS
    return ReportTable("quoted_tests", columns, rows)


def quoted_instance_tests_table(
    design: Design, comparisons: Sequence[QuotedComparison]
) -> ReportTable:
    rows: list[list[Cell]] = []
    for one in comparisons:
        for quoted, ours, test, adjusted_p, finding in one.instances:
            if test:
                row: list[Cell] = [one.variant.name, one.solver, quoted.instance.name]
                row += [len(ours), len(quoted.values), fmean(ours), fmean(quoted.values)]
                rows.append([*row, finding.value, test.rank_biserial.value, test.p, adjusted_p])
    _, mean = value_formats(design)
    columns = dict.fromkeys(("Variant", "Solver", "Instance"), TEXT)
    columns |= {"Variant runs": "d", "Solver runs": "d", "Variant mean": mean, "Solver mean": mean}
    columns |= {key: TEST_COLUMNS[key] for key in ("Finding", "r", "p", "Holm p")}
    return ReportTable("quoted_tests_per_instance", columns, rows)


def quoted_sentences(
    quotations: Sequence[Quotation], comparisons: Sequence[QuotedComparison]
) -> Iterator[str]:
    """What was read, what cannot be right, and how ours compare."""
    if not quotations:
        return
    yield (
        "Quoted results were neither measured nor verified here. Their budgets and hardware may "
        "differ from ours, so only final values are compared."
    )
    for source, results, omissions, reading in quotations:
        solvers = counted(len({one.solver for one in results}), "solver")
        instances = counted(len({one.instance for one in results}), "instance")
        values = counted(sum(len(one.values) for one in results), "result")
        yield f"{source}: {values} of {solvers} on {instances}, with {reading}"
        if omissions:
            named = "; ".join(omission.name for omission in omissions[:_MOST_FAULTS])
            more = f" and {len(omissions) - _MOST_FAULTS} more" * (len(omissions) > _MOST_FAULTS)
            yield f"{source}: without a value or a run of ours, and so left out: {named}{more}."
    faulty = [one for quotation in quotations for one in quotation.results if one.fault]
    for one in faulty[:_MOST_FAULTS]:
        yield f"† {one.name} on {one.instance.name} is in no test, since {one.fault}."
    if len(faulty) > _MOST_FAULTS:
        yield f"† The table of results marks {len(faulty) - _MOST_FAULTS} more like these."
    yield from map(_sentence, comparisons[:MOST_ANSWERS])
    if len(comparisons) > MOST_ANSWERS:
        yield f"The table of tests against quoted results has all {len(comparisons)} comparisons."


def _sentence(one: QuotedComparison) -> str:
    test, both = one.test, f"{one.variant.name} against {one.solver}"
    if one.finding is Finding.UNTESTED:
        return (
            f"{both}: not tested, since the table does not say whether its values are bests or "
            f"means. Our mean is better on {counted(test.wins, 'instance')}, our best is worse on "
            f"{test.losses}, and on {test.ties} the value lies from one to the other. Say "
            "--column kind=best or --column kind=mean."
        )
    text = f"{both}, by the {one.by} on each instance: {one.finding.value} "
    text += f"({percent(test.mean.value)}; {score_of(test, '')}"
    is_few = one.finding is Finding.TOO_FEW_INSTANCES
    text += ")." if is_few else f"; Holm {p_value(one.adjusted_p)})."
    tested = [(each.quoted.instance.name, each.finding) for each in one.instances if each.test]
    return f"{text} {over_seeds(tested)}" if tested else text
