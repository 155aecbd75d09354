"""Which job and which step each row of a routing belongs to."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import groupby

from htga_ray.errors import quote, quote_all
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.earlier_plan import starts_of
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.spelling import near_pairs, one_spelling
from htga_ray.files.tables.column import Column, folded, written_out
from htga_ray.files.tables.fused_labels import is_position, split_labels
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.problem.labels import numbering

Position = tuple[Number, ...]  # They sort into a job's order.
Key = tuple[str, Position]  # a row's job and step

_NUMBERED_NAME = re.compile(r"(?:op|step)?\W?(\d{1,9})[\W_]", re.IGNORECASE)
_WHOLE = re.compile("[0-9]{1,30}")
_INSERTED = re.compile(r"([0-9]{1,9})(?:[.,]([0-9]{1,9}))?([a-z]?)")  # such as 10.5 or 20A
_NO_NAME = re.compile(r"#[A-Z/0]{3,}[!?]|#N/A|NaN")
_ADVICE = "number the operations in a column named step"


def row_keys(routing: MappedTable, ledger: Ledger) -> list[Key]:
    keys, operation = routing.key, routing.one("operation")
    ledger.enter([*keys, *routing["operation"][:1]])
    if operation and keys == [operation]:
        if not (split := split_labels(operation.cells)):
            raise operation.error(0, f"the labels under {operation} are not like J1-O1 and J1-O2")
        jobs = one_spelling([job for job, _ in split], "jobs", ledger)
        return [(job, (number,)) for job, (_, number) in zip(jobs, split, strict=True)]
    rows = range(len(routing.table.sheet.rows))
    names = [*map(" ".join, zip(*map(_job_labels, keys), strict=True))]
    jobs = one_spelling(names, "jobs", ledger) or [str(row + 1) for row in rows]
    is_long = len(routing["machine"]) == 1 and not routing["machines"]
    labels = _step_labels(operation, jobs, is_long) if operation else []
    numbers = _positions(operation, jobs, labels, ledger) if operation else []
    _refuse_mistyped_jobs(routing, jobs, numbers, ledger)
    positions: list[Position] = [(row,) for row in rows]
    if numbers:
        positions = numbers
    elif operation:
        _refuse_numbers_out_of_order(operation, jobs, labels)
        positions = _named_steps(operation, jobs, labels, ledger) if is_long else positions
    elif ledger.mapping.setting("steps") == "none":
        positions = [(0,)] * len(rows)
    elif routing["from"]:
        positions = [*zip(starts_of(routing, jobs, ledger), rows, strict=True)]
    return [*zip(jobs, positions, strict=True)]


@lru_cache(maxsize=2**14)
def own_number(cell: str) -> str:
    """The 10 of "10" or "Op 10". Blank for an operation that has a name instead."""
    if _INSERTED.fullmatch(plain := folded(cell)):
        return cell if cell.isascii() and not cell.endswith((".0", ",0")) else plain
    numbers = re.findall("[0-9]+", plain) if is_position(plain) else []
    return cell if numbers[1:] else "".join(numbers)


def _job_labels(column: Column) -> list[str]:
    cells = written_out(column.cells, [None] * len(column.cells))
    if broken := next(filter(_NO_NAME.fullmatch, dict.fromkeys(cells)), None):
        raise column.error(cells.index(broken), f"{quote(broken)} is no job's name")
    if "" in cells:
        raise column.error(cells.index(""), "the job is missing")
    return cells


def _step_labels(column: Column, jobs: list[str], is_long: bool) -> list[str]:
    cells = written_out(column.cells, jobs) if is_long else column.cells
    for row, cell in enumerate(cells):
        if cell in ("", "-"):
            raise column.error(row, "the operation is missing")
    return cells


def _positions(
    column: Column, jobs: list[str], labels: list[str], ledger: Ledger
) -> list[Position]:
    """Each row's position in its job. Empty if the operations have names."""
    plain = {label: folded(label) for label in dict.fromkeys(labels)}
    odd = [label for label, own in plain.items() if not _WHOLE.fullmatch(own)]
    if odd and (inserted := _among_whole_numbers(plain, ledger)):
        return [inserted[label] for label in labels]
    is_numbered = all(is_position(plain[label]) for label in odd)
    if is_numbered and (numbers := numbering([*plain.values()])):
        position = dict(zip(plain, numbers, strict=True))
        positions: list[Position] = [position[label] for label in labels]
        _warn_of_gaps(jobs, positions, ledger)
        return positions
    if any(map(str.isdecimal, plain.values())):
        raise column.error(
            labels.index(odd[0]),
            f"the operation {quote(odd[0])} is not a whole number as others are, so its place in "
            "the job is unclear",
        )
    return []


