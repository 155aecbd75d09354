"""Reads the results of other solvers: a row for each run or instance, or a column per solver."""

import math
import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from htga_ray.errors import InputError, naming, quote, require_choice
from htga_ray.files.ambiguity import AmbiguityError, Entries
from htga_ray.files.results_headings import BEST, MEAN, RUN, measure_named
from htga_ray.files.results_layout import ROLES, Layout, bare, find_layout
from htga_ray.files.results_sheet import IsInstance, results_columns
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.tables.column import Column, listed, place, unpadded

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = ("sheet", "encoding", "decimal_mark", "kind")
_LARGEST = 2**63


class StatedValue(NamedTuple):
    """One cell of results. NaN stands for what the table does not give."""

    solver: str
    instance: str  # as the table spells it
    measure: str | None  # None where the table does not say
    kind: str
    seed: str | None
    value: float
    seconds: float
    evaluations: float
    row: int
    place: str  # to go before a message


class StatedResults(NamedTuple):
    source: str
    values: list[StatedValue]  # on the known instances
    other_instances: list[str]
    reading: str  # a sentence on how the columns were read


def read_results(
    source: "str | os.PathLike[str] | pd.DataFrame",
    is_instance: IsInstance,
    measures: Collection[str],
    solver: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> StatedResults:
    """`solver` goes before the table's own names. With neither, the file's name serves."""
    given = _entries(columns)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "DataFrame"
    # An undecodable file name could not be written to a report.
    name = name.encode(errors="replace").decode()
    with naming(name):
        found = results_columns(source, given, is_instance)
        layout = find_layout(found, given, is_instance, measures)
        values = [*_values(layout, given, is_instance, solver or "", Path(name).stem)]
    others = [cell for cell in layout.instance.values if not is_instance(cell)]
    return StatedResults(name, values, others, _describe(layout))


def _entries(columns: Mapping[str, Any] | None) -> Entries:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be a dict of roles and headings, not {quote(columns)}")
    given = {}
    for role, names in (columns or {}).items():
        require_choice("a column's role", role, (*ROLES, *_SETTINGS))
        given[role] = [*map(str, names if isinstance(names, list | tuple) else [names])]
        if len(given[role]) != 1 and role not in ("solver", "value"):
            raise InputError(f"{role} takes one value, not {len(given[role])}")
    for mark in given.get("decimal_mark", ()):
        require_choice("decimal_mark", mark, (".", ","))
    for kind in given.get("kind", ()):
        require_choice("kind", kind, (BEST, MEAN))
    return given


def _values(
    layout: Layout, given: Entries, is_instance: IsInstance, prefix: str, file_name: str
) -> Iterator[StatedValue]:
    instances, efforts = layout.instance, (layout.seconds, layout.evaluations)
    texts = {bare(cell) for c in (*layout.values, *efforts) if c for cell in c.values}
    numerals = Numerals(texts, instances.sheet.decimal_mark, *given.get("decimal_mark", ()))
    has_kinds = len({heading.kind for heading in layout.values.values()}) > 1
    # One column of times cannot be that of several solvers.
    is_wide = sum(not heading.is_plain for heading in layout.values.values()) > 1
    for row, instance in enumerate(instances.cells):
        if not instance and any(bare(column.cells[row]) for column in layout.values):
            raise instances.error(row, f"a result has no instance under {instances}")
        if not is_instance(instance):
            continue
        names = [column.cells[row] for column in layout.solver]
        if names and not any(names):
            raise instances.error(row, f"a result has no solver under {layout.solver[0]}")
        settings = [f"{column.name}={column.cells[row]}" for column in layout.settings]
        seconds, evaluations = (_number(None if is_wide else c, row, numerals) for c in efforts)
        seed = unpadded(layout.seed.cells[row]) if layout.seed else None
        stated = layout.measure.cells[row] if layout.measure else None
        for column, heading in layout.values.items():
            own = [prefix, *names, "" if heading.is_plain or names else column.name]
            words = [*(own if any(own) else [file_name]), *settings]
            words += [heading.kind] * (has_kinds and heading.is_plain and heading.kind != RUN)
            is_unsaid = heading.kind == RUN and not (heading.seed or seed)
            yield StatedValue(
                solver=" ".join(dict.fromkeys(filter(None, words))),
                instance=instance,
                measure=heading.measure or (stated and (measure_named(stated) or stated)) or None,
                kind=given.get("kind", [RUN])[0] if is_unsaid else heading.kind,
                seed=heading.seed or seed or None,
                value=_number(column, row, numerals),
                seconds=seconds,
                evaluations=evaluations,
                row=row,
                place=place(column.sheet, column.lines[row]),
            )


def _number(column: Column | None, row: int, numerals: Numerals) -> float:
    if column is None:
        return math.nan
    try:
        if cause := column.sheet.faults.get((column.lines[row], column.index)):
            raise InputError(cause)
        if not (text := bare(column.cells[row])):
            return math.nan
        if not 0 <= (number := numerals.parse(text)) < _LARGEST:
            raise InputError(f"{quote(text)} is out of range; leave it empty if there is no result")
        return float(number)
    except AmbiguityError as doubt:
        advice = f"{doubt}: say --column decimal_mark=. or --column decimal_mark=,"
        raise column.placed(row, InputError(advice)) from None
    except InputError as error:
        raise column.placed(row, error) from None


def _describe(layout: Layout) -> str:
    roles: dict[str, list[Column | None]] = {
        "values": [*layout.values],
        "instances": [layout.instance],
        "solvers": [*layout.solver, *layout.settings],
        "measures": [layout.measure],
        "seeds": [layout.seed],
        "seconds": [layout.seconds],
        "evaluations": [layout.evaluations],
    }
    read = {role: [column for column in own if column] for role, own in roles.items()}
    text = "; ".join(f"{role} from {listed(own)}" for role, own in read.items() if own)
    return f"{text}." + f" Not read: {listed(layout.left_out)}." * bool(layout.left_out)
