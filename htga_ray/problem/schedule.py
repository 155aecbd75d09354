"""A schedule for an instance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Schedule:
    """Where and when each operation runs, in ticks, indexed as in the instance."""

    instance: Instance
    machine: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]

    @property
    def makespan(self) -> int:
        return int(self.end.max())
