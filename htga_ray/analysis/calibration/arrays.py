"""Orthogonal arrays of strength two, and the smallest that holds some factors.

An array has a row for each setting to try, and a column of levels from 0 for each factor.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from htga_ray.analysis.calibration.difference_schemes import FIELDS, Matrix, add, difference_scheme
from htga_ray.errors import InputError

MOST_LEVELS, MOST_ROWS = max(FIELDS), 128
# An array in which some levels come more often than others measures them unequally well, so it must
# be this much smaller to be chosen.
_UNEVEN_SHARE = 0.75


def smallest_array(levels: Sequence[int], rows: int | None = None) -> Matrix:
    """A column for each count of levels, in an array of `rows` rows if that is given.

    No two rows are equal, since with the same seeds they would pass for independent evidence.
    """
    uneven = None
    fewest = 1 + sum(count - 1 for count in levels)
    for size in range(fewest, MOST_ROWS + 1) if rows is None else [rows]:
        if uneven is not None and len(uneven) <= _UNEVEN_SHARE * size:
            break
        fits = [fit for array in arrays(size) if (fit := _fitted(array, levels)) is not None]
        if even := [fit for fit in fits if is_even(fit)]:
            return min(even, key=_aberration)
        if fits and uneven is None:
            uneven = min(fits, key=_aberration)
    if uneven is not None:
        return uneven
    if rows is None:
        raise InputError(f"no array of up to {MOST_ROWS} rows holds these {len(levels)} factors")
    smallest = len(smallest_array(levels))
    raise InputError(f"no L{rows} holds these factors in distinct rows; the L{smallest} does")


def is_even(array: Matrix) -> bool:
    """Whether each factor has all its levels equally often."""
    return all(np.ptp(np.bincount(column)) == 0 for column in array.T)


@cache
def arrays(rows: int) -> list[Matrix]:
    """Those with this many rows: one for each mix of levels that the constructions reach."""
    found: dict[tuple[int, ...], Matrix] = {}
    for array in _constructed(rows):
        for variant in _with_columns_split(array):
            found.setdefault(tuple(sorted(variant.max(0))), variant)
    return list(found.values())


def _constructed(rows: int) -> Iterator[Matrix]:
    if rows == 1:
        yield np.zeros((1, 0), np.int64)
        return
    yield np.arange(rows)[:, None]
    for order in (order for order in FIELDS if rows % order == 0):
        # Each row of a scheme comes once with each element added. Which of its rows that was is
        # then a column too, and any array with as many rows can stand in for it.
        scheme = difference_scheme(rows // order, order).repeat(order, axis=0)
        developed = add(scheme, np.arange(rows)[:, None] % order, order)
        for inner in arrays(rows // order):
            yield np.hstack([inner.repeat(order, axis=0), developed])
    if rows % 4 == 0:
        yield difference_scheme(rows, 2)[:, 1:]


def _with_columns_split(array: Matrix) -> Iterator[Matrix]:
    """A column of four levels makes three of two."""
    yield array
    while len(wide := np.flatnonzero(array.max(0) == 3)):
        high, low = divmod(array[:, wide[-1]], 2)
        array = np.column_stack([np.delete(array, wide[-1], axis=1), high, low, high ^ low])
        yield array


def _fitted(array: Matrix, levels: Sequence[int]) -> Matrix | None:
    """Each factor in turn takes the column that is least confounded with the others' interactions.

    In a column with levels to spare, the factor's own come round again. Any two factors then still
    meet in proportion, which keeps their effects apart.
    """
    widths = array.max(0) + 1
    order = sorted(range(len(levels)), key=lambda factor: -levels[factor])
    if len(levels) > len(widths) or any(
        np.sort(widths)[::-1][: len(order)] < np.take(levels, order)
    ):
        return None
    fit = np.zeros((len(array), len(levels)), np.int64)
    free, agreement = list(range(len(widths))), np.zeros((len(array), len(array)), np.int64)
    for factor in order:
        count = levels[factor]
        *_, column = min(
            (
                widths[column] % count > 0,
                widths[column],
                _moments(agreement + _agreement(array[:, column] % count)),
                column,
            )
            for column in free
            if widths[column] >= count
        )
        free.remove(column)
        fit[:, factor] = array[:, column] % count
        agreement += _agreement(fit[:, factor])
    return fit if len(np.unique(fit, axis=0)) == len(fit) else None


def _agreement(column: Matrix) -> Matrix:
    """For each pair of rows, the number of levels if they have the same one, and otherwise 0."""
    return np.equal.outer(column, column) * (int(column.max()) + 1)


def _moments(agreement: Matrix) -> tuple[int, ...]:
    """The more some rows resemble each other, the more interactions look like main effects."""
    return tuple(int((agreement**power).sum()) for power in (2, 3, 4))


def _aberration(array: Matrix) -> tuple[int, ...]:
    return _moments(np.sum([_agreement(column) for column in array.T], axis=0))
