"""The jobs to plan: the routing's own, or the orders with the routes of their products."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from htga_ray.errors import InputError, quote, quote_all, suggestion
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.ledger import Ledger, Read
from htga_ray.files.tables.building.routes import Routes, Step
from htga_ray.files.tables.building.spelling import report_spare
from htga_ray.files.tables.column import Column, folded, is_blank, unpadded
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import urgency_of
from htga_ray.problem.limits import require_within_limit


@dataclass(eq=False)
class Job:
    name: str
    steps: list[Step]
    orders: MappedTable | None = None
    row: int = 0  # of those orders
    quantity: Number | None = None
    release: Number | None = None
    due: Number | None = None
    weight: Number | None = None
    family: str = ""
    product: str = ""

    def cells(self, role: str) -> tuple[Column | None, list[int]]:
        """The column, and the rows that are filled: on its order, or else in its routing."""
        if self.orders and (column := self.orders.one(role)):
            rows = [self.row]
        elif column := self.steps[0].routing.one(role):
            rows = [row for step in self.steps for row in step.rows]
        else:
            return None, []
        return column, [row for row in rows if not is_blank(column.cells[row])]

    def on_order(self, ledger: Ledger, role: str) -> str:
        column = self.orders.one(role) if self.orders else None
        return ledger.agreed(ledger.text, column, [self.row], "an order") or ""

    def error(self, cause: str) -> InputError:
        return self.orders.row_error(self.row, cause) if self.orders else self.steps[0].error(cause)


def jobs_of(routes: Routes, ledger: Ledger) -> list[Job]:
    mapping, jobs = ledger.mapping, list(_ordered(routes, ledger))
    if not mapping.of("orders") or mapping.mapped[0]["job"]:
        listed = {folded(job.name) for job in jobs}
        jobs += [Job(name, steps) for name, steps in routes.items() if folded(name) not in listed]
    require_within_limit("jobs", len(jobs))
    # Orders multiply routes, so a small file may be a huge shop.
    require_within_limit("operations", sum(len(job.steps) for job in jobs))
    if uneven := [job.name for job in jobs if _read_rules(job, ledger) > 1]:
        ledger.warn(f"of several due dates, the last counts for {quote_all(uneven)}")
    _read_families(jobs, ledger)
    _read_priorities(jobs, ledger)
    return _to_be_made(jobs, routes, ledger)


def _read_rules(job: Job, ledger: Ledger) -> int:
    """Returns how many due dates it has."""
    times, (column, rows) = ledger.times, job.cells("due")
    dues = {ledger.value(partial(times.point, is_end=True), column, row) or 0 for row in rows}
    job.due = max(dues, default=None)
    job.release = _one_value(job, "release", times.point, ledger)
    if job.orders and job.orders["material"]:
        material = _one_value(job, "material", times.point, ledger)
        job.release = max((t for t in (job.release, material) if t is not None), default=None)
    job.weight = _one_value(job, "weight", times.number, ledger)
    column, rows = job.cells("quantity")  # It counts as used once a step takes it.
    job.quantity = times.number(column, rows[0]) if column and rows else None
    return len(dues)


def _one_value(job: Job, role: str, read: Read[Number], ledger: Ledger) -> Number | None:
    """A 0 on the later rows of a job is as good as a blank."""
    column, rows = job.cells(role)
    rows[1:] = [row for row in rows[1:] if ledger.value(read, column, row)]
    return ledger.agreed(read, column, rows, f"job {quote(job.name)}") if rows else None


def _read_priorities(jobs: list[Job], ledger: Ledger) -> None:
    """The least urgent level weighs 1, as a blank does, and each level above it one more."""
    stated = ledger.mapping.setting("urgent")

    def urgency(column: Column, row: int) -> Number | None:
        if not stated:
            return urgency_of(column.cells[row])
        if not column.is_times and not (letter := folded(column.cells[row]))[1:]:
            level: Number = ord(letter)
        else:
            level = ledger.times.number(column, row) or 0
        return -level if stated == "lowest" else level

    if ledger.mapping.columns("priority"):
        found = {job: _one_value(job, "priority", urgency, ledger) for job in jobs}
        levels = sorted({level for level in found.values() if level is not None})
        for job, level in found.items():
            job.weight = None if level is None else 1 + bisect_left(levels, level)


def _read_families(jobs: list[Job], ledger: Ledger) -> None:
    """From a job's order, or else from the list of products."""
    families, listed, unmatched = {}, dict[str, str](), []
    for table in ledger.mapping.of("products"):
        rows = defaultdict(list)
        for row, product in enumerate(ledger.cells(table, "product")):
            rows[listed.setdefault(folded(product), product)].append(row)
        for product, own in rows.items() if table["family"] else ():
            family = ledger.agreed(ledger.text, table.one("family"), own, quote(product))
            families[folded(product)] = family or ""
    spare = {key: listed[key] for key in families}
    for job in jobs:
        column = job.steps[0].routing.one("product")
        own = [row for step in job.steps for row in step.rows] if column else []
        in_routing = ledger.agreed(ledger.text, column, own, "one job")
        job.product = job.on_order(ledger, "product") or in_routing or ""
        product = job.product or job.name
        job.family = job.on_order(ledger, "family") or families.get(folded(product), "")
        spare.pop(folded(product), None)
        unmatched += [product] * (folded(product) not in families)
    report_spare(ledger, "products", spare.values(), unmatched, ("product", "job"))


def _to_be_made(jobs: list[Job], routes: Routes, ledger: Ledger) -> list[Job]:
    """What is left out is reported, and so are its other cells."""
    empty = {job.name: job for job in jobs if job.quantity == 0 and job.orders}
    if len(empty) == len(jobs):
        raise InputError("there is no order to plan")
    if empty:
        ledger.warn(f"orders for no pieces are left out: {quote_all(empty)}")
    for job in empty.values():
        ledger.enter(job.orders.table.columns if job.orders else [], [job.row])
    jobs = [job for job in jobs if job.name not in empty]
    used = {job.steps[0] for job in jobs}
    if spare := {name: steps for name, steps in routes.items() if steps[0] not in used}:
        ledger.warn(f"products that nobody ordered are left out: {quote_all(spare)}")
    for step in (step for steps in spare.values() for step in steps):
        ledger.enter(step.routing.table.columns, step.rows)
    return jobs


def _ordered(routes: Routes, ledger: Ledger) -> Iterator[Job]:
    mapping = ledger.mapping
    route_of = {each(name): name for each in (unpadded, folded) for name in routes}
    key, seen = "job" if mapping.mapped[0]["job"] else "product", set[str]()
    for orders in mapping.of("orders"):
        names = orders.joined(orders.key)
        lines = Counter(names)
        ledger.enter(orders.key + orders[key])
        for row, (name, route) in enumerate(zip(names, orders.cells(key), strict=True)):
            if not name or not route:
                raise orders.row_error(row, f"the {key if name else 'order'} is missing")
            if not (own := route_of.get(folded(route)) or route_of.get(unpadded(route))):
                hint = suggestion(route, routes)
                raise orders.row_error(row, f"{quote(route)} has no operations.{hint}")
            if key == "product" and lines[name] > 1:
                # Names must not depend on the rows' places, or a new plan would mix jobs up.
                details = (column.cells[row] for column in (*orders["quantity"], *orders["due"]))
                name = " ".join([name, *([route] if orders["job"] else details)])
            if folded(name) in seen:
                raise orders.row_error(row, f"{quote(name)} is listed twice; give each a name")
            seen.add(folded(name))
            yield Job(own if key == "job" else name, routes[own], orders, row)
