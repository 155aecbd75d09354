"""OR-Library's layout of job shops, and the checks that it shares with Taillard's."""

from htga_ray.errors import at_line
from htga_ray.files.formats.number_lines import Line, LookalikeError, Machines, Options, numerals_of
from htga_ray.files.formats.standard import could_be_standard
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.problem.instance import Instance

Route = list[Options]

_PAIRS = "pairs of a machine and a duration"


def read_orlib(lines: list[Line], *, chosen: bool) -> Instance:
    """A line of machine and duration pairs for each job, which any number of -1 may end."""
    header, *body = lines
    num_jobs, declared = shop_sizes(header, body, allowed=(2,))
    if len(body) > num_jobs:
        raise at_line(
            body[num_jobs].number,
            "more data follows the last job; a file must hold one instance, with no setup times",
        )
    if len(body) < num_jobs:
        raise at_line(
            body[-1].number, f"the file ends after {len(body)} of {num_jobs} lines of jobs"
        )
    machines, numerals = Machines(declared), numerals_of(body)
    jobs: list[Route] = []
    for line in body:
        length = len(line.words)
        while length and line.words[length - 1] == "-1":
            length -= 1
        if length % 2 or not length:
            raise at_line(line.number, f"a job must be {_PAIRS}")
        jobs.append(
            [
                {machines.read(line, at): numerals.duration(line.words[at + 1], line.number)}
                for at in range(0, length, 2)
            ]
        )
    if not (chosen or all(is_tour(route, declared) for route in jobs)):
        _refuse_lookalikes(body, jobs, declared)
    return Instance.from_lists(jobs, machines=machines.labels)


def shop_sizes(header: Line, body: list[Line], allowed: tuple[int, ...]) -> tuple[int, int]:
    if len(header.words) not in allowed or not all(map(is_numeral, header.words)):
        raise at_line(header.number, "the header must hold the numbers of jobs and of machines")
    if not body:
        raise at_line(header.number, "no jobs follow the header")
    return header.size(0, "jobs"), header.size(1, "machines")


def is_tour(route: Route, machines: int) -> bool:
    """Whether a job visits each machine once, as in the classic instances."""
    return len(route) == machines == len({machine for options in route for machine in options})


def refuse_lone_exception(lines: list[Line], jobs: list[Route], machines: int, format: str) -> None:
    """Among several tours, a single job of another kind is more likely a slip than meant."""
    odd = [line for line, route in zip(lines, jobs, strict=True) if not is_tour(route, machines)]
    if len(odd) == 1 and len(jobs) >= 5:
        cause = f"only this job does not visit each of the {machines} machines once"
        raise LookalikeError(format, "no mistake", f"line {odd[0].number}: {cause}")


def _refuse_lookalikes(body: list[Line], jobs: list[Route], machines: int) -> None:
    """Almost any even run of small numbers can be read as pairs, damaged files included."""
    ended = [line.words[-1] == "-1" for line in body]
    if all(ended):
        return
    if not any(ended) and could_be_standard(body, machines):
        raise LookalikeError("orlib", _PAIRS)
    *others, last = jobs
    is_padded = len({len(line.words) for line in body}) == 1
    after_tours = len(last) < machines and all(is_tour(route, machines) for route in others)
    if not (is_padded or ended[-1]) and (all(ended[:-1]) or after_tours):
        cause = "the last job ends sooner than the others, as if the file were cut short"
        raise LookalikeError("orlib", "the whole job", f"line {body[-1].number}: {cause}")
    refuse_lone_exception(body, jobs, machines, "orlib")
    if is_padded and not any(ended):
        if zeros := [line for line in body if line.words[-2:] == ["0", "0"]]:
            cause = "0 0 could be padding, which must be written -1 -1"
            raise LookalikeError(
                "orlib", "operations that take no time", f"line {zeros[0].number}: {cause}"
            )
        times = (time for route in jobs for options in route for time in options.values())
        if len(body[0].words) == machines and max(times) <= machines:
            raise LookalikeError("orlib", _PAIRS)  # Or one of Taillard's two matrices.
