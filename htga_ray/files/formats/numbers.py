"""Recognises which layout of plain numbers a text has, or why it has none."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from htga_ray.errors import InputError, warn
from htga_ray.files.formats.arcs import is_arc, read_arc_list
from htga_ray.files.formats.captions import is_caption, sections
from htga_ray.files.formats.job_shop import read_orlib
from htga_ray.files.formats.matrices import (
    MACHINES_FIRST,
    read_flow_shop,
    read_naderi,
    read_taillard,
)
from htga_ray.files.formats.number_lines import (
    Line,
    LookalikeError,
    Numbers,
    count_in,
    number_lines,
)
from htga_ray.files.formats.other_files import NoShopError, several_instances
from htga_ray.files.formats.standard import opens_as_standard, read_standard, whole_jobs
from htga_ray.files.formats.workers import WITH_WORKERS, is_job_with_workers, read_with_workers
from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.text import lines_of
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits

_READERS: dict[str, Callable[[Numbers], Instance]] = {
    "standard": read_standard,
    "orlib": read_orlib,
    "taillard": read_taillard,
    MACHINES_FIRST: read_taillard,
    "flowshop": read_flow_shop,
    "naderi": read_naderi,
    "arcs": read_arc_list,
    WITH_WORKERS: read_with_workers,
}
NUMBER_FORMATS = tuple(_READERS)

_UNAIDED = [layout for layout in _READERS if layout != MACHINES_FIRST]
_PIECE = re.compile(r".{1,10000}\S*")  # A line, or a part of a long one.


def read_numbers(text: str, source: str, format: str | None) -> Instance:
    if len(text) >= 4 * MAX_COUNT["operations"]:
        _check_size(text, format)
    if not (lines := [*number_lines(lines_of(text))]):
        raise InputError(
            "line 1: this holds no shop: it has neither a header of numbers nor a table's columns"
        )
    readings, errors = [], {}
    for layout in [format] if format else _UNAIDED:
        file = Numbers(lines, layout, chosen=bool(format))
        try:
            readings.append((replace(_READERS[layout](file), format=layout), file.warnings))
        except InputError as error:
            errors[layout] = error.with_traceback(None)  # Frees what the reader had built.
    if not readings:
        if not any(isinstance(error, LookalikeError) for error in errors.values()):
            _refuse_several(lines, [*errors])
        raise errors[format] if format else _refusal(lines, errors)
    if len({instance.fingerprint for instance, _ in readings}) > 1:
        layouts = " or ".join(instance.format for instance, _ in readings)
        raise lines[0].error(f"the numbers fit more than one layout; set the format to {layouts}")
    title = "".join(islice(lines_of(text), lines[0].number - 1))
    if not format and re.search("(?i)open[-_ ]?shop", title):
        raise NoShopError(
            "the title speaks of an open shop, which is another problem; if the operations do run "
            f"as listed, set the format to {readings[0][0].format}"
        )
    for warning in readings[0][1]:
        warn(f"{source}{',' if warning.startswith('line ') else ':'} {warning}")
    return readings[0][0]


def _refuse_several(every: list[Line], layouts: list[str]) -> None:
    """If in some layout the file is one instance after another, to its end or to a third."""
    lines = [line for line in every if not is_caption(line)]
    is_counted = len(lines) > 1 and len(lines[0].words) == 1 < len(lines[1].words)
    for layout in layouts:
        starts = [int(is_counted)]
        while starts[-1] < len(lines) and len(starts) <= 3:
            if not (length := _length_of_first(lines[starts[-1] :], layout)):
                break
            starts.append(starts[-1] + length)
        else:
            if len(starts) > 2:
                second = every[every.index(lines[starts[1] - 1]) + 1]
                raise several_instances(f"line {second.number}: a second shop begins")


def _length_of_first(lines: list[Line], layout: str) -> int:
    """In lines, or 0. It has as many as its header suggests, or ends above a header like that."""
    first, second, *_ = map(count_in, [*lines[0].words, ""])
    alike = (at for at, line in enumerate(lines) if len(line.words) == len(lines[0].words))
    ends = {1 + first, 1 + 2 * first, 1 + second, 1 + first + second, *islice(alike, 4), len(lines)}
    for end in sorted(end for end in ends if 1 < end <= len(lines)):
        with suppress(InputError):
            _READERS[layout](Numbers(lines[:end], layout, chosen=True))
            return end
    return 0


def _refusal(lines: list[Line], errors: dict[str, InputError]) -> InputError:
    """The likeliest fault, and each format under which there would be none."""
    doubts = [error for error in errors.values() if isinstance(error, LookalikeError)]
    causes, layout = [doubt.cause for doubt in doubts if doubt.cause], _resembles(lines)
    widths = [len(line.words) for line in lines]
    if layout:
        layout = "standard" if errors[layout] in doubts else layout
        cause, hedge = str(errors[layout]), f" (in the layout '{layout}', which it is most like)"
        causes.append(cause if cause.endswith("is not a number") else cause + hedge)
    elif widths[0] > 3 and widths.count(widths[0]) > max(1, len(widths) / 2):
        causes.append(
            f"line {lines[0].number}: a bare matrix does not say which rows form a job; if it "
            "holds a shop, add a header with job, operation and the machines' names, or set the "
            "format to long if its columns are job, operation, machine and duration"
        )
    causes.append(
        "the numbers fit no known layout of a shop. They may be a solution, or an instance of "
        "another problem. If it is a shop, set its format to be told the first line that differs"
    )
    return InputError("; ".join([causes[0], *map(str, doubts)]))


def _resembles(lines: list[Line]) -> str | None:
    """The layout of which this may be a damaged file, and whose complaint then makes sense."""
    header, *body = lines
    (jobs, machines, *_), length = map(count_in, [*header.words, ""]), len(header.words)
    has_captions = bool(body) and any(part.kind in ("times", "machines") for part in sections(body))

    def most(holds: Callable[[list[str]], bool]) -> bool:
        return sum(holds(line.words) for line in body) > len(body) / 2

    def are_pairs(words: list[str]) -> bool:
        is_even = len(words) % 2 == 0 or words[-1] == "-1"
        return is_even and max(map(count_in, words[::2])) <= machines

    is_matrix = most(lambda words: len(words) == (jobs if length == 5 else machines))
    is_standard = len(body) < 2 or any(opens_as_standard(body[at:], machines, 20) for at in (0, 1))
    is_standard |= all(whole_jobs(line.words, machines) == 1 for line in body[: max(jobs, 1)])
    has_workers = length == 3 and (
        sum(len(line.words) for line in body if is_job_with_workers(line.words))
        > sum(len(line.words) for line in body if whole_jobs(line.words, machines) == 1)
    )
    likenesses = [
        ("naderi", length == 1 < len(body) and [len(n.words) for n in body[:2]] == [1, jobs]),
        ("flowshop", length == 5 and (has_captions or is_matrix)),
        ("taillard", length in (2, 4, 6) and has_captions and any(map(is_caption, body))),
        ("arcs", length == 3 and any(map(is_arc, body[:1]))),
        (WITH_WORKERS, has_workers),
        ("orlib", length == 2 and most(lambda words: len(words) == 2 * machines)),
        ("taillard", length in (2, 4, 6) and is_matrix and (length == 2 or length != machines)),
        ("standard", length in (2, 3) and is_standard),
        ("taillard", length == 2 and len(body) == 2 * jobs),
        ("orlib", length == 2 and most(are_pairs)),
        ("standard", length in (2, 3) and len(body) == jobs),
    ]
    return next((layout for layout, holds in likenesses if holds), None)


def _check_size(text: str, format: str | None) -> None:
    """Counts what a large file holds without keeping it, so that a refusal takes little memory."""
    if not (opening := [*islice(number_lines(lines_of(text[: 2**19])), HEADER_WITHIN)]):
        return
    layout = format or _resembles(opening) or "standard"
    lines: Iterator[Line] = number_lines(piece[0] for piece in _PIECE.finditer(text))
    first, second, *_ = map(count_in, [*next(lines).words, ""])
    if layout == "arcs":  # Its header states its operations and arcs, each of which joins two.
        require_counted_within_limits(first, jobs=first - second)
        return
    if layout == "naderi" or len({len(line.words) for line in opening[:2]}) > 1:
        require_counted_within_limits(0, jobs=first)  # It is no row of a bare matrix.
    words = chain.from_iterable(line.words for line in lines)
    if layout == "standard":
        whole_jobs(words, second)
    elif layout == "naderi":
        lengths = islice(words, second < 0, max(first, 0) + (second < 0))
        require_counted_within_limits(sum(map(count_in, lengths)))
    cells = filled = pairs = 0
    spare = 4 * MAX_COUNT["jobs"]  # A job may also have a due date, a release and a weight.
    for rows, (_, own, _) in enumerate(lines, 1):
        cells, filled = cells + len(own), filled + len(own) - own.count("0") - own.count("-1")
        if cells > MAX_COUNT["cells"]:
            raise InputError(f"there are more numbers than the limit of {MAX_COUNT['cells']:,}")
        pairs += (len(own) - own.count("-1")) // 2 * (layout == "orlib" and rows <= first)
        per_operation = {"standard": 0, WITH_WORKERS: 0, "naderi": 0, "flowshop": 1}.get(layout, 2)
        operations = max(pairs, rows - spare, per_operation and (filled - spare) // per_operation)
        require_counted_within_limits(operations, filled * (layout == "naderi"))
