"""What an export says has been done: on its orders, on its routing, or on a sheet of its own."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from htga_ray.errors import quote, quote_all, suggestion
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.steps import own_number
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank, rough, unpadded
from htga_ray.files.tables.mapping import ACTUALS, POSITIONS, PROGRESS, MappedTable
from htga_ray.files.tables.vocabulary import is_done


@dataclass
class Report:
    done: bool | None = None  # None if no status says
    start: Number | None = None
    end: Number | None = None
    machine: str | None = None
    quantity_done: Number = 0
    scrapped: Number = 0

    def add(self, other: "Report") -> None:
        """As of two bookings on one step."""
        self.done = self.done or (self.done if other.done is None else other.done)
        if other.machine and not (self.machine and (other.start or 0) < (self.start or 0)):
            self.machine = other.machine
        is_running = [r.start is not None and r.end is None for r in (self, other)]
        ends = [each for each in (self.end, other.end) if each is not None]
        self.start = min(
            (each for each in (self.start, other.start) if each is not None), default=None
        )
        self.end = None if any(is_running) else max(ends, default=None)
        self.quantity_done += other.quantity_done
        self.scrapped += other.scrapped


def progress_of(jobs: list[Job], machines: Machines, ledger: Ledger) -> dict[Job, list[Report]]:
    """A report for each step, or none at all. An order's finished pieces leave its quantity."""
    if not ledger.mapping.columns(*PROGRESS):
        return {}
    reader = _Reader(jobs, machines, ledger)
    for job in jobs:
        reader.add_routing(job)
        if job.orders:
            reader.add_position(job, job.orders, job.row)
    for table in ledger.mapping.of("progress"):
        reader.add_sheet(table)
    for job in jobs:
        if job.orders:
            reader.add_order(job, job.orders, job.row)
    if short := [name for job in jobs for name in _settle_ends(job, reader.reports[job])]:
        cause = "steps with an actual end, but with pieces left to make, are taken as not done"
        ledger.warn(f"{cause}: {quote_all(short)}")
    return reader.reports


def _settle_ends(job: Job, reports: list[Report]) -> Iterator[str]:
    """An end may be that of a booking, and not of the step. Yields the steps where it seems so."""
    left = job.quantity or 0
    for at, (step, report) in enumerate(zip(job.steps, reports, strict=True)):
        left -= report.scrapped
        is_last = all(each in (Report(), Report(False)) for each in reports[at + 1 :])
        is_short = is_last and 0 < report.quantity_done < left
        if report.end is not None and not report.done and (is_short or report.done is False):
            report.end = None
            yield f"{job.name} {step.name('operation') or at + 1}"


