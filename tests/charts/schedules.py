"""Schedules and curves to draw."""

import numpy as np

from htga_ray.charts import chart_files
from htga_ray.files.atomic import write_atomically
from htga_ray.islands.records import OVERALL, CurvePoint, Outcome
from htga_ray.problem.schedule import Schedule


def dispatched(instance):
    """A feasible schedule: the job that is ready first goes where it ends first."""
    machine, start, end = np.zeros((3, instance.num_operations), np.int64)
    free = np.zeros(instance.num_machines, np.int64)
    waiting = {job: (0, instance.first_operation[job]) for job in range(instance.num_jobs)}
    while waiting:
        job = min(waiting, key=waiting.get)
        ready, operation = waiting.pop(job)
        options = slice(*instance.first_option[operation : operation + 2])
        machines = instance.option_machine[options]
        starts = np.maximum(free[machines], ready)
        ends = starts + instance.option_duration[options]
        best = ends.argmin()
        machine[operation], start[operation] = machines[best], starts[best]
        end[operation] = free[machines[best]] = ends[best]
        if operation + 1 < instance.first_operation[job + 1]:
            waiting[job] = (ends[best], operation + 1)
    return Schedule(instance, machine, start, end)


def falling_curve(final, islands=2, points=200):
    curve = []
    for step in range(1, points + 1):
        bests = [int(final * (1 + (0.4 + 0.2 * i) / step**0.6 - 0.01)) for i in range(islands)]
        for island, best in [*enumerate(bests), (OVERALL, min(bests))]:
            diversity = (0.6 + 0.05 * island) / step**0.3
            curve.append(
                CurvePoint(island, step, 100 * step, 0, step / 100, best, 1.04 * best, diversity)
            )
    return curve


def write_charts(folder, schedule, curve, lower_bound=0, formats=("png",)):
    """As for a run that has found `schedule`."""
    outcome = Outcome(schedule, lower_bound, "seconds", 0, 0, 0, 0.0, 0.0, 0.0, curve, [])
    for name, content in chart_files(outcome, None, formats).items():
        write_atomically(folder / name, content)
