"""Two-level orthogonal arrays, computed entry by entry and never stored.

Levels are 0 and 1, and row 0 has every factor at level 0.
"""

from htga_ray.search.arrays import Reals
from htga_ray.search.jit import helper


def rows_for(factors: int) -> int:
    """The `n` of the smallest array L_n(2^(n-1)) with a column for each factor, from L_4 up."""
    return max(4, 1 << int(factors).bit_length())


@helper
def level(row: int, factor: int) -> int:
    """The parity of the bits that the row shares with the factor's column, `factor + 1`."""
    bits = row & (factor + 1)
    bits ^= bits >> 16
    bits ^= bits >> 8
    bits ^= bits >> 4
    bits ^= bits >> 2
    return (bits ^ (bits >> 1)) & 1


@helper
def row_score(cost: int) -> float:
    """The signal-to-noise ratio of a row: 1 / cost²."""
    return 1.0 / float(max(cost, 1)) ** 2


@helper
def scores_to_effects(scores: Reals, rows: int) -> None:
    """Replace the rows' scores by each column's sum at level 0 less its sum at level 1.

    This is the fast Walsh-Hadamard transform: rows * log(rows) additions in place of rows².
    """
    half = 1
    while half < rows:
        for block in range(0, rows, 2 * half):
            for row in range(block, block + half):
                low, high = scores[row], scores[row + half]
                scores[row], scores[row + half] = low + high, low - high
        half *= 2


@helper
def better_level(effects: Reals, factor: int) -> int:
    """The level whose rows scored more in all. A tie goes to level 0."""
    return 1 if effects[factor + 1] < 0 else 0
