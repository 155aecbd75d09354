"""Puts routes, orders, machines and calendars together."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Any, cast

from htga_ray.errors import quote, quote_all
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.carried import Carried
from htga_ray.files.tables.building.downtime import SUPPLIERS, Calendar, Span
from htga_ray.files.tables.building.jobs import Job, jobs_of
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.loads import Loads
from htga_ray.files.tables.building.machines import Machines, mark_in
from htga_ray.files.tables.building.matrices import add_changeovers, changeovers_of, transport_of
from htga_ray.files.tables.building.needs import Needs
from htga_ray.files.tables.building.options import NO_MACHINE, OUTSIDE
from htga_ray.files.tables.building.precedences import predecessors_of
from htga_ray.files.tables.building.progress import progress_of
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
    setup: Number = 0
    size: Number = 1  # in a load


class _Builder:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._mapping, self._times = ledger, ledger.mapping, ledger.times
        self._machines = Machines(ledger)
        routes = routes_of(ledger)
        self._steps = [step for steps in routes.values() for step in steps]
        self._jobs = jobs_of(routes, ledger)
        options = Counter(name for job in self._jobs for step in job.steps for name in step.options)
        sizes = (count * len(self._machines.members(name)) for name, count in options.items())
        require_within_limit("options", sum(sizes))
        self._calendar = Calendar(self._machines, ledger)
        self._in_working_days = self._mapping.setting("wait_days") == "working"
        self._progress = progress_of(self._jobs, self._machines, ledger)
        self._loads = Loads(self._jobs, self._machines, ledger)
        self._stays: dict[str, str] = {}  # at a supplier, each with its work centre
        self._outside_waits: list[str] = []
        self._routes = [[self._operation(job, step) for step in job.steps] for job in self._jobs]
        self._stand_ins: list[str] = []
        if NO_MACHINE in options:
            for job, route in zip(self._jobs, self._routes, strict=True):
                self._make_waits(job, route)
        self._changeovers = changeovers_of(self._machines, ledger)
        self._families: dict[str, str] = {}  # of changeovers, by folded name
        self._unpausable = {m for m, may in self._machines.marked("pauses").items() if may is False}
        self._unpausable |= {m for m, must in self._machines.marked("no_pause").items() if must}

    def instance(self) -> Instance:
        clock, ledger = self._times.clock, self._ledger
        model = Model(start=clock.start, unit=clock.unit) if clock else Model()
        exact: Any = self._times.exact
        self._calendar.lay_out(max(job.due or 0 for job in self._jobs), self._last_end)
        predecessors = predecessors_of(self._jobs, ledger)
        done = {(j, at) for j, own in self._progress.items() for at, r in enumerate(own) if r.done}
        steps = [s for job in self._jobs for at, s in enumerate(job.steps) if (job, at) not in done]
        needs = Needs(self._steps, steps, self._loads, self._calendar, self._machines, ledger)
        self._add_machines(model, needs)
        needs.add_to(model)
        carried = Carried(self._jobs, self._mapping)
        for job, route in zip(self._jobs, self._routes, strict=True):
            model.add_job(
                job.name,
                release=exact(max(job.release or 0, 0)),
                due=None if job.due is None else exact(job.due),
                weight=1 if job.weight is None else exact(job.weight),
                product=job.product,
                quantity=None if job.quantity is None else exact(job.quantity, quietly=True),
                columns=carried.of_job(job),
            )
            own = own_numbers(job.steps)
            for number, each in enumerate(route, 1):
                step = each.step
                on, held = needs.of(step, {m: exact(time) for m, time in each.durations.items()})
                model.add_operation(
                    job.name,
                    on,
                    name=step.name("label"),
                    step=own[number - 1],
                    after=predecessors.get((job.name, number)),
                    wait=exact(each.wait),
                    family=self._family(job, each),
                    pauses=self._may_pause(each),
                    needs=held,
                    size=exact(each.size),
                    release=exact(max(step.value(ledger, "material", self._times.point) or 0, 0)),
                    setup=exact(each.setup, quietly=True),
                    columns=carried.of_step(step),
                )
        self._add_progress(model)
        add_changeovers(model, self._changeovers, self._families, ledger)
        self._add_transport(model)
        needs.warn()
        self._warn_of_waits()
        self._times.warn_of_rounding()
        return model.instance()

    def _add_machines(self, model: Model, needs: Needs) -> None:
        down, exact = self._calendar.down, self._times.exact

        def spans(*lists: list[Span]) -> list[Any]:
            return [(exact(start), exact(end)) for own in lists for start, end in own]

        for name in self._machines.names:
            centre, capacity = self._machines.centre(name), self._loads.capacity.get(name)
            batch: Any = capacity and exact(capacity)
            own = spans(down[name], needs.closed(name))
            model.add_machine(name, down=own, batch=batch, work_centre=centre * (centre != name))
        for name in self._stand_ins:
            model.add_machine(name)
        for name, centre in self._stays.items():
            suppliers = [m for m in self._machines.members(centre) if m in self._machines.suppliers]
            own = spans(down[SUPPLIERS], *map(self._calendar.absences, suppliers))
            model.add_machine(name, down=own, work_centre=centre, outside=True)

    def _add_progress(self, model: Model) -> None:
        exact: Any = self._times.exact
        for job, route in zip(self._jobs, self._routes, strict=True):
            for number, report in enumerate(self._progress.get(job, ()), 1):
                is_away = route[number - 1].durations.keys() <= {*self._stays, *self._stand_ins}
                model.add_progress(
                    (job.name, number),
                    done=bool(report.done),
                    start=None if report.start is None else exact(report.start, quietly=True),
                    end=None if report.end is None else exact(report.end, quietly=True),
                    machine=None if is_away else report.machine,
                    quantity_done=exact(report.quantity_done),
                    scrapped=exact(report.scrapped),
                )

    def _add_transport(self, model: Model) -> None:
        stays: dict[str, list[str]] = {name: [] for name in self._machines.suppliers}
        for name, centre in self._stays.items():
            for member in stays.keys() & self._machines.members(centre):
                stays[member].append(name)
        for ends, time in transport_of(self._machines, self._ledger).items():
            for source, target in product(*(stays.get(end, [end]) for end in ends)):
                model.add_transport(source, target, cast(float, self._times.exact(time)))

    def _family(self, job: Job, operation: _Operation) -> str | None:
        step, machines = operation.step, operation.durations.keys()
        is_load = not machines.isdisjoint(self._loads.capacity)
        if not (self._changeovers or self._loads.capacity):
            return None
        own = step.value(self._ledger, "family", self._ledger.text)
        if is_load and all(machines.isdisjoint(names) for names in self._changeovers):
            # Where the order's family is for changeovers, it says nothing of a load.
            shared = own or job.family * (not self._changeovers)
            return folded(shared) or self._loads.family(step)
        family = (own or job.family) * bool(self._changeovers)
        return self._families.setdefault(folded(family), family) if family else None

    def _may_pause(self, operation: _Operation) -> bool:
        """As the step says, or else as its machines do. Outside work always does."""
        may, must = (self._mark(operation.step, role) for role in ("pauses", "no_pause"))
        if not operation.durations.keys().isdisjoint(self._stays):
            return True
        if may is None and must is None:
            return self._unpausable.isdisjoint(operation.durations)
        return may is not False and not must

    def _mark(self, step: Step, role: str) -> bool | None:
        self._ledger.enter(step.routing[role], step.rows)
        marks = {mark_in(column, row) for column in step.routing[role] for row in step.rows} - {
            None
        }
        if len(marks) > 1:
            raise step.error("the rows of this operation differ in whether it may pause")
        return next(iter(marks), None)

    def _operation(self, job: Job, step: Step) -> _Operation:
        """A machine that is named itself keeps that time, whatever its group has."""
        quantity, members = self._quantity(job, step), self._machines.members
        options = sorted(step.options.values(), key=lambda each: -len(members(each.machine)))
        durations = {m: each.duration(quantity) for each in options for m in members(each.machine)}
        wait = step.value(self._ledger, "wait", self._times.length) or 0
        wait = self._calendar.longest(wait) if self._in_working_days else wait
        if days := step.value(self._ledger, "outside", self._times.length):
            if not any(durations.values()) or options[0].machine == OUTSIDE:
                stay = self._stay(job, step, options[0].machine)
                return _Operation(step, {stay: days + max(durations.values())}, wait)
            self._outside_waits.append(f"{job.name} {step.name('operation')}".strip())
            wait += (
                days
                if self._mapping.setting("outside_days") == "calendar"
                else self._calendar.longest(days)
            )
        elif durations.keys() & {*self._machines.suppliers}:
            raise step.error("the days of this outside work are missing")
        is_fixed = step.routing["fixed_time"] and not options[0].lot
        setup = min(durations.values()) if is_fixed else min(each.setup for each in options)
        return _Operation(step, durations, wait, setup, self._loads.size(job, step, durations))

    def _stay(self, job: Job, step: Step, centre: str) -> str:
        """A machine for this step alone, whose name does not depend on other orders."""
        visits = [each for each in job.steps if folded(centre) in each.options]
        number = step.name("operation") or job.steps.index(step) + 1
        name = f"{centre} ({job.name}{f', {number}' * (len(visits) > 1)})"
        self._stays[name] = centre
        return name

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
        is_chain &= not self._progress  # Or the step could not be reported as done.
        is_free = not self._mapping.columns("after", "before", "component")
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
        if self._outside_waits:
            self._ledger.warn(
                "where a step has both a time of its own and outside days, those follow it as a "
                f"wait, the longest that they can last: {quote_all(self._outside_waits, 3)}"
            )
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
        if people := self._machines.people:  # They may be fewer, and work fewer hours.
            least = min(shares.get(name, 1.0) for name in people)
            least *= min(1, len(people) / max(len(self._machines.names), 1))
            shares = {name: min(shares.get(name, 1.0), least) for name in self._machines.names}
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
