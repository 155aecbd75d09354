"""A shop's times and operations, as a planner says them."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from htga_ray.problem.clock import SECONDS_IN, format_date
from htga_ray.problem.instance import Instance, own_steps

DAY, WEEK = timedelta(days=1), timedelta(days=7)


def when(instance: Instance, ticks: int) -> datetime | float:
    """The date, or the number where there is none."""
    moment = instance.clock.moment_or_none(ticks, instance.time_scale) if instance.clock else None
    return moment or instance.to_units(int(ticks))


def due_date(instance: Instance, job: int) -> date | float | None:
    """Midnight is the day that it ends, with no time, which is how a planner gives it."""
    if job not in instance.constraints.due:
        return None
    due = when(instance, instance.constraints.due[job])
    is_midnight = isinstance(due, datetime) and due.time() == time() and due > datetime.min
    return due.date() - DAY if isinstance(due, datetime) and is_midnight else due


def as_text(value: object) -> object:
    """A date as text, for a file that has no type for it. Any other value stays."""
    if isinstance(value, date):
        return format_date(value) if isinstance(value, datetime) else value.isoformat()
    return value


def on_the_clock(instance: Instance, at: datetime) -> datetime:
    """Without its seconds, unless the shop counts in them."""
    return at if instance.clock and instance.clock.unit == "seconds" else at.replace(second=0)


def moment(instance: Instance, ticks: int) -> str:
    if isinstance(at := when(instance, ticks), datetime):
        return format_date(on_the_clock(instance, at))
    return f"time {instance.format_time(ticks)}"


def length(instance: Instance, ticks: int) -> str:
    if instance.clock:
        return instance.clock.format_length(ticks, instance.time_scale)
    return instance.format_time(ticks)


def ticks_in(instance: Instance, span: timedelta) -> int:
    """Of a shop with dates."""
    assert instance.clock
    return int(span.total_seconds()) * instance.time_scale // SECONDS_IN[instance.clock.unit]


def number_of(instance: Instance, operation: int) -> int:
    """Its place in its job, from 1."""
    return int(operation - instance.first_operation[instance.job_of[operation]]) + 1


def step_name(instance: Instance, operation: int) -> str:
    """Such as "step 20 (Turn)"."""
    step, label = (
        each[operation] if each else "" for each in (own_steps(instance), instance.operation_labels)
    )
    return f"step {step or number_of(instance, operation)}" + f" ({label})" * bool(label)


def place_names(instance: Instance) -> list[str]:
    """For each machine. One that stands for a stay at a supplier goes by its work centre."""
    names, details = [*instance.machine_labels], instance.details
    for machine in details.outside:
        names[machine] = details.work_centre.get(machine, "Outside")
    return names


def some_of(names: Sequence[str], most: int) -> str:
    """Such as "A, B and 3 more"."""
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
