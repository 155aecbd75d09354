"""Writes any instance as a shop file."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from htga_ray.files.atomic import write_atomically
from htga_ray.files.collector import collector_paused
from htga_ray.files.shop_reader import FORMAT, FORMAT_VERSION, Record
from htga_ray.problem.clock import Clock, format_date
from htga_ray.problem.constraints import Need, SetupTable
from htga_ray.problem.details import DoneStep, Progress
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.instance import Instance, own_steps
from htga_ray.problem.limits import MAX_DECIMALS
from htga_ray.problem.ticks import Exact, exact, format_ticks

_on_one_line = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode


def write_shop(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Save an instance as a shop file, which holds all that a `Model` can.

    Args:
        instance: The shop to save.
        path: The file, usually named .json. It is replaced if it exists.

    Raises:
        HtgaError: The file cannot be written.
    """
    write_atomically(path, shop_text(instance))


@collector_paused()
def shop_text(instance: Instance) -> str:
    return _encoded(shop_document(instance), "") + "\n"


def shop_document(instance: Instance) -> Record:
    """Whole numbers are ints, and the others `Decimal`."""
    machines, names = instance.machine_labels, _table_names(instance)
    constraints, resources = instance.constraints, instance.resource_labels
    details = instance.details
    firsts, job_of = instance.first_operation.tolist(), instance.job_of.tolist()

    def key(n: int) -> list[object]:
        return [instance.job_labels[job_of[n]], n - firsts[job_of[n]] + 1]

    def time(ticks: int | None, scale: int = instance.time_scale) -> int | Decimal | None:
        if ticks is None or ticks % scale == 0:
            return ticks and ticks // scale
        return Decimal(format_ticks(ticks, scale))

    def spans(down: Downtime) -> list[object] | None:
        return [[*map(time, span)] for span in down] or None

    def need(own: Need) -> Record:
        return _stated(**{"any": [resources[n] for n in own.any], "for": time(own.part)})

    def of_operation(n: int) -> Record:
        return _stated(
            setup=time(details.setup.get(n)),
            columns=details.operation_columns.get(n),
            pieces=details.pieces.get(n),
            progress=_progress(details.progress[n]) if n in details.progress else None,
        )

    options = options_by_name(instance, [*map(time, instance.option_duration.tolist())])
    for (n, on), workers in constraints.workers.items():
        options[n][machines[on]] = {resources[each]: time(own) for each, own in workers.items()}
    labels = instance.operation_labels or [""] * len(options)
    operations: list[Record] = [
        {"name": label, "on": on} if label else {"on": on}
        for label, on in zip(labels, options, strict=True)
    ]
    rules: dict[str, Iterable[tuple[int, object]]] = {
        "step": ((n, _as_whole(step)) for n, step in enumerate(own_steps(instance)) if step),
        "after": ((n, [*map(key, earlier)]) for n, earlier in constraints.after.items()),
        "wait": ((n, time(ticks)) for n, ticks in constraints.wait.items()),
        "family": constraints.family.items(),
        "pauses": ((n, False) for n in constraints.unpausable),
        "needs": ((n, [*map(need, needs)]) for n, needs in constraints.needs.items()),
        "size": ((n, time(size, constraints.size_scale)) for n, size in constraints.size.items()),
        "release": ((n, time(ticks)) for n, ticks in constraints.operation_release.items()),
        "max_wait": ((n, time(ticks)) for n, ticks in constraints.max_wait.items()),
        "blocks": ((n, True) for n in constraints.blocking),
        "overlap": constraints.overlap.items(),
        "start": ((n, time(ticks)) for n, ticks in constraints.fixed_start.items()),
        "details": (
            (n, of_operation(n))
            for n in {
                *details.setup,
                *details.operation_columns,
                *details.pieces,
                *details.progress,
            }
        ),
    }
    for rule, values in rules.items():
        for n, value in values:
            operations[n][rule] = value

    def job(n: int) -> Record:
        return _stated(
            name=instance.job_labels[n],
            release=time(constraints.release.get(n)),
            due=time(constraints.due.get(n)),
            weight=time(constraints.weight.get(n), constraints.weight_scale),
            deadline=time(constraints.deadline.get(n)),
            early_weight=time(constraints.early_weight.get(n), constraints.weight_scale),
            details=_stated(
                product=details.product.get(n),
                quantity=details.quantity.get(n),
                columns=details.job_columns.get(n),
            )
            or None,
            operations=operations[firsts[n] : firsts[n + 1]],
        )

    def machine(n: int) -> Record:
        down, table = spans(constraints.downtime(n)), constraints.setups.get(n)
        batch = time(constraints.batch.get(n), constraints.size_scale)
        own = _stated(work_centre=details.work_centre.get(n), outside=n in details.outside or None)
        setup = table and names[table]
        return _stated(name=machines[n], down=down, setup=setup, batch=batch, details=own or None)

    def resource(n: int) -> Record:
        down = spans(constraints.resource_down.get(n, NO_DOWNTIME))
        people = {name: spans(away) or [] for name, away in details.people.get(n, {}).items()}
        return _stated(name=resources[n], down=down, details={"people": people} if people else None)

    def table(own: SetupTable) -> Record:
        first, *times = ([*map(time, row)] for row in (own.first, *own.times))
        return _stated(
            families=list(own.families), first=first if any(first) else None, times=times
        )

    done = {name: [*map(_done, steps)] for name, steps in details.done.items()}
    transport: dict[str, Record] = {}
    for (source, destination), ticks in constraints.transport.items():
        transport.setdefault(machines[source], {})[machines[destination]] = time(ticks)
    return _stated(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        clock=instance.clock and clock_record(instance.clock),
        machines=[*map(machine, range(instance.num_machines))],
        resources=[*map(resource, range(len(resources)))] or None,
        setups={name: table(own) for own, name in names.items()} or None,
        transport=transport or None,
        jobs=[*map(job, range(instance.num_jobs))],
        details={"done": done} if done else None,
    )


