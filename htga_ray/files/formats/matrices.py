"""The layouts with a matrix of durations: Taillard's job shops and flow shops, and Naderi's."""

from itertools import islice
from typing import Any, NamedTuple

from htga_ray.errors import InputError, at_line, quote
from htga_ray.files.formats.captions import JOB_VALUES, Section, require_kind, sections
from htga_ray.files.formats.job_shop import Route, doubt_lone_exception, is_tour
from htga_ray.files.formats.number_lines import Line, Machines, Numbers
from htga_ray.files.formats.standard import could_be_standard
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model

MACHINES_FIRST = "taillard-machines-first"

_ABSENT = {"-1", "-1.0", "-"}
_PADDING = {*_ABSENT, "0", "0.0"}


class _Routes(NamedTuple):
    jobs: list[Route]
    rows: list[Line]  # of the machines
    machines: Machines
    all_tours: bool
    zeros_pad: bool


def read_flow_shop(file: Numbers) -> Instance:
    """A row of durations for each machine. The header may add a seed and bounds."""
    num_jobs, machines = file.sizes(2, 5)
    times, *others = sections(file.body)
    require_kind(times, ("times",))
    file.require_rows(times.lines, machines, "machines")
    if others:
        raise at_line(others[0].number, "more data follows the last machine")
    jobs = zip(*(file.durations(line, num_jobs, "jobs") for line in times.lines), strict=True)
    # A square matrix may have a row for each job, or be the first half of a job shop.
    if not (len(file.header.words) == 5 or (times.kind and num_jobs != machines)):
        file.doubt("a flow shop with a row for each machine")
    file.warnings.append(
        "read as a flow shop in which jobs may overtake each other; published bounds usually hold "
        "for one order of jobs on all machines"
    )
    return Instance.from_lists([[dict([step]) for step in enumerate(job, 1)] for job in jobs])


def read_naderi(file: Numbers) -> Instance:
    """Jobs; machines; each job's number of operations; a row of durations for each operation."""
    if has_own_lines := len(file.header.words) == 1 and bool(file.body):
        file.header = file.header._replace(words=file.header.words + file.body.pop(0).words)
    (num_jobs, machines), (counts, *rows) = file.sizes(2), file.body
    if len(counts.words) != num_jobs:
        raise counts.error(f"{len(counts.words)} numbers of operations for {num_jobs} jobs")
    lengths = [counts.whole(job, "a number of operations", least=1) for job in range(num_jobs)]
    require_within_limit("operations", sum(lengths), counts.number)
    file.require_rows(rows, sum(lengths), "operations")
    operations = []
    for row in rows:
        times = enumerate(file.durations(row, machines, "machines"), 1)
        operations.append({machine: time for machine, time in times if time})
        if not operations[-1]:
            raise row.error("no machine can run the operation, since all durations are 0")
    if not has_own_lines:
        file.doubt("each job's number of operations and then a row for each operation")
    rest = iter(operations)
    jobs = [[*islice(rest, length)] for length in lengths]
    return Instance.from_lists(jobs, machines=range(1, machines + 1))


def read_taillard(file: Numbers) -> Instance:
    """Durations and machines, a row for each job, and perhaps due dates, releases and weights.

    The header may add seeds and bounds. A chosen layout settles the order if nothing else does.
    """
    num_jobs, declared = file.sizes(2, 4, 6)
    (first, second), values = _parts(file, num_jobs)
    stated, readings, errors = _stated_order(first, second), {}, dict[int, InputError]()
    for name, (times, on) in {"taillard": (first, second), MACHINES_FIRST: (second, first)}.items():
        try:
            if stated in (None, name):
                readings[name] = _routes(file, times.lines, on.lines, declared)
        except InputError as error:
            # In a damaged file, the matrix with fewer digits is likely that of the machines.
            errors.setdefault(sum(len(word) for line in on.lines for word in line.words), error)
    if not readings:
        raise errors[min(errors)]
    file.layout = _choice(file, readings, is_tiny=num_jobs * (declared - 1) < 4)
    jobs, rows, machines, all_tours, zeros_pad = readings[file.layout]
    if not all_tours:
        doubt_lone_exception(file, rows, jobs, declared)
        if not stated and len(file.header.words) == 2 and could_be_standard(file.body, declared):
            file.doubt("two matrices, of durations and of machines")
    padded = [row for row, route in zip(rows, jobs, strict=True) if len(route) < len(row.words)]
    if padded and zeros_pad and 0 in machines.seen:  # They could be operations that take no time.
        file.warnings.append(str(padded[0].error("machine 0 for a time of 0 is padding")))
    if len(file.header.words) == 6 and first.caption == "processing times":
        file.warnings.append("read as a job shop, though Taillard's open shops look the same")
    if not values:
        return Instance.from_lists(jobs, machines=machines.labels)
    model = Model()
    for machine in machines.labels:
        model.add_machine(str(machine))
    for index, route in enumerate(list[Any](jobs)):
        job = model.add_job(str(index + 1), **{kind: row[index] for kind, row in values.items()})
        for options in route:
            model.add_operation(job, options)
    return model.instance()


