"""Follows a run from the cluster: it polls the workers, makes checkpoints, and ends the run.

Islands wait for it only to learn that a neighbour has finished, or the routes of a user's topology.
"""

import math
import threading
import time
import uuid
from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import cycle, islice

from htga_ray.errors import HtgaError, InfeasibleError, NoScheduleError
from htga_ray.islands.archipelago import new_archipelago
from htga_ray.islands.checkpoint import pack, unpack
from htga_ray.islands.host import POLL_SECONDS, Cancelled, Lease
from htga_ray.islands.messages import (
    IslandStart,
    Poll,
    RunRequest,
    RunUpdate,
    WorkerReport,
    WorkerTask,
)
from htga_ray.islands.outcome import OutcomeBuilder
from htga_ray.islands.records import Outcome
from htga_ray.islands.stopping import Stopping
from htga_ray.islands.topology import RouteTable
from htga_ray.problem.bounds import least_cost
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.clash.finder import ClashFinder
from htga_ray.search.island import NO_TARGET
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


class Coordinator:
    """Holds the whole run, so that the driver need not take part in it.

    `wake` and `interrupt` may be called at any time, and the other methods one at a time.
    """

    def __init__(self) -> None:
        self._woken = threading.Event()
        self._interrupted_at = math.inf

    def wake(self) -> None:
        self._woken.set()

    def interrupt(self) -> None:
        self._interrupted_at = min(self._interrupted_at, time.monotonic())
        self.wake()

    def start(self, request: RunRequest, lease: Lease) -> RunUpdate:
        self._open(request)
        archipelago, self._lease, interval = self._archipelago, lease, request.spec.interval
        self._epochs = [state.generations // interval for state in archipelago.states]
        self._ended: dict[int, int] = {}
        for island, state in enumerate(archipelago.states):
            counters = state.generations, state.evaluations, state.cost
            if not self._budgets[island].knowing(state.proofs.bound).allows(*counters):
                self._ended[island] = self._epochs[island]
        self._newly_ended, self._routes = dict(self._ended), RouteTable()
        self._sent = {migrants[:3]: migrants for migrants in archipelago.under_way}
        self._has_schedule = any(state.cost < NEVER for state in archipelago.states)
        size = request.spec.shop.num_operations * len(archipelago.states)
        self._plan_checkpoint(request.first_checkpoint, _CHECKPOINT_SECONDS_EACH * size)
        self._clash_at = _FIRST_CLASH_SECONDS
        self._polls: dict[int, Future[WorkerReport]] = {}
        self._origin, self._woken_at = time.monotonic() - archipelago.seconds, time.monotonic()
        self._key = uuid.uuid4().hex
        calls = [peer.call("start", self._task(n)) for n, peer in enumerate(lease.workers)]
        for call in calls:
            call.result()
        return self._run_update()

    def advance(self, routes: RouteTable, seconds: float) -> RunUpdate:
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
                return self._run_update(checkpoint)
            self._seek_clash()
            if time.monotonic() >= return_at and not self._reason():
                return self._run_update()
        is_whole = self._poll(with_states=reason == "interrupted", is_last=True)
        last = self._checkpoint() if is_whole and self._has_schedule else None
        nodes = tuple(islice(cycle(self._lease.nodes), len(self._epochs)))
        try:
            outcome = replace(self._outcome(reason), nodes=nodes)
        except NoScheduleError as error:  # The checkpoint must still be saved.
            return self._run_update(last)._replace(outcome=error)
        return self._run_update(last)._replace(outcome=outcome)

    def outcome_so_far(self, request: RunRequest) -> Outcome:
        """Of a run that was interrupted while it had no workers."""
        self._open(request)
        return self._outcome("interrupted")

    def _open(self, request: RunRequest) -> None:
        self._request, problem, stop = request, request.problem, request.stop
        if request.checkpoint is None:
            self._archipelago = new_archipelago(request.spec, request.initial)
        else:
            self._archipelago = unpack(request.checkpoint)
        self._clash: InfeasibleError | None = None
        self._is_refuted = any(state.proofs.bound >= INVALID for state in self._archipelago.states)
        self._bound = target = min(least_cost(problem), INVALID - 1)
        if stop.target is not None:
            target = min(max(self._bound, problem.cost_of_target(stop.target)), INVALID - 1)
        if problem.front:
            target = NO_TARGET
        self._stopping = Stopping(request.spec, stop, target, self._archipelago)
        self._budgets = self._stopping.budgets
        self._builder = OutcomeBuilder(request, self._archipelago, self._stopping, self._bound)

    def _task(self, worker: int) -> WorkerTask:
        archipelago, lease, size = self._archipelago, self._lease, len(self._lease.workers)
        states, received = archipelago.states, archipelago.received
        initial = {0: archipelago.initial}
        islands = {
            i: IslandStart(states[i], received[i], self._budgets[i], initial.get(i))
            for i in range(worker, len(states), size)
        }
        under_way = [each for each in archipelago.under_way if each.destination in islands]
        peers, clock = (lease.workers, lease.coordinator), time.monotonic() - self._origin
        rules = self._stopping.stride, self._stopping.is_reproducible
        where = islands, under_way, list(self._epochs)
        return WorkerTask(self._key, *where, *rules, *peers, clock, self._bound)

    def _plan_checkpoint(self, least_pause: float, cost: float) -> None:
        """The slower a checkpoint is, the more rarely one is made."""
        pause = max(least_pause, min(20 * cost, 10 * CHECKPOINT_SECONDS))
        self._checkpoint_at, self._checkpoint_cost = time.monotonic() + pause, cost

    def _deadline(self) -> float:
        limit = self._request.stop.time_limit if self._has_schedule else None
        return min(self._interrupted_at, self._origin + (limit or math.inf))

    def _reason(self) -> str | None:
        if (self._clash or self._is_refuted) and self._archipelago.best and not self._has_valid():
            return InfeasibleError.reason
        if self._stopping.reason or time.monotonic() < self._deadline():
            return self._stopping.reason
        return "interrupted" if self._deadline() == self._interrupted_at else "seconds"

    def _has_valid(self) -> bool:
        """Also among the updates that do not count yet."""
        costs = (own[-1].end.best for own in self._archipelago.pending if own)
        return bool(self._request.fallback) or min([self._archipelago.best_cost, *costs]) < INVALID

    def _seek_clash(self) -> None:
        """The islands go on meanwhile."""
        best, seconds = self._archipelago.best, self._archipelago.seconds
        if best and seconds >= self._clash_at and not (self._has_valid() or self._reason()):
            problem, nearest = self._request.problem, self._builder.schedule_of(best)
            finder = ClashFinder(problem, lambda: time.monotonic() >= self._deadline())
            effort = min(_CLASH_EFFORT_A_SECOND * seconds, _LAST_CLASH_EFFORT)
            self._clash = finder.near(nearest, effort)
            self._clash_at = _CLASH_GROWTH * seconds

    def _failure(self, best: Solution, reason: str) -> NoScheduleError:
        finder = ClashFinder(self._request.problem, lambda: self._interrupted_at < math.inf)
        nearest = self._builder.schedule_of(best)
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
        lead = max(self._epochs), self._archipelago.best_cost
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
        self._archipelago.seconds = time.monotonic() - self._origin
        self._stopping.judge()
        return is_whole and not self._polls

    def _oldest_epoch(self) -> int:
        going_on = [epoch for island, epoch in enumerate(self._epochs) if island not in self._ended]
        return max(1, min(going_on, default=0) - self._request.spec.delay)

    def _absorb(self, report: WorkerReport) -> None:
        archipelago = self._archipelago
        for update in report.updates:
            end, self._has_schedule = update.end, True
            archipelago.pending[end.island].append(update)
            self._is_refuted |= update.bound >= INVALID
            self._epochs[end.island] = epoch = end.generation // self._request.spec.interval
            budget = self._budgets[end.island].knowing(update.bound)
            if not budget.allows(end.generation, end.evaluations, end.best):
                self._ended[end.island] = self._newly_ended[end.island] = epoch
        for island, (state, received) in report.states.items():
            archipelago.states[island], archipelago.received[island] = state, received
        # By route and epoch, since a worker repeats what it gave for the last checkpoint.
        self._sent |= {migrants[:3]: migrants for migrants in report.sent}

    def _checkpoint(self) -> bytes:
        archipelago, spec = self._archipelago, self._request.spec
        self._sent = {
            key: migrants
            for key, migrants in self._sent.items()
            if spec.settings.synchronous
            and migrants.epoch + spec.delay > archipelago.received[migrants.destination]
        }
        archipelago.under_way = list(self._sent.values())
        return pack(self._request.identity, archipelago)

    def _run_update(self, checkpoint: bytes | None = None) -> RunUpdate:
        epochs = range(self._oldest_epoch(), max(self._epochs) + 1)
        return RunUpdate(self._builder.progress(), epochs, checkpoint)

    def _outcome(self, reason: str) -> Outcome:
        self._stopping.count_all()
        self._archipelago.history.merge_curves()
        best, overall = self._archipelago.best, self._archipelago.history.overall()
        if best is None or overall is None:
            raise Cancelled
        if (outcome := self._builder.outcome(best, overall, reason)) is None:
            raise self._failure(best, reason)
        return outcome
