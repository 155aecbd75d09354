"""A flexible job shop instance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The longest options of all operations must add up to no more, so that every time in a schedule
# is exact as a float and kernels have headroom in 64 bits.
MAX_HORIZON = 2**53


@dataclass(frozen=True, eq=False)
class Instance:
    """Jobs, each a chain of operations, each with the machines that can run it.

    Everything is numbered from 0, and operations job by job. Job `j` owns the operations
    `first_operation[j]` up to `first_operation[j + 1]`; operation `o` owns the options
    `first_option[o]` up to `first_option[o + 1]`, in ascending order of machine. No job is empty,
    and every operation has an option. Durations are whole ticks, `time_scale` to the user's unit.
    """

    name: str
    first_operation: NDArray[np.int64]
    first_option: NDArray[np.int64]
    option_machine: NDArray[np.int64]
    option_duration: NDArray[np.int64]
    job_labels: tuple[str, ...]
    machine_labels: tuple[str, ...]
    time_scale: int = 1

    @property
    def num_jobs(self) -> int:
        return len(self.job_labels)

    @property
    def num_machines(self) -> int:
        return len(self.machine_labels)

    @property
    def num_operations(self) -> int:
        return len(self.first_option) - 1

    @property
    def num_options(self) -> int:
        return len(self.option_machine)
