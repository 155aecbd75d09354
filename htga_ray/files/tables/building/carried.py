"""The columns that the plan does not use, as text for each order and step."""

from collections.abc import Iterable, Sequence

from htga_ray.files.sheets.sheet import as_shown
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.mapping import IGNORE, MappedTable, Mapping


class Carried:
    def __init__(self, jobs: list[Job], mapping: Mapping) -> None:
        self._products = {
            folded(name): (table, row)
            for table in mapping.of("products")
            for row, name in enumerate(table.cells("product"))
        }
        routes = {job.steps[0]: job.steps for job in jobs}.values()
        # What no route has two of, such as a customer, is the order's.
        self._of_steps = {
            column
            for steps in routes
            for column in _unused(steps[0].routing)
            if mapping.of("orders") or len({_text(column, s.rows) for s in steps} - {""}) > 1
        } | {c for each in mapping.of("routing") for c in _unused(each) if _is_sparse(c, routes)}

    def of_job(self, job: Job) -> dict[str, str]:
        rows = [row for step in job.steps for row in step.rows]
        cells = [(c, rows) for c in _unused(job.steps[0].routing) if c not in self._of_steps]
        order = (job.orders, job.row) if job.orders else None
        for table, row in filter(
            None, [order, self._products.get(folded(job.product or job.name))]
        ):
            cells += [(column, [row]) for column in _unused(table)]
        return _by_header(cells)

    def of_step(self, step: Step) -> dict[str, str]:
        return _by_header((c, step.rows) for c in _unused(step.routing) if c in self._of_steps)


def _unused(table: MappedTable) -> list[Column]:
    """A priority too, which the plan knows only as a weight."""
    return sorted(table[IGNORE] + table["priority"], key=lambda column: column.index)


def _is_sparse(column: Column, routes: Iterable[list[Step]]) -> bool:
    """Whether it is filled on a later step but not on the first, as a note on one step is."""
    own = (steps for steps in routes if column in steps[0].routing.table.columns)
    return any(not _text(column, s[0].rows) and any(_text(column, o.rows) for o in s) for s in own)


def _text(column: Column, rows: Sequence[int]) -> str:
    return ", ".join(dict.fromkeys(as_shown(cell) for row in rows if (cell := column.cells[row])))


def _by_header(cells: Iterable[tuple[Column, Sequence[int]]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for column, rows in cells:
        header = column.label + f" (#{column.index + 1})" * (column.label in found)
        found[header] = _text(column, rows)
    return found
