"""What differs between two plans, as a table."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from htga_ray.answers import words
from htga_ray.answers.comparison import Comparison
from htga_ray.files.columns import Columns, sheet_rows, step_columns
from htga_ray.files.sheet_writer import Paper, Sheet
from htga_ray.problem.measures import job_ends, late_jobs
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE, Integers


def changes_table(changes: Comparison) -> Columns:
    """The operations by their new starts, those that are gone, and the orders whose end moved."""
    before, after, own = changes.before, changes.after, changes.changed.tolist()
    gone, earlier = changes.gone.tolist(), changes.match[own].tolist()
    what = {
        "new": changes.is_new,
        "other machine": changes.changes_machine,
        "other people or tools": changes.changes_resources,
        "moved": changes.moved != 0,
    }
    kinds = zip(*(flags[own].tolist() for flags in what.values()), strict=True)
    named = cache(
        lambda row: ", ".join(name for name, is_so in zip(what, row, strict=True) if is_so)
    )
    parts = [
        _names(after, own)
        | {"change": [*map(named, kinds)]}
        | _moves(changes, changes.moved[own].tolist())
        | _state(before, earlier, " before")
        | _state(after, own),
        _names(before, gone) | {"change": ["gone"] * len(gone)} | _state(before, gone, " before"),
        _orders(changes),
    ]
    states = (
        f"{name}{of}" for name in ("machine", "start", "end", "resources") for of in ("", " before")
    )
    names = [
        "kind",
        "job",
        "operation",
        "step",
        "name",
        "change",
        "moved",
        *states,
        _amount(changes),
    ]
    return {
        name: [value for part in parts for value in part.get(name, [None] * len(part["job"]))]
        for name in names
        if any(name in part for part in parts)
    }


def changes_sheet(title: str, table: Columns) -> Sheet:
    """With a rule where the orders begin."""
    kinds, rows = table["kind"], sheet_rows(table)
    rules = [kinds.index("order")] if "order" in kinds else []
    paper = Paper(sections=rules, essential=[*table].index("end before") + 1, unprinted=1)
    return title, rows if kinds else [*rows, ["Nothing has changed."]], paper


def _orders(changes: Comparison) -> Columns:
    before, after, jobs = changes.before, changes.after, [*changes.ends_moved]
    ends, were, is_late = job_ends(after), changes.ends_before.tolist(), late_jobs(after)
    was_late = {job for job, due in before.instance.constraints.due.items() if were[job] > due}

    def change(job: int) -> str:
        if (job in is_late) != (changes.jobs[job] in was_late):
            return "now late" if job in is_late else "now on time"
        return "still late" if job in is_late else "end moved"

    return {
        "kind": ["order"] * len(jobs),
        "job": [after.instance.job_labels[job] for job in jobs],
        "change": [*map(change, jobs)],
        **_moves(changes, [*changes.ends_moved.values()]),
        "end before": [words.when(before.instance, were[changes.jobs[job]]) for job in jobs],
        "end": [words.when(after.instance, ends[job]) for job in jobs],
    }


def _amount(changes: Comparison) -> str:
    return "hours later" if changes.clock else "later by"


def _moves(changes: Comparison, moves: list[float]) -> Columns:
    amounts = [round(move / 3600, 2) for move in moves] if changes.clock else moves
    return {
        "moved": [changes.format_move(move) if move else None for move in moves],
        _amount(changes): [amount or None for amount in amounts],
    }


def _names(plan: Schedule, operations: Sequence[int]) -> Columns:
    instance, own = plan.instance, np.array(operations, np.int64)
    jobs = instance.job_of[own]
    return {
        "kind": ["operation"] * len(own),
        "job": [instance.job_labels[job] for job in jobs.tolist()],
        "operation": (own - instance.first_operation[jobs] + 1).tolist(),
        **step_columns(instance, operations),
    }


def _state(plan: Schedule, operations: Sequence[int], suffix: str = "") -> Columns:
    instance, when = plan.instance, cache(partial(words.when, plan.instance))
    places, labels = words.place_names(instance), instance.resource_labels
    values: dict[str, tuple[Integers, Callable[[Any], object]]] = {
        "machine": (plan.machine, places.__getitem__),
        "start": (plan.start, when),
    }
    if not suffix:  # An earlier plan's ends are not the ones that it stated.
        values["end"] = plan.end, when
    if instance.constraints.has_resources:
        values["resources"] = (
            plan.resources,
            lambda row: ";".join(labels[n] for n in row if n != NONE),
        )
    return {
        name + suffix: [
            None if operation == NONE else shown(value)
            for operation, value in zip(operations, array[[*operations]].tolist(), strict=True)
        ]
        for name, (array, shown) in values.items()
    }
