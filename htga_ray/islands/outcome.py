"""From the islands' costs and solutions to what the user gets: progress, and a verified outcome."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from htga_ray.errors import HtgaError
from htga_ray.islands.archipelago import Archipelago
from htga_ray.islands.messages import Render, RunRequest
from htga_ray.islands.proving import is_confirmed
from htga_ray.islands.records import (
    OVERALL,
    CurvePoint,
    FrontPoint,
    HypervolumePoint,
    Outcome,
    ParetoFront,
    Progress,
)
from htga_ray.islands.shared_front import SharedFront
from htga_ray.islands.stopping import Stopping
from htga_ray.problem.hypervolume import hypervolume, reference_point
from htga_ray.problem.left_shift import STEPS, left_shifted
from htga_ray.problem.measures import measure, scale_of
from htga_ray.problem.objective import MAKESPAN
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.ticks import in_units
from htga_ray.problem.verify import verify
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import INVALID
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.population.improving import TabuParameters
from htga_ray.search.solution import Solution

# A user's measure may be slow, so shifting the result calls it far less often than the search did.
_EVALUATIONS_A_CALL, _FEWEST_CALLS = 5, 20


class OutcomeBuilder:
    """Every schedule and every claim of a bound is checked here before it leaves the run."""

    def __init__(
        self, request: RunRequest, archipelago: Archipelago, stopping: Stopping, bound: int
    ) -> None:
        """`bound` is on the cost, as known before any proof."""
        self._problem, self._spec = request.problem, request.spec
        self._fallback, self._render = request.fallback, request.render
        self._archipelago, self._stopping, self._bound = archipelago, stopping, bound
        self._converter = ProblemConverter(request.problem)
        self._converted: tuple[Solution, Schedule] | None = None

    def schedule_of(self, best: Solution) -> Schedule:
        """Converted once, since on a large shop that takes time from the worker beside it."""
        if self._converted is None or self._converted[0] is not best:
            self._converted = best, self._converter.schedule_of(best)
        return self._converted[1]

    def progress(self) -> Progress | None:
        """The run so far, or None before any island has reported."""
        history, best = self._archipelago.history, self._archipelago.best
        if (overall := history.overall()) and overall.best >= INVALID:
            unknown: Any = math.nan
            overall = overall._replace(best=unknown, mean=unknown)
            return Progress(overall, self._stopping.fraction(), [], None)
        if not (overall and best):
            return None
        overall, *points = _as_values(self._problem, [overall, *history.take_new()])
        makespan = overall.best
        if self._problem.objective != MAKESPAN:
            makespan = self.schedule_of(best).makespan
        progress = Progress(overall, self._stopping.fraction(), points, makespan)
        if (front := self._archipelago.front) and front.curve:
            return progress._replace(front=front.curve[-1], hypervolumes=front.take_new())
        return progress

    def outcome(self, found: Solution, overall: CurvePoint, reason: str) -> Outcome | None:
        """Of a run that has ended with `found` as its best. None if it has no valid schedule."""
        archipelago, problem, fallback = self._archipelago, self._problem, self._fallback
        best, points, front = found, archipelago.history.curve(), None
        if fallback and not archipelago.front and (cost := problem.cost(fallback)) < best.cost:
            schedule, best = fallback, best._replace(cost=cost)
            points = [
                p._replace(best=cost, mean=p.mean if p.best < INVALID else cost)
                if p.island == OVERALL
                else p
                for p in points
            ]
        elif best.cost >= INVALID:
            return None
        else:
            front = self._checked_front(archipelago.front, overall) if archipelago.front else None
            schedule = front.points[0].schedule if front else self.schedule_of(best)
        _check(problem, schedule, best.cost)
        claimant, seconds_to_best = found, archipelago.best_seconds
        if not front:
            schedule, cost = self._shifted(schedule, best.cost, overall)
            if cost < best.cost:  # It is the run's last gain.
                best = claimant = self._converter.outline_of(schedule)._replace(cost=cost)
                last = max(n for n, point in enumerate(points) if point.island == OVERALL)
                points[last] = points[last]._replace(best=cost)
                seconds_to_best = points[last].seconds
        bound, reason = self._claims(claimant, reason)
        value, curve = problem.value, _as_values(problem, points)
        if problem.ranks[0].float_bits:  # A curve ends at the result, with all its digits.
            last, exact = value(best.cost), problem.value_of(schedule)
            curve = [point._replace(best=exact) if point.best == last else point for point in curve]
        outcome = Outcome(
            schedule=schedule,
            lower_bound=None if problem.objective.own else value(bound),
            stop_reason=reason,
            generations=overall.generation,
            evaluations=overall.evaluations,
            tabu_iterations=overall.tabu_iterations,
            search_seconds=archipelago.seconds,
            seconds_to_best=seconds_to_best,
            busy_seconds=archipelago.busy_seconds,
            curve=curve,
            migrations=[
                each._replace(cost=value(each.cost)) for each in archipelago.history.migrations()
            ],
            objective=problem.objective,
            begun=problem.begun,
            front=front,
        )
        return replace(outcome, files=self._render(outcome)) if self._render else outcome

    def _shifted(
        self, schedule: Schedule, cost: int, now: CurvePoint, among: int = 1
    ) -> tuple[Schedule, int]:
        """Without needless idle time, and with its cost. The effort is shared `among` several."""
        problem = self._problem
        if not _is_shifted(problem, self._spec.algorithms):
            return schedule, cost
        calls = max(now.evaluations // _EVALUATIONS_A_CALL, _FEWEST_CALLS)
        if (shifted := left_shifted(problem, schedule, STEPS // among, calls)) is not schedule:
            _check(problem, shifted, cost := min(cost, problem.cost(shifted)))
        return shifted, cost

    def _claims(self, best: Solution, reason: str) -> tuple[int, str]:
        """The bound that stands, and why the run has ended."""
        bound, proved = self._bound, max(self._archipelago.bounds)
        if best.cost < bound:
            raise HtgaError(f"a schedule costs {best.cost}, below the bound of {bound}")
        # With the price of changes in it, a proof says nothing of the objective alone.
        is_of_objective = INVALID > proved > bound and not self._problem.stability
        if is_of_objective and is_confirmed(self._spec.shop, best, proved):
            bound = proved
        # The last gain, by shifting, may be what meets the target or a bound.
        is_enough = not self._archipelago.front and best.cost <= max(self._stopping.target, proved)
        is_satisfied = is_enough or self._stopping.is_satisfied()
        if reason == "interrupted" or best.cost >= INVALID or not is_satisfied:
            return bound, reason
        # CP-SAT compares a rank in the search's steps, so within one step it may miss a gain.
        is_exact = bound == self._bound or not any(rank.dropped for rank in self._problem.ranks)
        if best.cost == bound and is_exact:
            return bound, "optimal"
        return bound, "target" if best.cost <= self._stopping.target else "bound"

    def _checked_front(self, front: SharedFront, now: CurvePoint) -> ParetoFront:
        problem, points = self._problem, []
        front.measure(now, is_last=True)
        for values, solution in (solutions := [*front.solutions()]):
            _check(problem, schedule := self._converter.schedule_of(solution), solution.cost)
            schedule, _ = self._shifted(schedule, solution.cost, now, among=len(solutions))
            if (found := [*map(measure(schedule).get, problem.front)]) != values:
                raise HtgaError(f"the search reported {values} for a schedule of {found}")
            points.append((values, schedule))
        return _pareto_front(problem, points, front.curve)


def outcome_without_search(problem: Problem, kept: Schedule, render: Render | None) -> Outcome:
    """Of a problem in which all work has begun, so that `kept` is its only schedule."""
    value = problem.value_of(kept)
    curve = [CurvePoint(OVERALL, 0, 0, 0, 0.0, value, float(value), 0.0)]
    outcome = Outcome(
        kept, None if problem.objective.own else value, "optimal", 0, 0, 0, 0.0, 0.0, 0.0, curve, []
    )
    outcome = replace(outcome, objective=problem.objective, begun=problem.begun)
    outcome = replace(outcome, front=_front_of_one(problem, kept) if problem.front else None)
    return replace(outcome, files=render(outcome)) if render else outcome


def _is_shifted(problem: Problem, algorithms: Sequence[Algorithm]) -> bool:
    """Users' own algorithms show just what they found, and benchmarks keep their schedules."""
    if problem.is_textbook:  # With due dates it is a planner's shop, whatever the objective.
        has_dates = bool(problem.instance.constraints.due)
        return has_dates and any(isinstance(each, TabuParameters) for each in algorithms)
    return any(type(each).__module__.startswith("htga_ray.") for each in algorithms)


