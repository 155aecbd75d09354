"""Fit a table's columns on paper. Lengths are in points, for 8-point Computer Modern."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from htga_ray.analysis.export import PrintedCell

GAP, INDENT = 6, 5  # between columns, and of the further lines of a cell
_EM, _BOLD, _SUPERSCRIPT = 8.5, 1.16, 0.9
# No letter is wider than its class, in ems.
_CLASSES = {
    0.28: "il.,:;'![]",
    0.34: "fj ",
    0.40: "rst()I",
    0.45: "cez",
    0.50: "ago0123456789/*$?_†",
    0.56: "bdhknpquvxyJS",
    0.79: "wABCDEFGHKLNOPQRTUVXYZ+-\N{MINUS SIGN}=<>&",
    0.84: "m%#",
    1.34: "…",
}
_WIDTHS = {letter: ems for ems, letters in _CLASSES.items() for letter in letters}
# Where there is too little room, text wraps: down to the first width, or for long text the second.
_NARROW, _WIDE, _LINES = 64, 110, 3


class Column(NamedTuple):
    """Its widths: with all text wrapped as far as reads well, only the heading, and nothing."""

    least: int
    body: int
    natural: int


@lru_cache(maxsize=8192)
def width_of(cell: PrintedCell) -> float:
    ems = sum(map(_ems, cell.text)) * (_BOLD if cell.is_bold else 1)
    return _EM * ems + (1 + _SUPERSCRIPT * width_of(PrintedCell(cell.mark)) if cell.mark else 0)


def measure(cells: Sequence[PrintedCell], is_numeric: bool) -> Column:
    """The first of `cells` is the heading."""
    heading, *body = cells
    widest = max(width_of(cell._replace(mark="")) for cell in body) + mark_room(body)
    least = min(widest, _WIDE if is_numeric else max([_NARROW, *map(_wrapped_width, body)]))
    least = max(least, _wrapped_width(heading))
    widths = least, max(least, widest), max(least, widest, width_of(heading))
    return Column(*map(math.ceil, widths))


def column_parts(columns: Sequence[Column], keys: int, room: float) -> list[list[int]]:
    """As few sets of columns as fit, about equally wide. Each begins with the first `keys`."""
    needed = [column.least + GAP for column in columns]
    room += GAP - sum(needed[:keys])

    def packed(limit: float) -> list[list[int]]:
        parts, used = [[*range(keys)]], 0.0
        for index in range(keys, len(columns)):
            if used and used + needed[index] > limit:
                parts.append([*range(keys)])
                used = 0
            parts[-1].append(index)
            used += needed[index]
        return parts

    fewest = packed(room)
    narrower = (packed(room * tenths / 10) for tenths in range(5, 10))
    return next((parts for parts in narrower if len(parts) == len(fewest)), fewest)


def share_out(columns: Sequence[Column], room: int) -> list[int]:
    """The widths. Spare room goes to the rows' text first, and then to the headings."""
    widths = [column.least for column in columns]
    for wanted in ([one.body for one in columns], [one.natural for one in columns]):
        spare = room - sum(widths) - GAP * (len(columns) - 1)
        short = sorted(range(len(widths)), key=lambda at: wanted[at] - widths[at])
        for done, index in enumerate(short):
            more = max(0, min(wanted[index] - widths[index], spare // (len(short) - done)))
            widths[index], spare = widths[index] + more, spare - more
    return widths


def mark_room(cells: Sequence[PrintedCell]) -> int:
    return math.ceil(max(width_of(PrintedCell("", mark=cell.mark)) for cell in cells))


def pieces(cell: PrintedCell, room: float) -> Iterator[list[str]]:
    """Of each word. One too long for a line may break after punctuation, or else anywhere."""

    def fits(text: str) -> bool:
        return INDENT + width_of(cell._replace(text=text)) <= room

    for word in cell.text.split():
        parts = [word] if fits(word) else filter(None, re.split("(?<=[.,=_/:-])", word))
        yield [piece for part in parts for piece in ([part] if fits(part) else part)]


def lines_of(cell: PrintedCell, room: float) -> int:
    """At most, since it takes every line to be indented and marked."""
    if width_of(cell) <= room:
        return 1
    lines, used = 1, 0.0
    for word in pieces(cell, room):
        for piece in word:
            width = width_of(PrintedCell(piece, cell.is_bold))
            is_full = INDENT + used + width + mark_room([cell]) > room
            lines, used = (lines + 1, width) if is_full else (lines, used + width)
        used += width_of(PrintedCell(" "))
    return lines


def _ems(letter: str) -> float:
    """pdflatex may show a letter of another script as its code point, in brackets."""
    base = unicodedata.normalize("NFD", letter)[0]
    return _WIDTHS.get(base, 1.03 if base.isascii() else 0.56 + 0.72 * len(f"{ord(letter):X}"))


def _wrapped_width(cell: PrintedCell) -> float:
    longest = INDENT + max(width_of(cell._replace(text=w)) for w in cell.text.split() or [""])
    longest = min(longest, width_of(cell))
    return max(min(longest, _NARROW + mark_room([cell])), min(width_of(cell) / _LINES * 1.2, _WIDE))
