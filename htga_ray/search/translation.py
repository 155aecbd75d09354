"""Between a problem and the search's arrays, which leave out all that has begun."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import job_ends, setups, workloads
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, ends_of
from htga_ray.search.arrays import NEVER, Indices, Integers
from htga_ray.search.calendars import calendars_of
from htga_ray.search.goal import Goal
from htga_ray.search.rules import END, Arcs, Rules
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution


def shop_of(problem: Problem | Instance) -> Shop:
    return Translation(Problem.of(problem)).shop()


class Translation:
    """`operations` and `options` hold the instance's number for each of the shop's."""

    def __init__(self, problem: Problem) -> None:
        self.problem, instance = problem, problem.instance
        self.instance, self.constraints = instance, instance.constraints
        nothing = np.zeros(instance.num_operations, np.int64)
        empty = Schedule(instance, nothing + UNSCHEDULED, nothing, nothing)
        self.kept = problem.begun.kept if problem.begun else empty
        is_left, self._choices = self.kept.machine == UNSCHEDULED, np.diff(instance.first_option)
        self.operations = np.flatnonzero(is_left)
        self.options = np.flatnonzero(np.repeat(is_left, self._choices))
        self._number = np.where(is_left, np.cumsum(is_left) - 1, -1)
        self._machine = instance.option_machine[self.options].astype(np.uint32)
        self._duration = instance.option_duration[self.options].astype(np.int64)

    def shop(self) -> Shop:
        problem, size, goal, rules = self.problem, len(self.operations), None, None
        first = self.instance.first_operation
        if not problem.is_textbook:
            numbers = self._number.tolist()
            before = [
                [numbers[each] for each in self.instance.predecessors[one] if numbers[each] >= 0]
                for one in self.operations.tolist()
            ]
            goal = self._goal(before)
            if problem.begun or self.constraints.affect_timing:
                rules = self._rules(before)
                first = np.array([n for n in range(size) if n - 1 not in before[n]] + [size])
        return Shop(
            num_jobs=len(first) - 1,
            num_machines=self.instance.num_machines,
            num_operations=size,
            first_operation=first.astype(np.uint32),
            job_of=np.repeat(np.arange(len(first) - 1, dtype=np.uint32), np.diff(first)),
            first_option=_firsts(self._choices[self.operations]),
            option_machine=self._machine,
            option_duration=self._duration,
            horizon=problem.horizon,
            goal=goal,
            rules=rules,
        )

    def schedule_of(self, solution: Solution) -> Schedule:
        """With what has begun."""
        kept, left, duration = self.kept, self.operations, self._duration[solution.option]
        machine, start, end = kept.machine.copy(), kept.start.copy(), kept.end.copy()
        machine[left], start[left] = self._machine[solution.option], solution.start
        end[left] = ends_of(self.instance, machine[left], start[left], duration)
        return Schedule(self.instance, machine, start, end)

    def solution_of(self, schedule: Schedule) -> Solution:
        """The inverse of `schedule_of`, for a schedule that has been verified."""
        option = np.searchsorted(self.options, schedule.options[self.operations]).astype(np.uint32)
        start = schedule.start[self.operations].astype(np.int64)
        return Solution(self.problem.cost(schedule), option, start)

    def outline_of(self, earlier: Schedule) -> Solution:
        """An earlier plan's machines and starts, which may no longer be feasible.

        What it lacks comes last, on its quickest machine.
        """
        owner = np.repeat(self.operations, self._choices[self.operations])
        ranked = np.lexsort((self._duration, self._machine != earlier.machine[owner], owner))
        option = ranked[_firsts(self._choices[self.operations])[:-1]].astype(np.uint32)
        start = np.where(earlier.machine == UNSCHEDULED, earlier.makespan, earlier.start)
        return Solution(NEVER, option, start[self.operations])

    def _goal(self, before: list[list[int]]) -> Goal:
        instance, constraints, jobs = self.instance, self.constraints, range(self.instance.num_jobs)
        job_of = instance.job_of[self.operations].tolist()
        followed = {
            each for n, own in enumerate(before) for each in own if job_of[each] == job_of[n]
        }
        sinks: list[list[int]] = [[] for _ in jobs]
        for operation in sorted(set(range(len(before))) - followed):
            sinks[job_of[operation]].append(operation)
        coefficients, dropped, shift = map(_integers, zip(*self.problem.ranks, strict=True))
        shortest = np.minimum.reduceat(instance.option_duration, instance.first_option[:-1])
        return Goal(
            coefficients=coefficients,
            dropped=dropped,
            shift=shift,
            sinks=_arcs(sinks),
            release=_integers([constraints.release.get(job, 0) for job in jobs]),
            due=_integers([constraints.due.get(job, NEVER) for job in jobs]),
            weight=_integers([constraints.weight_of(job) for job in jobs]),
            work=np.add.reduceat(shortest, instance.first_operation[:-1]),
            begun_end=_integers(job_ends(self.kept)),
            begun_load=_integers([*workloads(self.kept), sum(setups(self.kept))]),
        )

    def _rules(self, before: list[list[int]]) -> Rules:
        constraints, machines = self.constraints, self.instance.num_machines
        operations = self.operations.tolist()
        after: list[list[int]] = [[] for _ in before]
        for operation, predecessors in enumerate(before):
            for each in predecessors:
                after[each].append(operation)
        transport = np.zeros((machines, machines) if constraints.transport else (0, 0), np.int64)
        for route, time in constraints.transport.items():
            transport[route] = time
        owners = np.repeat(self.operations, self._choices[self.operations]).tolist()
        pairs = list(zip(owners, self._machine.tolist(), strict=True))
        downtimes = [constraints.downtime(machine) for machine in range(machines)]
        return Rules(
            self._machine,
            self._duration,
            _arcs(before),
            _arcs(after),
            _integers([constraints.wait.get(operation, 0) for operation in operations]),
            transport=transport,
            **self._setup_tables(pairs),
            **self._openings(pairs),
            calendars=calendars_of(downtimes),
            pauses=np.array([operation not in constraints.unpausable for operation in operations]),
        )

    def _setup_tables(self, pairs: list[tuple[int, int]]) -> dict[str, Any]:
        """Each table gets a row and a column of zeros in front, for the families it lacks."""
        constraints, flat, offset = self.constraints, [np.zeros(1, np.int64)], {}
        for table in constraints.tables:
            offset[table], size = sum(map(len, flat)), len(table.families)
            flat.append(np.pad(_integers(table.times).reshape(size, size), (1, 0)).ravel())
        row, column = np.zeros((2, len(pairs)), np.uint32)
        for option, (operation, machine) in enumerate(pairs):
            if own := constraints.setups.get(machine):
                column[option] = place = own.place.get(constraints.family.get(operation), -1) + 1
                row[option] = offset[own] + place * (len(own.families) + 1)
        return {"setup_time": np.concatenate(flat), "setup_row": row, "setup_column": column}

    def _openings(self, pairs: list[tuple[int, int]]) -> dict[str, Any]:
        """How releases, `now` and the work that has begun hold up each option."""
        constraints, begun, kept = self.constraints, self.problem.begun, self.kept
        now, family = begun.now if begun else 0, constraints.family.get
        ends, ran_on = kept.end.tolist(), kept.machine.tolist()
        last = {machine: operation for machine, _, operation in kept.machine_order()}
        # No setup can be done in the past, unless the earlier plan has begun it.
        under_way = (
            {(m, family(o)): start for m, o, start in begun.setups_under_way()} if begun else {}
        )
        columns = []
        for operation, machine in pairs:
            free = ends[last[machine]] if machine in last else 0
            arrivals = [
                ends[each] + constraints.lag(each, ran_on[each], machine)
                for each in self.instance.predecessors[operation]
                if ran_on[each] != UNSCHEDULED
            ]
            release = constraints.release.get(self.instance.job_of[operation], 0)
            setup = constraints.setup(machine, last.get(machine), operation)
            opens = max(free, under_way.get((machine, family(operation)), now))
            ready = constraints.downtime(machine).end_of_work(opens, setup)
            columns.append((max(now, free, release, *arrivals), setup, ready))
        names = "release", "first_setup", "first_ready"
        return dict(zip(names, map(_integers, zip(*columns, strict=True)), strict=True))


def _integers(values: Sequence[object]) -> Integers:
    return np.array(values, np.int64)


def _firsts(counts: Sequence[int] | Integers) -> Indices:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.uint32)


def _arcs(neighbours: list[list[int]]) -> Arcs:
    other = np.array([each for own in neighbours for each in (*own, END)], np.uint32)
    return Arcs(_firsts([len(own) + 1 for own in neighbours]), other)
