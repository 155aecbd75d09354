"""Decides which columns of another solver's results hold what. Where in doubt, it asks."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files.ambiguity import AmbiguityError, Entries
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.tables.column import Column, folded, is_blank, listed, varies_within
from htga_ray.files.tables.guess.roles import Fits, RoleFinder, sample
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.references import columns_named, not_found
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import Vocabulary, word_list
from htga_ray.problem.measures import MEASURES

RUN, BEST, MEAN = "run", "best", "mean"  # what a value is of
ROLES = ("instance", "solver", "value", "seed", "seconds", "evaluations")
RESULTS = Vocabulary("results")

IsInstance = Callable[[str], bool]

_MEASURES = {measure: measure for measure in MEASURES} | {
    **dict.fromkeys(("cmax", "c_max", "make_span"), "makespan"),
    **dict.fromkeys(("total_weighted_tardiness", "twt"), "weighted_tardiness"),
    "total_weighted_earliness": "weighted_earliness",
    **dict.fromkeys(("total_flow_time", "flowtime"), "flow_time"),
}


class Heading(NamedTuple):
    """What the heading of a column of values says."""

    measure: str | None  # None where it names none
    kind: str
    is_plain: bool  # whether it says nothing more, such as a solver's name
    seed: str | None  # of a heading such as "Run 3"


def find_layout(
    table: Table, given: Entries, is_instance: IsInstance, measures: Collection[str]
) -> tuple[MappedTable, dict[Column, Heading]]:
    """Only values of `measures`, and those that name no measure, are read."""
    stated = {role: [_column(table, role, name) for name in given.get(role, ())] for role in ROLES}
    mapped = MappedTable("results", table, stated)
    finder = RoleFinder(Mapping([table], given, {}), mapped, RESULTS)

    def named(role: str, fits: Fits = bool) -> list[Column]:
        found = finder.named(role, lambda column: any(column.cells) and fits(column))
        return [column for column in found if folded(column.name) not in word_list("no_role")]

    def settle(role: str, columns: list[Column]) -> list[Column]:
        return finder.take(role, columns) if finder.is_open(role) else finder[role]

    texts = [column for column in finder.free if column.values and not _is_numbers(column)]
    texts.sort(key=lambda column: -sum(map(is_instance, column.values)))
    matching = [c for c in (*named("instance"), *texts) if any(map(is_instance, c.values))]
    if not settle("instance", (matching or named("instance") or texts)[:1]):
        raise _question(finder, "instance", "which column holds the instances?", finder.free)
    # Once the instances have their column, "name" is the solver's.
    names = [column for column in finder.free if folded(column.name) == "name" and column.repeats]
    settle("solver", named("solver") or names[:1])
    settle("seed", named("seed")[:1])
    for role in ("seconds", "evaluations"):
        settle(role, named(role, lambda column: all(map(is_numeral, column.values)))[:1])
    settle("measure", named("measure", lambda column: not _is_numbers(column))[:1])
    runs = [*zip(*(column.cells for column in finder["instance"] + finder["solver"]), strict=True)]
    settle("setting", named("setting", lambda c: varies_within(runs, (f"={v}" for v in c.cells))))
    others = named("setting") + named("seed")
    values = {column: _heading(column.name) for column in finder["value"]} or _guess_values(
        finder, [c for c in finder.free if any(c.cells) and c not in others], measures
    )
    if finder["seed"]:
        # The best of a run is its result, and a mean beside that is its population's.
        results = {c: h for c, h in values.items() if h.kind != MEAN or finder["value"]} or values
        values = {column: heading._replace(kind=RUN) for column, heading in results.items()}
    if twice := [name for name, count in Counter(c.name for c in values).items() if count > 1]:
        raise InputError(f"several columns are headed {quote(twice[0])}: give each its own name")
    finder.take("value", [*values])
    return mapped, values


def bare(cell: str) -> str:
    """Without the marks that papers put on optima, and empty for a run that found nothing."""
    is_none = is_blank(cell) or cell.casefold().replace(" ", "") in word_list("no_result")
    return "" if is_none else cell.strip("*†‡ ") or cell


def measure_named(text: str) -> str | None:
    return _MEASURES.get(_key(text))


def _guess_values(
    finder: RoleFinder, columns: list[Column], measures: Collection[str]
) -> dict[Column, Heading]:
    numbers, has_solver = [*filter(_is_numbers, columns)], bool(finder["solver"])
    found = {
        column: heading
        for column in columns
        if _may_hold_values(column.name) and (heading := _heading(column.name))
        if heading.measure in measures or (not heading.measure and column in numbers)
    }
    if not found:
        wanted = f"no column of {' or '.join(measures) or 'values'}"
        raise _question(finder, "value", f"{wanted} among {listed(finder.table.columns)}", numbers)
    # Beside results, this is the best that anyone has published.
    found = {c: h for c, h in found.items() if folded(c.name) not in ("ub", "upper bound")} or found
    plain = {column: heading for column, heading in found.items() if heading.is_plain}
    if not plain and not has_solver:
        return found
    # "Best" may be the best of the solvers beside it.
    is_sure = has_solver or any(h.measure or h.kind == RUN for h in plain.values())
    if len(plain) < len(found) and not is_sure:
        raise _question(finder, "value", f"which of {listed([*found])} are results?", [*found])
    if any(heading.measure for heading in plain.values()):
        plain = {c: h for c, h in plain.items() if h.measure or h.kind != RUN}
    chosen = plain or found
    is_named = all(heading.is_plain or heading.measure for heading in chosen.values())
    if not is_named or len(set(chosen.values())) < len(chosen):
        raise _question(
            finder, "value", f"which of {listed([*chosen])} has the results?", [*chosen]
        )
    return chosen


def _question(finder: RoleFinder, role: str, text: str, columns: list[Column]) -> AmbiguityError:
    choices = [finder.choice(f"it is {c} ({sample(c)})", **{role: [c]}) for c in columns[:12]]
    if role == "value" and columns[1:]:
        choices.append(finder.choice("all of them are", value=columns))
    return AmbiguityError(text, choices, role)


def _column(table: Table, role: str, name: str) -> Column:
    if not (found := columns_named([table], name)):
        raise not_found([table], role, name)
    found = [column for column in found if column.name == name] or found
    if found[1:]:
        raise InputError(f"several columns are headed {quote(name)}: give each its own name")
    return found[0]


def _is_numbers(column: Column) -> bool:
    """Half of the values are enough, so that a typo is reported and does not hide a column."""
    cells = [*filter(None, map(bare, column.values))]
    # A size such as 10x6 begins with a digit too, so one must be a number through and through.
    like_numbers = sum(cell.lstrip("+-.,")[:1].isdigit() for cell in cells)
    return any(map(is_numeral, cells)) and 2 * like_numbers >= len(cells)


def _heading(text: str) -> Heading:
    measure, words = _measure_and_words(text)
    kinds = [kind for word in words for kind in (BEST, MEAN) if word in word_list(kind)]
    rest = [w for w in words if not any(w in word_list(each) for each in (BEST, MEAN, "value"))]
    run = re.fullmatch(r"(?:run|seed|trial|rep)_?(\d+)", "_".join(rest))
    return Heading(measure, next(iter(kinds), RUN), bool(run or not rest), run[1] if run else None)


def _may_hold_values(heading: str) -> bool:
    """Not so the sizes, bounds, gaps and times that stand beside results."""
    is_other = "%" in heading or _key(heading) in ("", *word_list("size"))
    return not is_other and word_list("no_value").isdisjoint(_measure_and_words(heading)[1])


def _measure_and_words(heading: str) -> tuple[str | None, list[str]]:
    # A budget, as in "CP-SAT 60 seconds", or a unit makes no column one of times.
    text = re.sub(r"(?<=\d) ?(seconds|secs?|min)\b|[(\[](min|h)[)\]]", "", folded(heading))
    key = f"_{_key(text).replace('upper_bound', 'ub')}_"
    name = max((name for name in _MEASURES if f"_{name}_" in key), key=len, default=None)
    words = (key.replace(f"_{name}_", "_") if name else key).split("_")
    return _MEASURES.get(name or ""), [word for word in words if word]


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", folded(heading)))
