"""What a column's values show about the jobs and the steps of a routing's rows."""

import re
from collections import defaultdict
from itertools import groupby, pairwise

from htga_ray.files.tables.column import Column, filled_down, varies_within
from htga_ray.files.tables.fused_labels import split_labels
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.problem.labels import numbering

_STEP_LABEL = re.compile(r"(?:o|op|operation|step)[\W_]*\d[\W_\d]*", re.IGNORECASE)


def jobs_of(mapped: MappedTable) -> list[str]:
    """Of each row. In labels such as J2-O3, one column is both the job and the operation."""
    if not mapped.key:
        return [*map(str, range(len(mapped.cells("job"))))]
    if mapped.key == mapped["operation"] and (split := split_labels(mapped.key[0].cells)):
        return [job for job, _ in split]
    return [*map(" ".join, zip(*(filled_down(each.cells) for each in mapped.key), strict=True))]


def operations_of(mapped: MappedTable) -> list[tuple[str, str]]:
    jobs = jobs_of(mapped)
    steps = filled_down(mapped.cells("operation")) if mapped["operation"] else range(len(jobs))
    return [*zip(jobs, map(str, steps), strict=True)]


def steps_by_job(jobs: list[str], column: Column) -> list[list[tuple[int, ...]]]:
    """The numbers in each job's labels, down its rows. Empty if the labels are not numbered."""
    numbers = dict(zip(column.values, numbering(column.values) or [], strict=False))
    found = defaultdict(list)
    for job, cell in zip(jobs, filled_down(column.cells), strict=True):
        if cell not in numbers:
            return []
        found[job].append(numbers[cell])
    return [*found.values()]


def counts_up(jobs: list[str], column: Column) -> bool:
    """Whether its values number each job's steps: 1, 2, 3 or 10, 20, 30, in any order of rows."""
    if column.values and all(map(_STEP_LABEL.fullmatch, column.values)):
        return True
    if not column.numbers or not (routes := steps_by_job(jobs, column)):
        return False
    first = min(column.numbers)
    step = first or min(filter(None, column.numbers), default=1)
    return step in (1, 5, 10, 100) and all(
        number == first + at * step
        for route in routes
        for at, (number,) in enumerate(sorted({each[:1] for each in route}))
    )


def rises(jobs: list[str], column: Column) -> bool:
    """Whether its numbers never fall within a job, or run through all jobs without a gap."""
    routes, numbers = steps_by_job(jobs, column), column.numbers
    is_run = numbers and max(numbers) - min(numbers) < len(numbers)
    if routes and is_run and not varies_within(column.cells, jobs):
        return True
    pairs = [pair for route in routes for pair in pairwise(route)]
    return all(a <= b for a, b in pairs) if pairs else bool(routes) and len(column.values) == 1


def counts_rows(column: Column) -> bool:
    """As the index that pandas writes."""
    first, count = column.numbers[0] if column.numbers else 2, len(column.cells)
    is_run = first < 2 and column.numbers == [*range(first, first + count)]
    return is_run and (count > 5 or column.index == 0)


def is_grouped(cells: list[str]) -> bool:
    """Whether the rows with one value stand together."""
    runs = [value for value, _ in groupby(filled_down(cells))]
    return len(runs) == len(set(runs))
