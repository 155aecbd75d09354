"""Difference schemes, from which orthogonal arrays are built.

A scheme has entries in the field of 2, 3, 4 or 5 elements, and the difference between any two of
its columns holds each element equally often.
"""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.int64]

FIELDS = (2, 3, 4, 5)
# Primes whose squares give a Hadamard matrix with one row more, which doubling does not reach.
_PALEY_PRIMES = (11, 19, 43, 59)
_POLYNOMIALS = {4: 0b111, 8: 0b1011}


def add(one: Matrix, other: Matrix, order: int) -> Matrix:
    return one ^ other if order == 4 else (one + other) % order


@cache
def difference_scheme(rows: int, order: int) -> Matrix:
    """The widest that is known here, with a first column of zeros."""
    if rows % order:
        return np.zeros((rows, 1), np.int64)
    if order == 2 and rows - 1 in _PALEY_PRIMES:
        return _paley(rows - 1)
    if (rows, order) == (8, 4):
        return _products(8) % 4
    if (rows, order) in ((6, 3), (10, 5), (12, 3)):
        return _searched(rows, order)
    outer, inner = _products(order), difference_scheme(rows // order, order)
    return add(outer[:, None, :, None], inner[None, :, None, :], order).reshape(rows, -1)


def _products(order: int) -> Matrix:
    """The multiplication table of a field."""
    elements = np.arange(order)
    if order not in _POLYNOMIALS:
        return np.outer(elements, elements) % order
    table, shifted = np.zeros((order, order), np.int64), elements
    for bit in range(order.bit_length() - 1):
        table ^= np.outer(elements >> bit & 1, shifted)
        shifted = (2 * shifted) ^ _POLYNOMIALS[order] * (2 * shifted >= order)
    return table


def _paley(prime: int) -> Matrix:
    elements = np.arange(prime)
    is_square = np.isin((elements[:, None] - elements) % prime, elements**2 % prime)
    return np.pad(is_square.astype(np.int64), ((1, 0), (1, 0)))


def _searched(rows: int, order: int) -> Matrix:
    """A square scheme, by depth-first search among the balanced columns that begin with 0."""
    share = rows // order

    def extended(chosen: list[Matrix], candidates: Matrix) -> list[Matrix] | None:
        if len(chosen) == rows:
            return chosen
        for place in range(len(chosen) + len(candidates) - rows + 1):
            column, rest = candidates[place], candidates[place + 1 :]
            for element in range(1, order):
                rest = rest[((rest - column) % order == element).sum(1) == share]
            if found := extended([*chosen, column], rest):
                return found
        return None

    balanced = np.zeros((1, rows), np.int64)
    for element in range(1, order):
        free = np.nonzero(balanced[:, 1:] == 0)[1].reshape(len(balanced), -1) + 1
        places = free[:, list(combinations(range(free.shape[1]), share))]
        balanced = balanced.repeat(places.shape[1], axis=0)
        np.put_along_axis(balanced, places.reshape(-1, share), element, axis=1)
    return np.array(extended([np.zeros(rows, np.int64)], balanced)).T
