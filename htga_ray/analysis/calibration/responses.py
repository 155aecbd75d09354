"""From runs' values to signal-to-noise ratios, and from those to each factor's best level."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from htga_ray.analysis.calibration.difference_schemes import Matrix
from htga_ray.analysis.calibration.record import DEFAULTS, Observation, Record, row_label

Values = NDArray[np.float64]


class ResponseScale:
    """Makes values comparable across instances, as multiples of the best that `runs` found.

    Near 0 such a ratio would be unbounded, and one instance would decide everything. So where the
    mean is over twice the best, all values are shifted until it is twice.
    """

    def __init__(self, runs: Iterable[Observation], greater_is_better: bool) -> None:
        self._greater_is_better = greater_is_better
        self._values = defaultdict(list)
        for run in runs:
            self._values[run.instance].append(run.value)

    def responses(self, instance: str, values: Values) -> Values:
        """1 for the best, and more for worse ones. For hypervolumes, it is the inverse ratio."""
        seen = self._values[instance]
        if self._greater_is_better:
            shift = max(0, max(seen) - 2 * min(seen))
            above, below = np.full_like(values, max(seen) + shift), values + shift
        else:
            shift = max(0, float(np.mean(seen)) - 2 * min(seen))
            above, below = values + shift, np.full_like(values, min(seen) + shift)
        # What is still 0 had no other value to be shifted by.
        spare = np.maximum(above, below)
        spare = np.where(spare > 0, spare, 1) * (np.minimum(above, below) <= 0)
        return np.asarray((above + spare) / (below + spare))


def signal_to_noise(responses: Values, axis: int | tuple[int, ...] | None = None) -> Values:
    """Taguchi's ratio for "smaller is better", in decibels. More is better; 0.087 is about 1%."""
    return np.asarray(0.0 - 10 * np.log10(np.mean(responses**2, axis=axis)))


def array_responses(record: Record) -> Values:
    """By row, instance and seed. The defaults come after the last row."""
    labels = [*map(row_label, range(len(record.layout.rows))), DEFAULTS]
    values = {run[:3]: run.value for run in record.runs}
    seeds = list(dict.fromkeys(run.seed for run in record.runs))
    scale = ResponseScale(record.runs, record.greater_is_better)
    by_instance = [
        scale.responses(
            instance,
            np.array(
                [[values[label, instance, seed] for seed in seeds] for label in labels], float
            ),
        )
        for instance in dict.fromkeys(run.instance for run in record.runs)
    ]
    return np.stack(by_instance, axis=1)


def level_means(array: Matrix, by_row: Values) -> list[Values]:
    """For each factor, the mean over the rows that have each of its levels."""
    return [np.bincount(column, by_row) / np.bincount(column) for column in array.T]


def best_levels(record: Record) -> list[int]:
    """Those with the highest mean ratio. Of equal ones, the first."""
    ratios = signal_to_noise(array_responses(record)[:-1], axis=(1, 2))
    means = level_means(np.array(record.layout.rows), ratios)
    return [int(own.round(12).argmax()) for own in means]


def predicted(array: Matrix, by_row: Values, levels: Sequence[int]) -> float:
    """For any combination of levels, if the factors' effects add up."""
    means = zip(level_means(array, by_row), levels, strict=True)
    return float(by_row.mean() + sum(own[level] - by_row.mean() for own, level in means))
