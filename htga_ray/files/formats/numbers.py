"""Recognises which layout of plain numbers a text has."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from htga_ray.errors import InputError, at_line
from htga_ray.files.formats.arc_list import is_arc, read_arc_list
from htga_ray.files.formats.grid import HEADER_WITHIN
from htga_ray.files.formats.job_shop import is_caption, read_orlib, read_taillard
from htga_ray.files.formats.number_lines import Line, number_lines
from htga_ray.files.formats.oversize import check_size_of_numbers
from htga_ray.files.formats.standard import read_standard
from htga_ray.files.sheets.text import lines_of
from htga_ray.problem.instance import Instance

NUMBER_FORMATS = ("standard", "orlib", "taillard", "arcs")


def read_numbers(text: str, source: str, format: str | None) -> Instance:
    _check_size(text, format)
    lines = list(number_lines(lines_of(text)))
    readers: dict[str, Callable[[], Instance]] = {
        "standard": lambda: read_standard(lines, source),
        "orlib": lambda: read_orlib(lines, any_route=format is not None),
        "taillard": lambda: read_taillard(lines),
        "arcs": lambda: read_arc_list(lines, source, chosen=format is not None),
    }
    if format:
        return replace(readers[format](), format=format)
    readings, errors = {}, {}
    for name, reader in readers.items():
        try:
            readings[name] = replace(reader(), format=name)
        except InputError as error:
            errors[name] = str(error)
    if not readings:
        raise InputError(errors[_resembles(lines)])
    if len({instance.fingerprint for instance in readings.values()}) > 1:
        raise at_line(
            lines[0].number,
            f"the numbers fit more than one layout; set the format to {' or '.join(readings)}",
        )
    return next(iter(readings.values()))


def _check_size(text: str, format: str | None) -> None:
    """Refuse a file that is past the limits before all of it is split."""
    lines = list(islice(number_lines(lines_of(text[: 2**19])), HEADER_WITHIN))
    if not lines:
        raise at_line(1, "found neither a header of numbers nor a table with a job column")
    header = lines[0]
    layout = format or (_resembles(lines) if len(header.words) in (2, 3) else "taillard")
    if len(header.words) in (2, 3):
        header.size(0, "operations" if layout == "arcs" else "jobs")
    check_size_of_numbers(text, layout)


def _resembles(lines: list[Line]) -> str:
    """The layout that a damaged file is nearest to, whose complaint will make the most sense."""
    header, *body = lines
    if not body:
        return "standard"
    if any(map(is_caption, body)):
        return "taillard"
    usual = Counter(len(line.words) for line in body).most_common(1)[0][0]
    if len(header.words) == 3 and is_arc(body[0]):
        return "arcs"
    if len(header.words) == 2 and header.words[1].isdecimal() and len(header.words[1]) < 9:
        machines = int(header.words[1])
        pairs = sum(len(line.words) == 2 * machines for line in body)
        singles = sum(len(line.words) == machines for line in body)
        if pairs > len(body) / 2:
            return "orlib"
        if singles > len(body) / 2:
            return "taillard"
    if len(header.words) == usual > 3:
        raise at_line(
            header.number,
            "a bare matrix does not say which rows form a job; add a header with job, operation "
            "and the machines' names, or set the format to long if its columns are job, "
            "operation, machine and duration",
        )
    return "standard"
