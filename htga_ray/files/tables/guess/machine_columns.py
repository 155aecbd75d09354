"""Which columns of a wide table look like machines, beside each other."""

import re

from htga_ray.files.tables.column import Column, rough
from htga_ray.files.tables.guess.keys import Keys
from htga_ray.files.tables.vocabulary import is_equipment, is_no_machine, words
from htga_ray.problem.labels import numbering

FAR_LONGER = 3  # Times the slowest alternative.
# What programs call columns that have no name.
_GENERIC = re.compile(r"(col|column|field|spalte|var|[cfhvx]) \d+")


def possible_machines(keys: Keys, free: list[Column]) -> list[Column]:
    first, last = (pick(column.index for column in keys.columns) for pick in (min, max))
    return [
        column
        for column in free
        if not is_no_machine(column.name)
        and (column.values or column.tier("duration") is None)
        and (column.name or not any(each.name for each in (*free, *keys.columns)))
        and (
            words(column.name).rstrip("0123456789") == "m "
            or (not first < column.index < last and (column.is_times or not column.values))
        )
    ]


def are_evident(keys: Keys, columns: list[Column]) -> bool:
    """Whether their names alone show that most of them are machines."""
    names = [column.name for column in columns]
    is_series = keys.is_named and are_series(columns)
    known = sum(map(is_equipment, names))
    return bool(is_series and names[1:]) or known == len(names) or 2 <= known >= len(names) / 2


def are_series(columns: list[Column]) -> bool:
    names = [column.name for column in columns]
    return bool(numbering(names)) and not _GENERIC.fullmatch(words(names[0]))


def like_machine_numbers(column: Column, durations: Column) -> bool:
    """Small numbers with few gaps, or codes that are unlike the durations beside them."""
    numbers = column.numbers
    if not numbers or not column.is_full:
        return False
    others = [*map(rough, durations.values)] or [0]
    is_apart = min(numbers) > FAR_LONGER * max(others) or FAR_LONGER * max(numbers) < min(others)
    are_codes = column.repeats and (is_apart or min(numbers) >= 100 > max(others))
    is_few = 2 * len(numbers) <= min(len(others), len(column.cells))
    return is_dense(numbers) or is_few or are_codes


def stands_out(column: Column, among: list[Column]) -> bool:
    """Whether its numbers have another range than any of the others, as no machine's times do."""
    own = [*map(rough, column.values)]
    tops = [other.top for other in among if other is not column]
    zeros = sum(not rough(cell) for cell in column.cells)
    is_smaller = len(column.cells) > len(own) and any(2 * max(own) <= top for top in tops)
    is_unbroken = max(own) - min(own) < len(own) and 2 * zeros < len(column.cells)
    return (is_smaller and is_unbroken) or any(min(own) > FAR_LONGER * top for top in tops)


def is_dense(numbers: list[int]) -> bool:
    distinct = set(numbers)
    return bool(distinct) and max(distinct) <= max(2 * len(distinct), len(distinct) + 2)
