"""Puts routes, orders, machines and calendars together."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from htga_ray.errors import quote, quote_all
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.downtime import Calendar
from htga_ray.files.tables.building.jobs import Job, jobs_of
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.matrices import add_changeovers, changeovers_of, transport_of
from htga_ray.files.tables.building.options import NO_MACHINE
from htga_ray.files.tables.building.precedences import predecessors_of
from htga_ray.files.tables.building.routes import Step, own_numbers, routes_of
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.mapping import Mapping
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model


def build(mapping: Mapping, source: str) -> Instance:
    ledger = Ledger(mapping, source)
    instance = _Builder(ledger).instance()
    ledger.close()
    return instance


@dataclass
class _Operation:
    step: Step
    durations: dict[str, Number]  # by machine
    wait: Number


class _Builder:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._mapping, self._times = ledger, ledger.mapping, ledger.times
        self._machines = Machines(ledger)
        self._jobs = jobs_of(routes_of(ledger), ledger)
        options = Counter(name for job in self._jobs for step in job.steps for name in step.options)
        sizes = (count * len(self._machines.members(name)) for name, count in options.items())
        require_within_limit("options", sum(sizes))
        self._calendar = Calendar(self._machines, ledger)
        self._in_working_days = self._mapping.setting("wait_days") == "working"
        self._routes = [[self._operation(job, step) for step in job.steps] for job in self._jobs]
        self._stand_ins: list[str] = []
        if NO_MACHINE in options:
            for job, route in zip(self._jobs, self._routes, strict=True):
                self._make_waits(job, route)
        self._changeovers = changeovers_of(self._machines, ledger)

    def instance(self) -> Instance:
        model, ledger = Model(), self._ledger
        exact: Any = self._times.exact
        downtime = self._calendar.downtime(max(job.due or 0 for job in self._jobs), self._last_end)
        for machine in (*downtime, *self._stand_ins):
            spans = downtime.get(machine, ())
            model.add_machine(machine, down=[(exact(start), exact(end)) for start, end in spans])
        families: dict[str, str] = {}
        predecessors = predecessors_of(self._jobs, ledger)
        for job, route in zip(self._jobs, self._routes, strict=True):
            model.add_job(
                job.name,
                release=exact(max(job.release or 0, 0)),
                due=None if job.due is None else exact(job.due),
                weight=1 if job.weight is None else exact(job.weight),
            )
            own = own_numbers(job.steps)
            for number, each in enumerate(route, 1):
                family = ""
                if self._changeovers:
                    family = each.step.value(ledger, "family", ledger.text) or job.family
                model.add_operation(
                    job.name,
                    {machine: exact(time) for machine, time in each.durations.items()},
                    name=each.step.name("label"),
                    step=own[number - 1],
                    after=predecessors.get((job.name, number)),
                    wait=exact(each.wait),
                    family=families.setdefault(folded(family), family) if family else None,
                )
        add_changeovers(model, self._changeovers, families, ledger)
        for ends, time in transport_of(self._machines, ledger).items():
            model.add_transport(*ends, exact(time))
        self._warn_of_waits()
        self._times.warn_of_rounding()
        return replace(model.instance(), clock=self._times.clock)

    def _operation(self, job: Job, step: Step) -> _Operation:
        """A machine that is named itself keeps that time, whatever its group has."""
        quantity, members = self._quantity(job, step), self._machines.members
        options = sorted(step.options.values(), key=lambda each: -len(members(each.machine)))
        durations = {m: each.duration(quantity) for each in options for m in members(each.machine)}
        wait = step.value(self._ledger, "wait", self._times.length) or 0
        longest = self._calendar.longest(wait) if self._in_working_days else wait
        return _Operation(step, durations, longest)

    def _quantity(self, job: Job, step: Step) -> Number:
        """The step's own, or else its job's."""
        ledger, is_needed = self._ledger, any(option.lot for option in step.options.values())
        if is_needed and (own := step.value(ledger, "quantity", self._times.number)) is not None:
            return own
        if is_needed and job.quantity is None:
            raise job.error(f"the times are per piece, but job {quote(job.name)} has no quantity")
        ledger.enter(step.routing["quantity"], step.rows)
        ledger.enter(job.orders["quantity"] if job.orders else [], [job.row])
        return job.quantity or 0

    def _make_waits(self, job: Job, route: list[_Operation]) -> None:
        """A step on no machine becomes the wait after the step before, or delays the release.

        At a job's end, or among links, neither would hold. There it gets a machine of its own.
        """
        routing, kept = route[0].step.routing, list[_Operation]()
        is_linked = routing["after"] or routing["before"]
        is_chain = not is_linked and len({step.stage for step in job.steps}) == len(route)
        is_free = not self._mapping.columns("after", "before")
        for number, each in enumerate(route, 1):
            is_wait = [*each.durations] == [NO_MACHINE] and is_chain and number < len(route)
            if is_wait and (kept or is_free):
                length = each.durations[NO_MACHINE] + each.wait
                if kept:
                    kept[-1].wait += length
                else:
                    job.release = max(job.release or 0, 0) + length
                self._ledger.enter(routing["family"], each.step.rows)
                continue
            if NO_MACHINE in each.durations:
                self._stand_ins.append(f"No machine ({job.name}, {number})")
                each.durations[self._stand_ins[-1]] = each.durations.pop(NO_MACHINE)
            kept.append(each)
        route[:], job.steps = kept, [each.step for each in kept]

    def _warn_of_waits(self) -> None:
        if self._stand_ins:
            names = quote_all(self._stand_ins, 3)
            self._ledger.warn(f"some steps on no machine are planned on one of their own: {names}")
        if self._in_working_days and self._mapping.columns("wait"):
            self._ledger.warn(
                "waits in working days are planned as the longest that they can last under the "
                "weekly shifts, whichever day they begin on; holidays do not lengthen them"
                if self._mapping.of("shifts")
                else "with no shifts, every day of a wait is a working day"
            )

    def _last_end(self, shares: dict[str, float]) -> float:
        """Twice what the busiest machine would take for all it can run, and the longest job."""
        loads: dict[str, float] = defaultdict(float)
        longest = 0.0
        setups = {m: max(own.values()) for names, own in self._changeovers.items() for m in names}
        for route in self._routes:
            own = float(sum(each.wait for each in route))
            for durations in (each.durations for each in route):
                spent = {
                    m: (t + setups.get(m, 0)) / shares.get(m, 1.0) for m, t in durations.items()
                }
                own += max(spent.values())
                for machine, time in spent.items():
                    loads[machine] += time
            longest = max(longest, own)
        return max(job.release or 0 for job in self._jobs) + 2 * (max(loads.values()) + longest)
