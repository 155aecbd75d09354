"""Numbers as people write them: decimal points or commas, with or without grouped thousands."""

import re
from collections.abc import Iterable

from htga_ray.errors import InputError, at_line, quote
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.problem.ticks import Exact, exact


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_BY_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_numeral(text: str) -> bool:
    return text.isdecimal() or bool(_marks(text))


def _marks(text: str) -> list[str]:
    """The decimal marks that fit a text. Only one with a point or a comma can tell."""
    return [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(text)]


class Numerals:
    """Reads the numbers of one file, which all share a decimal mark.

    A value such as 2,5 settles the mark. Failing that, 1.250 and 1,250 could each be a decimal
    or a thousand: the one with the `usual` mark for this kind of file is a decimal, and the
    other is refused.
    """

    def __init__(self, texts: Iterable[str], usual: str = ".", given: str | None = None) -> None:
        self._usual = usual
        fitting = (_marks(text) for text in texts if not text.isdecimal())
        self._proven = {given} if given else {marks[0] for marks in fitting if len(marks) == 1}

    def number(self, text: str, line: int) -> Exact:
        try:
            return self.parse(text)
        except InputError as error:
            raise at_line(line, str(error)) from None

    def parse(self, text: str) -> Exact:
        if text.isdecimal() and len(text) < 20:
            return int(text)
        marks = _marks(text)
        if not marks:
            raise InputError(f"{quote(text)} is not a number")
        if len(marks) == 2 and ("." in text or "," in text):
            if len(self._proven) == 1:
                marks = list(self._proven)
            elif not self._proven and self._usual in text:
                marks = [self._usual]
            else:
                raise AmbiguityError(
                    f"{quote(text)} could be a decimal or have a thousands separator",
                    [
                        Choice(f"decimals follow '{each}'", {"decimal_mark": [each]})
                        for each in marks
                    ],
                )
        return exact(re.sub(rf"[^\deE+\-{marks[0]}]", "", text).replace(",", "."))
