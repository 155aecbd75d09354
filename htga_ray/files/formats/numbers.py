"""Recognises which layout of plain numbers a text has."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from htga_ray.errors import InputError, at_line
from htga_ray.files.formats.arc_list import is_arc, read_arc_list
from htga_ray.files.formats.captions import is_caption, sections
from htga_ray.files.formats.job_shop import read_orlib
from htga_ray.files.formats.matrices import MACHINES_FIRST, read_taillard
from htga_ray.files.formats.naderi import read_naderi
from htga_ray.files.formats.number_lines import Line, LookalikeError, number_lines
from htga_ray.files.formats.oversize import check_size_of_numbers
from htga_ray.files.formats.standard import opens_as_standard, read_standard
from htga_ray.files.formats.taillard_flow_shop import read_flow_shop
from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.text import lines_of
from htga_ray.problem.instance import Instance

NUMBER_FORMATS = ("standard", "orlib", "taillard", MACHINES_FIRST, "flowshop", "naderi", "arcs")


def read_numbers(text: str, source: str, format: str | None) -> Instance:
    _check_size(text, format)
    lines, chosen = list(number_lines(lines_of(text))), format is not None
    readers: dict[str, Callable[[], Instance]] = {
        "standard": lambda: read_standard(lines, source),
        "orlib": lambda: read_orlib(lines, chosen=chosen),
        "taillard": lambda: read_taillard(lines, source, format=format),
        "flowshop": lambda: read_flow_shop(lines, source, chosen=chosen),
        "naderi": lambda: read_naderi(lines, chosen=chosen),
        "arcs": lambda: read_arc_list(lines, source, chosen=chosen),
    }
    if format:
        return replace(readers["taillard" if format == MACHINES_FIRST else format](), format=format)
    readings, errors = {}, {}
    for name, reader in readers.items():
        try:
            readings[name] = replace(reader(), format=name)
        except InputError as error:
            errors[name] = error.with_traceback(None)  # Frees what the reader had built.
    if not readings:
        raise _refusal(lines, errors)
    if len({instance.fingerprint for instance in readings.values()}) > 1:
        raise at_line(
            lines[0].number,
            f"the numbers fit more than one layout; set the format to {' or '.join(readings)}",
        )
    return next(iter(readings.values()))


def _refusal(lines: list[Line], errors: dict[str, InputError]) -> InputError:
    """The likeliest fault, and each format under which there would be none."""
    doubts = [error for error in errors.values() if isinstance(error, LookalikeError)]
    cause = next((doubt.cause for doubt in doubts if doubt.cause), None)
    if cause is None:
        nearest = errors[_resembles(lines)]
        cause = str(errors["standard"] if isinstance(nearest, LookalikeError) else nearest)
    return InputError("; ".join([cause, *map(str, doubts)]))


def _check_size(text: str, format: str | None) -> None:
    """Refuse a file that is past the limits before all of it is split."""
    lines = list(islice(number_lines(lines_of(text[: 2**19])), HEADER_WITHIN))
    if not lines:
        raise at_line(1, "found neither a header of numbers nor a table with a job column")
    header = lines[0]
    layout = format or (_resembles(lines) if len(header.words) <= 3 else "taillard")
    if len(header.words) in (2, 3):
        header.size(0, "operations" if layout == "arcs" else "jobs")
    check_size_of_numbers(text, "flowshop" if len(header.words) == 5 else layout)


def _resembles(lines: list[Line]) -> str:
    """The layout that a damaged file is nearest to, whose complaint will make the most sense."""
    header, *body = lines
    if not body:
        return "standard"
    if len(header.words) == len(body[0].words) == 1:
        return "naderi"
    if any(section.kind in ("times", "machines") for section in sections(body)):
        if len(header.words) == 5:
            return "flowshop"
        if len(header.words) != 3 and any(map(is_caption, body)):
            return "taillard"
    usual = Counter(len(line.words) for line in body).most_common(1)[0][0]
    if len(header.words) == 3 and is_arc(body[0]):
        return "arcs"
    if len(header.words) == 2 and all(w.isdecimal() and len(w) < 9 for w in header.words):
        return _resembles_by_rows(body, *map(int, header.words))
    if len(header.words) == usual > 3:
        raise at_line(
            header.number,
            "a bare matrix does not say which rows form a job; add a header with job, operation "
            "and the machines' names, or set the format to long if its columns are job, "
            "operation, machine and duration",
        )
    return "taillard" if len(header.words) in (4, 6) else "standard"


def _resembles_by_rows(body: list[Line], jobs: int, machines: int) -> str:
    widths = [len(line.words) for line in body]
    if widths.count(2 * machines) > len(body) / 2:
        return "orlib"
    if widths.count(machines) > len(body) / 2:
        return "taillard"
    if len(body) == 1 or any(opens_as_standard(body[at:], machines, 20) for at in (0, 1)):
        return "standard"
    paired = sum(len(line.words) % 2 == 0 or line.words[-1] == "-1" for line in body)
    if paired > len(body) / 2 and len(body) != 2 * jobs:
        return "orlib"
    return "standard" if len(body) == jobs else "taillard"
