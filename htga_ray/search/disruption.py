"""How far a schedule departs from the earlier plan, as kernels compute `problem.stability`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Times, signed
from htga_ray.search.jit import helper

# Rows of `Baseline.operations`. One that the earlier plan lacks has only zeros.
FORMER_START, FORMER_END, MOST_STEPS = range(3)


class Baseline(NamedTuple):
    """The earlier plan. Without one its arrays are empty, so that a replan compiles nothing new."""

    operations: Times = np.zeros((3, 0), np.int64)
    of_option: Integers = np.zeros(0, np.int64)  # the disruption of running in it
    step_bits: int = 0
    price: int = 0  # of a unit of disruption, in the first rank of the cost


def most_disruption(baseline: Baseline) -> int:
    return int(baseline.operations[MOST_STEPS].sum() + baseline.of_option.sum())


@helper
def steps_moved(baseline: Baseline, operation: int, end: int) -> int:
    steps = -(-abs(end - baseline.operations[FORMER_END, operation]) >> baseline.step_bits)
    return signed(min(steps, baseline.operations[MOST_STEPS, operation]))


@helper
def disruption_of(baseline: Baseline, option: Indices, end: NDArray[Any]) -> int:
    total = 0
    for operation in range(baseline.operations.shape[1]):
        total += steps_moved(baseline, operation, signed(end[operation]))
        total += baseline.of_option[option[operation]]
    return total
