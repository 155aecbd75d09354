"""Taillard's layout: a job shop as a matrix of durations and a matrix of machines."""

from typing import Any

from htga_ray.errors import InputError, at_line, quote, warn
from htga_ray.files.formats.captions import (
    JOB_VALUES,
    Section,
    require_kind,
    require_rows,
    sections,
)
from htga_ray.files.formats.job_shop import Route, is_tour, refuse_lone_exception, shop_sizes
from htga_ray.files.formats.number_lines import Line, LookalikeError, Machines, numerals_of
from htga_ray.files.formats.standard import could_be_standard
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.problem.instance import Instance
from htga_ray.problem.model import Model
from htga_ray.problem.ticks import Exact

MACHINES_FIRST = "taillard-machines-first"

_ABSENT = {"-1", "-1.0", "-"}
_PADDING = {*_ABSENT, "0", "0.0"}


class _Reading:
    """The routes, if one matrix holds the durations and the other the machines."""

    def __init__(self, times: list[Line], machines: list[Line], declared: int) -> None:
        self.lines = machines
        rows = list(zip(times, machines, strict=True))
        for one, other in rows:
            if len(one.words) != len(other.words):
                raise at_line(
                    max(one.number, other.number),
                    f"the job has {len(one.words)} durations, but {len(other.words)} machines",
                )
        # A closing 0 in both matrices is padding, unless it completes each job's tour.
        self.zeros_pad = (
            len({len(line.words) for line in times}) == 1
            and not any(line.words[-1] in _ABSENT for line in (*times, *machines))
            and not all(_lists_all_from_0(line, declared) for line in machines)
        )
        self.machines, numerals = Machines(declared), numerals_of(times)
        self.routes = [self._route(one, other, numerals) for one, other in rows]
        self.all_tours = all(is_tour(route, declared) for route in self.routes)

    def _route(self, times: Line, machines: Line, numerals: Numerals) -> Route:
        length = len(times.words)
        while length and self._is_padding(times.words[length - 1], machines.words[length - 1]):
            length -= 1
        if not length:
            raise at_line(times.number, "the job has no operation")
        return [
            {self.machines.read(machines, at): numerals.duration(times.words[at], times.number)}
            for at in range(length)
        ]

    def _is_padding(self, *words: str) -> bool:
        return _PADDING.issuperset(words) and (self.zeros_pad or not _ABSENT.isdisjoint(words))

    def warn_of_zeros(self, source: str) -> None:
        """Where there is a machine 0, they could also be operations that take no time."""
        if self.zeros_pad and 0 in self.machines.seen:
            for line, route in zip(self.lines, self.routes, strict=True):
                if len(route) < len(line.words):
                    warn(f"{source}, line {line.number}: machine 0 for a time of 0 is padding")
                    return


def read_taillard(lines: list[Line], source: str, *, format: str | None) -> Instance:
    """Durations and machines, a row for each job, and perhaps due dates, releases and weights.

    The header may add seeds and bounds. `format` settles the order if nothing in the file does.
    """
    header, *body = lines
    num_jobs, declared = shop_sizes(header, body, allowed=(2, 4, 6))
    matrices, values = _parts(body, num_jobs)
    first, second = matrices
    stated = _stated_order(first, second)
    readings, errors = {}, []
    for name, (times, machines) in {"taillard": matrices, MACHINES_FIRST: matrices[::-1]}.items():
        try:
            if stated in (None, name):
                readings[name] = _Reading(times.lines, machines.lines, declared)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[-1 if _digits(first) < _digits(second) else 0]
    name = _choice(readings, header, format)
    reading = readings[name]
    if not (format or reading.all_tours):
        refuse_lone_exception(reading.lines, reading.routes, declared, name)
        if not stated and len(header.words) == 2 and could_be_standard(body, declared):
            raise LookalikeError(name, "two matrices, of durations and of machines")
    reading.warn_of_zeros(source)
    return _instance(reading, values)


