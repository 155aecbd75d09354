"""The jobs to plan: the routing's own, or the orders with the routes of their products."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from htga_ray.errors import InputError, quote, quote_all, suggestion, warn
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.routes import Routes, Step
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import Column, folded, is_blank, unpadded
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.problem.limits import require_within_limit


@dataclass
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

    def cells(self, role: str) -> list[tuple[Column, int]]:
        """Those that are filled: on its order, or else in its routing."""
        if self.orders and (column := self.orders.one(role)):
            rows = [self.row]
        elif column := self.steps[0].routing.one(role):
            rows = [row for step in self.steps for row in step.rows]
        else:
            return []
        return [(column, row) for row in rows if not is_blank(column.cells[row])]

    def text(self, role: str) -> str:
        return next((column.cells[row] for column, row in self.cells(role)), "")

    def error(self, cause: str) -> InputError:
        return self.orders.row_error(self.row, cause) if self.orders else self.steps[0].error(cause)


def jobs_of(mapping: Mapping, routes: Routes, times: Times, source: str) -> list[Job]:
    jobs = list(_ordered(mapping, routes))
    if not mapping.of("orders") or mapping.mapped[0]["job"]:
        listed = {folded(job.name) for job in jobs}
        jobs += [Job(name, steps) for name, steps in routes.items() if folded(name) not in listed]
    require_within_limit("jobs", len(jobs))
    # Orders multiply routes, so a small file may be a huge shop.
    require_within_limit("operations", sum(len(job.steps) for job in jobs))
    families = {
        folded(product): family
        for each in mapping.of("products")
        for product, family in zip(each.cells("product"), each.cells("family"), strict=True)
    }
    uneven = []
    for job in jobs:
        dues = {times.point(*cell, is_end=True) or 0 for cell in job.cells("due")}
        uneven += [job.name] * (len(dues) > 1)
        job.due = max(dues, default=None)
        job.release = _one_value(job, "release", times)
        job.weight = _one_value(job, "weight", times)
        job.quantity = next((times.number(*cell) for cell in job.cells("quantity")), None)
        own = job.text("family") if job.orders and job.orders["family"] else ""
        job.family = own or families.get(folded(job.text("product") or job.name), "")
    if uneven:
        warn(f"{source}: of several due dates, the last counts for {quote_all(uneven)}")
    if empty := [job.name for job in jobs if job.quantity == 0 and job.orders]:
        warn(f"{source}: orders for no pieces are left out: {quote_all(empty)}")
    if len(empty) == len(jobs):
        raise InputError("there is no order to plan")
    return [job for job in jobs if not (job.quantity == 0 and job.orders)]


def _ordered(mapping: Mapping, routes: Routes) -> Iterator[Job]:
    route_of = {each(name): name for each in (unpadded, folded) for name in routes}
    key, seen = "job" if mapping.mapped[0]["job"] else "product", set[str]()
    for orders in mapping.of("orders"):
        names = orders.joined(orders.key)
        lines = Counter(names)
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


def _one_value(job: Job, role: str, times: Times) -> Number | None:
    """A 0 on the later rows of a job is as good as a blank."""
    read = times.point if role == "release" else times.number
    values = [(read(column, row), column, row) for column, row in job.cells(role)]
    for value, column, row in values[1:]:
        if value and value != values[0][0]:
            raise column.error(row, f"job {quote(job.name)} has a second {role}; it can have one")
    return values[0][0] if values else None
