"""Follows a run from the cluster: it polls the workers, ends the run, and checks its schedule.

Islands wait for it only to learn that a neighbour has finished, or the routes of a user's topology.
"""

import math
import threading
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, NamedTuple

from htga_ray.errors import HtgaError, InfeasibleError, NoScheduleError
from htga_ray.islands.archipelago import new_archipelago
from htga_ray.islands.checkpoint import pack, unpack
from htga_ray.islands.host import POLL_SECONDS, Cancelled, Lease
from htga_ray.islands.messages import (
    Assignment,
    News,
    Poll,
    Render,
    SearchSpec,
    Start,
    WorkerReport,
)
from htga_ray.islands.pareto_front import pareto_front
from htga_ray.islands.proving import is_confirmed
from htga_ray.islands.records import OVERALL, CurvePoint, Outcome, ParetoFront, Progress
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.shared_front import SharedFront
from htga_ray.islands.stopping import Stopping
from htga_ray.islands.topology import RouteTable
from htga_ray.problem.bounds import least_cost
from htga_ray.problem.left_shift import STEPS, left_shifted
from htga_ray.problem.measures import measure
from htga_ray.problem.objective import MAKESPAN
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import verify, violations
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.clash.finder import ClashFinder
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import NO_TARGET
from htga_ray.search.population.improving import TabuParameters
from htga_ray.search.solution import Solution

CHECKPOINT_SECONDS = 3.0
# What a checkpoint is taken to cost for each operation of each island, until one has been timed.
_CHECKPOINT_SECONDS_EACH = 1e-6
# Polls follow each other closely after a worker's call, and then ever more slowly.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _PAUSE_PER_WORKER = 0.002, 0.2, 0.02
# How long workers may take to report once the run has ended.
_GRACE_SECONDS = 0.8
# While no schedule is valid, rules that clash are sought ever more rarely, for about a tenth of the
# time so far, and once more at the end. Efforts are in CP-SAT's deterministic seconds.
_FIRST_CLASH_SECONDS, _CLASH_GROWTH, _CLASH_EFFORT_A_SECOND, _LAST_CLASH_EFFORT = 1.0, 3, 0.02, 0.2
# A user's measure may be slow, so shifting the result calls it far less often than the search did.
_EVALUATIONS_A_CALL, _FEWEST_CALLS = 5, 20


class Job(NamedTuple):
    """A run, as its coordinator needs to know it."""

    problem: Problem
    spec: SearchSpec
    stop: StopSettings
    identity: dict[str, Any]  # for checkpoints
    initial: Solution | None
    render: Render | None
    fallback: Schedule | None = None  # the valid plan to start from, if no solution can state it
    checkpoint: bytes | None = None  # to go on from
    first_checkpoint: float = math.inf  # in seconds from now


