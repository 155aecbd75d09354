"""The sheets for the shop floor: a list for each machine and person, and one of outside work."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from htga_ray.answers import words
from htga_ray.answers.dispatch import Stint
from htga_ray.answers.plan import Answers
from htga_ray.files.columns import (
    Columns,
    carried_columns,
    product_columns,
    sheet_rows,
    step_columns,
    without_blanks,
)
from htga_ray.files.sheet_writer import Paper, Sheet
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.schedule import Schedule

# Past these, nobody prints a list for each, and "By machine" and "By resource" have the same work.
_MOST_LISTS, _MOST_OPERATIONS = 60, 20_000


def work_lists(answers: Answers, table: Columns) -> Iterator[Sheet]:
    """`table` is from `schedule_columns`."""
    schedule, instance = answers.schedule, answers.schedule.instance
    machines = set(schedule.machine.tolist()) - instance.details.outside
    if len(machines) > _MOST_LISTS or instance.num_operations > _MOST_OPERATIONS:
        return
    dispatch, lists = answers.dispatch, _Lists(answers, table)
    for machine, stints in dispatch.machines.items():
        yield lists.sheet(instance.machine_labels[machine], stints, machine)
    for name, stints in dispatch.people.items() if len(dispatch.people) <= _MOST_LISTS else ():
        yield lists.sheet(name, stints)


def outside_work(schedule: Schedule) -> Columns:
    """What has yet to come back from a supplier, in the order in which it goes out."""
    instance, now = schedule.instance, schedule.now or 0
    is_left = (schedule.end > now) | (schedule.start >= now)
    found = np.flatnonzero(np.isin(schedule.machine, [*instance.details.outside]) & is_left)
    own = found[np.argsort(schedule.start[found], kind="stable")].tolist()
    jobs, places = instance.job_of[own].tolist(), words.place_names(instance)
    columns = {
        "goes out": [words.when(instance, ticks) for ticks in schedule.start[own]],
        "comes back": [words.when(instance, ticks) for ticks in schedule.end[own]],
        "where": [places[machine] for machine in schedule.machine[own]],
        "job": [instance.job_labels[job] for job in jobs],
        "step": [words.number_of(instance, operation) for operation in own],
        **step_columns(instance, own),
        **product_columns(instance, jobs, own),
        **without_blanks({"due": [words.due_date(instance, job) for job in jobs]}),
    }
    return columns | carried_columns(instance, columns, jobs, own)


class _Lists:
    def __init__(self, answers: Answers, table: Columns) -> None:
        self._schedule, self._table = answers.schedule, table
        self._instance, self._is_daily = answers.schedule.instance, answers.dispatch.is_daily
        self._setup_starts = setup_starts(self._schedule, setups(self._schedule))

    def sheet(self, title: str, stints: list[Stint], machine: int | None = None) -> Sheet:
        """A machine's list, or else a person's."""
        instance, own = self._instance, [stint.operation for stint in stints]
        jobs = instance.job_of[own].tolist()
        whole = self._whole_operations(own, machine)
        order = product_columns(instance, jobs, own)
        if instance.constraints.due:
            order["due"] = [words.due_date(instance, job) for job in jobs]
        if not self._is_daily:
            columns = whole | order
            if machine is None:
                columns["from"] = [words.when(instance, stint.since) for stint in stints]
                columns["until"] = [words.when(instance, stint.until) for stint in stints]
            carried = carried_columns(instance, columns, jobs, own)
            return title, sheet_rows(columns | carried), Paper(essential=len(columns))

        days = [stint.since.date() for stint in stints]
        columns = {
            "day": days,
            "from": [words.on_the_clock(instance, stint.since).time() for stint in stints],
            "until": [*map(self._time_of_end, stints)],
            "job": whole["job"],
            **({} if "step" in whole else {"operation": whole["operation"]}),
            **step_columns(instance, own),
            **order,
            **{name: whole[name] for name in whole if name.startswith(("machine", "setup ("))},
            **without_blanks({"who": [", ".join(stint.people) for stint in stints]}),
            **without_blanks({"tools": [*map(self._tools, own)]}),
            **without_blanks({"note": [self._note(stint) for stint in stints]}),
        }
        # Programs read these, of which the paper has the gist.
        rest = {name: values for name, values in whole.items() if name not in columns}
        carried = carried_columns(instance, columns | rest, jobs, own)
        firsts = [row for row, day in enumerate(days) if not row or day != days[row - 1]]
        paper = Paper("", firsts, len(columns) + min(len(carried), 2), len(rest))
        return title, sheet_rows(columns | carried | rest), paper

    def _whole_operations(self, own: list[int], machine: int | None) -> Columns:
        instance, clock, schedule = self._instance, self._instance.clock, self._schedule

        def picked(**names: str) -> Columns:
            found = ((new, self._table.get(old)) for new, old in names.items())
            return {name: [values[n] for n in own] for name, values in found if values}

        columns = picked(job="job", operation="operation", name="label", resources="resources")
        if machine is None:
            places = words.place_names(instance)
            columns["machine"] = [places[each] for each in schedule.machine[own]]
        elif machine in instance.constraints.setups:
            lengths = [self._table["setup"][n] or None for n in own]
            starts = zip(self._setup_starts[own].tolist(), lengths, strict=True)
            columns[f"setup ({clock.unit})" if clock else "setup"] = lengths
            columns["setup from"] = [length and words.when(instance, at) for at, length in starts]
        for name, times in ("start", schedule.start), ("end", schedule.end):
            columns[name] = [words.when(instance, ticks) for ticks in times[own].tolist()]
        return columns | picked(step="step")

    def _tools(self, operation: int) -> str:
        people, names = self._instance.details.people, self._instance.resource_labels
        held = self._schedule.resources[operation].tolist() if people else ()
        return ", ".join(names[n] for n in held if n >= 0 and n not in people)

    def _note(self, stint: Stint) -> str:
        """Whether the operation is under way before, and goes on after."""
        start: Any = words.when(self._instance, self._schedule.start[stint.operation])
        end: Any = words.when(self._instance, self._schedule.end[stint.operation])
        if stint.until <= start < end:
            return "setup only"
        is_begun = isinstance(start, datetime) and start < stint.since
        return ", ".join(["continued"] * is_begun + ["goes on"] * (stint.until < end))

    def _time_of_end(self, stint: Stint) -> object:
        """Midnight is 24:00."""
        is_midnight = stint.until.date() > stint.since.date()
        return words.DAY if is_midnight else words.on_the_clock(self._instance, stint.until).time()
