"""The standard layout: a header, then for each job its operations and their options.

Fattahi's files with setups go on with a matrix for each machine, from each operation to each.
"""

from collections.abc import Iterable
from itertools import accumulate, chain, islice, pairwise
from typing import Any

import numpy as np

from htga_ray.errors import InputError, at_line
from htga_ray.files.formats.number_lines import Cursor, Line, Machines, Options, numerals_of
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT
from htga_ray.problem.model import Model
from htga_ray.problem.validation import packed


def read_standard(lines: list[Line], source: str) -> Instance:
    header, *body = lines
    if len(header.words) not in (2, 3):
        raise at_line(
            header.number,
            "the header must hold jobs, machines and at most one more number, "
            f"not {len(header.words)} numbers",
        )
    # The third number, machines per operation, is often wrong in published files.
    num_jobs, machines = header.size(0, "jobs"), Machines(header.size(1, "machines"))
    if not body:
        raise at_line(header.number, "no jobs follow the header")
    body, matrices = _split_off_setups(body, num_jobs, machines.declared)
    if not matrices and (plain := _plain_instance(body, num_jobs, machines.declared)):
        return plain
    cursor = Cursor(body, machines)
    # Holding each job to its line keeps two errors from cancelling out.
    if len(body) == num_jobs:
        jobs = [_job_on_line(cursor, line, job) for job, line in enumerate(body, 1)]
    else:
        jobs = _wrapped_jobs(cursor, num_jobs)
    if matrices:
        instance = _with_setups(jobs, machines.labels, matrices)
    else:
        instance = Instance.from_lists(jobs, machines=machines.labels)
    cursor.warn_of_repeats(source)
    return instance


def standard_text(instance: Instance) -> str:
    """The instance in the standard layout, with machines from 1. Names are lost."""
    flexibility = round(instance.num_options / instance.num_operations, 2)
    lines = [f"{instance.num_jobs} {instance.num_machines} {flexibility:g}"]
    pairs = zip(
        (instance.option_machine + 1).tolist(), instance.option_duration.tolist(), strict=True
    )
    options = [f"{machine} {instance.format_time(ticks)}" for machine, ticks in pairs]
    spans = pairwise(instance.first_option.tolist())
    operations = [f"  {stop - first} {' '.join(options[first:stop])}" for first, stop in spans]
    for first, stop in pairwise(instance.first_operation.tolist()):
        lines.append(f"{stop - first}{''.join(operations[first:stop])}")
    return "\n".join(lines) + "\n"


def could_be_standard(body: list[Line], machines: int) -> bool:
    """Whether the lines may be this layout, cut short or with some jobs damaged."""
    sound = sum(_whole_jobs(line.words, machines) == (1, True) for line in body)
    return sound >= len(body) // 2 or opens_as_standard(body, machines)


def opens_as_standard(body: list[Line], machines: int, words: int | None = None) -> bool:
    """Whether nothing contradicts this layout, in so many words or in all."""
    stream = chain.from_iterable(line.words for line in body)
    return _whole_jobs(islice(stream, words), machines) is not None


def _whole_jobs(words: Iterable[str], machines: int) -> tuple[int, bool] | None:
    """How many jobs the words hold and whether they end with one, or None if they are no jobs."""
    numbers = (int(word) if word.isdecimal() and len(word) < 10 else -1 for word in words)
    jobs = 0
    for length in numbers:
        if length < 1:
            return None
        for _ in range(length):
            if (choices := next(numbers, None)) is None:
                return jobs, False
            if not 1 <= choices <= machines:
                return None
            options = list(islice(numbers, 2 * choices))
            if not all(0 <= machine <= machines for machine in options[::2]):
                return None
            if len(options) < 2 * choices:
                return jobs, False
        jobs += 1
    return jobs, True


