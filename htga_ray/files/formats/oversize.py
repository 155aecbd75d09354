"""Counts what a large file holds without keeping it, so that a refusal takes little memory."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from htga_ray.errors import InputError
from htga_ray.files.formats.number_lines import number_lines
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits

_PIECE = re.compile(r".{1,10000}\S*")  # A line, or a part of a long one.


def check_size_of_numbers(text: str, layout: str) -> None:
    if len(text) < 4 * MAX_COUNT["operations"]:
        return
    lines = number_lines(piece[0] for piece in _PIECE.finditer(text))
    header = next(lines).words
    if layout == "arcs":  # Its header states its operations and arcs, each of which joins two.
        operations, arcs = map(_count, islice(chain(header, "00"), 2))
        require_counted_within_limits(operations, jobs=operations - arcs)
        return
    lines = chain(below := [*islice(lines, 1)], lines)
    if layout == "naderi" or all(len(line.words) != len(header) for line in below):
        require_counted_within_limits(0, jobs=_count(header[0]))  # It is no row of a bare matrix.
    words = chain.from_iterable(line.words for line in lines)
    if layout == "standard":
        _count_standard_jobs(words)
    elif layout == "naderi":
        jobs, _ = islice(chain(header, words, "00"), 2)
        require_counted_within_limits(sum(map(_count, islice(words, _count(jobs)))))
    cells = filled = pairs = 0
    for rows, line in enumerate(lines, 1):
        cells += len(line.words)
        filled += len(line.words) - line.words.count("0") - line.words.count("-1")
        if cells > MAX_COUNT["cells"]:
            raise InputError(f"there are more numbers than the limit of {MAX_COUNT['cells']:,}")
        if layout == "orlib" and rows <= _count(header[0]):
            pairs += (len(line.words) - line.words.count("-1")) // 2
            require_counted_within_limits(pairs)
        # Beside its operations, a job may have a due date, a release and a weight.
        spare = 4 * MAX_COUNT["jobs"]
        if layout in ("standard", "naderi"):
            require_counted_within_limits(rows - spare, filled if layout == "naderi" else 0)
        else:
            per_operation = 1 if layout == "flowshop" else 2
            require_counted_within_limits(max(rows - spare, (filled - spare) // per_operation))


def _count_standard_jobs(words: Iterator[str]) -> None:
    """Up to any damage, which the reader will name."""
    operations = options = 0
    for length in words:
        if not _count(length):
            return
        for _ in range(_count(length)):
            choices = _count(next(words, ""))
            if not choices or next(islice(words, 2 * choices - 1, None), None) is None:
                return
            operations, options = operations + 1, options + choices
            require_counted_within_limits(operations, options)


def _count(word: str) -> int:
    return int(word) if word.isdecimal() and len(word) < 10 else 0
