"""What a caption or a comment says about the numbers below it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from htga_ray.errors import at_line, quote
from htga_ray.files.formats.number_lines import Line
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.tables.vocabulary import named_roles

JOB_VALUES = ("due", "release", "weight")  # As `Model.add_job` calls them.

# The first that matches decides, since "release times" and "setup times" are no durations.
_KINDS = {
    "other": r"set ?-?up|change ?over|transport|travel|transfer|\blags?\b|cost|energy|power|"
    r"earl[iy]|wait|idle|availab|maint|break|(start|finish)\w* time|completion|worker",
    "due": r"\bdue|deadline",
    "release": r"release|ready|arrival",
    "weight": r"weight",
    "either": r"\bthen\b|followed|\bmatrices",
}
_TIMES = re.compile(r"times?\b|duration")
_ROUTES = re.compile(r"\b(rout(e|ing)|order|sequenc|assign)")
_SHAPE = re.compile(r"\d ?machines|\bjobs?\W+(x|by|and)?\W*machines?|column")
_DENIAL = re.compile(r"\b(no|not|without)\b")


class Section(NamedTuple):
    """Lines of numbers under one caption. `kind` is None if that is absent or not understood."""

    number: int
    caption: str
    kind: str | None
    is_comment: bool
    lines: list[Line]


def is_caption(line: Line) -> bool:
    return line.words[0].lstrip("[(<")[:1].isalpha()


def sections(body: list[Line]) -> Iterator[Section]:
    """A comment opens a section only if it says what follows."""
    section = Section(body[0].number, "", None, True, [])
    for line in body:
        if is_caption(line):
            opened: Section | None = _captioned(line)
        else:  # A comment right below a caption only explains it.
            opened = _commented(line) if section.lines or section.is_comment else None
        if opened is None:
            section.lines.append(line)
            continue
        if section.lines or section.caption:
            yield section
        section = opened
    yield section


def require_kind(section: Section, kinds: tuple[str, ...]) -> None:
    if section.caption and section.kind not in kinds:
        raise at_line(
            section.number,
            f"the section {quote(section.caption)} cannot be read; other constraints than due "
            "dates, release dates and weights need a shop file",
        )


def _captioned(line: Line) -> Section:
    """A value for each job may stand on the caption's own line."""
    end = len(line.words)
    if _kind(" ".join(line.words[:12])) in JOB_VALUES:
        while is_numeral(line.words[end - 1]):
            end -= 1
    caption = " ".join(line.words[:end]).strip(" :=")
    values = [Line(line.number, line.words[end:])] if line.words[end:] else []
    return Section(line.number, caption, _kind(caption), False, values)


def _commented(line: Line) -> Section | None:
    said = {kind: comment for comment in line.comments if (kind := _kind(comment))}
    if not said:
        return None
    kind = next((kind for kind in _KINDS if kind in said), next(iter(said)))
    caption = said[kind].strip(" :=-#")
    if said.keys() == {"times", "machines"}:
        kind = "either"
    return Section(line.number, caption, kind, True, [line])


def _kind(caption: str) -> str | None:
    text = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", caption[:200]).casefold()
    if _DENIAL.search(text):
        return None
    if named := [kind for kind, pattern in _KINDS.items() if re.search(pattern, text)]:
        return "other" if len(set(named) & set(JOB_VALUES)) > 1 else named[0]
    found = {role for word in re.findall(r"[^\W\d]+", text) for role in named_roles(word)}
    if _ROUTES.search(text):
        return "either" if _TIMES.search(text) else "machines"
    if _TIMES.search(text):
        return "times"
    if "machine" in found and _SHAPE.search(text):
        return None
    if "machine" in found:
        return "either" if "duration" in found else "machines"
    return "times" if "duration" in found else None
