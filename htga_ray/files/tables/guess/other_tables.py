"""The roles in each kind of table beside the routing. Each finder says whether the table fits."""

from collections.abc import Callable

from htga_ray.files.sheets.dates import time_of_day
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.guess.names import Known, share
from htga_ray.files.tables.guess.roles import RoleFinder, holds_moments, holds_times
from htga_ray.files.tables.guess.routing import take_details, take_links
from htga_ray.files.tables.guess.work import numbered
from htga_ray.files.tables.machine_lists import parts_of
from htga_ray.files.tables.vocabulary import FLOOR, is_break, is_idle, mentions, named_roles, words
from htga_ray.files.tables.weekdays import days_in, hours_in


def _link(finder: RoleFinder, names: set[str], *roles: str) -> Column | None:
    """The column that holds those names. Numbers may match by chance, so they need a header too."""
    given = [each for role in roles for each in finder[role] if share(each, names)]
    found = [column for column in finder.free if share(column, names) >= 0.5]
    named = [each for each in found if named_roles(each.name).keys() & {*roles}]
    if given or named:
        return max(given or named, key=lambda each: (share(each, names), each.is_named(roles[0])))
    if not (found and finder.is_open(roles[0])):
        return None
    if found[1:] or not found[0].is_text:
        raise finder.question(roles[0], found)
    return found[0]


def _orders(finder: RoleFinder, known: Known) -> bool:
    """Each row names a job of the routing, or a product that has one."""
    roles = ("product", "job") if known.by_product else ("job", "product")
    if not (link := _link(finder, known.routes, *roles)):
        return False
    jobs = [each for each in finder["job"] or finder.named("job") if each is not link]
    jobs = [each for each in jobs if each.given or not each.is_named("product")]
    # A first column that tells the rows apart only names them, whatever it is.
    first = [
        column
        for column in finder.free[:1]
        if finder.is_open("job") and column.index < link.index and not column.repeats
        if (column.is_text or column.numbers) and not column.is_named("quantity")
    ]
    is_unsaid = not link.is_named("job") and (jobs or link.repeats or first)
    if link.is_named("product") or (not link.given and (known.by_product or is_unsaid)):
        finder.take("product", [link])
        finder.take("job", finder["job"] or jobs[:1] or first)
    else:
        finder.take("job", finder["job"] or [link])
        finder.take("product", finder["product"] or finder.named("product")[:1])
    take_details(finder)
    take_links(finder)
    return True


def _products(finder: RoleFinder, known: Known) -> bool:
    link = _link(finder, known.routes, "product", "job")
    return bool(link and not link.repeats and finder.take("product", [link]))


def _groups(finder: RoleFinder, known: Known) -> bool:
    """The routing names the groups, or else the machines."""
    link = _link(finder, known.machines, "group", "machine")
    if not link or any(each.is_dates for each in finder.table.named("from")):
        return False
    finder.by_name("count")
    finder.by_name("shift", lambda column: not column.numbers)  # Numbers may say how many.
    members = [each for each in finder["machine"] or finder.named("machine") if each is not link]
    if link.is_named("machine") and not link.is_named("group") and not link.repeats:
        members = [each for each in members if each.given]
        if finder["group"] or not members:
            finder.take("machine", members or [link])
            finder.by_name("group")
            return True
    if not members and finder.is_open("machine"):
        members = [each for each in finder.free if each is not link and _may_be_members(link, each)]
        pairs = (pair for each in members for pair in zip(link.cells, each.cells, strict=True))
        if members[1:] or not all(folded(name).startswith(folded(group)) for group, name in pairs):
            raise finder.question("machine", members)
    finder.mapped.roles.pop("machine", None)
    if members:
        finder.take("group", [link])
    elif link in finder["group"]:
        return not link.repeats
    finder.take("machine", members[:1] or [link])
    finder.by_name("group")
    return bool(members) or not link.repeats


