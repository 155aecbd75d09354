"""Plans to ask questions of: random ones, and a small one with people, a supplier and dates."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from htga_ray import Model, Schedule
from htga_ray.problem.clock import Clock
from htga_ray.problem.resources import held_until
from htga_ray.problem.verify import violations
from tests.problem.test_waits import random_schedule

MONDAY = datetime(2027, 3, 1)


@cache
def random_plans(count):
    """Valid ones. A tick is a day, and time 0 is a Thursday, so that they span weeks."""
    clock = Clock(datetime(2027, 3, 4), "days")
    plans = (plan for plan in map(random_schedule, range(count)) if not violations(plan))
    return [replace(plan, instance=replace(plan.instance, clock=clock)) for plan in plans]


def holds_at(plan, operation, tick):
    """Its resources that it has not let go."""
    held = zip(plan.resources[operation], held_until(plan)[operation], strict=True)
    return [n for n, until in held if n >= 0 and plan.start[operation] <= tick < until]


def works_at(plan, operation, tick):
    has = plan.instance.constraints
    away = (has.resource_down.get(n) for n in holds_at(plan, operation, tick))
    downs = filter(None, [has.downtime(plan.machine[operation]), *away])
    is_running = plan.start[operation] <= tick < plan.end[operation]
    return is_running and not any(down.is_down(tick) for down in downs)


def away(begins, ends):
    """All but those hours of each weekday, for six weeks."""
    days = [24 * day for day in range(42) if day % 7 < 5]
    edges = [0, *(day + hour for day in days for hour in (begins, ends)), 24 * 42]
    return [*zip(edges[::2], edges[1::2], strict=True)]


def week():
    """In hours from Monday's midnight. Ana and then Gus tend the lathes from 6 to 22."""
    model = Model("week", start=MONDAY, unit="hours")
    lathe = model.add_machine("Lathe 1", down=away(6, 22), work_centre="TURN")
    other = model.add_machine("Lathe 2", down=away(6, 22), work_centre="TURN")
    post = model.add_resource("Turner", people={"Ana": away(6, 14), "Gus": away(14, 22)})
    jig = model.add_resource("Jig")
    orders = {"A": (20, 0, 72), "B": (4, 0, 24), "C": (2, 54, 48)}
    for job, (hours, release, due) in orders.items():
        about = {"product": f"P-{job}", "quantity": 5 * hours}
        columns = {"Job": "x", "Customer": f"={job} Ltd"}
        model.add_job(job, release=release, due=due, columns=columns, **about)
        on = {lathe: {post: hours}, other: {post: hours}}
        model.add_operation(job, on, name="Turn", step=10, needs=[jig] * (job == "A"))
        vendor = model.add_machine(f"HT {job}", work_centre="Hardening", outside=True)
        model.add_operation(job, {vendor: 8}, name="Harden", step=20)
    instance = model.instance()
    machine, start = np.array([0, 2, 1, 3, 0, 4]), np.array([6, 34, 34, 38, 54, 56])
    held = np.array([[0, 1], [-1, -1], [0, -1], [-1, -1], [0, -1], [-1, -1]])
    plan = Schedule(instance, machine, start, np.array([34, 42, 38, 46, 56, 64]), None, held)
    assert not violations(plan)
    return plan