def _among_whole_numbers(plain: dict[str, str], ledger: Ledger) -> dict[str, Position]:
    """Where steps such as 10.5 or 20A have been put in. Is 10.5 before 10.10? That is refused."""
    found = {label: _INSERTED.fullmatch(own) for label, own in plain.items()}
    parts = {label: each.groups("") for label, each in found.items() if each}
    kinds = {bool(part or letter) for _, part, letter in parts.values()}
    widths = {len(part) for _, part, _ in parts.values() if part}
    if len(parts) < len(found) or len(kinds) < 2 or len(widths) > 1:
        return {}
    if lettered := [label for label, (*_, letter) in parts.items() if letter]:
        ledger.warn(f"taken as further steps, not as alternatives: {quote_all(lettered)}")
    return {
        label: (int(whole), int(part or 0), *map(ord, letter))
        for label, (whole, part, letter) in parts.items()
    }


def _refuse_numbers_out_of_order(column: Column, jobs: list[str], labels: list[str]) -> None:
    """In "20 Drill" the number may be a position or a size, so it must agree with the rows."""
    numbers = [int(found[1]) for label in labels if (found := _NUMBERED_NAME.match(label))]
    if len(numbers) < len(labels):
        return
    latest: dict[str, int] = {}
    for row, (job, number) in enumerate(zip(jobs, numbers, strict=True)):
        if number < latest.get(job, 0):
            cause = f"{quote(labels[row])} comes after a higher number"
            raise column.error(row, f"{cause}, so the order of the job is unclear; {_ADVICE}")
        latest[job] = number


def _named_steps(
    column: Column, jobs: list[str], labels: list[str], ledger: Ledger
) -> list[Position]:
    """Named operations run in the order of their rows."""
    order: dict[str, dict[str, int]] = defaultdict(dict)
    positions: list[Position] = []
    for row, (job, label) in enumerate(zip(jobs, labels, strict=True)):
        step = order[job].setdefault(label.casefold(), len(order[job]))
        if step != len(order[job]) - 1:
            raise column.error(
                row,
                f"job {quote(job)} comes back to {quote(label)}, which could be another machine "
                f"for it or a second visit; {_ADVICE}",
            )
        positions.append((step,))
    if sum(1 for _ in groupby(jobs)) > len(order):
        ledger.warn("the operations have no numbers, so each job follows the order of its rows")
    return positions


def _refuse_mistyped_jobs(
    routing: MappedTable, jobs: list[str], numbers: list[Position], ledger: Ledger
) -> None:
    """A job of one row, spelled nearly as another among whose rows or step numbers it belongs."""
    counts, steps = Counter(jobs), defaultdict(set)
    if not (lone := {job: row for row, job in enumerate(jobs) if counts[job] == 1}):
        return
    for job, number in zip(jobs, numbers, strict=False):
        steps[job].add(number)
    amid = {b: a for a, b, c in zip(jobs, jobs[1:], jobs[2:], strict=False) if a == c and b in lone}

    def fills_gap(job: str, other: str) -> bool:
        return any(min(steps[other]) < n < max(steps[other]) for n in steps[job] - steps[other])

    # Where numbers run on from job to job, only a gap within a job shows anything.
    recur = len(set(numbers)) < sum(map(len, steps.values()))
    others = [job for job in counts if recur or job not in lone]
    for job, other in near_pairs(reversed(lone), others) if amid or numbers else ():
        if fills_gap(job, other) or (recur and steps[job] - steps[other]) or amid.get(job) == other:
            cause = f"{quote(job)} has only this row, which fits into job {quote(other)}"
            raise routing.key[0].error(
                lone[job], f"{cause}. Did you mean {other}? If not, give it a name less like that"
            )
    # A wrong digit gives a name that could well be a job's.
    if odd := [job for job, other in amid.items() if recur and fills_gap(job, other)]:
        ledger.warn(f"jobs whose one row would fit into the job around it: {quote_all(odd)}")


def _warn_of_gaps(jobs: list[str], positions: list[Position], ledger: Ledger) -> None:
    """Where jobs count 1, 2, 3, a gap suggests a lost row. Steps of ten leave gaps on purpose."""
    counted = defaultdict(set)
    for job, position in zip(jobs, positions, strict=True):
        counted[job].add(position[-1])
    if all(min(found) <= 1 for found in counted.values()) and (
        gaps := [job for job, found in counted.items() if max(found) - min(found) >= len(found)]
    ):
        ledger.warn(f"the operation numbers have gaps in these jobs: {quote_all(gaps)}")
