"""The arc-list layout: operations, arcs and machines; the arcs; then each operation's options."""

from htga_ray.errors import at_line
from htga_ray.files.formats.arcs import Arc, instance_from_arcs
from htga_ray.files.formats.number_lines import Cursor, Line, Machines
from htga_ray.problem.instance import Instance


def read_arc_list(lines: list[Line], source: str, *, chosen: bool) -> Instance:
    """If the user has `chosen` this format, operations count from 0 where the file leaves doubt."""
    header, *body = lines
    if len(header.words) != 3:
        raise at_line(header.number, "the header must hold operations, arcs and machines")
    num_operations, num_arcs = header.size(0, "operations"), header.whole(1, "the number of arcs")
    machines = Machines(header.size(2, "machines"))
    arcs = [_arc(line) for line in body[:num_arcs]]
    rest = body[num_arcs:]
    if len(rest) != num_operations:
        raise at_line(
            (rest[num_operations] if len(rest) > num_operations else lines[-1]).number,
            f"the header declares {num_arcs} arcs and {num_operations} operations, one a line, "
            f"but {len(body)} lines follow it",
        )

    cursor = Cursor(rest, machines)
    operations = []
    for line in rest:
        cursor.restart([line])
        operations.append(cursor.operation("the operation"))
        if cursor.left_on_line:
            raise at_line(line.number, "the operation lists more options than it declares")

    ends = {operation for arc in arcs for operation in (arc.before, arc.after)}
    first = int(num_operations in ends and 0 not in ends)
    if ends and not (first or 0 in ends or 0 in machines.seen or chosen):
        raise at_line(
            header.number,
            "the arcs do not show whether operations count from 0 or from 1; "
            "if from 0, set the format to arcs",
        )
    instance = instance_from_arcs(dict(enumerate(operations, first)), arcs, machines.labels, {})
    cursor.warn_of_repeats(source)
    return instance


def is_arc(line: Line) -> bool:
    """Two numbers, and perhaps a job's name. A third number might be a time lag."""
    return len(line.words) == 2 or (len(line.words) == 3 and line.words[2][0].isalpha())


def _arc(line: Line) -> Arc:
    if not is_arc(line):
        raise at_line(line.number, "an arc must be two operations, and at most a job's name")
    job = line.words[2] if len(line.words) == 3 else None
    before, after = line.whole(0, "an operation"), line.whole(1, "an operation")
    return Arc(before, after, job, f"line {line.number}")
