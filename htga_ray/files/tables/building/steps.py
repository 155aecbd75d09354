"""Which job and which step each row of a routing belongs to."""

import re
from collections import defaultdict
from functools import lru_cache
from itertools import groupby, pairwise

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.tables.column import Column, filled_down, folded
from htga_ray.files.tables.fused_labels import is_position, split_labels
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.problem.labels import numbering

Position = tuple[int, ...]  # They sort into a job's order.

_NUMBERED_NAME = re.compile(r"(?:op|step)?\W?(\d{1,9})[\W_]", re.IGNORECASE)
_INSERTED = re.compile(r"([0-9]{1,9})(?:[.,]([0-9]{1,9}))?([a-z]?)")  # such as 10.5 or 20A
_NO_NAME = re.compile(r"#[A-Z/0]{3,}[!?]|#N/A|NaN")
_ADVICE = "number the operations in a column named step"


def row_keys(
    routing: MappedTable, steps: str | None, source: str
) -> tuple[list[str], list[Position]]:
    keys, operation = routing.key, routing.one("operation")
    count = len(routing.table.sheet.rows)
    if operation and keys == [operation]:
        if not (split := split_labels(operation.cells)):
            raise operation.error(0, f"the labels under {operation} are not like J1-O1 and J1-O2")
        return one_spelling([job for job, _ in split], "jobs", source), [(n,) for _, n in split]
    names = [*map(" ".join, zip(*map(_merged_down, keys), strict=True))]
    jobs = one_spelling(names, "jobs", source) or [str(row + 1) for row in range(count)]
    if not operation:
        return jobs, [(0 if steps == "none" else row,) for row in range(count)]
    is_long = len(routing["machine"]) == 1 and not routing["machines"]
    labels = _step_labels(operation, jobs, is_long)
    if positions := _among_whole_numbers(labels, source):
        return jobs, positions
    if positions := _positions(operation, labels):
        _warn_of_gaps(jobs, positions, source)
        return jobs, positions
    _refuse_numbers_out_of_order(operation, jobs, labels)
    if not is_long:
        return jobs, [(row,) for row in range(count)]
    return jobs, _named_steps(operation, jobs, labels, source)


@lru_cache(maxsize=2**14)
def own_number(cell: str) -> str:
    """The 10 of "10" or "Op 10". Blank for an operation that has a name instead."""
    if _INSERTED.fullmatch(plain := folded(cell)):
        return cell if cell.isascii() and not cell.endswith((".0", ",0")) else plain
    numbers = re.findall("[0-9]+", plain) if is_position(plain) else []
    return cell if numbers[1:] else "".join(numbers)


def one_spelling(labels: list[str], kind: str, source: str) -> list[str]:
    """Names that differ only in case, width or a full stop are one, spelled as it first appears."""
    first: dict[str, str] = {}
    spelling = {label: first.setdefault(folded(label), label) for label in dict.fromkeys(labels)}
    if changed := sorted(label for label, own in spelling.items() if own != label):
        warn(f"{source}: taken as other spellings of earlier {kind}: {quote_all(changed)}")
    return [spelling[label] for label in labels]


def _merged_down(column: Column) -> list[str]:
    """Blanks repeat the job above, as merged cells do, but only if the table always does that."""
    cells = column.cells
    if broken := next((cell for cell in set(cells) if _NO_NAME.fullmatch(cell)), None):
        raise column.error(cells.index(broken), f"{quote(broken)} is no job's name")
    repeats = any(cell and cell == following for cell, following in pairwise(cells))
    if "" in cells and (repeats or not cells[0]):
        raise column.error(cells.index(""), "the job is missing")
    return filled_down(cells)


def _step_labels(column: Column, jobs: list[str], is_long: bool) -> list[str]:
    keys = pairwise(zip(jobs, column.cells, strict=True))
    is_merged = is_long and not any(key[1] and key == after for key, after in keys)
    for row, cell in enumerate(column.cells):
        if cell == "-" or (not cell and not (is_merged and row and jobs[row] == jobs[row - 1])):
            raise column.error(row, "the operation is missing")
    return filled_down(column.cells)


def _among_whole_numbers(labels: list[str], source: str) -> list[Position] | None:
    """Where steps such as 10.5 or 20A have been put in. Is 10.5 before 10.10? That is refused."""
    found = {label: _INSERTED.fullmatch(folded(label)) for label in dict.fromkeys(labels)}
    parts = {label: each.groups("") for label, each in found.items() if each}
    kinds = {bool(part or letter) for _, part, letter in parts.values()}
    widths = {len(part) for _, part, _ in parts.values() if part}
    if len(parts) < len(found) or len(kinds) < 2 or len(widths) > 1:
        return None
    if lettered := [label for label, (*_, letter) in parts.items() if letter]:
        warn(f"{source}: taken as further steps, not as alternatives: {quote_all(lettered)}")
    rows = map(parts.__getitem__, labels)
    return [(int(whole), int(part or 0), *map(ord, letter)) for whole, part, letter in rows]


def _positions(column: Column, labels: list[str]) -> list[Position] | None:
    """Each row's position in its job, or None if the operations have names."""
    distinct = list(dict.fromkeys(labels))
    plain = [*map(folded, distinct)]
    if all(map(is_position, plain)) and (numbers := numbering(plain)):
        position = dict(zip(distinct, numbers, strict=True))
        return [position[label] for label in labels]
    if any(label.isdecimal() for label in plain):
        odd = next(label for label in distinct if not re.fullmatch("[0-9]{1,30}", folded(label)))
        raise column.error(
            labels.index(odd),
            f"the operation {quote(odd)} is not a whole number as others are, so its place in "
            "the job is unclear",
        )
    return None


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


def _named_steps(column: Column, jobs: list[str], labels: list[str], source: str) -> list[Position]:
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
        warn(f"{source}: the operations have no numbers, so each job follows the order of its rows")
    return positions


def _warn_of_gaps(jobs: list[str], positions: list[Position], source: str) -> None:
    """Where jobs count 1, 2, 3, a gap suggests a lost row. Steps of ten leave gaps on purpose."""
    counted = defaultdict(set)
    for job, position in zip(jobs, positions, strict=True):
        counted[job].add(position[-1])
    if all(min(found) <= 1 for found in counted.values()) and (
        gaps := [job for job, found in counted.items() if max(found) - min(found) >= len(found)]
    ):
        warn(f"{source}: the operation numbers have gaps in these jobs: {quote_all(gaps)}")
