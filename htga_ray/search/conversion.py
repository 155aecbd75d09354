"""Between a problem and the search's arrays, which leave out all that has begun."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from htga_ray.problem.downtime import NO_DOWNTIME
from htga_ray.problem.handovers import passing_times
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import job_ends, setups, workloads
from htga_ray.problem.modes import modes_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.resources import bookings, held_until
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, ends_of
from htga_ray.problem.schedule_view import view_of
from htga_ray.problem.stability import MOST_STEPS
from htga_ray.problem.timing import (
    NONE,
    arcs,
    dense,
    family_places,
    flags,
    lags,
    setup_times,
    table_numbers,
)
from htga_ray.search import solution as solutions
from htga_ray.search.arrays import NEVER, Integers
from htga_ray.search.calendars import calendars_of
from htga_ray.search.constraints import (
    ConstraintData,
    Couplings,
    Deadlines,
    Overlaps,
    arcs_of,
    firsts_of,
)
from htga_ray.search.mode_tables import batch_tables, resource_tables, with_stretches
from htga_ray.search.objective import Baseline, ObjectiveData
from htga_ray.search.own_measures import OwnMeasures
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, stretched, unstretched

# What a user's measure is taken to cost, in nanoseconds. No clock may decide where a step ends, so
# these are high: a slow function must not make a step overrun the time limit by much.
_COMPILED_CALL, _PYTHON_CALL, _CALL_FOR_AN_OPERATION = 20_000, 300_000, 200


def shop_of(problem: Problem | Instance) -> ProblemData:
    return ProblemConverter(Problem.of(problem)).shop()


def rules_of(shop: ProblemData) -> ConstraintData:
    """Its own, or those that say that its jobs are plain chains."""
    if shop.rules is not None:
        return shop.rules
    size, options = shop.num_operations, len(shop.option_machine)
    later = np.delete(np.arange(size), shop.first_operation[:-1])
    no_time, no_table = np.zeros(options, np.int64), np.zeros(options, np.uint32)
    return ConstraintData(
        shop.option_machine,
        shop.option_duration,
        shop.option_duration,
        arcs_of(later, later - 1, size),
        arcs_of(later - 1, later, size),
        wait=np.zeros(size, np.int64),
        release=no_time,
        transport=np.zeros((0, 0), np.int64),
        setup_time=np.zeros(1, np.int64),
        setup_row=no_table,
        setup_column=no_table,
        first_setup=no_time,
        first_ready=no_time,
        calendars=calendars_of([NO_DOWNTIME]),
        calendar=shop.option_machine,
        pauses=np.ones(size, np.bool_),
        resources=np.zeros((options, 0), np.uint32),
        phases=None,
        batches=None,
    )


class ProblemConverter:
    """`operations` holds the instance's number for each of the shop's, and `modes` its options."""

    def __init__(self, problem: Problem) -> None:
        self.problem, instance = problem, problem.instance
        self.instance, self.constraints = instance, instance.constraints
        nothing = np.zeros(instance.num_operations, np.int64)
        empty = Schedule(instance, nothing + UNSCHEDULED, nothing, nothing)
        self.kept = problem.begun.kept if problem.begun else empty
        self._now = problem.begun.now if problem.begun else 0
        is_left, modes = self.kept.machine == UNSCHEDULED, modes_of(instance)
        self.operations = np.flatnonzero(is_left)
        self.modes, self._workload = with_stretches(instance, modes.rows(is_left[modes.operation]))
        self._choices = np.bincount(self.modes.operation, minlength=instance.num_operations)
        self._number = np.where(is_left, np.cumsum(is_left) - 1, -1)
        self._machine, self._duration = self.modes.machine.astype(np.uint32), self.modes.duration

    def shop(self) -> ProblemData:
        shop = self._shop
        if shop.objective and self.problem.objective.own:
            bits = _integers([rank.float_bits for rank in self.problem.ranks])
            return shop._replace(objective=shop.objective._replace(own=self._own_measures(bits)))
        return shop

    @cached_property
    def _shop(self) -> ProblemData:
        problem, size, objective, rules = self.problem, len(self.operations), None, None
        first = self.instance.first_operation
        if not problem.is_textbook:
            earlier, later = (pairs := self._number[np.array(arcs(self.instance))])[
                :, (pairs >= 0).all(axis=0)
            ]
            objective = self._objective(earlier, later)
            if problem.begun or self.constraints.affect_timing:
                rules = self._rules(earlier, later)
                first = np.delete(np.arange(size + 1), later[earlier == later - 1])
        return ProblemData(
            num_jobs=len(first) - 1,
            num_machines=self.instance.num_machines,
            num_operations=size,
            first_operation=first.astype(np.uint32),
            job_of=np.repeat(np.arange(len(first) - 1, dtype=np.uint32), np.diff(first)),
            first_option=firsts_of(self._choices[self.operations]),
            option_machine=self._machine,
            option_duration=self._duration,
            horizon=problem.horizon,
            objective=objective,
            rules=rules,
        )

    def schedule_of(self, solution: Solution) -> Schedule:
        """With what has begun."""
        kept, left, plain = self.kept, self.operations, unstretched(self._shop, solution)
        machine, start, end = kept.machine.copy(), kept.start.copy(), kept.end.copy()
        machine[left], start[left] = self._machine[plain.option], plain.start
        end[left], resources = solutions.ends_of(self._shop, solution), self._resources(kept)
        resources[left] = self.modes.resources[plain.option]
        return Schedule(self.instance, machine, start, end, kept.now, resources)

    def solution_of(self, schedule: Schedule) -> Solution:
        """The inverse of `schedule_of`, for a schedule that has been verified.

        It is only an outline if the shop lacks the stretch that one of its batches needs.
        """
        outline = self.outline_of(schedule)
        if (solutions.ends_of(self._shop, outline) != schedule.end[self.operations]).any():
            return outline
        return outline._replace(cost=self.problem.cost(schedule))

    def outline_of(self, earlier: Schedule) -> Solution:
        """An earlier plan's modes and starts, which may no longer be feasible.

        What it lacks comes last, in its quickest mode.
        """
        owner, left = self.modes.operation, self.operations
        others = (self.modes.resources != self._resources(earlier)[owner]).sum(axis=1)
        is_elsewhere = self._machine != earlier.machine[owner]
        best_first = np.lexsort((self._duration, others, is_elsewhere, owner))
        option = best_first[self._shop.first_option[:-1]].astype(np.uint32)
        start = np.where(earlier.machine == UNSCHEDULED, earlier.makespan, earlier.start)[left]
        start, end = start.astype(np.int64), earlier.end[left].astype(np.int64)
        return Solution(NEVER, stretched(self._shop, option, start, end), start)

    def _resources(self, schedule: Schedule) -> Integers:
        """A copy of its own, with rows as long as those of the modes."""
        rows = np.full((self.instance.num_operations, self.modes.resources.shape[1]), NONE)
        width = min(rows.shape[1], schedule.resources.shape[1])
        rows[:, :width] = schedule.resources[:, :width]
        return rows

    def _objective(self, earlier: Integers, later: Integers) -> ObjectiveData:
        instance, constraints, jobs = self.instance, self.constraints, self.instance.num_jobs
        job_of = instance.job_of[self.operations]
        sinks = np.delete(np.arange(len(job_of)), earlier[job_of[earlier] == job_of[later]])
        coefficients, dropped, shift, _ = map(_integers, zip(*self.problem.ranks, strict=True))
        shortest = np.minimum.reduceat(instance.option_duration, instance.first_option[:-1])
        # The search knows no time before 0, so a job that ended then moves up with its dates.
        ends, release = _integers(job_ends(self.kept)), dense(constraints.release, jobs)
        is_done, due = ~np.isin(np.arange(jobs), job_of), dense(constraints.due, jobs, NEVER)
        return ObjectiveData(
            coefficients=coefficients,
            dropped=dropped,
            shift=shift,
            sinks=arcs_of(job_of[sinks], sinks, jobs),
            release=np.where(is_done, np.minimum(release, ends.clip(0)), release),
            due=np.where(due == NEVER, NEVER, due - ends.clip(max=0)),
            weight=dense(constraints.weight, jobs, constraints.weight_scale),
            early_weight=dense(constraints.early_weight, jobs * bool(constraints.early_weight)),
            work=np.add.reduceat(shortest, instance.first_operation[:-1]),
            begun_end=ends.clip(0),
            begun_load=_integers([*workloads(self.kept), setups(self.kept).sum()]),
            baseline=self._baseline(),
        )

    def _baseline(self) -> Baseline:
        if not (stability := self.problem.stability):
            return Baseline()
        earlier, modes = stability.begun.as_stated, self.modes
        rows = _integers([earlier.start, earlier.end, np.full(len(earlier.end), MOST_STEPS)])
        return Baseline(
            np.ascontiguousarray((rows * stability.begun.is_open)[:, self.operations]),
            stability.of_modes(modes.operation, modes.machine, modes.resources),
            stability.step_bits,
            self.problem.disruption_price,
        )

    def _own_measures(self, bits: Integers) -> OwnMeasures:
        problem, instance, functions = self.problem, self.instance, self.problem.objective.own
        weight, price = zip(*map(problem.float_weights, problem.objective.ranks), strict=True)
        work = sum(_COMPILED_CALL if each.is_compiled else _PYTHON_CALL for each in functions)
        return OwnMeasures(
            functions,
            address=np.zeros(len(functions), np.int64),
            bits=bits,
            price=np.array(price),
            weight=np.array(weight),
            work=work + _CALL_FOR_AN_OPERATION * len(functions) * int(instance.num_operations),
            time_scale=int(instance.time_scale),
            operations=self.operations.astype(np.uint32),
            rules=rules_of(self._shop),
            schedule=view_of(self.kept),
            last=np.zeros(instance.num_machines, np.int64),
            part=np.zeros(len(bits)),
            failed=np.full(1, -1),
        )

    def _rules(self, earlier: Integers, later: Integers) -> ConstraintData:
        constraints, machines = self.constraints, self.instance.num_machines
        left, size = self.operations, self.instance.num_operations
        transport = np.zeros((machines, machines) if constraints.transport else (0, 0), np.int64)
        for route, time in constraints.transport.items():
            transport[route] = time
        owner, machine = self.modes.operation, self.modes.machine
        # A batch's start must not move afterwards if a rule or a user's measure goes by it.
        by_starts = constraints.max_wait, constraints.blocking, constraints.overlap
        may_wait = not any((*by_starts, constraints.fixed_start, self.problem.objective.own))
        return ConstraintData(
            self._machine,
            self._duration,
            self._workload,
            arcs_of(later, earlier, len(left)),
            arcs_of(earlier, later, len(left)),
            dense(constraints.wait, size)[left],
            transport=transport,
            **self._time_rules(owner, machine),
            **self._setup_tables(owner, machine),
            **self._first_setups(owner, machine),
            **resource_tables(self.instance, self.modes),
            pauses=~flags(constraints.unpausable, size)[left],
            batches=batch_tables(self.instance, self.modes, left, may_wait),
        )

    def _setup_tables(self, owner: Integers, machine: Integers) -> dict[str, Any]:
        """Each table gets a row and a column of zeros in front, for the families it lacks."""
        flat, widths = [np.zeros(1, np.int64)], []
        for own in self.constraints.tables:
            widths.append((size := len(own.families)) + 1)
            flat.append(np.pad(_integers(own.times).reshape(size, size), (1, 0)).ravel())
        table = table_numbers(self.instance, machine)
        column = family_places(self.instance, table, owner) + 1
        offset = np.cumsum([*map(len, flat)])[table]
        row = np.where(table == NONE, 0, offset + column * _integers([*widths, 0])[table])
        places = {"setup_row": row.astype(np.uint32), "setup_column": column.astype(np.uint32)}
        return {"setup_time": np.concatenate(flat), **places}

    def _time_rules(self, owner: Integers, machine: Integers) -> dict[str, Any]:
        """The fields of `ConstraintData` for time rules, also those that begun work imposes."""
        instance, constraints, kept = self.instance, self.constraints, self.kept
        before, after = arcs(instance)
        crosses = (self._number[before] < 0) & (self._number[after] >= 0)
        before, after = before[crosses], after[crosses]
        # Each such arc, once for each option of its later operation.
        counts = self._choices[after]
        option = np.repeat(owner.searchsorted(after) - firsts_of(counts)[:-1], counts)
        option, begun = option + np.arange(len(option)), np.repeat(before, counts)
        lag = lags(instance, begun, kept.machine[begun], machine[option])
        release, overlaps = self._releases(owner, machine), None
        np.maximum.at(release, option, passing_times(kept)[begun] + lag)
        if constraints.overlap:
            overlaps = Overlaps(self._work_before_overlap(owner, self._workload), 0 * release)
            np.maximum.at(overlaps.least_end, option, kept.end[begun] + lag)
        return {
            "release": release,
            "overlaps": overlaps,
            "couplings": self._couplings(before, after),
            "deadlines": self._deadlines(before, after),
        }

    def _releases(self, owner: Integers, machine: Integers) -> Integers:
        """How its releases, `now`, and begun work on its machine and resources hold up each."""
        instance, constraints, kept = self.instance, self.constraints, self.kept
        release = dense(constraints.release, instance.num_jobs)[instance.job_of]
        for own in constraints.operation_release, constraints.fixed_start:
            release = np.maximum(release, dense(own, instance.num_operations))
        release = np.maximum(release[owner], self._last_begun()[1][machine].clip(self._now))
        free = np.zeros(len(instance.resource_labels) + 1, np.int64)
        resources, _, until = bookings(kept, held_until(kept))
        np.maximum.at(free, resources, until)
        return np.maximum(release, free[self.modes.resources].max(axis=1, initial=0))

    def _work_before_overlap(self, operation: Integers, duration: Integers) -> Integers:
        constraints, work = self.constraints, np.full(len(operation), NONE)
        rows = np.flatnonzero(flags(constraints.overlap, self.instance.num_operations)[operation])
        pairs = operation[rows].tolist(), duration[rows].tolist()
        work[rows] = [*map(constraints.work_before_overlap, *pairs)]
        return work

    def _couplings(self, begun: Integers, successor: Integers) -> Couplings | None:
        constraints, size = self.constraints, self.instance.num_operations
        if not (constraints.max_wait or constraints.blocking):
            return None
        blocks, left = flags(constraints.blocking, size), self.operations
        machine, awaited = self.kept.machine[begun], self._number[successor]
        return Couplings(
            dense(constraints.max_wait, size, NEVER)[left],
            blocks[left],
            arcs_of(machine[blocks[begun]], awaited[blocks[begun]], self.instance.num_machines),
        )

    def _deadlines(self, begun: Integers, successor: Integers) -> Deadlines | None:
        instance, constraints = self.instance, self.constraints
        start = dense(constraints.fixed_start, instance.num_operations, NEVER)
        wait = dense(constraints.max_wait, instance.num_operations, NEVER)[begun]
        np.minimum.at(start, successor, np.where(wait < NEVER, self.kept.end[begun] + wait, NEVER))
        end = dense(constraints.deadline, instance.num_jobs, NEVER)[instance.job_of]
        deadlines = Deadlines(start[self.operations], end[self.operations])
        return deadlines if np.min(deadlines) < NEVER else None

    def _first_setups(self, owner: Integers, machine: Integers) -> dict[str, Any]:
        """Of each option, if it is the first on its machine after what has begun."""
        instance, begun, family = self.instance, self.problem.begun, self.constraints.family.get
        # No setup can be done in the past, unless the earlier plan has begun it.
        opens = np.full(len(owner), self._now)
        if begun and (under_way := {(m, family(o)): at for m, o, at in begun.setups_under_way()}):
            keys = zip(machine.tolist(), map(family, owner.tolist()), strict=True)
            opens = _integers([under_way.get(key, self._now) for key in keys])
        last, free = self._last_begun()
        setup = setup_times(instance, machine, last[machine], owner)
        ready = ends_of(instance, machine, np.maximum(opens, free[machine]), setup)
        return {"first_setup": setup, "first_ready": ready.clip(0)}

    def _last_begun(self) -> tuple[Integers, Integers]:
        """For each machine, the last operation that has begun on it or `NONE`, and its end."""
        last = {machine: operation for machine, _, operation in self.kept.machine_order()}
        operation = dense(last, self.instance.num_machines, NONE)
        return operation, np.where(operation == NONE, 0, self.kept.end[operation])


def _integers(values: Sequence[object]) -> Integers:
    return np.array(values, np.int64)
