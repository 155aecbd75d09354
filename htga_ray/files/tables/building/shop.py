"""Puts routes, orders, machines and calendars together."""

from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.downtime import Spans, between_shifts, stated_downtime
from htga_ray.files.tables.building.jobs import Job, jobs_of
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.matrices import add_changeovers, changeovers_of, transport_of
from htga_ray.files.tables.building.precedences import predecessors_of
from htga_ray.files.tables.building.routes import Step, own_numbers, routes_of
from htga_ray.files.tables.building.shifts import weeks_of
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.mapping import IGNORE, Mapping
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model


def build(mapping: Mapping, source: str) -> Instance:
    _refuse_faults(mapping)
    return _Builder(mapping, source).instance()


def _refuse_faults(mapping: Mapping) -> None:
    for each in mapping.mapped:
        used = [c for role, columns in each.roles.items() if role != IGNORE for c in columns]
        for column in used if each.table.sheet.faults else ():
            for row, line in enumerate(column.lines):
                if cause := column.sheet.faults.get((line, column.index)):
                    raise column.error(row, cause)


class _Builder:
    def __init__(self, mapping: Mapping, source: str) -> None:
        self._mapping, self._source, self._times = mapping, source, Times(mapping, source)
        self._machines = Machines(mapping, source)
        self._jobs = jobs_of(mapping, routes_of(mapping, self._times, source), self._times, source)
        options = Counter(name for job in self._jobs for step in job.steps for name in step.options)
        sizes = (count * len(self._machines.members(name)) for name, count in options.items())
        require_within_limit("options", sum(sizes))
        self._durations = [[self._durations_of(job, s) for s in job.steps] for job in self._jobs]
        self._changeovers = changeovers_of(mapping, self._machines, self._times, source)

    def instance(self) -> Instance:
        model, times = Model(), self._times
        exact: Any = times.exact
        for machine, spans in self._downtime().items():
            model.add_machine(
                machine, down=[(exact(since), exact(until)) for since, until in spans]
            )
        families: dict[str, str] = {}
        predecessors = predecessors_of(self._jobs)
        for job, route in zip(self._jobs, self._durations, strict=True):
            model.add_job(
                job.name,
                release=exact(max(job.release or 0, 0)),
                due=None if job.due is None else exact(job.due),
                weight=1 if job.weight is None else exact(job.weight),
            )
            own = own_numbers(job.steps)
            for number, (step, durations) in enumerate(zip(job.steps, route, strict=True), 1):
                family = (step.text("family") or job.family) if self._changeovers else ""
                model.add_operation(
                    job.name,
                    {machine: exact(time) for machine, time in durations.items()},
                    name=step.text("label"),
                    step=own[number - 1],
                    after=predecessors.get((job.name, number)),
                    wait=exact(self._wait(step)),
                    family=families.setdefault(folded(family), family) if family else None,
                )
        add_changeovers(model, self._changeovers, families, times)
        for ends, time in transport_of(self._mapping, self._machines, times).items():
            model.add_transport(*ends, exact(time))
        times.warn_of_rounding()
        return replace(model.instance(), clock=times.clock)

    def _wait(self, step: Step) -> Number:
        row = step.row_with("wait")
        return 0 if row is None else self._times.length(step.routing["wait"][0], row) or 0

    def _durations_of(self, job: Job, step: Step) -> dict[str, Number]:
        """A machine that is named itself keeps that time, whatever its group has."""
        pieces, members = self._pieces(job, step), self._machines.members
        options = [(members(option.machine), option) for option in step.options.values()]
        return {
            machine: option.setup + pieces * option.time
            for machines, option in sorted(options, key=lambda each: -len(each[0]))
            for machine in machines
        }

    def _pieces(self, job: Job, step: Step) -> Number:
        """What the step's time is multiplied by."""
        per = "piece" if step.routing["rate"] else self._mapping.setting("time_per") or "job"
        if per == "job":
            return 1
        if per != "piece" and not (per.isdecimal() and len(per) < 10 and int(per)):
            raise InputError(f"time_per must be piece, job or a number of pieces, not {quote(per)}")
        row, quantity = step.row_with("quantity"), job.quantity
        if row is not None:
            quantity = self._times.number(step.routing["quantity"][0], row)
        if quantity is None:
            raise job.error(f"the times are per piece, but job {quote(job.name)} has no quantity")
        return quantity if per == "piece" else Fraction(quantity) / int(per)

    def _downtime(self) -> Spans:
        stated = stated_downtime(self._mapping, self._machines, self._times)
        weeks, clock = weeks_of(self._mapping, self._machines, self._source), self._times.clock
        dates = [job.due or 0 for job in self._jobs] + [
            s[1] for own in stated.values() for s in own
        ]
        off = (
            between_shifts(weeks, clock, max(0, *dates), self._last_end) if weeks and clock else {}
        )
        return {name: stated[name] + off.get(name, []) for name in self._machines.names}

    def _last_end(self, shares: dict[str, float]) -> float:
        """Twice what the busiest machine would take for all it can run, and the longest job."""
        loads: dict[str, float] = defaultdict(float)
        longest = 0.0
        setups = {name: max(own.values(), default=0) for name, own in self._changeovers.items()}
        for job, route in zip(self._jobs, self._durations, strict=True):
            own = float(sum(map(self._wait, job.steps)))
            for durations in route:
                spent = {
                    m: (t + setups.get(m, 0)) / shares.get(m, 1.0) for m, t in durations.items()
                }
                own += max(spent.values())
                for machine, time in spent.items():
                    loads[machine] += time
            longest = max(longest, own)
        return max(job.release or 0 for job in self._jobs) + 2 * (max(loads.values()) + longest)
