"""The standard layout: a header, then for each job its operations and their options.

Fattahi's files with setups go on with a matrix for each machine, from each operation to each.
"""

from collections.abc import Iterable
from itertools import chain, islice, pairwise, product
from typing import Any

import numpy as np

from htga_ray.errors import InputError
from htga_ray.files.formats.number_lines import Line, Machines, Numbers, Options, count_in
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits, require_within_limit
from htga_ray.problem.model import Model
from htga_ray.problem.validation import packed


class Cursor:
    """Steps through operations that may be wrapped over lines."""

    def __init__(self, file: Numbers, machines: int) -> None:
        self.machines, self._file = Machines(machines), file
        self._totals = {"operations": 0, "options": 0}

    def start(self, lines: list[Line]) -> None:
        self.rest, self.line, self._position = iter(lines[1:]), lines[0], 0

    @property
    def left_on_line(self) -> int:
        return len(self.line.words) - self._position

    def jobs(self, body: list[Line], count: int) -> list[list[Options]]:
        jobs: list[list[Options]] = []
        # Holding each job to its line keeps two errors from cancelling out.
        is_wrapped = len(body) != count
        # If the numbers do not add up, the first job to end in mid-line is the likely cause.
        suspect: InputError | None = None
        self.start(body)
        for job in range(1, count + 1):
            if not is_wrapped:
                self.start(body[job - 1 : job])
            try:
                jobs.append(self.job(job))
            except InputError as error:
                raise suspect or error from None
            if (left := self.left_on_line) and not suspect:
                cause = f"declares {len(jobs[-1])} operations, but {left} more numbers follow them"
                suspect = self.line.error(f"job {job} {cause}")
                if not is_wrapped:
                    raise suspect
        extra = next(self.rest, None)
        if suspect and (extra or self.left_on_line):
            raise suspect
        if extra:
            raise extra.error(
                f"more data follows the {count} jobs that the header declares; setup times need a "
                "full matrix for each machine, and other constraints need a shop file"
            )
        return jobs

    def job(self, job: int) -> list[Options]:
        steps = range(1, self._count("operations", f"job {job}") + 1)
        return [self.operation(f"job {job} operation {step}") for step in steps]

    def operation(self, owner: str) -> Options:
        """A count of machines, then a machine and a duration for each."""
        options: Options = {}
        for _ in range(self._count("options", owner)):
            machine = self.machines.read(*self._next(owner))
            duration = self._duration(owner)
            if machine in options and not self._file.warnings:
                repeat = self.line.error("an operation lists the same option twice")
                self._file.warnings.append(str(repeat))
            if options.setdefault(machine, duration) != duration:
                raise self.line.error(f"{owner} lists machine {machine} with two durations")
        return options

    def _duration(self, owner: str) -> Any:
        """What follows a machine's number."""
        return self._file.duration(*self._next(owner))

    def _count(self, kind: str, owner: str) -> int:
        """A number of operations or of options, whose running total stays within the limits."""
        line, position = self._next(owner)
        count = line.whole(position, f"the number of {kind} of {owner}", least=1)
        self._totals[kind] += count
        require_within_limit(kind, self._totals[kind], line.number)
        return count

    def _next(self, owner: str) -> tuple[Line, int]:
        if self._position == len(self.line.words):
            if (line := next(self.rest, None)) is None:
                raise self.line.error(f"the numbers run out in {owner}")
            self.line, self._position = line, 0
        self._position += 1
        return self.line, self._position - 1


def read_standard(file: Numbers) -> Instance:
    # The third number, machines per operation, is often wrong in published files.
    num_jobs, machines = file.sizes(2, 3)
    body, setups = file.body[:num_jobs], file.body[num_jobs:]
    size = sum(max(0, count_in(line.words[0])) for line in body)
    if len(setups) != machines * size or any(len(line.words) != size for line in setups):
        body, setups = file.body, []
    if not setups and (plain := _plain_instance(body, num_jobs, machines)):
        return plain
    cursor = Cursor(file, machines)
    jobs: list[Any] = cursor.jobs(body, num_jobs)
    if not setups:
        return Instance.from_lists(jobs, machines=cursor.machines.labels)
    model, families = Model(), [f"O{number}" for number in range(1, size + 1)]
    rows, own = (file.durations(line, size, "operations") for line in setups), iter(families)
    for machine in cursor.machines.labels:
        times: Any = zip(product(families, families), chain(*islice(rows, size)), strict=True)
        model.add_setups(model.add_machine(str(machine)), dict(times))
    for number, route in enumerate(jobs, 1):
        job = model.add_job(str(number))
        for options in route:
            model.add_operation(job, options, family=next(own))
    return model.instance()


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
    sound = sum(whole_jobs(line.words, machines) == 1 for line in body)
    return sound >= len(body) // 2 or opens_as_standard(body, machines)


def opens_as_standard(body: list[Line], machines: int, words: int | None = None) -> bool:
    """Whether nothing contradicts this layout, in so many words or in all."""
    stream = chain.from_iterable(line.words for line in body)
    return whole_jobs(islice(stream, words), machines) is not None


def whole_jobs(words: Iterable[str], machines: int) -> float | None:
    """How many jobs the words hold, with a half for one cut short, or None if they are no jobs.

    It keeps nothing, and raises once it has counted past a limit.
    """
    numbers, jobs, operations, options = map(count_in, words), 0, 0, 0
    for length in numbers:
        if length < 1:
            return None
        for _ in range(length):
            if (choices := next(numbers, None)) is None:
                return jobs + 0.5
            pairs = [*islice(numbers, 2 * choices)] if 1 <= choices <= machines else [-1]
            if pairs and not 0 <= min(pairs[::2]) <= max(pairs[::2]) <= machines:
                return None
            require_counted_within_limits(
                operations := operations + 1, options := options + choices
            )
            if len(pairs) < 2 * choices:
                return jobs + 0.5
        jobs += 1
    return jobs


def _plain_instance(body: list[Line], jobs: int, machines: int) -> Instance | None:
    """At once, if each job has a line of whole numbers and nothing is amiss.

    All else takes the `Cursor`, which is far slower and can name a fault.
    """
    lengths, choices, pairs = list[int](), list[int](), list[int]()
    for line in body:
        numbers, first = map(count_in, line.words), len(choices)
        lengths.append(next(numbers))
        for count in numbers:
            choices.append(count)
            pairs += islice(numbers, 2 * max(count, 0))
        if not 0 < lengths[-1] == len(choices) - first:
            return None
    if len(body) != jobs or min(choices) < 1 or len(pairs) != 2 * sum(choices) or min(pairs) < 0:
        return None
    lowest = min(1, min(used := pairs[::2]))
    is_within = len(choices) <= MAX_COUNT["operations"] and len(used) <= MAX_COUNT["options"]
    if not is_within or max(used) >= lowest + machines:
        return None
    try:
        arrays = packed(lengths, choices, np.array(used) - lowest, pairs[1::2])
    except InputError:
        return None
    return Instance(
        "instance",
        job_labels=tuple(map(str, range(1, jobs + 1))),
        machine_labels=tuple(map(str, range(lowest, lowest + machines))),
        **arrays,
    )
