"""A flexible job shop instance."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.ticks import exact, format_ticks, scaled

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["MAX_HORIZON", "Instance"]

# A job lists its operations in order; an operation maps each of its machines to a duration.
Job = Sequence[Mapping[Any, Any]]


@dataclass(frozen=True, eq=False)
class Instance:
    """Jobs, each a chain of operations, each with the machines that can run it.

    Everything is numbered from 0, and operations job by job. Job `j` owns the operations
    `first_operation[j]` up to `first_operation[j + 1]`; operation `o` owns the options
    `first_option[o]` up to `first_option[o + 1]`, in ascending order of machine. No job is empty,
    and every operation has an option. Durations are whole ticks, `time_scale` to the user's unit.
    `format` says how the instance was read, and `file_hash` is the SHA-256 of its file, if any.
    """

    name: str
    first_operation: NDArray[np.int64]
    first_option: NDArray[np.int64]
    option_machine: NDArray[np.int64]
    option_duration: NDArray[np.int64]
    job_labels: tuple[str, ...]
    machine_labels: tuple[str, ...]
    time_scale: int = 1
    format: str = "lists"
    file_hash: str | None = None

    @staticmethod
    def from_lists(
        jobs: Sequence[Job] | Mapping[Any, Job],
        *,
        name: str = "instance",
        machines: Iterable[Any] | None = None,
    ) -> "Instance":
        """Build an instance from `[[{machine: duration, ...}, ...], ...]`.

        Pass a dict of jobs to name them. Machines are numbers or names, and durations may have
        decimals. `machines` fixes the machines' order, and may list some that nothing uses.
        """
        from htga_ray.problem.builder import build

        return build(jobs, name=name, machines=machines)

    @staticmethod
    def from_dataframe(
        frame: "pd.DataFrame", *, name: str = "instance", format: str | None = None
    ) -> "Instance":
        """Build an instance from a long or a wide table, by the same rules as a CSV file."""
        from htga_ray.files.formats.dataframe import read_dataframe

        return read_dataframe(frame, name, format)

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

    @cached_property
    def job_of(self) -> NDArray[np.int64]:
        """The job of each operation."""
        return np.repeat(np.arange(self.num_jobs, dtype=np.int64), np.diff(self.first_operation))

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of the numbers. Names and the file's layout make no difference."""
        digest = hashlib.sha256()
        for numbers in (
            [self.num_jobs, self.num_operations, self.time_scale],
            self.first_operation,
            self.first_option,
            self.option_machine,
            self.option_duration,
        ):
            digest.update(np.asarray(numbers, dtype="<i8").tobytes())
        return digest.hexdigest()

    def options(self, operation: int) -> dict[int, int]:
        """The machines that can run an operation, each with its duration in ticks."""
        span = slice(self.first_option[operation], self.first_option[operation + 1])
        machines, durations = self.option_machine[span], self.option_duration[span]
        return dict(zip(machines.tolist(), durations.tolist(), strict=True))

    def describe(self, operation: int) -> str:
        """An operation as the user knows it: "job Frame operation 2"."""
        job = self.job_of[operation]
        return f"job {self.job_labels[job]} operation {operation - self.first_operation[job] + 1}"

    def to_units(self, ticks: int) -> int | float:
        """A time in the user's units, an int where it is whole."""
        whole, part = divmod(int(ticks), self.time_scale)
        return int(ticks) / self.time_scale if part else whole

    def to_ticks(self, time: float | str) -> int:
        """The last tick at or before a time in the user's units."""
        return scaled(exact(time), self.time_scale)

    def format_time(self, ticks: int) -> str:
        """A time in the user's units as exact text, where a float might lose a digit."""
        return format_ticks(int(ticks), self.time_scale)
