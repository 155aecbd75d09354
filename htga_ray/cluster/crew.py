"""One run's actors. Those that die are replaced while the others carry on."""

import itertools
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from htga_ray.cluster.actor import installed_version, pack
from htga_ray.cluster.pool import Actor, ActorPool
from htga_ray.cluster.reservation import PATIENCE_SECONDS, Seats, reserve
from htga_ray.errors import HtgaError
from htga_ray.islands.host import COMPILING, POLL_SECONDS, Announce, raise_if_cancelled
from htga_ray.islands.worker import Order, Plan, Report

_REHIRE_SECONDS = 0.5

# How long a run that has some workers delays its start for a node that has none.
_VACANCY_SECONDS = 5


@contextmanager
def lease_crew(
    pool: ActorPool, plan: Plan, cancel: threading.Event, announce: Announce
) -> Iterator["RayCrew"]:
    with reserve(pool, len(plan.algorithms), cancel, announce) as seats:
        crew = RayCrew(pool, seats, plan, announce)
        try:
            crew.assemble(cancel)
            yield crew
        finally:
            crew.disband()


class _Member(NamedTuple):
    actor: Actor
    seat: int


class _Call(NamedTuple):
    worker: int
    is_order: bool  # or else a question about the worker's readiness


class RayCrew:
    """A member has at most one call under way, and is idle when it has none."""

    def __init__(self, pool: ActorPool, seats: Seats, plan: Plan, announce: Announce) -> None:
        self._pool, self._seats, self._plan, self._announce = pool, seats, plan, announce
        self.size = len(seats())
        self._numbers = itertools.count()
        self._members: dict[int, _Member] = {}
        self._calls: dict[Any, _Call] = {}
        self._idle: dict[int, None] = {}
        self._compiling = False
        self._rehire_at = 0.0
        self._answered_at = time.monotonic()
        self._last_loss = ""

    def assemble(self, cancel: threading.Event) -> None:
        """Wait until every worker has its kernels, so that start-up stays off the clock."""
        while len(self._idle) < self.size:
            raise_if_cancelled(cancel)
            vacant = len(self._members) < self.size or self._last_loss
            if self._idle and vacant and time.monotonic() - self._answered_at > _VACANCY_SECONDS:
                return
            self.collect(POLL_SECONDS)

    def disband(self) -> None:
        for worker, member in self._members.items():
            if worker in self._idle:
                self._pool.give_back(member.actor)
            else:
                # It would go on using a core that now belongs to the next run.
                ray.kill(member.actor.handle)
        self._members.clear()

    def idle(self) -> list[int]:
        return list(self._idle)

    def node_of(self, worker: int) -> str:
        return self._members[worker].actor.node

    def send(self, worker: int, order: Order) -> None:
        del self._idle[worker]
        handle = self._members[worker].actor.handle
        self._calls[handle.advance_packed.remote(pack(order))] = _Call(worker, is_order=True)

    def collect(self, timeout: float) -> list[tuple[int, Report | None]]:
        if len(self._members) < self.size:
            self._fill_seats()
        if not self._calls:
            time.sleep(timeout)
            return []
        done, pending = ray.wait(list(self._calls), timeout=timeout)
        if done and len(pending) > 1:
            # One wait for all that are done, or the driver's cost would grow with their square.
            done += ray.wait(pending, num_returns=len(pending), timeout=0)[0]
        finished: list[tuple[int, Report | None]] = []
        for reference in done:
            worker, is_order = self._calls.pop(reference)
            answer = self._answer(worker, reference)
            if is_order:
                finished.append((worker, None if answer is None else pickle.loads(answer)))
            if answer is not None:
                self._go_on(worker, ready=is_order or answer == "ready")
            if not is_order and answer == "compiling" and not self._compiling:
                self._announce(COMPILING)
                self._compiling = True
        return finished

    def _go_on(self, worker: int, ready: bool) -> None:
        self._answered_at = time.monotonic()
        if ready:
            self._idle[worker] = None
        else:
            handle = self._members[worker].actor.handle
            self._calls[handle.readiness.remote()] = _Call(worker, is_order=False)

    def _answer(self, worker: int, reference: Any) -> Any:
        """What a call returned, or None if its worker is lost."""
        try:
            return ray.get(reference)
        except RayTaskError as error:
            if isinstance(error.cause, HtgaError):
                raise type(error.cause)(str(error.cause)) from None
            raise _failure(error) from error
        except RayError as error:
            if getattr(error, "actor_init_failed", False):
                raise _failure(error) from error
            self._last_loss = str(error).strip().splitlines()[0]
        ray.kill(self._members.pop(worker).actor.handle)
        return None

    def _fill_seats(self) -> None:
        now = time.monotonic()
        if now < self._rehire_at:
            return
        if not self._members and now - self._answered_at > PATIENCE_SECONDS:
            raise HtgaError(
                f"the Ray cluster has had no worker for this run for {PATIENCE_SECONDS} s. "
                f"{self._last_loss}"
            )
        self._rehire_at = now + _REHIRE_SECONDS
        taken = {member.seat for member in self._members.values()}
        for seat, node in enumerate(self._seats()):
            if node and seat not in taken:
                actor, worker = self._pool.hire(node), next(self._numbers)
                self._members[worker] = _Member(actor, seat)
                try:
                    call = actor.handle.enlist.remote(self._plan, installed_version())
                except TypeError as error:
                    raise HtgaError(
                        f"the algorithm cannot be sent to Ray's workers: {error.__cause__ or error}"
                    ) from error
                self._calls[call] = _Call(worker, is_order=False)


def _failure(error: Exception) -> HtgaError:
    causes = [line.strip() for line in str(error).splitlines() if line.strip()]
    missing = [line for line in causes if line.startswith("ModuleNotFoundError")]
    if missing:
        return HtgaError(
            f"a Ray worker cannot import what the run needs ({missing[-1]}). Install htga-ray "
            "and any plug-in on every node"
        )
    return HtgaError(f"an island failed on a Ray worker: {causes[-1]}")