class _Reader:
    def __init__(self, jobs: list[Job], machines: Machines, ledger: Ledger) -> None:
        self._machines, self._ledger, self._mapping = machines, ledger, ledger.mapping
        self._jobs = {each(job.name): job for each in (unpadded, folded) for job in jobs}
        self.reports = {job: [Report() for _ in job.steps] for job in jobs}
        self._owners: dict[object, Job] = {}

    def add_routing(self, job: Job) -> None:
        """A step's rows are its alternatives, which may repeat what is reported."""
        routing = job.steps[0].routing
        if not any(routing[role] for role in PROGRESS):
            return
        if (other := self._owners.setdefault(job.steps[0], job)) is not job:
            cause = f"the routing reports progress, but {quote(other.name)} has the same routing"
            raise job.error(f"{cause}; report it on the orders, or on a sheet of its own")
        for step, report in zip(job.steps, self.reports[job], strict=True):
            found = [self._report(routing, row) for row in step.rows]
            found = [each for each in found if each not in (Report(), Report(False))] or found[:1]
            if any(each != found[0] for each in found):
                raise step.error("the rows of this operation report different progress")
            report.add(found[0])
        rows = [row for step in job.steps for row in step.rows]
        for role in POSITIONS:
            read = partial(self._done_before, job, role)
            self._finish(job, self._ledger.agreed(read, routing.one(role), rows, "one job") or 0)

    def add_sheet(self, table: MappedTable) -> None:
        ledger, gone = self._ledger, dict[str, None]()
        rows = defaultdict[Job, list[int]](list)
        for row, name in enumerate(filled_down(ledger.cells(table, "job"))):
            if not name:
                raise table.row_error(row, "the order is missing")
            if not (job := self._jobs.get(folded(name)) or self._jobs.get(unpadded(name))):
                gone[name] = None
                ledger.enter(table.table.columns, [row])
            elif column := table.one("operation"):
                rows[job].append(at := self._step(job, column, row))
                report = self._report(table, row)
                if at >= 0:
                    self.reports[job][at].add(report)
            else:
                self.add_position(job, table, row)
                self.add_order(job, table, row)
        if gone:
            ledger.warn(
                f"progress of orders that are not in the plan is left out: {quote_all(gone)}"
            )
        if twice := [job.name for job, own in rows.items() if len({*own}) < len(own)]:
            ledger.warn(f"the pieces in several rows for one step are added up: {quote_all(twice)}")
        skipped = [
            job
            for job, own in rows.items()
            if (first := min(own)) > 0 and self.reports[job][first] not in (Report(), Report(False))
            if not self.reports[job][first - 1].done
        ]
        for job in skipped:
            self._finish(job, min(rows[job]))
        if skipped:
            names = quote_all(job.name for job in skipped)
            ledger.warn(f"the steps before the first one reported are taken as done: {names}")

    def add_position(self, job: Job, table: MappedTable, row: int) -> None:
        for role in POSITIONS:
            read = partial(self._done_before, job, role)
            self._finish(job, self._ledger.value(read, table.one(role), row) or 0)

    def add_order(self, job: Job, table: MappedTable, row: int) -> None:
        """What is reported without a step."""
        reports, report = self.reports[job], self._report(table, row)
        at = next((n for n, r in enumerate(reports) if not r.done and r.end is None), None)
        if report.done or at is None:
            self._finish(job, len(reports))
            return
        current = reports[at]
        has_steps = self._mapping.columns("scrapped") != table["scrapped"]
        current.scrapped += 0 if has_steps else report.scrapped  # It would be their sum.
        report.done, report.scrapped = None, 0
        if report == Report():
            return
        if self._meaning(table, row) == "step":
            if report.end is not None and at:  # It is that of the last step done.
                is_whole = report.start is None or report.start <= report.end
                last = reports[at - 1]
                last.end, report.end = report.end, None
                if is_whole and not report.quantity_done:
                    last.start, last.machine, report = report.start, report.machine, Report()
            current.add(report)
        elif report.end is not None or report.quantity_done >= (job.quantity or float("inf")):
            self._finish(job, len(reports))
        else:
            reports[0].start = report.start if reports[0].start is None else reports[0].start
            current.machine = current.machine or report.machine
            if job.quantity and report.quantity_done:
                job.quantity -= report.quantity_done
                for each in reports:
                    each.quantity_done = max(each.quantity_done - report.quantity_done, 0)

    def _meaning(self, table: MappedTable, row: int) -> str:
        if meaning := self._mapping.setting("order_progress"):
            return meaning
        columns = [c for role in ACTUALS if role != "scrapped" for c in table[role][:1] if c.values]
        raise columns[0].doubt(
            row,
            f"what is reported under {', '.join(map(str, columns))} names no step. What is it for?",
            [
                Choice(
                    "it is for the step that the order has reached", {"order_progress": ["step"]}
                ),
                Choice(
                    "it is for the whole order, so those pieces are through all steps",
                    {"order_progress": ["order"]},
                ),
            ],
        )

    def _finish(self, job: Job, count: int) -> None:
        for report in self.reports[job][:count]:
            report.done = True

    def _done_before(self, job: Job, role: str, column: Column, row: int) -> int:
        """How many steps the cell says are done."""
        if is_blank(cell := column.cells[row]) or (not rough(cell) and not _places(job, cell)):
            return 0
        return max(self._step(job, column, row) + (role == "last_done"), 0)

    def _step(self, job: Job, column: Column, row: int) -> int:
        """Its place in the route, or -1 for one before the first, which has left the export."""
        cell = self._ledger.text(column, row)
        if len(found := _places(job, cell)) == 1:
            return found[0]
        names = [step.name("operation") for step in job.steps]
        number, first = own_number(cell), own_number(names[0])
        if number.isdecimal() and first.isdecimal() and rough(number) < rough(first):
            return -1
        hint = suggestion(cell, names) or f" It has {quote_all(names)}." * all(names)
        how_many = "several steps" if found else "no step"
        raise column.error(
            row, f"under {column}, {quote(job.name)} has {how_many} {quote(cell)}.{hint}"
        )

    def _report(self, table: MappedTable, row: int) -> Report:
        value, times = self._ledger.value, self._ledger.times
        start = value(times.point, table.one("actual_start"), row)
        end = value(partial(times.point, is_end=True), column := table.one("actual_end"), row)
        # A plain date may be today's, whose end has yet to come.
        is_recent = column and column.is_dates and (end or 0) > 0
        if column and is_recent and times.moment(column, row, is_end=True).is_day:
            end = max(times.point(column, row) or 0, start or 0)
        return Report(
            value(self._is_done, table.one("status"), row),
            start,
            end,
            value(self._machine, table.one("actual_machine"), row),
            value(times.number, table.one("quantity_done"), row) or 0,
            value(times.number, table.one("scrapped"), row) or 0,
        )

    def _is_done(self, column: Column, row: int) -> bool | None:
        if not (cell := column.cells[row]):
            return None
        for key in ("done", "not_done"):
            if folded(cell) in map(folded, self._mapping.settings.get(key, [])):
                return key == "done"
        if (known := is_done(cell)) is None:
            choices = [Choice("it is done", {"done": [cell]})]
            choices.append(Choice("it is still to be done", {"not_done": [cell]}))
            raise column.doubt(
                row, f"under {column}, what does {quote(cell)} say of a step?", choices
            )
        return known

    def _machine(self, column: Column, row: int) -> str | None:
        """A group's name does not say which."""
        cell = column.cells[row]
        names = [] if is_blank(cell) else self._machines.named_in(column, row, cell)
        return names[0] if len(names) == 1 and names[0] in self._machines.names else None


def _places(job: Job, cell: str) -> list[int]:
    """Of the steps with that number, or else with that name."""
    steps = [step.name("operation") or str(at) for at, step in enumerate(job.steps, 1)]
    labels = [step.name("label") for step in job.steps]
    for names, key in (steps, own_number(cell) or cell), (labels, cell):
        own = [own_number(name) or name for name in names]
        if found := [at for at, name in enumerate(own) if name and unpadded(name) == unpadded(key)]:
            return found
    return []
