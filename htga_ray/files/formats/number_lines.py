"""Text that consists of numbers, split into lines and words."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote, warn
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.ticks import Exact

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

    def whole(self, position: int, meaning: str, least: int = 0) -> int:
        word = self.words[position]
        digits = word
        if not word.isdecimal() and _FLOAT.fullmatch(word):
            digits = f"{float(word.replace(',', '.')):.15g}"
        if not (digits.isdecimal() and len(digits) < 30 and int(digits) >= least):
            floor = f" of at least {least}" if least else ""
            raise at_line(
                self.number, f"{meaning} must be a whole number{floor}, not {quote(word)}"
            )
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


def numerals_of(lines: Iterable[Line]) -> Numerals:
    return Numerals({word for line in lines for word in line.words})


class Machines:
    """Collects a file's machine numbers, which show whether it counts from 0 or from 1."""

    def __init__(self, declared: int) -> None:
        self.declared = declared
        self.seen: set[int] = set()

    def read(self, line: Line, position: int) -> int:
        machine = line.whole(position, "a machine")
        if machine in self.seen:
            return machine
        if machine > self.declared:
            raise at_line(
                line.number, f"machine {machine}, but the header declares only {self.declared}"
            )
        self.seen.add(machine)
        if {0, self.declared} <= self.seen:
            raise at_line(
                line.number,
                f"machines 0 and {self.declared} both occur, but the header declares only "
                f"{self.declared}",
            )
        return machine

    @property
    def labels(self) -> range:
        """The file's own numbers. If neither end occurs, only an idle machine's is in doubt."""
        first = 0 if 0 in self.seen else 1
        return range(first, first + self.declared)


class Cursor:
    """Steps through operations that may be wrapped over lines."""

    def __init__(self, lines: list[Line], machines: Machines) -> None:
        self.machines = machines
        self.repeats: list[int] = []
        self._totals = {"operations": 0, "options": 0}
        self._numerals = numerals_of(lines)
        self.restart(lines)

    def restart(self, lines: list[Line]) -> None:
        self._lines = iter(lines)
        self.line = Line(lines[0].number, [])
        self._position = 0

    @property
    def left_on_line(self) -> int:
        return len(self.line.words) - self._position

    def next_line(self) -> Line | None:
        return next(self._lines, None)

    def count(self, kind: str, owner: str) -> int:
        """A number of operations or of options, whose running total stays within the limits."""
        position = self._advance(owner)
        count = self.line.whole(position, f"the number of {kind} of {owner}", least=1)
        self._totals[kind] += count
        require_within_limit(kind, self._totals[kind], self.line.number)
        return count

    def operation(self, owner: str) -> Options:
        """A count of machines, then a machine and a duration for each."""
        options: Options = {}
        for _ in range(self.count("options", owner)):
            position = self._advance(owner)
            machine = self.machines.read(self.line, position)
            position = self._advance(owner)
            duration = self._numerals.duration(self.line.words[position], self.line.number)
            if machine in options:
                if options[machine] != duration:
                    raise at_line(
                        self.line.number, f"{owner} lists machine {machine} with two durations"
                    )
                self.repeats.append(self.line.number)
            options[machine] = duration
        return options

    def warn_of_repeats(self, source: str) -> None:
        if self.repeats:
            warn(f"{source}, line {self.repeats[0]}: an operation lists the same option twice")

    def _advance(self, owner: str) -> int:
        if self._position == len(self.line.words):
            line = self.next_line()
            if line is None:
                raise at_line(self.line.number, f"the numbers run out in {owner}")
            self.line, self._position = line, 0
        self._position += 1
        return self._position - 1