def _check(problem: Problem, schedule: Schedule, reported_cost: int) -> None:
    if (verified := verify(schedule)) != (reported := measure(schedule)):
        raise HtgaError(f"the result would report {reported} for a schedule of {verified}")
    problem.require_cost(schedule, reported_cost)
    if problem.begun and not problem.begun.is_kept_by(schedule):
        raise HtgaError("the search has changed what had begun, or planned work in the past")


def _as_values(problem: Problem, points: list[CurvePoint]) -> list[CurvePoint]:
    points = [point for point in points if point.best < INVALID]
    if problem.value(1) == 1:
        return points
    first = problem.ranks[0]
    unit = 1 if first.float_bits else problem.factor / 2**problem.value_shift
    return [p._replace(best=problem.value(p.best), mean=p.mean * unit) for p in points]


def _pareto_front(
    problem: Problem, points: list[tuple[list[int], Schedule]], curve: list[HypervolumePoint]
) -> ParetoFront:
    """From values in ticks, each with its verified schedule."""
    scales = {name: scale_of(problem.instance, name) for name in problem.front}

    def named(values: list[int]) -> dict[str, int | float]:
        pairs = zip(scales.items(), values, strict=True)
        return {name: in_units(value, scale) for (name, scale), value in pairs}

    reference = named(list(reference_point(problem)))
    own = [FrontPoint(named(values), schedule) for values, schedule in points]
    return ParetoFront(problem.front, own, reference, curve[-1].hypervolume, list(curve))


def _front_of_one(problem: Problem, schedule: Schedule) -> ParetoFront:
    """Of a problem that leaves nothing to choose."""
    values = [measure(schedule)[name] for name in problem.front]
    volume = hypervolume(values, reference_point(problem))
    return _pareto_front(problem, [(values, schedule)], [HypervolumePoint(0, 0, 0.0, volume, 1)])
