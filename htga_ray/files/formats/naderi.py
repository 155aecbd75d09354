"""Naderi's layout: jobs; machines; each job's operations; a row of durations for each operation."""

from itertools import islice

from htga_ray.errors import at_line
from htga_ray.files.formats.number_lines import Line, LookalikeError, Options, numerals_of
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit


def read_naderi(lines: list[Line], *, chosen: bool) -> Instance:
    """If the user has `chosen` this format, the jobs and the machines may share a line."""
    start = 2 if len(lines[0].words) == 1 else 1
    header = Line(lines[0].number, [word for line in lines[:start] for word in line.words])
    if len(header.words) != 2 or len(lines) <= start:
        raise at_line(
            header.number,
            "the header must hold the numbers of jobs and of machines, and the jobs must follow it",
        )
    num_jobs, machines = header.size(0, "jobs"), header.size(1, "machines")
    counts, *rows = lines[start:]
    if len(counts.words) != num_jobs:
        raise at_line(
            counts.number, f"{len(counts.words)} numbers of operations for {num_jobs} jobs"
        )
    lengths = [counts.whole(job, "a number of operations", least=1) for job in range(num_jobs)]
    total = sum(lengths)
    require_within_limit("operations", total, counts.number)
    if len(rows) != total:
        raise at_line(
            (rows[total] if len(rows) > total else lines[-1]).number,
            f"line {counts.number} declares {total} operations, but {len(rows)} rows follow it",
        )
    numerals = numerals_of(rows)
    operations = (_options(row, machines, numerals) for row in rows)
    jobs = [list(islice(operations, length)) for length in lengths]
    if start == 1 and not chosen:
        raise LookalikeError(
            "naderi", "each job's number of operations and then a row for each operation"
        )
    return Instance.from_lists(jobs, machines=range(1, machines + 1))


def _options(row: Line, machines: int, numerals: Numerals) -> Options:
    if len(row.words) != machines:
        raise at_line(row.number, f"{len(row.words)} durations for {machines} machines")
    options = {
        machine: duration
        for machine, word in enumerate(row.words, 1)
        if word != "0" and (duration := numerals.duration(word, row.number))
    }
    if not options:
        raise at_line(row.number, "no machine can run the operation, since all durations are 0")
    return options
