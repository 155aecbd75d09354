"""Classic job shops, where each operation has one machine: OR-Library's and Taillard's layouts."""

from htga_ray.errors import at_line
from htga_ray.files.formats.number_lines import Line, Machines, Options, numerals_of
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.problem.instance import Instance

_TAILLARD_CAPTIONS = {"times", "processing times", "machines"}


def read_orlib(lines: list[Line], *, any_route: bool) -> Instance:
    """A line of machine and duration pairs for each job.

    Almost any even run of numbers fits that, so unless `any_route` is set, each job must visit
    each machine once.
    """
    header, *body = lines
    num_jobs, machines = _sizes(header, allowed=(2,))
    _require_lines(header, body, num_jobs)
    numerals = numerals_of(body)
    jobs = []
    for line in body:
        length = len(line.words) - 2 * (line.words[-2:] == ["-1", "-1"])
        if length % 2 or not length:
            raise at_line(line.number, "a job must be pairs of a machine and a duration")
        route: list[Options] = [
            {machines.read(line, at): numerals.duration(line.words[at + 1], line.number)}
            for at in range(0, length, 2)
        ]
        if not any_route:
            _require_tour(line, route, machines, "; if that is meant, set the format to orlib")
        jobs.append(route)
    return Instance.from_lists(jobs, machines=machines.labels)


def read_taillard(lines: list[Line]) -> Instance:
    """A matrix of durations, then one of machines. The header may add seeds and bounds."""
    header, *body = (line for line in lines if not is_caption(line))
    num_jobs, machines = _sizes(header, allowed=(2, 4, 6))
    _require_lines(header, body, 2 * num_jobs)
    for line in body:
        if len(line.words) != machines.declared:
            raise at_line(
                line.number, f"{len(line.words)} numbers, where {machines.declared} are expected"
            )
    numerals = numerals_of(body)
    matrices = [body[:num_jobs], body[num_jobs:]]
    if is_caption(lines[1]) and lines[1].words[0].casefold().startswith("machines"):
        matrices.reverse()
    jobs = []
    for times, line in zip(*matrices, strict=True):
        route: list[Options] = [
            {machines.read(line, at): numerals.duration(word, times.number)}
            for at, word in enumerate(times.words)
        ]
        _require_tour(line, route, machines)
        jobs.append(route)
    return Instance.from_lists(jobs, machines=machines.labels)


def is_caption(line: Line) -> bool:
    return " ".join(line.words[:3]).casefold().strip(" :") in _TAILLARD_CAPTIONS


def _sizes(header: Line, allowed: tuple[int, ...]) -> tuple[int, Machines]:
    if len(header.words) not in allowed or not all(map(is_numeral, header.words)):
        raise at_line(header.number, "the header must hold the numbers of jobs and of machines")
    return header.size(0, "jobs"), Machines(header.size(1, "machines"))


def _require_lines(header: Line, body: list[Line], expected: int) -> None:
    if len(body) > expected:
        raise at_line(
            body[expected].number,
            "more data follows the last job; a file must hold one instance, with no setup times",
        )
    if len(body) < expected:
        last = body[-1] if body else header
        raise at_line(last.number, f"the file ends after {len(body)} of {expected} lines of jobs")


def _require_tour(line: Line, route: list[Options], machines: Machines, hint: str = "") -> None:
    visited = {machine for options in route for machine in options}
    if not len(route) == len(visited) == machines.declared:
        raise at_line(
            line.number,
            f"the job does not visit each of the {machines.declared} machines once{hint}",
        )
