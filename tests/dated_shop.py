"""A small schedule with a clock."""

from datetime import datetime

import numpy as np

from htga_ray import Model, Schedule

START = datetime(2027, 3, 1, 6)


def dated_schedule(start=START, unit="hours", due=18, paint=63):
    """Table is cut and then painted, after a setup from 4 to 6. Stool is cut second, by 5."""
    model = Model("shop", start=start, unit=start and unit)
    saw, booth = model.add_machine("Saw"), model.add_machine("Booth: 1/2")
    model.add_setups(booth, {}, first={"red": 2})
    stool, table = model.add_job("=Stool", due=due and 4), model.add_job("Table", due=due)
    model.add_operation(stool, {saw: 2}, name="Cut")
    model.add_operation(table, {saw: 3}, name="Cut")
    model.add_operation(table, {booth: paint}, name="Paint", family="red")
    instance = model.instance()
    starts = np.array([3, 0, 6]) * instance.time_scale
    return Schedule(instance, np.array([0, 0, 1]), starts, starts + instance.option_duration)
