"""How other sheets refer to the routing's machines, jobs and families."""

from htga_ray.errors import quote_all
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, folded, unpadded
from htga_ray.files.tables.guess.names import Known, known_names, share
from htga_ray.files.tables.guess.roles import RoleFinder
from htga_ray.files.tables.mapping import IGNORE, ROUTINGS, MappedTable, Mapping

_OF_ORDERS = ("quantity", "due", "release", "weight")


def link_idle_machines(mapping: Mapping) -> None:
    """A column with no times is a machine all the same, if there is transport to it."""
    names = {folded(label) for each in mapping.of("transport") for label in _labels(each)}
    names -= known_names(mapping).machines if names else set()
    for each in (each for each in mapping.of("routing") if each["machines"]):
        idle = [c for c in each.free if folded(c.name) in names and not (c.top or c.given)]
        each.roles["machines"] = sorted(each["machines"] + idle, key=each.table.columns.index)


def link_orders(mapping: Mapping) -> None:
    """Where orders name products, the routing's key is the product."""
    if not (orders := mapping.of("orders")):
        return
    known = known_names(mapping)
    by_product = any(_names_products(each, known) for each in orders)
    for routing in mapping.of(*ROUTINGS):
        if by_product and routing["job"]:
            routing.roles["product"] = routing.roles.pop("job")
        for role in _OF_ORDERS:
            if orders[0][role] and not any(column.given for column in routing[role]):
                routing.roles.pop(role, None)
    if not by_product:
        _require_all_listed(mapping, orders, known)


def _names_products(orders: MappedTable, known: Known) -> bool:
    job, product = orders.one("job"), orders.one("product")
    if not job or not product:
        return bool(product)
    return (share(product, known.routes), known.by_product) > (share(job, known.routes), False)


def _require_all_listed(mapping: Mapping, orders: list[MappedTable], known: Known) -> None:
    listed = {f(cell) for each in orders for cell in each.cells("job") for f in (folded, unpadded)}
    job = orders[0]["job"]
    missing = sorted(name for name in known.routes if unpadded(name) not in listed)
    if missing and not job[0].given:
        raise orders[0].table.doubt(
            f"no order is listed for {quote_all(missing, 4)}, which have operations",
            [
                Choice("only what is listed is to be made", mapping.entries_for({"product": job})),
                Choice("all jobs are to be made", mapping.entries_for({"job": job})),
            ],
        )


def link_families(mapping: Mapping) -> None:
    """The family is in the column that holds the changeovers' labels."""
    if not (tables := mapping.of("changeovers")):
        return
    labels = {folded(label) for each in tables for label in _labels(each)}

    def merit(column: Column) -> tuple[bool, float, bool]:
        return "family" in column.given, share(column, labels), column.is_named("family")

    found = [
        (each, column)
        for each in mapping.of(*ROUTINGS, "orders", "products")
        for column in each.table.columns
        if "family" in column.given or (share(column, labels) and IGNORE not in column.given)
        if column.is_text or column.is_named("family") or column in each["job"] + each["product"]
    ]
    if not found:
        families = quote_all(sorted(labels), 4)
        raise tables[0].table.doubt(
            f"no column of the operations or the orders holds its families, {families}",
            [Choice("it can be ignored", {IGNORE: [each.table.title for each in tables]})],
        )
    best = max(merit(column) for _, column in found)
    for each in {each: None for each, column in found if merit(column) == best}:
        own = [column for table, column in found if table is each]
        chosen = max(own, key=merit)
        rivals = [c for c in own if share(c, labels) >= 0.5 and c.cells != chosen.cells]
        if rivals and not chosen.is_named("family"):
            raise RoleFinder(mapping, each).question("family", [chosen, *rivals])
        each.roles.setdefault("family", [chosen])


def _labels(times: MappedTable) -> list[str]:
    targets = times.cells("to") if times["duration"] else [column.name for column in times["to"]]
    return times.cells("from") + targets
