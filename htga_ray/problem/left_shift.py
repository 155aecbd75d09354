"""Starts each operation of a schedule as soon as it can, without moving another for it.

An objective such as tardiness does not care when a punctual job runs, so a search may leave gaps
that no planner would accept. An operation may move to an earlier gap or batch, or to another mode,
unless that worsens the objective or takes a new plan further from the earlier one.

The effort is counted in steps and not in seconds, so that the result is the same on any computer.
"""

import heapq
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from htga_ray.problem.insertion import NEVER, PartialSchedule, Work
from htga_ray.problem.measures import OF_DUE_DATES, measure, workloads
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule

# The effort, as `PartialSchedule` counts it. It takes a second or two after a run's time limit.
STEPS = 300_000
_STEPS_TO_MEASURE = 100  # a schedule, and one more for each operation
_STEPS_FOR_DISRUPTION = 3  # of one operation
# The other built-in measures only fall when a job ends sooner.
_MAY_RISE = {"setup_time", "total_workload", "max_workload", "weighted_earliness"}

_Found = TypeVar("_Found")


class _Place(NamedTuple):
    work: Work
    start: int
    end: int


def left_shifted(
    problem: Problem, schedule: Schedule, steps: int = STEPS, calls: int = NEVER
) -> Schedule:
    """From a valid schedule, one where nothing can start sooner and end no later at no more cost.

    A point of a front keeps its measures. The `steps`, and the `calls` of a user's measure, go
    first to early work, and last to other modes. If nothing moves, it is the same object.
    """
    if (steps := steps - len(schedule.start)) <= 0:  # It takes a step to load each operation.
        return schedule
    shift = _LeftShift(problem, schedule, steps, calls)
    has_moved = shift.sweep(in_any_mode=False)  # Most gaps close without a change of machine.
    while shift.sweep(in_any_mode=True):
        has_moved = True
    return shift.plan.schedule() if has_moved else schedule


