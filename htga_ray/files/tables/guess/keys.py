"""Which columns may say the job and the operation of each row."""

import re
from collections import defaultdict
from itertools import groupby, pairwise
from typing import NamedTuple

from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, filled_down, varies_within
from htga_ray.files.tables.fused_labels import is_position, split_labels
from htga_ray.files.tables.mapping import IGNORE, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_equipment

_KEYS_WITHIN = 10  # Columns that are tried as keys, where no name tells.
_RISES_NEEDED = 5
_STEP_WORD = re.compile(r"(?:.*[\W\d_])?(?:o|op|operation|step)[\W_]*\d.*", re.IGNORECASE)
_STEP_LABEL = re.compile(r"(?:o|op|operation|step)[\W_]*\d[\W_\d]*", re.IGNORECASE)


class Keys(NamedTuple):
    """In labels such as J2-O3, one column is both."""

    job: list[Column]
    operation: Column | None
    is_sure: bool
    is_named: bool = True  # If not, no other header of the table can be trusted either.
    counts_up: bool = False

    @property
    def columns(self) -> list[Column]:
        return [*self.job, *filter(None, [self.operation])]

    def jobs(self, rows: int = 0) -> list[str]:
        if not self.job:
            return [*map(str, range(rows))]
        if self.operation and self.job == [self.operation]:
            return [job for job, _ in split_labels(self.operation.cells) or []]
        return [*map(" ".join, zip(*(filled_down(each.cells) for each in self.job), strict=True))]


# With no job column, each row is a job.
_BY_ROW = Keys([], None, is_sure=True, is_named=False)


def possible_keys(mapping: Mapping, table: Table) -> list[Keys]:
    """The likeliest first."""
    job = _named_job(table)
    operation = _named_operation(mapping, table, job)
    if job and operation:
        return [Keys(job, operation, is_sure=True)]
    free = [column for column in table.columns[:_KEYS_WITHIN] if _may_be_key(column, job)]
    if mapping.setting("steps"):
        free_jobs = [job] if job else [[column] for column in free]
        return [Keys(each, None, bool(job), bool(job)) for each in free_jobs] or [_BY_ROW]
    fused = _fused(table, next(iter(job), operation or table.columns[0]), bool(job))
    # Beside a column that may hold the jobs, 10 and 20 are steps, not jobs 1 and 2.
    if operation and operation.numbers and any(column is not operation for column in free):
        fused = []
    if fused and fused[0].is_sure:
        return fused
    if job:
        counted = [_counted(job, column, is_named=True) for column in free if _counts(job, column)]
        return [*counted, Keys(job, None, is_sure=not counted and not fused), *fused]
    if operation:
        return [*_jobs_for(operation, [[each] for each in free if each is not operation]), *fused]
    return _by_values(table, free, fused)


def _may_be_key(column: Column, job: list[Column]) -> bool:
    has_role = any(map(column.is_named, ("machine", "duration", "quantity", "setup", "due")))
    is_machine = is_equipment(column.name) and column.is_times
    is_taken = column.given or has_role or is_machine or column in job
    return bool(column.cells[0]) and not (is_taken or column.is_dates)


def _by_values(table: Table, free: list[Column], fused: list[Keys]) -> list[Keys]:
    jobs = [[column] for column in free]
    counted = [
        _counted(job, column, is_named=table.has_header and not (job[0].name or column.name))
        for job in jobs
        for column in free
        if column not in job and _counts(job, column)
    ]
    by_row = [_BY_ROW._replace(is_sure=False)] * all(column.is_times for column in table.columns)
    return [*counted, *fused, *_by_names_of_steps(jobs, free), *_without_steps(jobs), *by_row]


def counts_up(jobs: list[str], column: Column) -> bool:
    """Whether its values number each job's steps: 1, 2, 3 or 10, 20, 30, in any order of rows."""
    if column.values and all(map(_STEP_LABEL.fullmatch, column.values)):
        return True
    if not column.numbers or not column.cells[0]:
        return False
    number_of = dict(zip(column.values, column.numbers, strict=True))
    found = defaultdict(set)
    for job, cell in zip(jobs, filled_down(column.cells), strict=True):
        found[job].add(number_of.get(cell, -1))
    first = min(column.numbers)
    step = first or min((number for number in column.numbers if number), default=1)
    return step in (1, 5, 10, 100) and all(
        numbers == set(range(first, first + step * len(numbers), step))
        for numbers in found.values()
    )


def _counts(job: list[Column], column: Column) -> bool:
    return counts_up(filled_down(job[0].cells), column)


