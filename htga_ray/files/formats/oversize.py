"""Counts what a large file holds without keeping it, so that a refusal takes little memory."""

import re
from collections.abc import Iterable
from itertools import chain, islice

from htga_ray.errors import InputError
from htga_ray.files.formats.number_lines import number_lines
from htga_ray.files.formats.vocabulary import roles
from htga_ray.files.sheets.sheet import Row
from htga_ray.problem.limits import MAX_COUNT

_PIECE = re.compile(r".{1,10000}\S*")  # A line, or a part of a long one.


def check_size_of_numbers(text: str, layout: str) -> None:
    """An arc list needs no count, since its header states its operations."""
    most = MAX_COUNT["operations"]
    if layout == "arcs" or len(text) < 4 * most:
        return
    lines = number_lines(piece[0] for piece in _PIECE.finditer(text))
    next(lines)  # The header.
    words = chain.from_iterable(line.words for line in lines)
    if layout != "standard":
        # Two numbers for each operation, and perhaps captions or two that end each job.
        if next(islice(words, 2 * (most + MAX_COUNT["jobs"]), None), None):
            _require_within_limits(most + 1)
        return
    operations = options = 0
    for length in words:
        for _ in range(_count(length)):
            choices = _count(next(words, ""))
            if not choices or next(islice(words, 2 * choices - 1, None), None) is None:
                return  # The reader will name the damage.
            operations, options = operations + 1, options + choices
            _require_within_limits(operations, options)


def check_size_of_table(header: Row, rows: Iterable[Row]) -> None:
    named = [roles(name).keys() for name in header.cells]
    keys = [index for index, found in enumerate(named) if found & {"job", "operation"}]
    is_long = any("machine" in found for found in named)
    seen: set[int] = set()
    for count, row in enumerate(rows, 1):
        if is_long:
            seen.add(hash(tuple(map(row.cell, keys))))
        _require_within_limits(len(seen) if is_long else count, count)


def _count(word: str) -> int:
    return int(word) if word.isdecimal() and len(word) < 10 else 0


def _require_within_limits(operations: int, options: int = 0) -> None:
    """Counting stops at a limit, so the message gives no total."""
    if operations > MAX_COUNT["operations"] or options > MAX_COUNT["options"]:
        kind = "operations" if operations > MAX_COUNT["operations"] else "options"
        raise InputError(f"there are more {kind} than the limit of {MAX_COUNT[kind]:,}")