class Coordinator:
    """`wake` and `interrupt` may be called at any time, and the rest in turn."""

    def __init__(self) -> None:
        self._woken = threading.Event()
        self._interrupted_at = math.inf

    def wake(self) -> None:
        self._woken.set()

    def interrupt(self) -> None:
        self._interrupted_at = min(self._interrupted_at, time.monotonic())
        self.wake()

    def start(self, job: Job, lease: Lease) -> News:
        self._open(job)
        all_, self._lease, interval = self._all, lease, job.spec.interval
        self._epochs = [state.generations // interval for state in all_.states]
        self._ended: dict[int, int] = {}
        for island, (state, budget) in enumerate(zip(all_.states, self._budgets, strict=True)):
            counters = state.generations, state.evaluations, state.cost
            if not budget.knowing(state.proofs.bound).allows(*counters):
                self._ended[island] = self._epochs[island]
        self._newly_ended, self._routes = dict(self._ended), RouteTable()
        self._sent = {migrants[:3]: migrants for migrants in all_.under_way}
        self._has_schedule = any(state.cost < NEVER for state in all_.states)
        size = job.spec.shop.num_operations * len(all_.states)
        self._plan_checkpoint(job.first_checkpoint, _CHECKPOINT_SECONDS_EACH * size)
        self._clash_at = _FIRST_CLASH_SECONDS
        self._polls: dict[int, Future[WorkerReport]] = {}
        self._origin, self._woken_at = time.monotonic() - all_.seconds, time.monotonic()
        self._key = uuid.uuid4().hex
        calls = [peer.call("start", self._assignment(n)) for n, peer in enumerate(lease.workers)]
        for call in calls:
            call.result()
        return self._news()

    def advance(self, routes: RouteTable, seconds: float) -> News:
        """Follow the run for `seconds`, or until there is a checkpoint or an outcome."""
        self._routes |= routes
        return_at = time.monotonic() + seconds
        while not (reason := self._reason()):
            self._pause(briefly=bool(self._routes))
            began = time.monotonic()
            # The end of the run must not have to wait for one, which also has to reach the disk.
            is_due = self._checkpoint_at <= began < self._deadline() - 3 * self._checkpoint_cost
            if self._poll(with_states=is_due):
                checkpoint = self._checkpoint()
                self._plan_checkpoint(CHECKPOINT_SECONDS, time.monotonic() - began)
                return self._news(checkpoint)
            self._seek_clash()
            if time.monotonic() >= return_at and not self._reason():
                return self._news()
        is_whole = self._poll(with_states=reason == "interrupted", is_last=True)
        last = self._checkpoint() if is_whole and self._has_schedule else None
        nodes = tuple(islice(cycle(self._lease.nodes), len(self._epochs)))
        try:
            outcome = replace(self._outcome(reason), nodes=nodes)
        except NoScheduleError as error:  # The checkpoint must still be saved.
            return self._news(last)._replace(outcome=error)
        return self._news(last)._replace(outcome=outcome)

    def outcome_so_far(self, job: Job) -> Outcome:
        """Of a run that was interrupted while it had no workers."""
        self._open(job)
        return self._outcome("interrupted")

    def _open(self, job: Job) -> None:
        self._job, problem, stop = job, job.problem, job.stop
        self._converter = ProblemConverter(problem)
        self._translated: tuple[Solution, Schedule] | None = None
        if job.checkpoint is None:
            self._all = new_archipelago(job.spec, job.initial)
        else:
            self._all = unpack(job.checkpoint)
        self._clash: InfeasibleError | None = None
        self._is_refuted = any(state.proofs.bound >= INVALID for state in self._all.states)
        self._bound = self._target = min(least_cost(problem), INVALID - 1)
        if stop.target is not None:
            self._target = min(max(self._bound, problem.cost_of_target(stop.target)), INVALID - 1)
        if problem.front:
            self._target = NO_TARGET
        self._stopping = Stopping(job.spec, stop, self._target, self._all)
        self._budgets = self._stopping.budgets

    def _assignment(self, worker: int) -> Assignment:
        all_, lease, size = self._all, self._lease, len(self._lease.workers)
        initial = {0: all_.initial}
        islands = {
            i: Start(all_.states[i], all_.received[i], self._budgets[i], initial.get(i))
            for i in range(worker, len(all_.states), size)
        }
        under_way = [migrants for migrants in all_.under_way if migrants.destination in islands]
        peers, clock = (lease.workers, lease.coordinator), time.monotonic() - self._origin
        rules = self._stopping.stride, self._stopping.in_hindsight
        where = islands, under_way, list(self._epochs)
        return Assignment(self._key, *where, *rules, *peers, clock, self._bound)

    def _plan_checkpoint(self, least_pause: float, cost: float) -> None:
        """The slower a checkpoint is, the more rarely one is made."""
        pause = max(least_pause, min(20 * cost, 10 * CHECKPOINT_SECONDS))
        self._checkpoint_at, self._checkpoint_cost = time.monotonic() + pause, cost

    def _deadline(self) -> float:
        limit = self._job.stop.time_limit if self._has_schedule else None
        return min(self._interrupted_at, self._origin + (limit or math.inf))

    def _reason(self) -> str | None:
        if (self._clash or self._is_refuted) and self._all.best and not self._has_valid():
            return InfeasibleError.reason
        if self._stopping.reason or time.monotonic() < self._deadline():
            return self._stopping.reason
        return "interrupted" if self._deadline() == self._interrupted_at else "seconds"

    def _has_valid(self) -> bool:
        """Also among the stretches that do not count yet."""
        costs = (own[-1].end.best for own in self._all.pending if own)
        return bool(self._job.fallback) or min([self._all.best_cost, *costs]) < INVALID

    def _seek_clash(self) -> None:
        """The islands go on meanwhile."""
        best, seconds = self._all.best, self._all.seconds
        if best and seconds >= self._clash_at and not (self._has_valid() or self._reason()):
            finder = ClashFinder(self._job.problem, lambda: time.monotonic() >= self._deadline())
            effort = _CLASH_EFFORT_A_SECOND * seconds
            self._clash = finder.near(self._best_schedule(best), min(effort, _LAST_CLASH_EFFORT))
            self._clash_at = _CLASH_GROWTH * seconds

    def _failure(self, best: Solution, reason: str) -> NoScheduleError:
        finder = ClashFinder(self._job.problem, lambda: self._interrupted_at < math.inf)
        nearest = self._best_schedule(best)
        if reason == InfeasibleError.reason:
            return self._clash or finder.explain(nearest)
        if not (broken := violations(nearest)):
            raise HtgaError("the search took a valid schedule for an invalid one")
        clash = reason != "interrupted" and finder.near(nearest, _LAST_CLASH_EFFORT)
        return clash or NoScheduleError.of(broken)

    def _pause(self, briefly: bool) -> None:
        now = time.monotonic()
        longest = min(_PAUSE_PER_WORKER * len(self._lease.workers), CHECKPOINT_SECONDS)
        pause = min(_SHORTEST_PAUSE + now - self._woken_at, max(_LONGEST_PAUSE, longest))
        if briefly or self._woken.wait(min(pause, self._deadline() - now)):
            self._woken.clear()
            self._woken_at = time.monotonic()

    def _poll(self, with_states: bool, is_last: bool = False) -> bool:
        """Take a report from each worker. Returns whether all have given their islands' states."""
        learnt = self._newly_ended, self._routes, self._oldest_epoch()
        lead = max(self._epochs), self._all.best_cost
        poll = Poll(self._key, *learnt, *lead, with_states, is_last)
        grace = _GRACE_SECONDS + _PAUSE_PER_WORKER * len(self._lease.workers)
        self._newly_ended, self._routes = {}, RouteTable()
        is_whole = with_states and not self._polls
        for number, worker in enumerate(self._lease.workers):
            if number not in self._polls:  # One that is stuck has an earlier poll.
                self._polls[number] = worker.call("report", poll)
        while self._polls:
            wait(self._polls.values(), POLL_SECONDS)
            for number in [number for number, call in self._polls.items() if call.done()]:
                self._absorb(self._polls.pop(number).result())
            if time.monotonic() > self._deadline() + grace:
                break
        self._all.seconds = time.monotonic() - self._origin
        self._stopping.judge()
        return is_whole and not self._polls

    def _oldest_epoch(self) -> int:
        going_on = [epoch for island, epoch in enumerate(self._epochs) if island not in self._ended]
        return max(1, min(going_on, default=0) - self._job.spec.delay)

    def _absorb(self, report: WorkerReport) -> None:
        all_ = self._all
        for stretch in report.stretches:
            end, self._has_schedule = stretch.end, True
            all_.pending[end.island].append(stretch)
            self._is_refuted |= stretch.bound >= INVALID
            self._epochs[end.island] = epoch = end.generation // self._job.spec.interval
            budget = self._budgets[end.island].knowing(stretch.bound)
            if not budget.allows(end.generation, end.evaluations, end.best):
                self._ended[end.island] = self._newly_ended[end.island] = epoch
        for island, (state, received) in report.states.items():
            all_.states[island], all_.received[island] = state, received
        # By route and epoch, since a worker repeats what it gave for the last checkpoint.
        self._sent |= {migrants[:3]: migrants for migrants in report.sent}

    def _checkpoint(self) -> bytes:
        all_, spec = self._all, self._job.spec
        self._sent = {
            key: migrants
            for key, migrants in self._sent.items()
            if spec.settings.synchronous
            and migrants.epoch + spec.delay > all_.received[migrants.destination]
        }
        all_.under_way = list(self._sent.values())
        return pack(self._job.identity, all_)

    def _news(self, checkpoint: bytes | None = None) -> News:
        history, progress = self._all.history, None
        if (overall := history.overall()) and overall.best >= INVALID:
            unknown: Any = math.nan
            overall = overall._replace(best=unknown, mean=unknown)
            progress = Progress(overall, self._stopping.fraction(), [], None)
        elif overall and self._all.best:
            overall, *points = _as_values(self._job.problem, [overall, *history.take_new()])
            makespan = overall.best
            if self._job.problem.objective != MAKESPAN:
                makespan = self._best_schedule(self._all.best).makespan
            progress = Progress(overall, self._stopping.fraction(), points, makespan)
            if (front := self._all.front) and front.curve:
                progress = progress._replace(front=front.curve[-1], hypervolumes=front.take_new())
        return News(progress, range(self._oldest_epoch(), max(self._epochs) + 1), checkpoint)

    def _best_schedule(self, best: Solution) -> Schedule:
        """Translated once, since on a large shop that takes time from the worker beside it."""
        if self._translated is None or self._translated[0] is not best:
            self._translated = best, self._converter.schedule_of(best)
        return self._translated[1]

    def _outcome(self, reason: str) -> Outcome:
        all_, job = self._all, self._job
        self._stopping.count_all()
        all_.history.merge_curves()
        if all_.best is None or (overall := all_.history.overall()) is None:
            raise Cancelled
        problem, best, points = job.problem, all_.best, all_.history.curve()
        front = None
        if job.fallback and not all_.front and (cost := problem.cost(job.fallback)) < best.cost:
            schedule, best = job.fallback, best._replace(cost=cost)
            points = [
                p._replace(best=cost, mean=p.mean if p.best < INVALID else cost)
                if p.island == OVERALL
                else p
                for p in points
            ]
        elif best.cost >= INVALID:
            raise self._failure(best, reason)
        else:
            front = self._checked_front(all_.front, overall) if all_.front else None
            schedule = front.points[0].schedule if front else self._best_schedule(best)
        _check(problem, schedule, best.cost)
        claimant, seconds_to_best = all_.best, all_.best_seconds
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
            search_seconds=all_.seconds,
            seconds_to_best=seconds_to_best,
            busy_seconds=all_.busy_seconds,
            curve=curve,
            migrations=[each._replace(cost=value(each.cost)) for each in all_.history.migrations()],
            objective=problem.objective,
            begun=problem.begun,
            front=front,
        )
        return replace(outcome, files=job.render(outcome)) if job.render else outcome

    def _shifted(
        self, schedule: Schedule, cost: int, now: CurvePoint, among: int = 1
    ) -> tuple[Schedule, int]:
        """Without needless idle time, and with its cost. The effort is shared `among` several."""
        problem = self._job.problem
        if not _is_shifted(problem, self._job.spec.algorithms):
            return schedule, cost
        calls = max(now.evaluations // _EVALUATIONS_A_CALL, _FEWEST_CALLS)
        if (shifted := left_shifted(problem, schedule, STEPS // among, calls)) is not schedule:
            _check(problem, shifted, cost := min(cost, problem.cost(shifted)))
        return shifted, cost

    def _claims(self, best: Solution, reason: str) -> tuple[int, str]:
        """The bound that stands, and why the run has ended."""
        bound, proved = self._bound, max(self._all.bounds)
        if best.cost < bound:
            raise HtgaError(f"a schedule costs {best.cost}, below the bound of {bound}")
        # With the price of changes in it, a proof says nothing of the objective alone.
        is_of_objective = INVALID > proved > bound and not self._job.problem.stability
        if is_of_objective and is_confirmed(self._job.spec.shop, best, proved):
            bound = proved
        # The last gain, by shifting, may be what meets the target or a bound.
        is_enough = not self._all.front and best.cost <= max(self._target, proved)
        is_satisfied = is_enough or self._stopping.is_satisfied()
        if reason == "interrupted" or best.cost >= INVALID or not is_satisfied:
            return bound, reason
        # CP-SAT compares a rank in the search's steps, so within one step it may miss a gain.
        is_exact = bound == self._bound or not any(rank.dropped for rank in self._job.problem.ranks)
        if best.cost == bound and is_exact:
            return bound, "optimal"
        return bound, "target" if best.cost <= self._target else "bound"

    def _checked_front(self, front: SharedFront, now: CurvePoint) -> ParetoFront:
        problem, points = self._job.problem, []
        front.measure(now, is_last=True)
        for values, solution in (solutions := [*front.solutions()]):
            _check(problem, schedule := self._converter.schedule_of(solution), solution.cost)
            schedule, _ = self._shifted(schedule, solution.cost, now, among=len(solutions))
            if (found := [*map(measure(schedule).get, problem.front)]) != values:
                raise HtgaError(f"the search reported {values} for a schedule of {found}")
            points.append((values, schedule))
        return pareto_front(problem, points, front.curve)


def _is_shifted(problem: Problem, algorithms: Sequence[Algorithm]) -> bool:
    """Users' own algorithms show just what they found, and benchmarks keep their schedules."""
    if problem.is_textbook:  # With due dates it is a planner's shop, whatever the objective.
        has_dates = bool(problem.instance.constraints.due)
        return has_dates and any(isinstance(each, TabuParameters) for each in algorithms)
    return any(type(each).__module__.startswith("htga_ray.") for each in algorithms)


def _check(problem: Problem, schedule: Schedule, reported_cost: int) -> None:
    verify(schedule)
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
