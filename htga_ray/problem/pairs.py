"""Operations written as pairs of a machine and a duration, in an order that is never guessed."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from htga_ray.errors import InputError, quote, require_choice
from htga_ray.problem.ticks import exact, exact_duration

ORDERS = ("machine-duration", "duration-machine")

Routes = dict[Any, Any]


def jobs_as_dicts(jobs: Any, order: str | None, machines: Iterable[object] | None) -> Any:
    """The `jobs` of `Instance.from_lists`, with a dict for each operation."""
    if order is not None:
        require_choice("pairs", order, ORDERS)
    if not isinstance(jobs, Mapping | list | tuple):
        return jobs
    known = None if machines is None else set(map(str, machines))
    return without_pairs(
        dict(jobs) if isinstance(jobs, Mapping) else dict(enumerate(jobs, 1)),
        order,
        lambda used: known is None or used <= known,
        f"it needs a dict, or else pairs={ORDERS[0]!r} or pairs={ORDERS[1]!r}",
    )


def without_pairs(
    jobs: Routes, order: str | None, are_machines: Callable[[set[str]], bool], advice: str
) -> Routes:
    """Turn each pair, or list of pairs, into {machine: duration}, and leave all else as it is.

    With no `order`, the values must rule one out. `are_machines` says whether the shop could have
    all these machines, and `advice` how to state the order.
    """
    paired = {
        (job, step): operation
        for job, route in jobs.items()
        if isinstance(route, list | tuple)
        for step, operation in enumerate(route, 1)
        if isinstance(operation, (list, tuple)) and operation
    }
    if not paired:
        return jobs
    readings, failures = [], []
    for candidate in [order] if order else ORDERS:
        reading: dict[tuple[Any, int], dict[str, Any]] = {}
        try:
            for place, operation in paired.items():
                reading[place] = _options(operation, candidate)
        except InputError as error:
            failures.append((len(reading), f"job {place[0]} operation {place[1]}: {error}"))
        else:
            readings.append(reading)
    if not readings:
        raise InputError(max(failures, key=lambda failure: failure[0])[1])
    # If neither has the shop's machines, the caller will name a stray one.
    fitting = [each for each in readings if are_machines(set().union(*each.values()))]
    chosen = (fitting or readings)[0]
    if len(fitting) == 2 and fitting[0] != fitting[1]:
        job, step = next(place for place in paired if fitting[0][place] != fitting[1][place])
        raise InputError(
            f"job {job} operation {step}: the pairs could be (machine, duration) or "
            f"(duration, machine); {advice}"
        )
    return {
        job: [chosen.get((job, step), operation) for step, operation in enumerate(route, 1)]
        if isinstance(route, list | tuple)
        else route
        for job, route in jobs.items()
    }


def machine_label(value: object) -> str:
    """A name, or a whole number however it is stored."""
    if isinstance(value, str):
        return value
    if not isinstance(number := exact(value), int) or number < 0:
        raise InputError(f"a machine must be a name or a whole number, not {quote(value)}")
    return str(number)


def _options(operation: Any, order: str) -> dict[str, Any]:
    options = {}
    for pair in operation if isinstance(operation[0], list | tuple) else [operation]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"{quote(pair)} is not a pair of a machine and a duration")
        machine, duration = pair if order == ORDERS[0] else pair[::-1]
        if isinstance(duration, str) and not isinstance(machine, str):
            raise InputError(f"the duration {quote(duration)} is text")
        if (label := machine_label(machine)) in options:
            raise InputError(f"machine {label} is listed twice")
        options[label] = exact_duration(duration)
    return options
