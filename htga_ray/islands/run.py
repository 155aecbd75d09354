"""The one loop that runs a search, whatever its host."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from htga_ray.errors import HtgaError, InputError, require_whole
from htga_ray.islands.archipelago import Archipelago, new_archipelago
from htga_ray.islands.checkpoint import read_checkpoint, write_checkpoint
from htga_ray.islands.dispatch import Dispatcher
from htga_ray.islands.epochs import Epochs
from htga_ray.islands.host import POLL_SECONDS, Announce, Cancelled, Host
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.records import Outcome, Progress
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import summarise, verify, violations
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import NEVER
from htga_ray.search.shop import shop_of
from htga_ray.search.solution import Solution, schedule_of, solution_of

CHECKPOINT_SECONDS = 3.0
_PROGRESS_SECONDS = 0.2

# A request ends with the first step to finish after this long.
_REQUEST_SECONDS = 0.4
_SHORTEST_REQUEST_SECONDS = 0.02

# How long requests under way may take to come back once the run has ended.
_GRACE_SECONDS = 0.8


def run_search(
    instance: Instance,
    algorithms: Sequence[Algorithm],
    *,
    islands: IslandSettings,
    stop: StopSettings,
    seed: int,
    host: Host,
    observer: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    checkpoint: Path | None = None,
    initial: Schedule | None = None,
    announce: Announce = lambda _: None,
    on_start: Callable[[], None] = lambda: None,
) -> Outcome:
    """Evolve one island for each of `algorithms`, going on from `checkpoint` if that exists.

    Setting `cancel` ends the run as "interrupted", or raises `Cancelled` if it has no schedule yet.
    `observer` and `announce` are called in this thread.
    """
    require_whole("seed", seed, 0)
    if not algorithms or islands.count not in ("auto", len(algorithms)):
        raise InputError(f"{len(algorithms)} algorithms were given for {islands.count} islands")
    spec = SearchSpec(shop_of(instance), tuple(algorithms), islands, int(seed), stop.generations)
    if checkpoint is not None and checkpoint.exists():
        archipelago = read_checkpoint(checkpoint, spec)
    else:
        archipelago = new_archipelago(spec, _first_solution(instance, initial))
    bound = lower_bound(instance)
    target = bound if stop.target is None else max(bound, instance.to_ticks(stop.target))
    epochs = Epochs(spec, stop, min(target, NEVER - 1), archipelago)
    cancel = cancel or threading.Event()

    def save() -> None:
        if checkpoint is not None:
            write_checkpoint(checkpoint, instance, spec, archipelago)

    def notify() -> None:
        points = archipelago.history.take_new()
        if observer is not None and (overall := archipelago.history.overall()) is not None:
            observer(Progress(overall, epochs.fraction(), points))

    nodes: Sequence[str] = ()
    try:
        with host.lease(spec.for_workers(), cancel, announce) as workers:
            on_start()
            dispatcher = Dispatcher(workers, epochs, archipelago, announce)
            periodic = [
                _Periodic(notify, _PROGRESS_SECONDS, at_once=True),
                _Periodic(save, CHECKPOINT_SECONDS),
            ]
            reason = _drive(dispatcher, epochs, archipelago, stop, cancel, periodic)
            nodes = dispatcher.nodes
    except Cancelled:
        reason = "interrupted"
    if archipelago.best_makespan == NEVER:
        raise Cancelled
    if reason == "interrupted":
        save()
    elif archipelago.best_makespan <= target:
        reason = "optimal" if archipelago.best_makespan <= bound else "target"
    archipelago.history.merge_curves()
    notify()
    return _outcome(instance, archipelago, bound, reason, tuple(nodes))


class _Periodic:
    """Work for the driver between replies. The slower it is, the more rarely it is done."""

    def __init__(self, work: Callable[[], None], period: float, at_once: bool = False) -> None:
        self._work, self._period = work, period
        self._due = time.monotonic() + (0 if at_once else period)

    def do_if_due(self) -> None:
        if (began := time.monotonic()) >= self._due:
            self._work()
            took = time.monotonic() - began
            self._due = began + took + min(max(self._period, 20 * took), 10 * self._period)


def _drive(
    dispatcher: Dispatcher,
    epochs: Epochs,
    archipelago: Archipelago,
    stop: StopSettings,
    cancel: threading.Event,
    periodic: Sequence[_Periodic],
) -> str:
    """Keep the workers busy until the run ends, and say why it did."""
    origin = time.monotonic() - archipelago.seconds
    time_limit = stop.time_limit or math.inf

    def tick() -> float:
        archipelago.seconds = time.monotonic() - origin
        return archipelago.seconds

    while True:
        remaining = time_limit - tick()
        has_schedule = archipelago.best_makespan < NEVER
        if reason := epochs.reason:
            break
        if remaining <= 0 and has_schedule:
            reason = "seconds"
            break
        if cancel.is_set():
            reason = "interrupted"
            break
        # With more islands than workers, requests shrink so that the last seconds are shared too.
        share = remaining * dispatcher.workers_per_island
        dispatcher.send(min(_REQUEST_SECONDS, max(_SHORTEST_REQUEST_SECONDS, share)))
        if has_schedule:
            for each in periodic:
                each.do_if_due()
        dispatcher.collect(POLL_SECONDS)

    give_up_at = (time_limit if reason == "seconds" else tick()) + _GRACE_SECONDS
    while dispatcher.under_way:
        dispatcher.collect(max(0.0, give_up_at - tick()))
        if tick() >= give_up_at:
            break
    tick()
    return reason


def _first_solution(instance: Instance, initial: Schedule | None) -> Solution | None:
    if initial is None:
        return None
    schedule = Schedule(instance, initial.machine, initial.start, initial.end)
    if broken := violations(schedule):
        raise InputError(f"the initial schedule does not fit the instance: {summarise(broken)}")
    return solution_of(schedule)


def _outcome(
    instance: Instance, archipelago: Archipelago, bound: int, reason: str, nodes: tuple[str, ...]
) -> Outcome:
    best, states = archipelago.best, archipelago.states
    schedule = schedule_of(instance, best)
    verify(schedule)
    if schedule.makespan != best.makespan:
        raise HtgaError(
            f"the search reported a makespan of {best.makespan} ticks "
            f"for a schedule that takes {schedule.makespan}"
        )
    return Outcome(
        schedule=schedule,
        lower_bound=bound,
        stop_reason=reason,
        generations=archipelago.generations,
        evaluations=sum(state.evaluations for state in states),
        tabu_iterations=sum(state.tabu_iterations for state in states),
        search_seconds=archipelago.seconds,
        seconds_to_best=archipelago.best_seconds,
        busy_seconds=sum(state.seconds for state in states),
        curve=archipelago.history.curve(),
        migrations=archipelago.history.migrations(),
        nodes=nodes,
        recoveries=archipelago.recoveries,
    )