class _LeftShift:
    def __init__(self, problem: Problem, schedule: Schedule, steps: int, calls: int) -> None:
        self._problem, self.plan = problem, PartialSchedule(schedule, problem.begun)
        self._steps, self._steps_a_call = steps, _STEPS_TO_MEASURE + len(schedule.start)
        # Moves that need the whole schedule measured must leave some effort for those that do not.
        self._calls = calls if problem.objective.own else steps // 2 // self._steps_a_call
        self._measures = {*problem.objective.measures, *problem.front}
        self._watched, self._makespan = sorted(_MAY_RISE & self._measures), schedule.makespan
        self._watched += ["disruption"] * bool(problem.stability)
        self._is_judged = bool(self._watched or problem.objective.own or problem.front)
        self._loads: list[int] = workloads(schedule).tolist()
        self._verdict: list[int] | None = None  # on the plan as it is, if that is known

    def sweep(self, *, in_any_mode: bool) -> bool:
        """Once through the plan, in the order of time. Returns whether anything has moved."""
        plan, has_moved = self.plan, False
        now = self._problem.begun.now if self._problem.begun else 0
        for operation in sorted(plan.mode, key=plan.start.__getitem__):
            if plan.steps >= self._steps:
                break
            if plan.start[operation] > now:
                has_moved |= any(self._move(work, in_any_mode) for work in self._movable(operation))
        return has_moved

    def _movable(self, operation: int) -> Iterator[Work]:
        """Its batch, and then itself, if the rest of that would keep its end."""
        batch = self.plan.batch_of(operation)
        if operation == min(batch):
            yield batch
        own = batch[operation]
        if any(mode.duration >= own.duration for n, mode in batch.items() if n != operation):
            yield {operation: own}

    def _move(self, work: Work, in_any_mode: bool) -> bool:
        """To the place that ends soonest among those that are allowed."""
        plan, first = self.plan, next(iter(work))
        old = _Place(work, plan.start[first], plan.end[first])
        if not (choices := self._choices(old, in_any_mode)):
            return False
        plan.take(work)
        places: list[tuple[int, int, int]] = []

        def look(choice: int, since: int) -> None:
            if span := plan.earliest(choices[choice], since, old.start - 1, old.end):
                heapq.heappush(places, (span[1], span[0], choice))

        for choice in range(len(choices)):
            look(choice, 0)
        while places and plan.steps < self._steps:
            end, start, choice = heapq.heappop(places)
            if self._allows(old, new := _Place(choices[choice], start, end)):
                self._loads = self._loads_after(old, new) if self._watched else self._loads
                plan.put(*new)
                if old.end == self._makespan:
                    self._makespan = max(plan.end)
                return True
            look(choice, plan.next_gap(new.work[first].machine, start, end))
        plan.put(*old)
        return False

    def _choices(self, old: _Place, in_any_mode: bool) -> list[Work]:
        """The ways to run it, with its own first, so that it keeps that in a tie."""
        plan, (first, *others) = self.plan, old.work
        plan.steps += 1
        is_ready_alike = not (others or (in_any_mode and plan.instance.constraints.transport))
        if is_ready_alike and plan.ready(first, old.work[first].machine) >= old.start:
            return []
        if not in_any_mode:
            return [old.work]
        on = [{mode.machine: mode for mode in plan.modes(each)} for each in others]
        return [old.work] + [
            {first: mode} | {n: own[mode.machine] for n, own in zip(others, on, strict=True)}
            for mode in plan.modes(first)
            if mode != old.work[first] and all(mode.machine in own for own in on)
        ]

    def _allows(self, old: _Place, new: _Place) -> bool:
        """Whether there is no reason to wait. The work is out of the plan meanwhile."""
        return not self._is_judged or self._is_no_worse(old, new)

    def _is_no_worse(self, old: _Place, new: _Place) -> bool:
        """Most moves are settled by what they change, without measuring the whole schedule."""
        problem = self._problem
        if not problem.objective.own:
            ends, before = self._at(old, lambda: self._figures(old, self._loads))
            sooner, after = self._at(new, lambda: self._figures(new, self._loads_after(old, new)))
            if problem.front:
                if after != before or sooner == ends:
                    return after == before
            elif all(map(int.__le__, after, before)):
                self._verdict = None
                return True
            elif sooner == ends and all(map(int.__ge__, after, before)):
                return False
        if self._calls <= 0:
            return False
        known = self._verdict = self._verdict or self._at(old, self._judge)
        verdict = self._at(new, self._judge)
        if is_no_worse := verdict == known if problem.front else verdict <= known:
            self._verdict = verdict
        return is_no_worse

    def _at(self, place: _Place, find: Callable[[], _Found]) -> _Found:
        self.plan.put(*place)
        found = find()
        self.plan.take(place.work)
        self.plan.steps += 2
        return found

    def _figures(self, place: _Place, loads: list[int]) -> tuple[list[int], list[int]]:
        """Its jobs' ends that count, and the measures that may rise, less what it cannot change."""
        plan, instance, has = self.plan, self.plan.instance, self.plan.instance.constraints
        jobs = instance.job_of[[*place.work]].tolist()
        ends = {job: max(plan.end[slice(*instance.first_operation[job : job + 2])]) for job in jobs}
        early = (job for job in ends if job in has.early_weight)
        figures = {
            "setup_time": plan.setup_time,
            "total_workload": sum(loads),
            "max_workload": max(loads),
            "weighted_earliness": sum(
                has.early_weight[job] * max(has.due[job] - ends[job], 0) for job in early
            ),
        }
        if stability := self._problem.stability:
            plan.steps += _STEPS_FOR_DISRUPTION * len(place.work)
            figures["disruption"] = sum(
                stability.of_operation(n, mode.machine, mode.resources, place.end)
                for n, mode in place.work.items()
            )
        counted = [end for job, end in ends.items() if self._counts(job, end)]
        return counted, [figures[name] for name in self._watched]

    def _counts(self, job: int, end: int) -> bool:
        """Whether a measure could fall if the job ended sooner than that."""
        is_late = end > self.plan.instance.constraints.due.get(job, end)
        return (
            "flow_time" in self._measures
            or ("makespan" in self._measures and end == self._makespan)
            or (is_late and not self._measures.isdisjoint(OF_DUE_DATES))
        )

    def _loads_after(self, old: _Place, new: _Place) -> list[int]:
        loads = self._loads.copy()
        for operation, mode in old.work.items():
            loads[mode.machine] -= mode.duration
            loads[new.work[operation].machine] += new.work[operation].duration
        return loads

    def _judge(self) -> list[int]:
        problem, schedule = self._problem, self.plan.schedule()
        self.plan.steps += self._steps_a_call
        self._calls -= 1
        if problem.front:
            return [*map(measure(schedule).__getitem__, problem.front)]
        return [problem.cost(schedule)]
