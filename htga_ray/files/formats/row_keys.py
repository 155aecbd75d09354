"""Which job and which operation each row of a table belongs to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote, quote_all
from htga_ray.files.formats.fused_labels import split_labels
from htga_ray.files.formats.grid import Grid
from htga_ray.problem.labels import numbering

Step = tuple[int, ...]

# "Op 10" is a position, but "Drill 8" is a name.
_POSITION = re.compile(
    r"(?:(?:j|job|o|op|oper|operation|s|step|stage|t|task|ag)(?![a-z])|[\W_]|\d)+", re.IGNORECASE
)
_WHOLE = re.compile(r"[0-9]{1,30}\Z")
_NUMBERED_NAME = re.compile(r"(?:op|step)?\W?(\d{1,9})[\W_]", re.IGNORECASE)


class RowKeys(NamedTuple):
    """Each row's job and step; steps sort into the job's order. `columns` says where they were."""

    jobs: list[str]
    steps: list[Step]
    columns: list[int]
    numbered: bool


def row_keys(grid: Grid, *, row_per_operation: bool, chosen: bool) -> RowKeys:
    """If the user has `chosen` the layout, each row of a wide table may be a job of its own."""
    job_column = _job_column(grid)
    if job_column is None:
        return _fused_keys(grid)
    jobs = one_spelling(grid, _filled_down(grid, job_column), "jobs")
    step_column = _step_column(grid, job_column, jobs)
    columns = [job_column] if step_column is None else [job_column, step_column]
    _refuse_finer_jobs(grid, jobs, columns)
    if step_column is not None:
        labels = _step_labels(grid, step_column, jobs, row_per_operation)
        if steps := _positions(grid, labels):
            _warn_of_gaps(grid, jobs, steps)
            return RowKeys(jobs, steps, columns, numbered=True)
        _refuse_numbers_out_of_order(grid, jobs, labels)
        if not row_per_operation:
            return RowKeys(jobs, _named_steps(grid, jobs, labels), columns, numbered=False)
    elif not row_per_operation:
        raise grid.header_error(
            "no operation column, so a job's rows could be its steps or the alternatives for one; "
            "add a column named operation"
        )
    elif len(set(jobs)) == len(jobs) and not chosen:
        if split_labels(jobs):
            return _fused_keys(grid, job_column)
        raise grid.header_error(
            "no operation column and one row per job, so the columns could be a job's steps or "
            "its alternatives; add a column named operation, or set the format to wide if each "
            "job is one operation"
        )
    return RowKeys(jobs, [(index,) for index in range(len(jobs))], columns, numbered=False)


def one_spelling(grid: Grid, labels: list[str], kind: str) -> list[str]:
    """Names that differ only in case, width or a full stop are one, spelled as it first appears."""
    first: dict[str, str] = {}
    spelling = {label: first.setdefault(_folded(label), label) for label in dict.fromkeys(labels)}
    merged = [spelling[label] for label in labels]
    if changed := sorted(set(labels) - set(merged)):
        grid.warn(f"taken as other spellings of earlier {kind}: {quote_all(changed)}")
    return merged


def _folded(label: str) -> str:
    return _whole(unicodedata.normalize("NFKC", label).casefold().rstrip("."))


def _whole(label: str) -> str:
    """The 2 that a program has saved as 2.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", label)


def most_detailed(grid: Grid, role: str) -> int | None:
    """Of equally sure columns, such as "Job ID" and "Job name", the one with most values."""
    return min(
        grid.columns_for(role),
        key=lambda index: (grid.tier(index, role), -len(set(grid.column(index)))),
        default=None,
    )


def _job_column(grid: Grid) -> int | None:
    column = most_detailed(grid, "job")
    # A lone "Task" column holds operations.
    is_task = grid.columns_for("operation") == [column] and grid.tier(column or 0, "job") > 2
    return None if is_task else column


def _fused_keys(grid: Grid, column: int | None = None) -> RowKeys:
    if column is None:
        first_filled = next(index for index, cell in enumerate(grid.rows[0].cells) if cell)
        column = next(iter(grid.columns_for("operation")), first_filled)
    split = split_labels(grid.column(column))
    # A header like the labels below it is a row of data, in a table that has no header.
    if split is None or is_position(grid.header.cell(column)):
        raise grid.header_error(
            f"no job column among {quote_all(filter(None, grid.header.cells))}, so nothing says "
            "which rows form a job; add a column named job"
        )
    jobs = one_spelling(grid, [job for job, _ in split], "jobs")
    return RowKeys(jobs, [(step,) for _, step in split], [column], numbered=True)


def _filled_down(grid: Grid, column: int) -> list[str]:
    """Blanks repeat the job above, as merged cells do, but only if the table always does that."""
    cells = grid.column(column)
    repeats = any(cell and cell == following for cell, following in pairwise(cells))
    for index, row in enumerate(grid.rows):
        if not cells[index]:
            if repeats or not index:
                raise at_line(row.line, "the job is missing")
            cells[index] = cells[index - 1]
    return cells


