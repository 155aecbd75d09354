"""The arc-list layout, and how jobs are recovered from precedences between operations."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from htga_ray.errors import InputError
from htga_ray.files.formats.number_lines import Line, Numbers, Options
from htga_ray.files.formats.standard import Cursor
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model
from htga_ray.problem.precedences import find_cycle, topological_order


class Arc(NamedTuple):
    before: int
    after: int
    job: str | None
    place: str


def read_arc_list(file: Numbers) -> Instance:
    """The numbers of operations, arcs and machines; the arcs; then each operation's options."""
    header = file.header
    if len(header.words) != 3:
        raise header.error("the header must hold operations, arcs and machines")
    count, num_arcs = header.size(0, "operations"), header.whole(1, "the number of arcs")
    cursor = Cursor(file, header.size(2, "machines"))
    arcs = [*map(_arc, file.body[:num_arcs])]
    file.require_rows(file.body, num_arcs + count, "arcs and operations")
    operations = []
    for line in file.body[num_arcs:]:
        cursor.start([line])
        operations.append(cursor.operation("the operation"))
        if cursor.left_on_line:
            raise line.error("the operation lists more options than it declares")
    ends = {operation for arc in arcs for operation in arc[:2]}
    first = int(count in ends and 0 not in ends)
    if ends and not (first or 0 in ends or 0 in cursor.machines.seen):
        cause = "the arcs do not show whether operations count from 0 or from 1"
        file.doubt("operations that count from 0", header, cause)
    return instance_from_arcs(dict(enumerate(operations, first)), arcs, cursor.machines.labels, {})


def is_arc(line: Line) -> bool:
    """Two numbers, and perhaps a job's name. A third number might be a time lag."""
    return len(line.words) == 2 or (len(line.words) == 3 and line.words[2][0].isalpha())


def _arc(line: Line) -> Arc:
    if not is_arc(line):
        raise line.error("an arc must be two operations, and at most a job's name")
    job = line.words[2] if len(line.words) == 3 else None
    before, after = line.whole(0, "an operation"), line.whole(1, "an operation")
    return Arc(before, after, job, f"line {line.number}")


def instance_from_arcs(
    operations: Mapping[int, Options],
    arcs: Sequence[Arc],
    machines: Iterable[object],
    job_of: Mapping[int, str],
) -> Instance:
    """A job is all that arcs connect, unless `job_of` names the job of every operation."""
    predecessors: dict[int, list[int]] = {operation: [] for operation in operations}
    for arc in arcs:
        for operation in arc[:2]:
            if operation not in operations:
                raise InputError(f"{arc.place}: there is no operation {operation}")
        predecessors[arc.after].append(arc.before)
    if cycle := find_cycle(predecessors):
        closing = next(arc for arc in arcs if arc[:2] == (cycle[0], cycle[-1]))
        raise InputError(f"{closing.place}: the precedences form a cycle")

    groups = _connected(topological_order(predecessors), arcs)
    require_within_limit("jobs", len(groups))
    jobs = _as_named(groups, job_of) if len(job_of) == len(operations) else _by_arcs(groups, arcs)
    key = {each: (job, n) for job, route in jobs.items() for n, each in enumerate(route, 1)}
    model = Model()
    for machine in machines:
        model.add_machine(str(machine))
    for job, route in jobs.items():
        model.add_job(job)
        for operation in route:
            on: Any = operations[operation]
            model.add_operation(job, on, after=[key[each] for each in predecessors[operation]])
    return model.instance()


def _connected(order: list[int], arcs: Sequence[Arc]) -> list[list[int]]:
    """Each group keeps that order, and the groups go by their first operations."""
    group_of = {operation: [operation] for operation in order}
    for arc in arcs:
        small, large = sorted((group_of[arc.before], group_of[arc.after]), key=len)
        if small is not large:
            large += small
            group_of |= dict.fromkeys(small, large)
    groups = defaultdict(list)
    for operation in order:
        groups[group_of[operation][0]].append(operation)
    return sorted(groups.values())


def _as_named(groups: list[list[int]], job_of: Mapping[int, str]) -> dict[str, list[int]]:
    jobs: dict[str, list[int]] = {}
    for group in groups:
        # More likely than a job in two unrelated parts is a precedence that got lost.
        if split := next((job_of[each] for each in group if job_of[each] in jobs), None):
            raise InputError(f"no precedence connects the operations of job {split}")
        for operation in group:
            jobs.setdefault(job_of[operation], []).append(operation)
    return jobs


def _by_arcs(groups: list[list[int]], arcs: Sequence[Arc]) -> dict[str, list[int]]:
    """Named as on their arcs, if each has a name of its own there."""
    named = defaultdict(set)
    for arc in arcs:
        named[arc.before].add(arc.job)
    names = [set().union(*(named[operation] for operation in group)) for group in groups]
    labels = [name for found in names if len(found) == 1 for name in found if name]
    if len(set(labels)) < len(groups):
        labels = [str(job) for job in range(1, len(groups) + 1)]
    return dict(zip(labels, groups, strict=True))
