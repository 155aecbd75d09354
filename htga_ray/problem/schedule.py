"""A schedule for an instance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Schedule:
    """Where and when each operation runs.

    Get one from `Result.schedule` or `read_schedule`, which have verified it. The arrays have an
    entry for each operation, job by job. Times are in ticks: `instance.to_units` converts them.

    Attributes:
        instance: The shop that it is for.
        machine: Each operation's machine, as an index into `instance.machine_labels`.
        start: When each operation starts.
        end: When each operation ends.
    """

    instance: Instance
    machine: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]

    @property
    def makespan(self) -> int:
        """When the last operation ends, in ticks."""
        return int(self.end.max())
