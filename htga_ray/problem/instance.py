"""A flexible job shop instance."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.clock import Clock
from htga_ray.problem.constraints import NO_CONSTRAINTS, Constraints
from htga_ray.problem.details import NO_DETAILS, Details
from htga_ray.problem.pairs import jobs_as_dicts
from htga_ray.problem.ticks import exact, format_ticks, in_units, scaled
from htga_ray.problem.validation import Jobs, instance_fields

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Instance:
    """A flexible job shop: jobs of operations that have a choice of machines.

    Make one with `read`, a `Model`, `Instance.from_lists` or `Instance.from_dataframe`, which
    check it.

    Jobs, machines and operations are numbered from 0, and operations job by job. An *option* is an
    eligible machine of an operation, with its duration. No job is empty, and every operation has
    an option. Times are whole *ticks*, so that decimals stay exact.

    Attributes:
        name: What results and charts call the instance.
        first_operation: Job `j` has the operations from `first_operation[j]` to before
            `first_operation[j + 1]`.
        first_option: Operation `o` has the options from `first_option[o]` to before
            `first_option[o + 1]`, in ascending order of machine.
        option_machine: Each option's machine.
        option_duration: Each option's duration, in ticks. Where that depends on the worker, it is
            the shortest.
        job_labels: Each job's name.
        machine_labels: Each machine's name.
        time_scale: The ticks in one of your units of time, a power of ten.
        format: How it was read, such as "standard" or "wide xlsx".
        file_hash: The SHA-256 of its file, if it came from one.
        constraints: What it has beyond chains of operations, such as due dates and setups. It is
            false for the textbook problem. Its members are not part of the public interface.
        operation_labels: Each operation's name, if any has one.
        clock: If the shop has dates, the `start` that is time 0 and the `unit` of its times.
        operation_steps: Each operation's own number as text, such as "10" or "20A", if any has one.
        resource_labels: The name of each resource: a worker, a tool or a fixture.
        details: What planners see and the search does not, such as products and customers. Its
            members are not part of the public interface.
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
    constraints: Constraints = NO_CONSTRAINTS
    operation_labels: tuple[str, ...] = ()
    clock: Clock | None = None
    operation_steps: tuple[str, ...] = ()
    resource_labels: tuple[str, ...] = ()
    details: Details = NO_DETAILS

    @staticmethod
    def from_lists(
        jobs: Jobs,
        *,
        name: str = "instance",
        machines: Iterable[object] | None = None,
        pairs: str | None = None,
    ) -> "Instance":
        """Build an instance from lists of `{machine: duration}`, or of pairs as in OR-Tools.

        Args:
            jobs: For each job, a list of its operations, in order. An operation is a dict, a pair
                of a machine and a duration, or a list of such pairs. A dict of jobs names them.
                Machines are numbers or names, and durations may have decimals.
            name: What results and charts call the instance.
            machines: All machines in the order wanted, with any that nothing uses. By default,
                numbered ones go by number and named ones by first appearance.
            pairs: "machine-duration", as in OR-Tools' job shop example, or "duration-machine", as
                in its flexible one. It is needed unless the values rule out one order: by names,
                fractions, `machines`, or a machine that would occur twice in an operation.

        Returns:
            The instance.

        Raises:
            InputError: A job or an operation is empty, a duration is negative or no number, a
                name is blank or repeated, the pairs fit both orders, or the shop is past the
                limits on size.

        Example:
            >>> Instance.from_lists({"Table": [{"Saw": 1.5}, {"Lathe": 2, "Router": 2.5}]})
            >>> Instance.from_lists([[(0, 3), (1, 2)], [(1, 4)]], pairs="machine-duration")
        """
        machines = None if machines is None else list(machines)
        return Instance(name, **instance_fields(jobs_as_dicts(jobs, pairs, machines), machines))

    @staticmethod
    def from_dataframe(
        frame: "pd.DataFrame",
        *,
        name: str = "instance",
        format: str | None = None,
        columns: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    ) -> "Instance":
        """Build an instance from a table, by the same rules as for a CSV file.

        Args:
            frame: A long table, with the columns job, operation, machine and duration, or a wide
                one, with job, operation and a column for each machine. Index levels count as
                columns, unless they only number the rows.
            name: What results and charts call the instance.
            format: "long" or "wide". By default the columns' names and values decide.
            columns: What the columns are, in full or in part, as for `read`.

        Returns:
            The instance. Rows and columns that it leaves out are named in a warning.

        Raises:
            InputError: The table is damaged or ambiguous. Rows count from 0, as for `iloc`.
        """
        # The one import against the layers, which pyproject.toml names: a reader needs this class.
        from htga_ray.files.tables.reading import read_dataframe

        return read_dataframe(frame, name, format, columns)

    @property
    def num_jobs(self) -> int:
        """The number of jobs."""
        return len(self.job_labels)

    @property
    def num_machines(self) -> int:
        """The number of machines, unused ones included."""
        return len(self.machine_labels)

    @property
    def num_operations(self) -> int:
        """The number of operations, in all jobs together."""
        return len(self.first_option) - 1

    @property
    def num_options(self) -> int:
        """The number of pairs of an operation and an eligible machine."""
        return len(self.option_machine)

    @cached_property
    def job_of(self) -> NDArray[np.int64]:
        """The job of each operation."""
        return np.repeat(np.arange(self.num_jobs, dtype=np.int64), np.diff(self.first_operation))

    @cached_property
    def _own_steps(self) -> tuple[str, ...]:
        places = np.arange(self.num_operations) - self.first_operation[self.job_of] + 1
        steps = self.operation_steps
        return steps if steps and steps != tuple(map(str, places.tolist())) else ()

    @cached_property
    def predecessors(self) -> dict[int, tuple[int, ...]]:
        """For each operation, those that must end before it starts."""
        firsts = set(self.first_operation.tolist())
        chains = {n: () if n in firsts else (n - 1,) for n in range(self.num_operations)}
        return chains | dict(self.constraints.after)

    @cached_property
    def horizon(self) -> int:
        """A time in ticks by which any schedule without needless idle time has ended."""
        # After the opening, a tick with no work, setup, wait or transport can be cut out of a
        # valid schedule. That breaks no rule, and makes no measure worse.
        more = self.constraints
        # A tick more for each operation, since it may have to part two of no duration.
        setup = more.longest_setup + 1 if more.setups or more.batch or more.blocking else 0
        between = (setup + max(more.transport.values(), default=0)) * self.num_operations
        if more.batch:  # A batch may leave room for a longer operation, which then does not come.
            is_batched = np.isin(self.option_machine, [*more.batch])
            count = np.logical_or.reduceat(is_batched, self.first_option[:-1]).sum()
            between += int(count) * int(self.option_duration[is_batched].max(initial=0))
        downs = (down.until[-1] for down in (*more.down.values(), *more.resource_down.values()))
        starts = more.release.values(), more.operation_release.values(), more.fixed_start.values()
        dues = (more.due[job] for job, weight in more.early_weight.items() if weight)
        opening = max(chain([0], *starts, downs, dues))
        return int(opening + self.most_work + sum(more.wait.values()) + between)

    @cached_property
    def most_work(self) -> int:
        """The ticks of all operations together, each on its slowest machine and worker."""
        longest = np.maximum.reduceat(self.option_duration, self.first_option[:-1]).tolist()
        for (operation, _), durations in self.constraints.workers.items():
            longest[operation] = max(longest[operation], *durations.values())
        return sum(longest)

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
        if self.constraints:
            for piece in self.constraints.numbers():
                digest.update(piece)
        return digest.hexdigest()

    def options(self, operation: int) -> dict[int, int]:
        """The machines that can run an operation.

        Args:
            operation: The operation's number, from 0 across all jobs.

        Returns:
            For each eligible machine's number, the duration in ticks.
        """
        span = slice(self.first_option[operation], self.first_option[operation + 1])
        machines, durations = self.option_machine[span], self.option_duration[span]
        return dict(zip(machines.tolist(), durations.tolist(), strict=True))

    def describe(self, operation: int) -> str:
        """Name an operation in words, for a message.

        Args:
            operation: The operation's number, from 0 across all jobs.

        Returns:
            Text such as "job Frame operation 2", counting from 1 within the job. One that has a
            number of its own adds that and its name, as in "(step 20, Weld)". In a shop with
            dates, it is "order Frame step 20 (Weld)".
        """
        job, steps, labels = self.job_of[operation], own_steps(self), self.operation_labels
        number = int(operation - self.first_operation[job]) + 1
        step, label = (each[operation] if each else "" for each in (steps, labels))
        return operation_name(self, self.job_labels[job], number, step, label if step else "")

    def to_units(self, ticks: int) -> int | float:
        """Convert a time from ticks to the instance's own units.

        Args:
            ticks: A time in ticks, such as a `Schedule`'s start or makespan.

        Returns:
            An int where the time is whole, and otherwise a float.
        """
        return in_units(ticks, self.time_scale)

    def to_ticks(self, time: float | str) -> int:
        """Convert a time from the instance's own units to ticks.

        Args:
            time: A time in the instance's own units, as a number or as text.

        Returns:
            The last tick at or before that time.

        Raises:
            InputError: It is not a finite number.
        """
        return scaled(exact(time), self.time_scale)

    def format_time(self, ticks: int) -> str:
        """Write a time exactly, where a float might lose a digit.

        Args:
            ticks: A time in ticks, such as a `Schedule`'s start or makespan.

        Returns:
            The time in the instance's own units, with no exponent and no trailing zeros.
        """
        return format_ticks(int(ticks), self.time_scale)