def _counted(job: list[Column], column: Column, *, is_named: bool) -> Keys:
    """A few rows may count up by chance, and one job's steps could be the rows' numbers."""
    rows = zip(filled_down(job[0].cells), filled_down(column.cells), strict=True)
    number_of = dict(zip(column.values, column.numbers, strict=False))
    rises = [
        (own, number_of.get(step, 0) < number_of.get(later, 1))
        for (own, step), (other, later) in pairwise(rows)
        if own == other and step != later
    ]
    is_ample = len(rises) >= _RISES_NEEDED and len({own for own, _ in rises}) > 1
    # Papers and pandas leave the headers of the job and the operation blank.
    is_unlabelled = is_named and rises and not (job[0].name or column.name)
    is_sure = bool(is_ample or is_unlabelled) and all(rising for _, rising in rises)
    return Keys(job, column, is_sure, is_named, counts_up=True)


def _jobs_for(operation: Column, jobs: list[list[Column]]) -> list[Keys]:
    """With the operation known, a job is what its numbers count within, or what its rows share."""
    counted = [job for job in jobs if _counts(job, operation)]
    grouped = [job for job in jobs if job[0].is_text and _is_grouped(job[0])]
    likely = counted or grouped
    return [Keys(job, operation, is_sure=job in likely) for job in likely or jobs]


def _by_names_of_steps(jobs: list[list[Column]], free: list[Column]) -> list[Keys]:
    """Names, or numbers that run through all jobs, show no sign of being steps."""
    return [
        Keys(job, column, is_sure=False, is_named=False)
        for job, column in zip(jobs, free[1:], strict=False)
        if _is_grouped(job[0]) and not _counts(job, column) and (column.is_text or column.numbers)
    ][:1]


def _without_steps(jobs: list[list[Column]]) -> list[Keys]:
    grouped = [job for job in jobs if _is_grouped(job[0])]
    return [Keys(job, None, is_sure=False, is_named=False) for job in grouped[:1]]


def _is_grouped(column: Column) -> bool:
    return sum(1 for _ in groupby(filled_down(column.cells))) == len(column.values)


def _fused(table: Table, column: Column, is_job: bool) -> list[Keys]:
    """Under a job's header, 2027-1 and 2027-2 are rather two orders than two steps."""
    split = split_labels(column.cells) if table.has_header and not column.given else None
    if not split:
        return []
    is_marked = all(_STEP_WORD.fullmatch(cell) or cell.isalnum() for cell in column.values)
    is_expected = not column.name or (column.is_named("operation") and not is_job)
    is_worded = all(map(_STEP_WORD.fullmatch, column.values))
    is_sure = is_expected or is_worded or (is_job and is_marked)
    return [Keys([column], column, is_sure)] if is_sure or split[0][0] != split[-1][0] else []


def _named_job(table: Table) -> list[Column]:
    named = table.named("job")
    if named and named[0].given:
        return named
    # "Order" may also be the order of a product's steps, and a lone "Task" holds operations.
    named = [
        column
        for column in named
        if not column.is_named("operation")
        or not (
            any(_counts([other], column) for other in named if other.repeats)
            or (table.named("operation") == [column] and (column.tier("job") or 0) > 2)
        )
    ]
    return most_detailed(named, "job") or most_detailed(table.named("product"), "product")


def most_detailed(columns: list[Column], role: str) -> list[Column]:
    """Of equally sure columns, such as "Job ID" and "Job name", the one with most values."""
    return sorted(columns, key=lambda column: (column.tier(role), -len(column.values)))[:1]


def _named_operation(mapping: Mapping, table: Table, job: list[Column]) -> Column | None:
    """Beside a column of names, one of positions decides the order."""
    named = table.named("operation")
    if named and named[0].given:
        return named[0]
    if mapping.setting("steps") or not job:
        return None if job else next(iter(named), None)
    jobs = Keys(job, None, is_sure=True).jobs()
    named = [
        column
        for column in named
        if column not in job
        and ((column.tier("operation") or 0) < 3 or varies_within(jobs, column.cells))
    ]
    numbered = [
        column
        for column in named
        if varies_within(jobs, column.cells) and all(map(is_position, column.values))
    ]
    for first, second in pairwise(numbered):
        if varies_within(list(zip(jobs, second.cells, strict=True)), first.cells):
            choices = [
                Choice(
                    f"{one} numbers the operations",
                    mapping.entries_for({"operation": [one], IGNORE: [other]}),
                )
                for one, other in ((first, second), (second, first))
            ]
            raise table.doubt(
                f"the columns {first} and {second} disagree on the operations", choices
            )
    varied = [column for column in named if varies_within(jobs, column.cells)]
    return next(iter(numbered or varied or named), None)
