"""Labels that place an operation: in its job, as Op 10, or with its job, as J2-O3 or j0203."""

import re
from collections import defaultdict
from itertools import takewhile

Split = tuple[str, int]

_TWO_PARTS = re.compile(
    r"(?P<job>.*?[^\W_])(?:[\W_]*(?<![a-z])(?:o|op|operation|step)[\W_]*|[\W_]+)(?P<step>\d{1,9})\W*",
    re.IGNORECASE,
)
_ONE_NUMBER = re.compile(r"(\D{0,20})(\d{2,9})")
# "Op 10" is a position, but "Drill 8" is a name.
_POSITION = re.compile(
    r"(?:(?:j|job|o|op|oper|operation|s|step|stage|t|task|ag)(?![a-z])|[\W_]|\d)+", re.IGNORECASE
)


def is_position(label: str) -> bool:
    return len(label) < 40 and bool(_POSITION.fullmatch(label) and re.search(r"\d", label))


def job_and_step(label: str) -> tuple[str, str]:
    """Of a reference such as B/2 or B-20, in lower case. Blank if it is none."""
    found = re.fullmatch(r"(.+?) ?[-/.: ] ?(\d{1,9})", label.casefold())
    return (found[1], found[2]) if found else ("", "")


def split_labels(labels: list[str]) -> list[Split] | None:
    """Each label's job and step, if there is one reading in which all jobs count their steps."""
    if any(len(label) > 100 for label in labels):
        return None
    if parts := _matches(_TWO_PARTS, labels):
        split = [(_job_name(found["job"]), int(found["step"])) for found in parts]
        # "Order 1", "Order 2" are jobs, not the steps of a job called Order.
        has_jobs = len({job for job, _ in split}) > 1 or split[0][0][-1].isdecimal()
        if has_jobs and _counts_steps(split):
            return split
    return _split_digits(labels)


def _split_digits(labels: list[str]) -> list[Split] | None:
    parts = [found.groups() for found in _matches(_ONE_NUMBER, labels)]
    numbers = {int(digits) for _, digits in parts}
    if not parts or max(numbers) - min(numbers) < len(numbers):
        return None  # An unbroken run of numbers counts one thing, not two.
    shortest = min(len(digits) for _, digits in parts)
    # Where several widths fit, they group the rows alike, since each job starts at its first step.
    for width in range(shortest - 1, 0, -1):
        split = [
            (_job_name(stem + digits[:-width]), int(digits[-width:])) for stem, digits in parts
        ]
        if len({job for job, _ in split}) > 1 and _counts_steps(split):
            return split
    # O19, O110, O21: up to nine jobs, some of which have ten steps or more.
    split = [(_job_name(stem + digits[0]), int(digits[1:])) for stem, digits in parts]
    unpadded = shortest == 2 and all(digits[1] != "0" for _, digits in parts)
    return split if unpadded and _counts_steps(split) else None


def _matches(pattern: re.Pattern[str], labels: list[str]) -> list[re.Match[str]]:
    """Empty unless all match."""
    found = [*filter(None, takewhile(bool, map(pattern.fullmatch, labels)))]
    return found if len(found) == len(labels) else []


def _job_name(text: str) -> str:
    """The O of O23 stands for the operation, so the job is plain 2."""
    return re.sub(r"^(?:o|op)?[\W_]*(?=\d+$)", "", text, flags=re.IGNORECASE)


def _counts_steps(split: list[Split]) -> bool:
    steps = defaultdict(set)
    for job, step in split:
        steps[job].add(step)
    first = min(step for _, step in split)
    return first <= 1 and all(
        found == set(range(first, first + len(found))) for found in steps.values()
    )
