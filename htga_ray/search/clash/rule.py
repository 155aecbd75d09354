"""One of a shop's rules, such as a job's deadline, and how it is put to the user."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from htga_ray.errors import quote_all
from htga_ray.problem.problem import Problem

# Only with one of these can a shop have no valid schedule.
LIMITS = ("fixed_start", "deadline", "max_wait", "blocking")


class Rule(NamedTuple):
    """An entry of a field of `Constraints`, or `NOW`."""

    field: str
    key: Any = None


NOW = Rule("now")


def limits_of(problem: Problem) -> Iterator[Rule]:
    for field in LIMITS:
        yield from (
            Rule(field, key) for key in sorted(getattr(problem.instance.constraints, field))
        )


def describe(problem: Problem, rules: Sequence[Rule]) -> list[str]:
    """A line for each, and one for all downtime."""
    instance = problem.instance
    kinds = {"down": instance.machine_labels, "resource_down": instance.resource_labels}
    calendars = [kinds[field][key] for field, key in rules if field in kinds]
    lines = [_line(problem, rule) for rule in rules if rule.field not in kinds]
    return lines + [f"downtime: work stops by the calendar of {quote_all(calendars)}"] * bool(
        calendars
    )


def _line(problem: Problem, rule: Rule) -> str:
    instance, (field, key) = problem.instance, rule
    clock, scale, machines = instance.clock, instance.time_scale, instance.machine_labels

    def moment(ticks: int) -> str:
        return clock.format_moment(ticks, scale) if clock else instance.format_time(ticks)

    def length(ticks: int) -> str:
        return clock.format_amount(ticks, scale) if clock else instance.format_time(ticks)

    own = getattr(instance.constraints, field, {})
    name = instance.describe
    jobs = instance.job_labels
    match field:
        case "fixed_start":
            return f"fixed start: {name(key)} must start at {moment(own[key])}"
        case "deadline":
            return f"deadline: job {jobs[key]} must end by {moment(own[key])}"
        case "max_wait":
            return f"max_wait: what follows {name(key)} must start within {length(own[key])}"
        case "blocking":
            return f"blocking: {name(key)} keeps its machine until all that follows it has started"
        case "release":
            return f"release: job {jobs[key]} cannot start before {moment(own[key])}"
        case "operation_release":
            return f"release: {name(key)} cannot start before {moment(own[key])}"
        case "wait":
            return f"wait: what follows {name(key)} must wait for {length(own[key])}"
        case "transport":
            route = f"from machine {machines[key[0]]} to machine {machines[key[1]]}"
            return f"transport: it takes {length(own[key])} {route}"
        case "setups":
            return f"setup: machine {machines[key]} needs its setups"
    now = moment(problem.begun.now if problem.begun else 0)
    return f"now: what began before {now} stays, and nothing else can start before then"
