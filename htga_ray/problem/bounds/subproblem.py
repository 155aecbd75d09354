"""What the bounds see of an instance: operations with options, heads and tails."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.bounds.paths import earliest_times, least_tails
from htga_ray.problem.modes import modes_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED

Integers = NDArray[np.int64]


class Subproblem(NamedTuple):
    """An operation's head and tail are the least time that its job needs before and after it."""

    machines: int
    head: Integers
    shortest: Integers
    tail: Integers
    first: Integers  # Each operation's first option. The arrays below are per option.
    operation: Integers
    machine: Integers
    duration: Integers

    def within(self, subset: Integers) -> "Subproblem":
        """The operations that can run only on these machines, which are renumbered from 0."""
        renumbered = np.full(self.machines, -1)
        renumbered[subset] = np.arange(len(subset))
        machine = renumbered[self.machine]
        confined = np.minimum.reduceat(machine, self.first) >= 0
        kept = confined[self.operation]
        operation = (np.cumsum(confined) - 1)[self.operation[kept]]
        return Subproblem(
            machines=len(subset),
            head=self.head[confined],
            shortest=self.shortest[confined],
            tail=self.tail[confined],
            first=np.flatnonzero(np.diff(operation, prepend=-1)),
            operation=operation,
            machine=machine[kept],
            duration=self.duration[kept],
        )

    def least_per_machine(self, per_option: Integers, ceiling: int) -> Integers:
        least = np.full(self.machines, ceiling, dtype=np.int64)
        np.minimum.at(least, self.machine, per_option)
        return least


def whole_problem(problem: Problem) -> tuple[Subproblem, Integers]:
    """With each operation's earliest end. On a batch machine too, durations are their own."""
    instance = problem.instance
    operation = np.repeat(np.arange(instance.num_operations), np.diff(instance.first_option))
    machine, duration = instance.option_machine, instance.option_duration
    first = instance.first_option[:-1]
    if instance.constraints.batch or instance.constraints.needs:  # Some options have no mode.
        first, operation, machine, duration = quickest_options(*modes_of(instance)[:3])
    shortest = np.minimum.reduceat(duration, first)
    if instance.constraints.affect_timing or problem.begun:
        (head, end), tail = earliest_times(problem, shortest), least_tails(instance, shortest)
    else:  # The same, without a loop in Python.
        elapsed = np.concatenate([[0], np.cumsum(shortest)])
        job_starts = elapsed[instance.first_operation]
        head = elapsed[:-1] - job_starts[instance.job_of]
        end, tail = head + shortest, job_starts[instance.job_of + 1] - elapsed[1:]
    if problem.begun:  # It may have taken less than the shop says, and its waits too.
        has_begun, head = problem.begun.kept.machine != UNSCHEDULED, head.clip(0)
        most = np.where(has_begun, end.clip(0) - head, duration.max())
        duration, tail = np.minimum(duration, most[operation]), tail * ~has_begun
        shortest = np.minimum(shortest, most)
    whole = Subproblem(
        machines=instance.num_machines,
        head=head,
        shortest=shortest,
        tail=tail,
        first=first,
        operation=operation,
        machine=machine,
        duration=duration,
    )
    return whole, end


def quickest_options(
    operation: Integers, machine: Integers, duration: Integers
) -> tuple[Integers, Integers, Integers, Integers]:
    """The last four fields of a `Subproblem`, with the least duration of each pair that occurs."""
    order = np.lexsort((duration, machine, operation))
    is_next = np.diff(operation[order], prepend=-1) != 0
    is_kept = is_next | (np.diff(machine[order], prepend=-1) != 0)
    kept, is_first = order[is_kept], is_next[is_kept]
    return np.flatnonzero(is_first), is_first.cumsum() - 1, machine[kept], duration[kept]


def by_machine(machine: Integers) -> list[Integers]:
    """For each machine that occurs, the places where it does."""
    order = np.argsort(machine.astype(np.uint16), kind="stable")  # A radix sort, at this width.
    return np.split(order, np.flatnonzero(np.diff(machine[order], prepend=-1)))[1:]


def divide_up(total: int, parts: int) -> int:
    return -(-total // parts)
