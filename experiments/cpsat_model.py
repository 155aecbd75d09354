"""The flexible job shop as a CP-SAT model, with redundant bounds on each machine's load."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import verify


class ShopModel(NamedTuple):
    """It has no objective yet."""

    model: cp_model.CpModel
    makespan: cp_model.IntVar
    loads: list[cp_model.LinearExprT]
    starts: list[cp_model.IntVar]
    ends: list[cp_model.IntVar]
    chosen: list[dict[int, cp_model.IntVar]]  # for each operation, by machine


def shop_model(instance: Instance) -> ShopModel:
    model, size = cp_model.CpModel(), instance.num_operations
    options = [instance.options(operation) for operation in range(size)]
    horizon = sum(max(durations.values()) for durations in options)
    makespan = model.new_int_var(0, horizon, "")
    starts, ends = ([model.new_int_var(0, horizon, "") for _ in range(size)] for _ in range(2))
    chosen = [{machine: model.new_bool_var("") for machine in each} for each in options]
    intervals, loads = defaultdict(list), defaultdict(list)
    for start, end, durations, flags in zip(starts, ends, options, chosen, strict=True):
        lengths = cp_model.Domain.from_values(sorted(set(durations.values())))
        length = model.new_int_var_from_domain(lengths, "")
        model.new_interval_var(start, length, end, "")
        model.add_exactly_one(flags.values())
        model.add(length == sum(durations[machine] * flag for machine, flag in flags.items()))
        for machine, flag in flags.items():
            duration = durations[machine]
            interval = model.new_optional_fixed_size_interval_var(start, duration, flag, "")
            intervals[machine].append(interval)
            loads[machine].append(duration * flag)
    last_operations = set((instance.first_operation[1:] - 1).tolist())
    for operation, end in enumerate(ends):
        model.add(end <= (makespan if operation in last_operations else starts[operation + 1]))
    for machine in intervals:
        model.add_no_overlap(intervals[machine])
        model.add(sum(loads[machine]) <= makespan)
    return ShopModel(model, makespan, [sum(own) for own in loads.values()], starts, ends, chosen)


def solve_with_cpsat(
    instance: Instance, seconds: float, workers: int, seed: int
) -> Schedule | None:
    """The best schedule found, verified. Building the model is not on the clock."""
    model, makespan, _, starts, ends, chosen = shop_model(instance)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    machines = [next(m for m, flag in flags.items() if solver.value(flag)) for flags in chosen]
    schedule = Schedule(
        instance,
        np.array(machines),
        np.array([solver.value(start) for start in starts]),
        np.array([solver.value(end) for end in ends]),
    )
    verify(schedule)
    return schedule
