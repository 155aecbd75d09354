"""Results as papers set them out: a row for each instance, and a column for each variant."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.export import TEXT, Cell, ReportTable
from htga_ray.analysis.external_results import ExternalResult
from htga_ray.analysis.marks import BOLD, SignificanceMarks
from htga_ray.analysis.tables import external_notes, value_formats
from htga_ray.files.results_layout import BEST, MEAN, RUN

_COLUMNS = range(3, 31)  # With fewer or more, the table of results reads as easily.
_ACROSS = " In the last row, the tests are across instances."

Column = dict[InstanceRuns, float]


def side_by_side_tables(
    design: Design, external: Sequence[ExternalResult], marks: SignificanceMarks | None = None
) -> Iterator[ReportTable]:
    for kind, style in zip((BEST, MEAN), value_formats(design), strict=True):
        columns = _columns(design, external, kind)
        if len(columns) not in _COLUMNS:
            continue
        invalid = {(one.name, one.instance) for one in external if one.bound_violation}
        rows: list[list[Cell]] = []
        for instance in design.instances:
            rows.append([instance.name, instance.reference()[0]])
            for name, column in columns.items():
                value = column.get(instance)
                is_marked = value is not None and (name, instance) in invalid
                rows[-1].append(f"{value:{style}} †" if is_marked else value)
        marked = {name for name, _ in invalid}
        gaps = [None if name in marked else _mean_gap(design, c) for name, c in columns.items()]
        formats = {"Instance": TEXT, "Gap from": value_formats(design)[0]}
        # A variant may have the name of a heading.
        formats |= {name + " " * (name in formats): style for name in columns}
        rows.append(["Mean gap %", None, *gaps])
        references = " or ".join(dict.fromkeys(one.reference()[1] for one in design.instances))
        notes = f" Gaps are from the {references}.{external_notes(external)}"
        table = ReportTable(f"{kind}_by_variant", formats, rows, notes=notes)
        headings = dict(zip(columns, [*formats][2:], strict=True))
        table.legend = BOLD
        for row, instance in enumerate(design.instances):
            table.embolden(((row, heading) for heading in headings.values()), instance.sign)
        if marks and kind == MEAN:
            table.legend = marks.legend + _ACROSS * marks.has_tests
            for variant in design.distinct:
                table.marks[-1, headings[variant.name]] = marks.letter(variant)
                for row, where in enumerate([*design.instances, None]):
                    table.marks[row, headings[variant.name]] = marks.on(variant, where)
        yield table


def _columns(design: Design, external: Sequence[ExternalResult], kind: str) -> dict[str, Column]:
    found = [(v.name, one, one.values(v)) for v in design.distinct for one in design.instances]
    found += [(one.name, one.instance, one.values) for one in external if one.kind in (RUN, kind)]
    columns: dict[str, Column] = {}
    for name, instance, values in found:
        if values:
            summary = instance.best(values) if kind == BEST else fmean(values)
            columns.setdefault(name, {})[instance] = summary
    return columns


def _mean_gap(design: Design, column: Column) -> str | None:
    """Only over all instances, or the columns would not compare."""
    gap = fmean(one.gap(column.get(one, math.nan)) for one in design.instances)
    return None if math.isnan(gap) else f"{gap:z.2f}"
