"""The one place where jobs are checked, and packed into an instance's arrays."""

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from htga_ray.errors import InputError, quote
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import MAX_HORIZON, require_within_limit
from htga_ray.problem.ticks import Exact, decimals, exact_duration, format_ticks, scaled

# A job lists its operations in order; an operation maps each of its machines to a duration.
# Users may give pairs instead, which `pairs.py` turns into such maps first.
Job = Sequence[Mapping[Any, Any] | Sequence[Any]]
Jobs = Sequence[Job] | Mapping[Any, Job]


def instance_fields(
    jobs: Jobs, machines: Iterable[Any] | None, other_times: Iterable[Exact] = ()
) -> dict[str, Any]:
    """The fields of `Instance` that follow from its routes. A tick must suit `other_times` too."""
    if not isinstance(jobs, Mapping | list | tuple) or not jobs:
        raise InputError("an instance needs a list or a dict with at least one job")
    require_within_limit("jobs", len(jobs))
    named = jobs if isinstance(jobs, Mapping) else dict(enumerate(jobs, 1))
    job_labels = _labels("job", named)
    routes: list[Any] = list(named.values())
    for label, route in zip(job_labels, routes, strict=True):
        _check_route(label, route)

    operations = [options for route in routes for options in route]
    require_within_limit("operations", len(operations))
    require_within_limit("options", sum(map(len, operations)))
    if machines is None:
        used = dict.fromkeys(str(machine) for options in operations for machine in options)
        machines = in_natural_order(list(used))
    machine_labels = _labels("machine", machines)
    require_within_limit("machines", len(machine_labels))
    index_of = {label: index for index, label in enumerate(machine_labels)}

    option_machine: list[int] = []
    durations: list[Exact] = []
    for label, route in zip(job_labels, routes, strict=True):
        for step, options in enumerate(route, 1):
            try:
                for machine, duration in _sorted_options(options, index_of):
                    option_machine.append(machine)
                    durations.append(duration)
            except InputError as error:
                raise InputError(f"job {label} operation {step}: {error}") from None

    first_option = [0, *accumulate(map(len, operations))]
    ticks, time_scale = _in_ticks(durations, first_option, other_times)
    return {
        "first_operation": np.array([0, *accumulate(map(len, routes))], dtype=np.int64),
        "first_option": np.array(first_option, dtype=np.int64),
        "option_machine": np.array(option_machine, dtype=np.int64),
        "option_duration": np.array(ticks, dtype=np.int64),
        "job_labels": job_labels,
        "machine_labels": machine_labels,
        "time_scale": time_scale,
    }


def require_name(kind: str, name: object, taken: Container[str]) -> str:
    if not (label := str(name)).strip():
        raise InputError(f"a {kind} has an empty name")
    if label in taken:
        raise InputError(f"two {kind}s are named {quote(label)}")
    if any("\ud800" <= character <= "\udfff" for character in label):
        raise InputError(f"the {kind} name {quote(label)} is not valid Unicode")
    return label


def _labels(kind: str, names: Iterable[Any]) -> tuple[str, ...]:
    labels: dict[str, None] = {}
    for name in names:
        labels[require_name(kind, name, labels)] = None
    return tuple(labels)


def _check_route(job: str, route: Job) -> None:
    if not isinstance(route, list | tuple) or not route:
        raise InputError(f"job {job} needs a list of at least one operation")
    for step, options in enumerate(route, 1):
        if not isinstance(options, Mapping) or not options:
            raise InputError(
                f"job {job} operation {step} needs a dict of at least one {{machine: duration}}"
            )


def _sorted_options(
    options: Mapping[Any, Any], index_of: Mapping[str, int]
) -> list[tuple[int, Exact]]:
    try:
        indexed = {index_of[str(key)]: exact_duration(value) for key, value in options.items()}
    except KeyError as error:
        raise InputError(f"machine {quote(error.args[0])} is not among the machines") from None
    if len(indexed) < len(options):
        raise InputError("a machine is listed twice")
    return sorted(indexed.items())


def _in_ticks(
    durations: list[Exact], first_option: list[int], other_times: Iterable[Exact]
) -> tuple[list[int], int]:
    scale = 10 ** max(map(decimals, {*durations, *other_times}))
    ticks = [scaled(duration, scale) for duration in durations]
    spans = map(slice, first_option, first_option[1:])
    horizon = sum(max(ticks[span]) for span in spans)
    if horizon > MAX_HORIZON:
        raise InputError(
            f"the durations add up to {format_ticks(horizon, scale)}, above the limit of "
            f"{format_ticks(MAX_HORIZON, scale)}; use a larger unit or fewer decimals"
        )
    return ticks, scale