def _progress(report: Progress) -> Record:
    return _stated(
        start=None if report.start is None else _decimal(report.start),
        machine=report.machine or None,
        quantity_done=report.quantity_done or None,
        scrapped=report.scrapped or None,
    )


def _done(step: DoneStep) -> Record:
    given = step._asdict().items()
    return {
        key: _decimal(value) if isinstance(value, Fraction) else value
        for key, value in given
        if value != DoneStep._field_defaults.get(key)
    }


def _decimal(time: Fraction) -> Exact:
    return exact(format_ticks(round(time * 10**MAX_DECIMALS), 10**MAX_DECIMALS))


def options_by_name(instance: Instance, durations: Sequence[object]) -> list[Record]:
    """For each operation, the names of its machines, each with its option's entry."""
    names = map(instance.machine_labels.__getitem__, instance.option_machine.tolist())
    pairs = zip(names, durations, strict=True)
    return [dict(islice(pairs, count)) for count in np.diff(instance.first_option).tolist()]


def clock_record(clock: Clock) -> Record:
    return {"start": format_date(clock.start).replace(" ", "T"), "unit": clock.unit}


def _table_names(instance: Instance) -> dict[SetupTable, str]:
    names = {table: table.name for table in instance.constraints.tables}
    if len(set(names.values())) == len(names):
        return names
    return {table: f"{number} {table.name}" for number, table in enumerate(names, 1)}


def _as_whole(step: str) -> int | str:
    return int(step) if re.fullmatch("0|[1-9][0-9]{0,14}", step) else step


def _stated(**fields: Any) -> Record:
    return {key: value for key, value in fields.items() if value is not None}


def _encoded(value: Any, indent: str) -> str:
    """JSON with exact decimals, and a line for each machine, operation and row."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if not isinstance(value, list | dict):
        return _on_one_line(value)
    is_listing = not indent or (len(indent) < 8 and _holds_records(value))
    if not is_listing:
        with suppress(TypeError):  # It holds a decimal.
            return _on_one_line(value)
    items = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    inner = indent + "  " if is_listing else " " * 8
    parts = [
        ("" if key is None else f"{_encoded(key, inner)}: ") + _encoded(item, inner)
        for key, item in items
    ]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    if not is_listing:
        return opening + ", ".join(parts) + closing
    return f"{opening}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{closing}"


def _holds_records(value: list[Any] | Record) -> bool:
    if isinstance(value, dict) and "name" in value:
        return "operations" in value
    return any(
        isinstance(item, list | dict)
        for item in (value.values() if isinstance(value, dict) else value)
    )
