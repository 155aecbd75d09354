"""The columns that the plan does not use, as text for each order and step."""

from collections.abc import Iterable, Sequence

from htga_ray.files.sheets.sheet import as_shown
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.mapping import IGNORE, Mapping


class Carried:
    def __init__(self, jobs: list[Job], mapping: Mapping) -> None:
        # A priority too, which the plan knows only as a weight.
        self._unused = {each.table: each[IGNORE] + each["priority"] for each in mapping.mapped}
        self._products = {
            folded(name): (table, row)
            for table in mapping.of("products")
            for row, name in enumerate(table.cells("product"))
        }
        self._has_formats = mapping.settings.keys().isdisjoint({"transposed", "job_in", "join"})
        # Without a sheet of orders, what only a route's first step has or all share is the job's.
        self._of_steps = {
            column
            for job in jobs
            for column in self._unused[job.steps[0].routing.table]
            if job.orders or not _is_of_job(column, job.steps)
        }

    def of_job(self, job: Job) -> dict[str, str]:
        first, order = job.steps[0], (job.orders, job.row) if job.orders else None
        cells = [
            (c, first.rows) for c in self._unused[first.routing.table] if c not in self._of_steps
        ]
        for table, row in filter(
            None, [order, self._products.get(folded(job.product or job.name))]
        ):
            cells += [(column, [row]) for column in self._unused[table.table]]
        return self._by_header(cells)

    def of_step(self, step: Step) -> dict[str, str]:
        columns = self._unused[step.routing.table]
        return self._by_header((each, step.rows) for each in columns if each in self._of_steps)

    def _by_header(self, cells: Iterable[tuple[Column, Sequence[int]]]) -> dict[str, str]:
        found: dict[str, str] = {}
        for column, rows in cells:
            format = column.sheet.formats.get(column.index, "") * self._has_formats
            texts = (as_shown(cell, format) for row in rows if (cell := column.cells[row]))
            header = column.label + f" (#{column.index + 1})" * (column.label in found)
            found[header] = ", ".join(dict.fromkeys(texts))
        return found


def _is_of_job(column: Column, steps: list[Step]) -> bool:
    first = {"", *(column.cells[row] for row in steps[0].rows)}
    return all(column.cells[row] in first for step in steps for row in step.rows)
