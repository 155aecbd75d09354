"""The one place where jobs are checked, and packed into an instance's arrays."""

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from htga_ray.errors import InputError, quote
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import MAX_COUNT, MAX_HORIZON, require_within_limit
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
        used = dict.fromkeys(map(str, chain.from_iterable(operations)))
        machines = in_natural_order(list(used))
    machine_labels = _labels("machine", machines)
    require_within_limit("machines", len(machine_labels))
    index_of = {label: index for index, label in enumerate(machine_labels)}

    try:
        machine = [index_of[str(key)] for options in operations for key in options]
        durations = _exact_durations([time for each in operations for time in each.values()])
        arrays = packed(
            [*map(len, routes)], [*map(len, operations)], machine, durations, other_times
        )
    except (KeyError, InputError):
        # Only now is it worth going through them one by one, to name the first with a fault.
        for label, route in zip(job_labels, routes, strict=True):
            for step, options in enumerate(route, 1):
                try:
                    _check_options(options, index_of)
                except InputError as error:
                    raise InputError(f"job {label} operation {step}: {error}") from None
        raise
    return arrays | {"job_labels": job_labels, "machine_labels": machine_labels}


def packed(
    lengths: ArrayLike,
    choices: ArrayLike,
    machines: ArrayLike,
    durations: Sequence[Exact],
    other_times: Iterable[Exact] = (),
) -> dict[str, Any]:
    """An instance's arrays and its time scale.

    They come from the number of operations of each job, the number of options of each operation,
    and each option's machine and duration.
    """
    first_operation, first_option = (np.append(0, np.cumsum(each)) for each in (lengths, choices))
    operation = np.repeat(np.arange(len(first_option) - 1), np.diff(first_option))
    keys = operation * MAX_COUNT["machines"] + np.asarray(machines, np.int64)
    order = np.argsort(keys, kind="stable")
    if not np.diff(keys := keys[order]).all():
        raise InputError("a machine is listed twice")
    ticks, time_scale = _in_ticks(durations, first_option, other_times)
    return {
        "first_operation": first_operation,
        "first_option": first_option,
        "option_machine": keys % MAX_COUNT["machines"],
        "option_duration": ticks[order],
        "time_scale": time_scale,
    }


def require_name(kind: str, name: object, taken: Container[str]) -> str:
    if not (label := str(name)).strip():
        raise InputError(f"a {kind} has an empty name")
    if label in taken:
        raise InputError(f"two {kind}s are named {quote(label)}")
    if not label.isascii() and any("\ud800" <= character <= "\udfff" for character in label):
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
        if not isinstance(options, (dict, Mapping)) or not options:
            raise InputError(
                f"job {job} operation {step} needs a dict of at least one {{machine: duration}}"
            )


def _check_options(options: Mapping[Any, Any], index_of: Mapping[str, int]) -> None:
    try:
        indexed = {index_of[str(key)]: exact_duration(value) for key, value in options.items()}
    except KeyError as error:
        raise InputError(f"machine {quote(error.args[0])} is not among the machines") from None
    if len(indexed) < len(options):
        raise InputError("a machine is listed twice")


def _exact_durations(values: list[Any]) -> list[Exact]:
    are_plain = set(map(type, values)) == {int} and 0 <= min(values) <= max(values) <= MAX_HORIZON
    return values if are_plain else [*map(exact_duration, values)]


def _in_ticks(
    durations: Sequence[Exact], first_option: NDArray[np.int64], other_times: Iterable[Exact]
) -> tuple[NDArray[np.int64], int]:
    distinct = set(durations)
    scale = 10 ** max(map(decimals, distinct.union(other_times)))
    if scale > 1:
        durations = [*map({time: scaled(time, scale) for time in distinct}.__getitem__, durations)]
    # Python's integers, until they are known to fit.
    ticks = np.fromiter(durations, object, len(durations))
    horizon = np.maximum.reduceat(ticks, first_option[:-1]).sum()
    if horizon > MAX_HORIZON:
        raise InputError(
            f"the durations add up to {format_ticks(horizon, scale)}, above the limit of "
            f"{format_ticks(MAX_HORIZON, scale)}; use a larger unit or fewer decimals"
        )
    return ticks.astype(np.int64), scale
