"""Text that consists of numbers, split into lines and words."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.ticks import Exact, exact_duration

Options = dict[int, Exact]

_COMMENT = re.compile(r"#|//|%(?<!\d%)")
# Whole numbers saved as floats: 2.0 and 2.0e+00, but not 2.000, which may be two thousand.
_FLOAT = re.compile(r"\d+[.,](0{1,2}|0{4,})|\d(\.\d+)?[eE]\+?\d{1,2}")
_RULE = re.compile(r"\++|[-=*]{3,}|[-+=* ]*(eof|end|end of data)[-+=* ]*", re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"\d[ \t]+\d")


class LookalikeError(InputError):
    """The numbers fit a layout, but might as well be something else, such as a damaged file."""

    def __init__(self, format: str, meaning: str, cause: str = "") -> None:
        super().__init__(f"if the file holds {meaning}, set the format to {format}")
        self.cause = cause


class Line(NamedTuple):
    number: int
    words: list[str]
    comments: tuple[str, ...] = ()  # The last few on lines of their own above it.

    def error(self, cause: str) -> InputError:
        return at_line(self.number, cause)

    def whole(self, position: int, meaning: str, least: int = 0) -> int:
        word = self.words[position]
        digits = word
        if not word.isdecimal() and _FLOAT.fullmatch(word):
            digits = f"{float(word.replace(',', '.')):.15g}"
        if not (digits.isdecimal() and len(digits) < 30 and int(digits) >= least):
            floor = f" of at least {least}" if least else ""
            raise self.error(f"{meaning} must be a whole number{floor}, not {quote(word)}")
        return int(digits)

    def size(self, position: int, kind: str) -> int:
        """A count of jobs, machines or operations, within the limits."""
        count = self.whole(position, f"the number of {kind}", least=1)
        require_within_limit(kind, count, self.number)
        return count


def number_lines(lines: Iterable[str]) -> Iterator[Line]:
    """The lines from the first that holds only numbers, without comments, rules and blanks."""
    started = False
    commas_separate = True
    comments: tuple[str, ...] = ()
    for number, line in enumerate(lines, 1):
        content, *comment = _COMMENT.split(line.replace('"', " "), maxsplit=1)
        if not started:
            commas_separate = ";" not in content and not _SPACED_NUMBERS.search(content)
        words = content.replace(";", " ").replace("," if commas_separate else ", ", " ").split()
        started = started or (bool(words) and all(map(is_numeral, words)))
        if started and words and not _RULE.fullmatch(content.strip()):
            yield Line(number, words, comments)
            comments = ()
        elif comment and not words:
            comments = (*comments[-4:], comment[0].strip())


class Machines:
    """Collects a file's machine numbers, which show whether it counts from 0 or from 1.

    Those of another `kind`, such as workers, go by the same rules.
    """

    def __init__(self, declared: int, kind: str = "machine") -> None:
        self.declared, self._kind = declared, kind
        self.seen: set[int] = set()

    def read(self, line: Line, position: int) -> int:
        machine = line.whole(position, f"a {self._kind}")
        if machine in self.seen:
            return machine
        self.seen.add(machine)
        if machine > self.declared or {0, self.declared} <= self.seen:
            both = f"{self._kind}s 0 and {self.declared} both occur"
            found = f"{self._kind} {machine}" if machine > self.declared else both
            raise line.error(f"{found}, but the header declares only {self.declared}")
        return machine

    @property
    def labels(self) -> range:
        """The file's own numbers. If neither end occurs, only an idle machine's is in doubt."""
        first = 0 if 0 in self.seen else 1
        return range(first, first + self.declared)


class Numbers:
    """A file's lines, as the reader of one layout gets them. The user may have `chosen` that."""

    def __init__(self, lines: list[Line], layout: str, chosen: bool) -> None:
        self.header, *self.body = lines
        self.layout, self.chosen = layout, chosen
        self.warnings: list[str] = []  # Only those of the layout that is taken are given.

    def sizes(self, *lengths: int) -> tuple[int, int]:
        """Of jobs and of machines, from a header that has one of those lengths."""
        header = self.header
        if len(header.words) not in lengths:
            cause = f"has {len(header.words)} numbers, not {' or '.join(map(str, lengths))}"
            raise header.error(f"the header, which begins with jobs and machines, {cause}")
        if not self.body:
            raise header.error("no jobs follow the header")
        return header.size(0, "jobs"), header.size(1, "machines")

    def require_rows(self, rows: list[Line], count: int, kind: str) -> None:
        if len(rows) != count:
            line = rows[: count + 1][-1] if rows else self.header
            raise line.error(f"the file declares {count} {kind}, but {len(rows)} rows follow")

    @cached_property
    def numerals(self) -> Numerals:
        return Numerals({word for line in self.body for word in line.words})

    def durations(self, line: Line, count: int, kind: str) -> list[Exact]:
        if len(line.words) != count:
            raise line.error(f"{len(line.words)} durations for {count} {kind}")
        return [self.duration(line, at) if word != "0" else 0 for at, word in enumerate(line.words)]

    def duration(self, line: Line, position: int) -> Exact:
        try:
            return exact_duration(self.numerals.parse(line.words[position]))
        except InputError as error:
            raise line.error(str(error)) from None

    def doubt(self, meaning: str, line: Line | None = None, cause: str = "") -> None:
        """Refuse numbers that fit the layout but may be something else, unless it was chosen."""
        if not self.chosen:
            raise LookalikeError(self.layout, meaning, str(line.error(cause)) if line else "")


@lru_cache(maxsize=2**12)
def count_in(word: str) -> int:
    """Or -1, if it is none."""
    return int(word) if word.isdecimal() and len(word) < 16 else -1