def _may_be_members(groups: Column, column: Column) -> bool:
    if not column.is_text or holds_hours(column) or days_in(column.values[0]):
        return False
    has_lists = not is_idle(column.name) and any(parts_of(each)[1:] for each in column.values)
    # With one machine in each group, only the headers could show which column is which.
    is_unnamed = not named_roles(groups.name) and not is_idle(column.name)
    return has_lists or ((groups.repeats or is_unnamed) and not column.repeats)


def _changeovers(finder: RoleFinder, known: Known) -> bool:
    def names_machines(column: Column) -> bool:
        # The corner of a matrix may say "Machine" over families.
        return share(column, {folded(each.name) for each in finder.table.columns}) < 0.5

    if not finder.by_name("machine", names_machines) and finder.is_open("machine"):
        finder.take("machine", finder.named("group", lambda c: share(c, known.machines))[:1])
    return _matrix(finder) or _list_of_times(finder, lambda c: not share(c, known.machines))


def _transport(finder: RoleFinder, known: Known) -> bool:
    fits = _matrix(finder) or _list_of_times(finder, lambda c: share(c, known.machines))
    return fits and share(finder["from"][0], known.machines) >= 0.5


def _matrix(finder: RoleFinder) -> bool:
    """Its headers are the labels of its rows."""
    headers = {folded(column.name) for column in finder.table.columns}
    sources = finder["from"] or finder.named("from") + finder.free[:2]
    if finder["duration"] or not (found := [c for c in sources if share(c, headers) >= 0.5]):
        return False
    labels = set(map(folded, finder.take("from", found[:1])[0].values))
    targets = [each for each in finder.free if folded(each.name) in labels] + finder["to"]
    return bool(finder.take("to", sorted(targets, key=lambda each: each.index)))


def _list_of_times(finder: RoleFinder, fits: Callable[[Column], object]) -> bool:
    """A row for each: where from, where to, and a time."""
    for role in ("from", "to"):
        finder.by_name(role, lambda column: not column.is_dates and not column.is_clock_time)
    ends = [each for each in finder.free if each.is_text and fits(each)]
    has_times = any(map(holds_times, finder.table.columns))
    if len(ends + finder["from"] + finder["to"]) < 2 or not has_times:
        return False
    if not (finder.require("from", ends.__contains__) and finder.require("to", ends.__contains__)):
        return False
    if not finder.by_name("duration"):
        finder.take("duration", finder.named("setup")[:1])
    return bool(finder.require("duration", lambda c: c.is_times and not mentions(c.name, "other")))


def _shifts(finder: RoleFinder, known: Known) -> bool:
    """With a column of days or one for each, and the hours in one cell or in two."""
    week = [column for column in finder.free if days_in(column.name, known.weekdays)]
    finder.take("day", finder["day"] or (week if week[1:] else []))
    breaks = finder.named("breaks", lambda column: holds_hours(column) or column.is_clock_time)
    finder.take("breaks", finder["breaks"] or breaks)
    _take_hours(finder)
    if not (finder["hours"] or finder["from"] or any(map(holds_hours, finder["day"]))):
        return False

    def holds_days(column: Column) -> bool:
        is_dated = finder.mapped.kind == "overtime" or column.is_named("day")
        return column.mostly(lambda c: days_in(c, known.weekdays)) or (is_dated and column.is_dates)

    if not finder.by_name("day", lambda c: holds_days(c) or not c.is_dates):
        finder.require("day", holds_days)
    is_dated = any(each.is_dates for each in finder["day"] + finder["from"])
    if finder.mapped.kind == "overtime" and not is_dated:
        return False
    if not finder["day"] and not is_dated and any(each.is_dates for each in finder.free):
        return False
    shifts = [each for each in finder.free if share(each, known.shifts) >= 0.5]
    shifts.sort(key=lambda each: not each.is_named("shift"))
    _take_person(finder, known)
    finder.take("shift", finder["shift"] or shifts[: not finder["person"]])
    _take_machine(finder, known)
    labels = [c for c in finder.free if c.is_named("shift") or any(map(is_break, c.values))]
    labels = [each for each in labels if each.is_text or (known.people and each.numbers)]
    finder.take("label", finder["label"] or labels[:1])
    return True