def _varies_within(groups: Sequence[object], cells: list[str]) -> bool:
    first: dict[object, str] = {}
    return any(
        cell and first.setdefault(group, cell.casefold()) != cell.casefold()
        for group, cell in zip(groups, cells, strict=True)
    )


def _step_column(grid: Grid, job_column: int, jobs: list[str]) -> int | None:
    """Beside a column of names, one of positions decides the order."""
    candidates = [
        index
        for index in grid.columns_for("operation")
        if index != job_column
        and (grid.tier(index, "operation") < 3 or _varies_within(jobs, grid.column(index)))
    ]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    numbered = [
        index
        for index in candidates
        if _varies_within(jobs, grid.column(index))
        and all(is_position(cell) for cell in grid.column(index) if cell)
    ]
    for index, other in pairwise(numbered):
        steps, others = grid.column(index), grid.column(other)
        if _varies_within(list(zip(jobs, others, strict=True)), steps):
            raise _rivals(grid, index, other, "operations")
    return (numbered or candidates)[0]


def _refuse_finer_jobs(grid: Grid, jobs: list[str], used: list[int]) -> None:
    """Were an order with several parts read as one job, their operations would merge."""
    for index in grid.columns_for("job"):
        is_step = index in grid.columns_for("operation")
        if index not in used and not is_step and _varies_within(jobs, grid.column(index)):
            raise _rivals(grid, used[0], index, "jobs")


def _rivals(grid: Grid, first: int, second: int, kind: str) -> InputError:
    names = " and ".join(quote(grid.header.cell(index)) for index in (first, second))
    return grid.header_error(
        f"the columns {names} disagree on the {kind}; join them, or rename one to 'note'"
    )


def _step_labels(grid: Grid, column: int, jobs: list[str], row_per_operation: bool) -> list[str]:
    labels = grid.column(column)
    keys = pairwise(zip(jobs, labels, strict=True))
    merged = not row_per_operation and not any(key[1] and key == after for key, after in keys)
    for index, row in enumerate(grid.rows):
        if not labels[index]:
            if not (merged and index and jobs[index] == jobs[index - 1]):
                raise at_line(row.line, "the operation is missing")
            labels[index] = labels[index - 1]
    return labels


def is_position(label: str) -> bool:
    return len(label) < 40 and bool(_POSITION.fullmatch(label) and re.search("[0-9]", label))


def _positions(grid: Grid, labels: list[str]) -> list[Step] | None:
    """Each row's position in its job, or None if the operations have names."""
    distinct = list(dict.fromkeys(labels))
    plain = [_whole(unicodedata.normalize("NFKC", label)) for label in distinct]
    if all(map(is_position, plain)) and (numbers := numbering(plain)):
        position = dict(zip(distinct, numbers, strict=True))
        return [position[label] for label in labels]
    if any(label.isdecimal() for label in plain):
        odd = next(old for old, new in zip(distinct, plain, strict=True) if not _WHOLE.match(new))
        raise at_line(
            grid.rows[labels.index(odd)].line,
            f"the operation {quote(odd)} is not a whole number as others are, so its place in "
            "the job is unclear",
        )
    return None


def _refuse_numbers_out_of_order(grid: Grid, jobs: list[str], labels: list[str]) -> None:
    """In "20 Drill" the number may be a position or a size, so it must agree with the rows."""
    numbers = [int(found[1]) for label in labels if (found := _NUMBERED_NAME.match(label))]
    if len(numbers) < len(labels):
        return
    latest: dict[str, int] = {}
    for row, job, label, number in zip(grid.rows, jobs, labels, numbers, strict=True):
        if number < latest.get(job, 0):
            raise at_line(
                row.line,
                f"{quote(label)} comes after a higher number, so the order of the job is unclear; "
                "number the operations in a column named step",
            )
        latest[job] = number


def _named_steps(grid: Grid, jobs: list[str], labels: list[str]) -> list[Step]:
    """Named operations run in the order of their rows."""
    order: dict[str, dict[str, int]] = defaultdict(dict)
    steps: list[Step] = []
    for row, job, label in zip(grid.rows, jobs, labels, strict=True):
        step = order[job].setdefault(label.casefold(), len(order[job]))
        if step != len(order[job]) - 1:
            raise at_line(
                row.line,
                f"job {quote(job)} comes back to {quote(label)}, which could be another machine "
                "for it or a second visit; number the operations in a column named step",
            )
        steps.append((step,))
    if sum(1 for _ in groupby(jobs)) > len(order):
        grid.warn("the operations have no numbers, so each job follows the order of its rows")
    return steps


def _warn_of_gaps(grid: Grid, jobs: list[str], steps: list[Step]) -> None:
    """Where jobs count 1, 2, 3, a gap suggests a lost row. Steps of ten leave gaps on purpose."""
    counted = defaultdict(set)
    for job, step in zip(jobs, steps, strict=True):
        counted[job].add(step[-1])
    if all(min(found) <= 1 for found in counted.values()) and (
        gaps := [job for job, found in counted.items() if max(found) - min(found) >= len(found)]
    ):
        grid.warn(f"the operation numbers have gaps in these jobs: {quote_all(gaps)}")
