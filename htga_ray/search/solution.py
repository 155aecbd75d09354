"""The form in which schedules pass between algorithms and islands."""

from typing import NamedTuple

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.search.arrays import Indices, Times
from htga_ray.search.shop import Shop


class Solution(NamedTuple):
    """Each operation's option (an index into the shop's options) and start time."""

    makespan: int
    option: Indices
    start: Times


def start_order(shop: Shop, solution: Solution) -> Indices:
    """The operations in an order that respects jobs and machines, zero durations included."""
    return np.lexsort((shop.option_duration[solution.option], solution.start)).astype(np.uint32)


def schedule_of(instance: Instance, solution: Solution) -> Schedule:
    end = solution.start + instance.option_duration[solution.option]
    return Schedule(instance, instance.option_machine[solution.option], solution.start.copy(), end)


def solution_of(schedule: Schedule) -> Solution:
    """The inverse of `schedule_of`, for a schedule that has been verified."""
    instance = schedule.instance
    chosen = np.repeat(schedule.machine, np.diff(instance.first_option))
    option = np.flatnonzero(instance.option_machine == chosen).astype(np.uint32)
    return Solution(schedule.makespan, option, schedule.start.astype(np.int64))
