"""A schedule as the workbook that a planner hands out."""

from collections.abc import Iterator

from htga_ray.answers import words
from htga_ray.answers.load import Load
from htga_ray.answers.plan import Answers
from htga_ray.files.changes_table import changes_sheet, changes_table
from htga_ray.files.collector import collector_paused
from htga_ray.files.columns import Columns, carried_columns, product_columns, sheet_rows
from htga_ray.files.progress_columns import with_blank_columns
from htga_ray.files.schedule_columns import schedule_columns
from htga_ray.files.sheet_writer import Paper, Rows, Sheet, workbook_bytes
from htga_ray.files.unread_edits import digests_of
from htga_ray.files.work_lists import outside_work, work_lists
from htga_ray.problem.measures import job_ends, late_jobs
from htga_ray.problem.resources import bookings, held_until
from htga_ray.problem.schedule import Schedule


@collector_paused()
def schedule_workbook(schedule: Schedule, answers: Answers | None = None) -> bytes:
    """Of a whole schedule. The first sheet is the one that is read back."""
    answers, columns = answers or Answers(schedule), schedule_columns(schedule)
    order = [operation for *_, operation in schedule.machine_order()]
    header, *rows = sheet_rows(columns)
    sheets: list[Sheet] = [("By job", sheet_rows(with_blank_columns(schedule.instance, columns)))]
    sheets.append(("By machine", [header, *map(rows.__getitem__, order)]))
    if "resources" in columns:
        sheets.append(("By resource", _holds(schedule, columns)))
    if schedule.instance.constraints.due:
        sheets += _orders(answers)
    machines = {name.casefold() for name in schedule.instance.machine_labels}

    def title(name: str) -> str:
        """A machine's sheet keeps its name."""
        return f"{name} (plan)" if name.casefold() in machines else name

    if answers.changes:
        sheets.append(changes_sheet(title("Changes"), changes_table(answers.changes)))
    if answers.loads:
        sheets.append(_load(title("Load"), answers.loads, bool(schedule.instance.constraints.due)))
    if schedule.instance.details.outside:
        sheets.append((title("Outside"), sheet_rows(outside_work(schedule)), Paper()))
    sheets += work_lists(answers, columns)
    return workbook_bytes(sheets, digests_of([sheet[1] for sheet in sheets]))


def _holds(schedule: Schedule, columns: Columns) -> Rows:
    """A row for each time that a resource is held, which may end before its operation does."""
    instance = schedule.instance
    resource, operation, until = bookings(schedule, held_until(schedule))
    since, operations = schedule.start[operation], operation.tolist()
    holds: Columns = {"resource": [instance.resource_labels[n] for n in resource.tolist()]}
    for name in filter(columns.__contains__, ("job", "operation", "label", "step", "machine")):
        holds[name] = [columns[name][n] for n in operations]
    for name, times in ("from", since), ("until", until):
        holds[name] = [words.when(instance, ticks) for ticks in times.tolist()]
    return sheet_rows(holds)


def _orders(answers: Answers) -> Iterator[Sheet]:
    schedule, instance, why = answers.schedule, answers.schedule.instance, answers.late
    jobs, first, late = range(instance.num_jobs), instance.first_operation, late_jobs(schedule)
    orders: Columns = {
        "job": [*instance.job_labels],
        "start": [
            words.when(instance, schedule.start[first[n] : first[n + 1]].min()) for n in jobs
        ],
        "end": [words.when(instance, end) for end in job_ends(schedule)],
        "due": [words.due_date(instance, job) for job in jobs],
    }
    lateness: Columns = {}
    if clock := instance.clock:
        lateness["late by"] = [words.length(instance, late[n]) if n in late else None for n in jobs]
    amounts = {n: instance.to_units(ticks) for n, ticks in late.items()}
    lateness[f"{clock.unit} late" if clock else "late by"] = [*map(amounts.get, jobs)]
    reasons: Columns = {
        name: [None] * len(jobs) for name in ("main reason", "why", "all its waits")
    }
    for job, own in why.items():
        waits = (f"{name}: {words.length(instance, ticks)}" for name, ticks in own.waiting.items())
        for column, text in zip(
            reasons.values(), (own.reason, own.why, "; ".join(waits)), strict=True
        ):
            column[job] = text
    about = product_columns(instance, jobs)
    carried = carried_columns(instance, [*orders, *lateness, *reasons, *about], jobs)
    printed = {name: orders[name] for name in ("job", "due", "end")} | lateness
    printed |= {name: reasons[name] for name in ("main reason", "why")}
    printed |= dict([*carried.items()][:1])  # the customer, if there is one
    rows = sheet_rows(printed | about | carried | reasons, [*late])
    rows = rows if late else [*rows, ["No order is late."]]
    yield "Late orders", rows, Paper(essential=len(printed))
    yield "Orders", sheet_rows(orders | lateness | about | carried), Paper()


def _load(title: str, loads: list[Load], has_due_dates: bool) -> Sheet:
    def hours(name: str) -> list[float]:
        return [round(each, 1) for own in loads for each in getattr(own, name)]

    pairs = (pair for own in loads for pair in zip(own.planned, own.available, strict=True))
    columns: Columns = {
        "name": [own.name for own in loads for _ in own.weeks],
        "kind": [own.kind for own in loads for _ in own.weeks],
        "week of": [week for own in loads for week in own.weeks],
        "hours planned": hours("planned"),
        "hours available": hours("available"),
        "load (%)": [round(100 * work / open) if open else None for work, open in pairs],
    }
    if has_due_dates:
        columns["hours due by its end"] = hours("due")
        columns["hours available by its end"] = hours("available_by")
        columns["hours short"] = [each or None for each in hours("short")]
    firsts = range(0, len(columns["name"]), len(loads[0].weeks))
    return title, sheet_rows(columns), Paper(sections=firsts)
