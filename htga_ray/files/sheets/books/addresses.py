"""Addresses of cells, such as D5."""

import re
from functools import cache

Place = tuple[int, int]  # The line from 1, and the column from 0.

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,9})")


def place_of(text: str) -> Place:
    if not (found := _ADDRESS.fullmatch(text)):
        raise ValueError(text)
    return int(found[2]), _column(found[1])


def corners_of(text: str) -> tuple[Place, Place]:
    """The first and the last cell of a range such as A2:C4."""
    first, _, last = text.partition(":")
    return place_of(first), place_of(last or first)


def address(place: Place) -> str:
    line, column = place
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{line}"


@cache
def _column(letters: str) -> int:
    return sum((int(letter, 36) - 9) * 26**at for at, letter in enumerate(letters[::-1])) - 1