def _plain_instance(body: list[Line], jobs: int, machines: int) -> Instance | None:
    """At once, if each job has a line of whole numbers and nothing is amiss.

    All else takes the `Cursor`, which is far slower and can name a fault.
    """
    words = [*chain.from_iterable(line.words for line in body)]
    value = {word: int(word) if word.isdecimal() and len(word) < 16 else -1 for word in set(words)}
    if len(body) != jobs or min(value.values()) < 0:
        return None
    numbers = [*map(value.__getitem__, words)]
    counts: list[int] = []  # The places of the numbers of options.
    lengths, place = [], 0
    for stop in accumulate(len(line.words) for line in body):
        first, length, place = len(counts), numbers[place], place + 1
        while place < stop:
            counts.append(place)
            place += 1 + 2 * numbers[place]
        if place != stop or not 0 < length == len(counts) - first:
            return None
        lengths.append(length)
    stream, first_counts = np.array(numbers), np.array(counts)[np.cumsum(lengths) - lengths]
    machine, duration = np.delete(stream, np.append(counts, first_counts - 1)).reshape(-1, 2).T
    lowest, choices = int(machine.min(initial=1)), stream[counts]
    is_within = len(counts) <= MAX_COUNT["operations"] and len(machine) <= MAX_COUNT["options"]
    if not (is_within and choices.all() and machine.max() < lowest + machines):
        return None
    try:
        arrays = packed(lengths, choices, machine - lowest, duration.tolist())
    except InputError:
        return None
    return Instance(
        "instance",
        job_labels=tuple(map(str, range(1, jobs + 1))),
        machine_labels=tuple(map(str, range(lowest, lowest + machines))),
        **arrays,
    )


def _split_off_setups(body: list[Line], jobs: int, machines: int) -> tuple[list[Line], list[Line]]:
    """Only if each job has one line, and the rest has exactly the shape of the matrices."""
    counts = [line.words[0] for line in body[:jobs]]
    size = sum(int(word) if word.isdecimal() and len(word) < 9 else 0 for word in counts)
    rest = body[jobs:]
    fits = len(rest) == machines * size and all(len(line.words) == size for line in rest)
    return (body[:jobs], rest) if fits else (body, [])


def _with_setups(jobs: list[Any], machines: range, matrices: list[Line]) -> Instance:
    model, numerals = Model(), numerals_of(matrices)
    families = [f"O{number}" for number in range(1, len(matrices[0].words) + 1)]
    rows, own = iter(matrices), iter(families)
    for machine in machines:
        times: dict[Any, Any] = {
            (previous, family): numerals.duration(word, line.number)
            for previous, line in zip(families, rows, strict=False)
            for family, word in zip(families, line.words, strict=True)
        }
        model.add_setups(model.add_machine(str(machine)), times)
    for number, route in enumerate(jobs, 1):
        job = model.add_job(str(number))
        for options in route:
            model.add_operation(job, options, family=next(own))
    return model.instance()


def _job(cursor: Cursor, job: int) -> list[Options]:
    steps = range(1, cursor.count("operations", f"job {job}") + 1)
    return [cursor.operation(f"job {job} operation {step}") for step in steps]


def _job_on_line(cursor: Cursor, line: Line, job: int) -> list[Options]:
    cursor.restart([line])
    route = _job(cursor, job)
    if cursor.left_on_line:
        raise _overlong(cursor, job, len(route))
    return route


def _wrapped_jobs(cursor: Cursor, num_jobs: int) -> list[list[Options]]:
    jobs = []
    # If the numbers do not add up, the first job to end in mid-line is the likely cause.
    suspect: InputError | None = None
    try:
        for job in range(1, num_jobs + 1):
            jobs.append(_job(cursor, job))
            if cursor.left_on_line and suspect is None:
                suspect = _overlong(cursor, job, len(jobs[-1]))
    except InputError as error:
        raise suspect or InputError(f"{error} (the header declares {num_jobs} jobs)") from None
    extra = cursor.next_line()
    if suspect and (extra or cursor.left_on_line):
        raise suspect
    if extra:
        raise at_line(
            extra.number,
            f"more data follows the {num_jobs} jobs that the header declares; setup times need a "
            "full matrix for each machine, and other constraints need a shop file",
        )
    return jobs


def _overlong(cursor: Cursor, job: int, declared: int) -> InputError:
    return at_line(
        cursor.line.number,
        f"job {job} declares {declared} operations, but {cursor.left_on_line} more numbers "
        "follow them",
    )
