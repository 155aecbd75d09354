"""Decides which columns of another solver's results hold what. Where in doubt, it asks."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files import results_headings as headings
from htga_ray.files.ambiguity import Entries
from htga_ray.files.results_headings import MEAN, RUN, Heading
from htga_ray.files.results_sheet import IsInstance
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.tables.column import Column, folded, is_blank, listed

ROLES = ("instance", "solver", "value", "seed", "seconds", "evaluations")
_NO_RESULT = {"timeout", "time out", "t/o", "tl", "tle", "oom", "failed", "infeasible", "unknown"}
_SAY = "with --column value=HEADING"


class Layout(NamedTuple):
    instance: Column
    solver: list[Column]
    settings: list[Column]  # those that tell apart rows of one solver on one instance
    values: dict[Column, Heading]
    measure: Column | None  # names the measure of each row's value
    seed: Column | None
    seconds: Column | None
    evaluations: Column | None
    left_out: list[Column]


def bare(cell: str) -> str:
    """Without the marks that papers put on optima, and empty for a run that found nothing."""
    return "" if is_blank(cell) or cell.casefold() in _NO_RESULT else cell.strip("*†‡ ") or cell


def find_layout(
    columns: list[Column], given: Entries, is_instance: IsInstance, measures: Collection[str]
) -> Layout:
    """Only values of `measures`, and those that name no measure, are read."""
    stated = {role: [_column(columns, name) for name in given.get(role, ())] for role in ROLES}
    free = [c for c in columns if any(c.cells) and not any(c in own for own in stated.values())]

    def named(role: str) -> list[Column]:
        ranks = {column: headings.rank_as(role, column.name) for column in free}
        return sorted((c for c in free if ranks[c] is not None), key=lambda c: ranks[c] or 0)

    def take(found: list[Column]) -> list[Column]:
        free[:] = [column for column in free if column not in found]
        return found

    def one(role: str, found: list[Column]) -> Column | None:
        return next(iter(stated.get(role) or take(found[:1])), None)

    by_content = [c for c in free if not _is_numbers(c)]
    by_content.sort(key=lambda column: -sum(map(is_instance, column.values)))
    matching = [c for c in (*named("instance"), *by_content) if any(map(is_instance, c.values))]
    if not (instance := one("instance", matching or named("instance") or by_content)):
        raise InputError(f"no instances in {listed(columns)}: say --column instance=HEADING")
    solver = stated["solver"] or take(named("solver") or [c for c in free if _is_name(c)][:1])
    seed = one("seed", named("seed"))
    seconds, evaluations = (
        one(role, [c for c in named(role) if all(map(is_numeral, c.values))])
        for role in ("seconds", "evaluations")
    )
    measure = one("measure", [c for c in named("measure") if not _is_numbers(c)])
    settings = take([c for c in named("setting") if _varies(c, [instance, *solver])])
    values = {column: headings.value_heading(column.name) for column in stated["value"]}
    if not values:
        unread = [c for c in free if c not in (*named("setting"), *named("seed"))]
        values = _guess_values(unread, measures, has_solver=bool(solver))
    if not values:
        raise InputError(
            f"no column of {' or '.join(measures) or 'values'} among {listed(columns)}: "
            f"name it {_SAY}"
        )
    if seed:
        # The best of a run is its result, and a mean beside that is its population's.
        results = {c: h for c, h in values.items() if h.kind != MEAN or stated["value"]} or values
        values = {column: heading._replace(kind=RUN) for column, heading in results.items()}
    if twice := [name for name, count in Counter(c.name for c in values).items() if count > 1]:
        raise InputError(f"several columns are headed {quote(twice[0])}: give each its own name")
    take([*values])
    return Layout(instance, solver, settings, values, measure, seed, seconds, evaluations, free)


def _guess_values(
    columns: list[Column], measures: Collection[str], has_solver: bool
) -> dict[Column, Heading]:
    found = {c: headings.value_heading(c.name) for c in columns if headings.may_hold_values(c.name)}
    found = {
        column: heading
        for column, heading in found.items()
        if heading.measure in (None, *measures) and (heading.measure or _is_numbers(column))
    }
    # Beside results, this is the best that anyone has published.
    found = {c: h for c, h in found.items() if folded(c.name) not in ("ub", "upper bound")} or found
    plain = {column: heading for column, heading in found.items() if heading.is_plain}
    if not plain and not has_solver:
        return found
    # "Best" may be the best of the solvers beside it.
    is_sure = has_solver or any(h.measure or h.kind == RUN for h in plain.values())
    if len(plain) < len(found) and not is_sure:
        raise InputError(f"which of {listed([*found])} are results? Name each {_SAY}")
    if any(heading.measure for heading in plain.values()):
        plain = {c: h for c, h in plain.items() if h.measure or h.kind != RUN}
    chosen = plain or found
    is_named = all(heading.is_plain or heading.measure for heading in chosen.values())
    if not is_named or len(set(chosen.values())) < len(chosen):
        raise InputError(f"which of {listed([*chosen])} has the results? Name it {_SAY}")
    return chosen


def _column(columns: list[Column], name: str) -> Column:
    found = [column for column in columns if name in (column.name, column.label)]
    found = found or [column for column in columns if folded(column.name) == folded(name)]
    if len(found) != 1:
        problem = "several columns are" if found else "no column is"
        raise InputError(f"{problem} headed {quote(name)} among {listed(columns)}")
    return found[0]


def _is_numbers(column: Column) -> bool:
    """Half of the values are enough, so that a typo is reported and does not hide a column."""
    cells = [*filter(None, map(bare, column.values))]
    # A size such as 10x6 begins with a digit too, so one must be a number through and through.
    like_numbers = sum(cell.lstrip("+-.,")[:1].isdigit() for cell in cells)
    return any(map(is_numeral, cells)) and 2 * like_numbers >= len(cells)


def _is_name(column: Column) -> bool:
    """Once the instances have their column, "name" is the solver's."""
    return folded(column.name) == "name" and column.repeats


def _varies(column: Column, keys: list[Column]) -> bool:
    seen = defaultdict(set)
    for cell, *key in zip(column.cells, *(each.cells for each in keys), strict=True):
        seen[tuple(key)].add(cell)
    return any(len(cells) > 1 for cells in seen.values())