def _take_hours(finder: RoleFinder) -> None:
    def holds_clocks(column: Column) -> bool:
        is_moment = column.is_dates and " " in column.values[0]
        return is_moment or column.is_times or column.mostly(lambda c: time_of_day(c) is not None)

    def named(role: str) -> list[Column]:
        """Also "From 1" and "From 2", for a day in two parts."""
        return [c for c in numbered(finder, role) if holds_clocks(c) and not c.is_named("day")]

    starts, ends = (finder[role] or named(role) for role in ("from", "to"))
    clocks = [each for each in finder.free if holds_clocks(each) and ":" in each.values[0]]
    if not (starts or ends or finder["hours"]) and len(clocks) == 2:
        starts, ends = clocks[:1], clocks[1:]
    if starts or ends:
        finder.take("from", starts)
        finder.take("to", ends)
        if not (finder.require("from", holds_clocks) and finder.require("to", holds_clocks)):
            finder.mapped.roles.pop("from", None)
    elif not any(map(holds_hours, finder["day"])):
        finder.require("hours", holds_hours)


def _downtime(finder: RoleFinder, known: Known) -> bool:
    """From one moment until another, or a whole day. A date and its time may be two columns."""

    def moment(*roles: str) -> tuple[list[Column], list[Column]]:
        found = finder[roles[0]] or [c for r in roles for c in finder.named(r) if not c.is_text]
        days = [each for each in found if not each.is_clock_time]
        return days[:1], [each for each in found if each.is_clock_time][:1]

    (day, since), (last_day, until) = moment("down_from", "from"), moment("down_to", "to")
    _take_person(finder, known)
    _take_machine(finder, known)
    finder.take("working", [each for each in finder.table.columns if "working" in each.given])
    taken = last_day + since + until
    has_ends = sum(each.is_times for each in finder.table.columns) > 1
    may_be_plain = has_ends and not since and not any(each.is_dates for each in finder.free)
    day = day or finder.require(
        "down_from",
        lambda c: c not in taken and (c.is_dates or (c.is_times and may_be_plain)),
    )
    if not day:
        return False
    finder.take("down_from", day + since)
    finder.take("down_to", (last_day or (day if until else [])) + until)
    if not finder["down_to"] and finder.mapped.kind == "downtime":
        finder.by_name("duration")
    if not (finder["down_to"] or finder["duration"] or day[0].is_dates):
        return bool(finder.require("down_to", holds_moments))
    return True


def _take_person(finder: RoleFinder, known: Known) -> None:
    """Beside a machine that is down, a person may only be the one who mends it."""
    if not (known.people and finder.is_open("person")):
        return
    machines = finder["machine"] + finder.named("machine") + finder.named("group")
    machines = [each for each in machines if share(each, known.machines)]
    for column in (each for each in finder.free if each not in machines):
        is_named = FLOOR.named(column.name).get("person") == 0 and column.is_text
        is_beside = any(
            a and b for c in machines for a, b in zip(c.cells, column.cells, strict=True)
        )
        is_theirs = share(column, known.people) >= 0.5 and not column.is_named("shift")
        if (is_named or is_theirs) and (not is_beside or finder.mapped.kind == "overtime"):
            finder.take("person", finder["person"] or [column])


def _take_machine(finder: RoleFinder, known: Known) -> None:
    """Even if its names are unknown, for else the rows would hold for all machines."""
    named = [*finder.named("machine"), *finder.named("group", lambda c: words(c.name) != "type")]
    named.sort(key=lambda each: share(each, known.machines) < 0.5)
    if finder.is_open("machine"):
        finder.take("machine", named[:1])


def holds_hours(column: Column) -> bool:
    return column.mostly(hours_in) and not column.is_dates


FINDERS: dict[str, Callable[[RoleFinder, Known], bool]] = {
    "orders": _orders,
    "groups": _groups,
    "transport": _transport,
    "changeovers": _changeovers,
    "shifts": _shifts,
    "downtime": _downtime,
    "holidays": _downtime,
    "overtime": _shifts,
    "products": _products,
}