def _parts(body: list[Line], num_jobs: int) -> tuple[list[Section], dict[str, list[Exact]]]:
    """The two matrices, and the jobs' values by their kind."""
    matrices: list[Section] = []
    values: dict[str, list[Exact]] = {}
    for section in sections(body):
        if section.kind in JOB_VALUES:
            if section.kind in values:
                raise at_line(section.number, f"{quote(section.caption)} occurs twice")
            values[section.kind] = _job_values(section, num_jobs)
            continue
        # A comment inside a matrix is a remark on a row.
        is_inside = section.is_comment and matrices and len(matrices[-1].lines) < num_jobs
        if not is_inside:
            require_kind(section, ("times", "machines", "either") if len(matrices) < 2 else ())
            matrices.append(section._replace(lines=[]))
        for line in section.lines:
            if len(matrices[-1].lines) == num_jobs:
                matrices.append(Section(line.number, "", None, True, []))
            matrices[-1].lines.append(line)
        if len(matrices) > 2:
            raise at_line(
                matrices[2].number,
                "more data follows the two matrices; a file must hold one instance, and due "
                "dates, release dates and weights need a caption that says so",
            )
    for matrix in matrices:
        require_rows(matrix, num_jobs)
    if len(matrices) < 2:
        raise at_line(
            body[-1].number,
            f"the file ends after {len(matrices)} of 2 matrices, of durations and of machines",
        )
    return matrices, values


def _job_values(section: Section, num_jobs: int) -> list[Exact]:
    count = sum(len(line.words) for line in section.lines)
    if count != num_jobs:
        raise at_line(
            section.number, f"{quote(section.caption)} has {count} numbers for {num_jobs} jobs"
        )
    numerals = numerals_of(section.lines)
    return [numerals.number(word, line.number) for line in section.lines for word in line.words]


def _stated_order(first: Section, second: Section) -> str | None:
    if first.kind == second.kind and first.kind in ("times", "machines"):
        if first.is_comment or second.is_comment:
            return None
        raise at_line(second.number, f"a second matrix of {first.kind}")
    if first.kind == "times" or second.kind == "machines":
        return "taillard"
    return MACHINES_FIRST if first.kind == "machines" or second.kind == "times" else None


def _choice(readings: dict[str, _Reading], header: Line, format: str | None) -> str:
    one, other = next(iter(readings)), next(reversed(readings))
    if format in readings:
        return format
    if len(header.words) > 2 or readings[one].routes == readings[other].routes:
        return one
    # Only in the tiniest of files are all rows of durations permutations by chance.
    tours = [name for name, reading in readings.items() if reading.all_tours]
    if len(tours) == 1 and header.size(0, "jobs") * (header.size(1, "machines") - 1) >= 4:
        return tours[0]
    raise LookalikeError(
        "taillard",
        "durations and then machines",
        f"line {header.number}: either matrix could hold the machines; if the first does, set the "
        f"format to {MACHINES_FIRST}",
    )


def _lists_all_from_0(line: Line, machines: int) -> bool:
    return len(line.words) == machines and (
        {word.removesuffix(".0") for word in line.words} == set(map(str, range(machines)))
    )


def _digits(matrix: Section) -> int:
    """In a damaged file, the matrix with fewer is likely that of the machines."""
    return sum(len(word) for line in matrix.lines for word in line.words)


def _instance(reading: _Reading, values: dict[str, Any]) -> Instance:
    if not values:
        return Instance.from_lists(reading.routes, machines=reading.machines.labels)
    model = Model()
    for machine in reading.machines.labels:
        model.add_machine(str(machine))
    routes: list[Any] = reading.routes
    for index, route in enumerate(routes):
        job = model.add_job(str(index + 1), **{kind: row[index] for kind, row in values.items()})
        for options in route:
            model.add_operation(job, options)
    return model.instance()
