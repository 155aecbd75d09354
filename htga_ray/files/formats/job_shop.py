"""OR-Library's layout of job shops, and the checks that it shares with Taillard's."""

from htga_ray.files.formats.number_lines import Line, Machines, Numbers, Options
from htga_ray.files.formats.standard import could_be_standard
from htga_ray.problem.instance import Instance

Route = list[Options]

_PAIRS = "pairs of a machine and a duration"


def read_orlib(file: Numbers) -> Instance:
    """A line of machine and duration pairs for each job, which any number of -1 may end."""
    num_jobs, declared = file.sizes(2)
    file.require_rows(file.body, num_jobs, "jobs")
    machines, jobs = Machines(declared), list[Route]()
    for line in file.body:
        length = len(line.words)
        while length and line.words[length - 1] == "-1":
            length -= 1
        if length % 2 or not length:
            raise line.error(f"a job must be {_PAIRS}")
        places = range(0, length, 2)
        jobs.append([{machines.read(line, at): file.duration(line, at + 1)} for at in places])
    if not (file.chosen or all(is_tour(route, declared) for route in jobs)):
        _doubt_lookalikes(file, jobs, declared)
    return Instance.from_lists(jobs, machines=machines.labels)


def is_tour(route: Route, machines: int) -> bool:
    """Whether a job visits each machine once, as in the classic instances."""
    return len(route) == machines == len({machine for options in route for machine in options})


def doubt_lone_exception(file: Numbers, rows: list[Line], jobs: list[Route], machines: int) -> None:
    """Among several tours, a single job of another kind is more likely a slip than meant."""
    odd = [line for line, route in zip(rows, jobs, strict=True) if not is_tour(route, machines)]
    if len(odd) == 1 and len(jobs) >= 5:
        cause = f"only this job does not visit each of the {machines} machines once"
        file.doubt("no mistake", odd[0], cause)


def _doubt_lookalikes(file: Numbers, jobs: list[Route], machines: int) -> None:
    """Almost any even run of small numbers can be read as pairs, damaged files included."""
    body, (*others, last) = file.body, jobs
    if all(ended := [line.words[-1] == "-1" for line in body]):
        return
    if not any(ended) and could_be_standard(body, machines):
        file.doubt(_PAIRS)
    is_padded = len({len(line.words) for line in body}) == 1
    after_tours = len(last) < machines and all(is_tour(route, machines) for route in others)
    if not (is_padded or ended[-1]) and (all(ended[:-1]) or after_tours):
        cause = "the last job ends sooner than the others, as if the file were cut short"
        file.doubt("the whole job", body[-1], cause)
    doubt_lone_exception(file, body, jobs, machines)
    if is_padded and not any(ended):
        if zeros := [line for line in body if line.words[-2:] == ["0", "0"]]:
            cause = "0 0 could be padding, which must be written -1 -1"
            file.doubt("operations that take no time", zeros[0], cause)
        times = (time for route in jobs for options in route for time in options.values())
        if len(body[0].words) == machines and max(times) <= machines:
            file.doubt(_PAIRS)  # Or one of Taillard's two matrices.