def _parts(file: Numbers, num_jobs: int) -> tuple[list[Section], dict[str, list[Any]]]:
    """The two matrices, and the jobs' values by their kind."""
    matrices: list[Section] = []
    values: dict[str, list[Any]] = {}
    for section in sections(file.body):
        if section.kind in JOB_VALUES:
            own = [file.numerals.number(w, row.number) for row in section.lines for w in row.words]
            if section.kind in values or len(own) != num_jobs:
                count = f"has {len(own)} numbers for {num_jobs} jobs"
                cause = "occurs twice" if section.kind in values else count
                raise at_line(section.number, f"{quote(section.caption)} {cause}")
            values[section.kind] = own
            continue
        # A comment inside a matrix is a remark on a row.
        if not (section.is_comment and matrices and len(matrices[-1].lines) < num_jobs):
            require_kind(section, ("times", "machines", "either") if len(matrices) < 2 else ())
            matrices.append(section._replace(lines=[]))
        for line in section.lines:
            if len(matrices[-1].lines) == num_jobs:
                matrices.append(Section(line.number, "", None, True, []))
            matrices[-1].lines.append(line)
        if len(matrices) > 2:
            raise at_line(
                matrices[2].number,
                "more data follows the two matrices; due dates, release dates and weights need a "
                "caption that says so",
            )
    for matrix in matrices:
        file.require_rows(matrix.lines, num_jobs, "jobs for each matrix")
    if len(matrices) < 2:
        raise file.body[-1].error(
            f"the file ends after {len(matrices)} of 2 matrices, of durations and of machines, so "
            "it is cut short or has no routes, like an open shop or a solution"
        )
    return matrices, values


def _stated_order(first: Section, second: Section) -> str | None:
    if first.kind == second.kind and first.kind in ("times", "machines"):
        if first.is_comment or second.is_comment:
            return None
        raise at_line(second.number, f"a second matrix of {first.kind}")
    if first.kind == "times" or second.kind == "machines":
        return "taillard"
    return MACHINES_FIRST if first.kind == "machines" or second.kind == "times" else None


def _routes(file: Numbers, times: list[Line], rows: list[Line], declared: int) -> _Routes:
    """If one matrix holds the durations and the other the machines."""
    machines, jobs, from_0 = Machines(declared), [], sorted(map(str, range(declared)))
    # A closing 0 in both matrices is padding, unless it completes each job's tour.
    zeros_pad = (
        len({len(line.words) for line in times}) == 1
        and not any(line.words[-1] in _ABSENT for line in (*times, *rows))
        and any(sorted(word.removesuffix(".0") for word in row.words) != from_0 for row in rows)
    )
    for own, on in zip(times, rows, strict=True):
        if (length := len(own.words)) != len(on.words):
            cause = f"the job has {length} durations, but {len(on.words)} machines"
            raise max(own, on).error(cause)
        while length and (last := {own.words[length - 1], on.words[length - 1]}) <= _PADDING:
            if not (zeros_pad or last & _ABSENT):
                break
            length -= 1
        if not length:
            raise own.error("the job has no operation")
        jobs.append([{machines.read(on, at): file.duration(own, at)} for at in range(length)])
    return _Routes(jobs, rows, machines, all(is_tour(job, declared) for job in jobs), zeros_pad)


def _choice(file: Numbers, readings: dict[str, _Routes], is_tiny: bool) -> str:
    one, other = next(iter(readings)), next(reversed(readings))
    if len(file.header.words) == 2 and readings[one].jobs != readings[other].jobs:
        # Only in the tiniest of files are all rows of durations permutations by chance.
        tours = [name for name, reading in readings.items() if reading.all_tours]
        if len(tours) != 1 or is_tiny:
            cause = "either matrix could hold the machines; if the first does, set the format to"
            file.doubt("durations and then machines", file.header, f"{cause} {MACHINES_FIRST}")
        one = tours[0] if tours else one
    return file.layout if file.chosen and file.layout in readings else one
