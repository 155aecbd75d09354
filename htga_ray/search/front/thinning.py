"""Which points of a front to keep, when there is no room for all."""

import numpy as np

from htga_ray.search.arrays import Integers, Reals


def thin(values: Integers, capacity: int) -> tuple[Integers, Reals]:
    """The rows that stay, and by how little in each measure the last to go was not dominated.

    One after another, the point goes that another comes closest to dominating, on the scale of the
    front's extent. The best in each measure stays.
    """
    extent = np.maximum(np.ptp(values, axis=0), 1)
    shares = ((values - values.min(axis=0)) / extent).astype(np.float32)
    shortfall = np.zeros((len(values), len(values)), np.float32)  # of the column, against the row
    for measure in shares.T:
        np.maximum(shortfall, measure - measure[:, None], out=shortfall)
    np.fill_diagonal(shortfall, np.inf)
    shortfall[ends_of(values)] = np.inf
    nearest, least = shortfall.argmin(axis=1), shortfall.min(axis=1)
    stays, spacing = np.ones(len(values), np.bool_), 0.0
    while stays.sum() > capacity:
        row = least.argmin()
        if stays[nearest[row]]:
            stays[row], spacing, least[row] = False, float(least[row]), np.inf
        else:
            nearest[row] = np.where(stays, shortfall[row], np.inf).argmin()
            least[row] = shortfall[row, nearest[row]]
    return np.flatnonzero(stays), spacing * extent


def ends_of(values: Integers) -> list[int]:
    """For each measure, the row that is best in it. Ties go by the measures in their order."""
    ranked = np.lexsort(values.T[::-1])
    rows: list[int] = ranked[values[ranked].argmin(axis=0)].tolist()
    return rows
