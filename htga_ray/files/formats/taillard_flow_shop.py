"""Taillard's flow shops: one matrix of durations."""

from htga_ray.errors import at_line, warn
from htga_ray.files.formats.captions import require_kind, require_rows, sections
from htga_ray.files.formats.job_shop import shop_sizes
from htga_ray.files.formats.number_lines import Line, LookalikeError, numerals_of
from htga_ray.problem.instance import Instance


def read_flow_shop(lines: list[Line], source: str, *, chosen: bool) -> Instance:
    """A row of durations for each machine. The header may add a seed and bounds."""
    header, *body = lines
    num_jobs, machines = shop_sizes(header, body, allowed=(2, 5))
    times, *others = sections(body)
    require_kind(times, ("times",))
    if extra := [line.number for line in times.lines[machines:]] + [s.number for s in others]:
        raise at_line(extra[0], "more data follows the last machine; a file must hold one instance")
    require_rows(times, machines)
    for line in times.lines:
        if len(line.words) != num_jobs:
            raise at_line(line.number, f"{len(line.words)} durations for {num_jobs} jobs")
    numerals = numerals_of(times.lines)
    jobs = [
        [
            {machine: numerals.duration(line.words[job], line.number)}
            for machine, line in enumerate(times.lines, 1)
        ]
        for job in range(num_jobs)
    ]
    # A square matrix may have a row for each job, or be the first half of a job shop.
    if not (chosen or len(header.words) == 5 or (times.kind and num_jobs != machines)):
        raise LookalikeError("flowshop", "a flow shop with a row for each machine")
    warn(
        f"{source}: read as a flow shop in which jobs may overtake each other; published bounds "
        "usually hold for one order of jobs on all machines"
    )
    return Instance.from_lists(jobs)
