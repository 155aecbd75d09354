"""The roles in tables of operators, tools, components and progress. Each says if a table fits."""

from collections.abc import Callable

from htga_ray.files.tables.column import Column, folded, is_blank
from htga_ray.files.tables.guess.floor_columns import take_progress
from htga_ray.files.tables.guess.names import Known, share
from htga_ray.files.tables.guess.roles import RoleFinder, holds_moments
from htga_ray.files.tables.machine_lists import MARKS, names_in
from htga_ray.files.tables.mapping import Mapping
from htga_ray.files.tables.vocabulary import FLOOR, is_idle, mentions, named_roles
from htga_ray.files.tables.weekdays import days_in


def _operators(finder: RoleFinder, known: Known) -> bool:
    """Skills stand in a list, in a row each, or as ticks under their names."""
    skills = known.machines | _in_routing(finder.mapping, lambda c: _is_for(c, "skill"))
    _take_first(finder, "shift", lambda column: column.is_named("shift"))
    finder.by_name("max_machines", lambda column: column.numbers or not column.values)
    if finder.is_open("skills"):
        ticks = [each for each in finder.free if _holds_levels(each) and not days_in(each.name)]
        ticks = [c for c in ticks if folded(c.name) in skills or mentions(c.name, "setter")]
        lists = [c for c in finder.free if c.is_text and _part_known(c, skills) >= 0.5]
        named = finder.named("skills", lambda column: column.is_text)
        if not (named or ticks) and lists[1:]:
            raise finder.question("skills", lists)
        finder.take("skills", named + ticks or lists)
    # A name says more on a dispatch list than a number does.
    people = sorted(finder.named("person", lambda c: c.values), key=_is_code)
    if not finder.take("person", finder["person"] or people[:1]):
        _take_first(finder, "person", lambda c: c.is_text and share(c, known.people) >= 0.5)
    _take_first(finder, "badge", lambda column: column in people and _is_code(column))
    has_dates = any(each.is_dates and each.is_named("from") for each in finder.free)
    if not finder["person"] and (has_dates or not finder["skills"]):
        return False
    if not finder.require("person", lambda column: column.is_text and not share(column, skills)):
        return False
    return share(finder["person"][0], known.machines | known.routes) < 0.5


def _is_code(column: Column) -> bool:
    return column.mostly(lambda cell: any(map(str.isdecimal, cell)))


def _holds_levels(column: Column) -> bool:
    return all(v.casefold() in MARKS or v.isdecimal() or is_blank(v) for v in column.values)


def _part_known(column: Column, names: set[str]) -> float:
    parts = [folded(part) for cell in column.values for part in names_in(cell, names)]
    return sum(part in names for part in parts) / max(len(parts), 1)


def _tools(finder: RoleFinder, known: Known) -> bool:
    """The routing names them, in a column that has no other role."""
    used = _in_routing(finder.mapping, lambda column: column.is_text or _is_for(column, "tool"))
    named = finder.named("tool")
    linked = [c for c in finder.free if share(c, used) and (c.is_text or c in named)]
    linked = [c for c in linked if not (c.repeats or share(c, known.machines | known.routes))]
    linked.sort(key=lambda each: each not in named)
    linked = [each for each in linked if each in named or not is_idle(each.name) or not each.index]
    if not finder.take("tool", finder["tool"] or linked[:1]):
        return False
    finder.by_name("count", lambda column: column.numbers or not column.values)
    return True


def _is_for(column: Column, role: str) -> bool:
    return role in (column.given or FLOOR.named(column.name))


def _in_routing(mapping: Mapping, fits: Callable[[Column], object]) -> set[str]:
    """The names in its columns that have no role yet, or one that the user gave them."""
    routings = mapping.of("routing")
    columns = [c for each in routings for c in each.free + each["tool"] + each["skill"] if fits(c)]
    cells = [cell for column in columns for cell in column.values]
    return {folded(name) for cell in cells for name in (cell, *names_in(cell))}


def _bom(finder: RoleFinder, known: Known) -> bool:
    """Most components may be bought, and have no routing."""
    products = known.routes | set(map(folded, finder.mapping.names("orders", "product")))
    roles = ("assembly", "component")
    for role in roles:
        _take_first(finder, role, finder.named(role).__contains__)
    linked = [each for each in finder.free if share(each, products)]
    linked = [each for each in linked if each.is_text or each.is_named("product")]
    if len(linked + finder["assembly"] + finder["component"]) < 2:
        return False
    for role in roles:
        if finder.is_open(role) and not finder.take(role, linked if len(linked) == 1 else []):
            raise finder.question(role, linked)
        linked = [each for each in linked if each not in finder[role]]
    if not all(finder[role] for role in roles):
        return False
    finder.by_name("per_assembly", lambda column: column.is_times)
    return bool(share(finder["assembly"][0], products))


def _progress(finder: RoleFinder, known: Known) -> bool:
    """A row for each step that has been reported, or for each order."""
    jobs = [each for each in finder.free if share(each, known.orders or known.routes)]
    jobs = [each for each in jobs if each.is_text or each.is_named("job")]
    jobs.sort(key=lambda each: not each.is_named("job"))
    if not finder.take("job", finder["job"] or jobs[:1]):
        return False
    steps = [
        each for each in finder.free if each.is_named("operation") and not each.is_named("job")
    ]
    steps.sort(key=lambda each: (each.is_text, each.tier("operation")))
    finder.take("operation", finder["operation"] or steps[:1])
    take_progress(finder)

    def plain(role: str) -> Callable[[Column], object]:
        return lambda c: role in named_roles(c.name) and not mentions(c.name, "planned")

    # On such a sheet, a plain "Start", "Machine" or "Scrap" is the actual one.
    _take_first(
        finder,
        "scrapped",
        lambda c: mentions(c.name, "scrap") and not c.name.split()[1:] and c.numbers,
    )
    machines = sorted(filter(plain("machine"), finder.free), key=lambda c: c.tier("machine") or 0)
    _take_first(finder, "actual_machine", machines[:1].__contains__)
    for role, own in ("actual_start", "from"), ("actual_end", "to"):
        found = [c for c in filter(plain(own), finder.free) if not c.tier(own) and holds_moments(c)]
        if len(found) == 1 and found[0].is_dates:
            _take_first(finder, role, found.__contains__)
    return bool(finder["operation"] or finder["last_done"] or finder["current_step"]) or bool(
        finder.require("operation", lambda column: column.numbers)
    )


def _take_first(finder: RoleFinder, role: str, fits: Callable[..., object]) -> None:
    if finder.is_open(role):
        finder.take(role, [*filter(fits, finder.free)][:1])


FLOOR_FINDERS: dict[str, Callable[[RoleFinder, Known], bool]] = {
    "operators": _operators,
    "tools": _tools,
    "bom": _bom,
    "progress": _progress,
}