def own_steps(instance: Instance) -> tuple[str, ...]:
    """Its steps, unless they only count 1, 2, 3 and so would add nothing to an output."""
    return instance._own_steps


def format_moment(instance: Instance, ticks: int) -> str:
    """As a date, if the shop has dates."""
    clock = instance.clock
    return clock.format_moment(ticks, instance.time_scale) if clock else instance.format_time(ticks)


def routes_by_job(instance: Instance) -> dict[str, range]:
    """For each job's name, its operations."""
    first = instance.first_operation.tolist()
    return dict(zip(instance.job_labels, map(range, first, first[1:]), strict=True))


def operation_name(
    instance: Instance, job: str, number: int, step: str = "", label: str = ""
) -> str:
    if (
        instance.clock and step
    ):  # Positions mean nothing to a planner, and change as steps are done.
        return f"order {job} step {step}" + f" ({label})" * bool(label)
    details = ", ".join(filter(None, (step and f"step {step}", label)))
    return f"job {job} operation {number}" + f" ({details})" * bool(details)


def with_time_scale(instance: Instance, scale: int) -> Instance:
    """The same shop with finer ticks."""
    if (factor := scale // instance.time_scale) == 1:
        return instance
    return replace(
        instance,
        option_duration=instance.option_duration * factor,
        time_scale=scale,
        constraints=instance.constraints.with_times(lambda time: time * factor),
        details=instance.details.with_times(lambda time: time * factor),
    )
