"""The roles in a list of orders, products or machines. None where the values do not fit."""

from htga_ray.files.tables.guess.calendars import holds_hours
from htga_ray.files.tables.guess.keys import most_detailed
from htga_ray.files.tables.guess.names import Known, Roles, column_of, stated, unclaimed
from htga_ray.files.tables.machine_lists import parts_of
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_harmless
from htga_ray.files.tables.weekdays import days_in


def orders(table: Table, known: Known) -> Roles | None:
    """Each row names a job of the routing, or a product that has one."""
    roles = ("product", "job") if known.by_product else ("job", "product")
    if not (link := column_of(known.routes, table, *roles)):
        return None
    products = [column for column in table.named("product") if column is not link]
    jobs = [each for each in table.named("job") if each is not link and each not in products]
    jobs = jobs if jobs and jobs[0].given else most_detailed(jobs, "job")
    is_product = link.is_named("product") or (known.by_product and not link.given)
    if not (is_product or (not link.is_named("job") and (jobs or link.repeats))):
        return stated({"job": link, "product": products[:1]})
    unnamed = [
        column
        for column in unclaimed(table, link)[:1]
        if column.index < link.index and not column.repeats and (column.is_text or column.numbers)
    ]
    return stated({"job": jobs or unnamed, "product": link})


def products(table: Table, known: Known) -> Roles | None:
    link = column_of(known.routes, table, "product", "job")
    return {"product": [link]} if link and not link.repeats else None


def groups(table: Table, known: Known) -> Roles | None:
    """The routing names the groups, or else the machines."""
    link = column_of(known.machines, table, "group", "machine")
    if not link or any(c.is_dates and c.tier("from") is not None for c in table.columns):
        return None
    count = [column for column in table.named("count") if column.numbers][:1]
    # Numbers under "Shifts" may say how many, and not which.
    shift = [column for column in table.named("shift") if column.given or not column.numbers]
    details = stated({"count": count, "shift": shift[:1]})
    named = [each for each in table.named("machine") if each is not link and each not in count]
    members = named or [
        column
        for column in unclaimed(table, link)
        if column.is_text and not column.is_named("shift")
        if not (holds_hours(column) or days_in(column.values[0]))
        if (link.repeats and not column.repeats)
        or (not is_harmless(column.name) and any(parts_of(each)[1:] for each in column.values))
    ]
    is_machine = link.is_named("machine") and not link.is_named("group") and not link.repeats
    if members and not is_machine:
        return {"group": [link], "machine": members[:1], **details}
    group = [column for column in table.named("group") if column is not link]
    return None if link.repeats else stated({"machine": link, "group": group[:1], **details})
