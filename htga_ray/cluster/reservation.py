"""A run's claim on the cluster's CPUs, which other drivers respect."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import ray
from ray.util import placement_group, placement_group_table, remove_placement_group
from ray.util.placement_group import PlacementGroup
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from htga_ray.cluster.pool import ActorPool
from htga_ray.errors import HtgaError
from htga_ray.islands.host import POLL_SECONDS, Announce, raise_if_cancelled

# How long a run waits for a cluster that has no CPU at all. A cloud's node takes minutes to boot.
NO_CPUS_SECONDS = 600

_ANNOUNCE_AFTER_SECONDS = 3
# Ray places whichever group fits, so a sweep of small runs would starve another driver's large one.
# A run that has to wait takes this name, and while it is taken no other run asks for CPUs.
_NEXT_IN_LINE = {"name": "next-in-line", "namespace": "htga-ray"}

# Gives the node of each reserved CPU, or "" while Ray looks for one in place of a dead node.
ReservedNodes = Callable[[], list[str]]


@contextmanager
def reserve(
    pool: ActorPool, wanted: int, cancel: threading.Event, announce: Announce
) -> Iterator[ReservedNodes]:
    """Hold `wanted` CPUs, or all that there are, spread over the nodes."""
    with pool.queue.take(wanted, cancel) as granted:
        if not pool.shared:
            yield lambda: [ray.get_runtime_context().get_node_id()] * granted
            return
        check = _WaitCheck(pool, cancel, announce)
        with pool.reserving:
            while _is_another_next():
                check()
                time.sleep(POLL_SECONDS)
            group = _placed_group(pool, granted, check)
        try:
            yield lambda: _nodes_of(group)
        finally:
            remove_placement_group(group)


class _WaitCheck:
    """Called at each turn of a wait, to explain a long one and to end a hopeless one."""

    def __init__(self, pool: ActorPool, cancel: threading.Event, announce: Announce) -> None:
        self._pool, self._cancel, self._announce_once = pool, cancel, cache(announce)
        self._began = self._had_cpus_at = time.monotonic()

    def __call__(self) -> None:
        raise_if_cancelled(self._cancel)
        now = time.monotonic()
        if self._pool.cpus():
            self._had_cpus_at = now
        elif now - self._had_cpus_at > NO_CPUS_SECONDS:
            raise HtgaError(f"the Ray cluster has had no CPUs for {NO_CPUS_SECONDS} s")
        if now - self._began > _ANNOUNCE_AFTER_SECONDS:
            self._announce_once("Waiting for free CPUs on the Ray cluster.")


def _placed_group(pool: ActorPool, size: int, check: _WaitCheck) -> PlacementGroup:
    """Ray grants a placement group whole or not at all, so drivers cannot deadlock."""
    with ExitStack() as waiting:
        is_next = False
        while True:
            group = placement_group([{"CPU": 1.0}] * size, strategy="SPREAD")
            try:
                while size <= max(1, pool.cpus()):
                    if is_placed := _wait_for(group):
                        return group
                    check()
                    if is_placed is None:
                        break
                    is_next = is_next or _become_next(waiting)
            except BaseException:
                remove_placement_group(group)
                raise
            # The cluster has shrunk, or Ray has lost the group.
            remove_placement_group(group)
            size = max(1, pool.cpus())


def _wait_for(group: PlacementGroup) -> bool | None:
    """Whether it is placed within a second, or None if Ray says that it does not exist."""
    try:
        return group.wait(1)
    except Exception as error:  # Ray 2.52 raises no narrower one, just after a node has died.
        if "does not exist" not in str(error):
            raise
        time.sleep(POLL_SECONDS)
        return None


def _is_another_next() -> bool:
    with suppress(ValueError):
        return bool(ray.get_actor(**_NEXT_IN_LINE))
    return False


def _become_next(waiting: ExitStack) -> bool:
    """The name is that of an empty actor, which dies with its driver at the latest."""
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    options: dict[str, Any] = {"num_cpus": 0, "scheduling_strategy": here, **_NEXT_IN_LINE}
    empty: Any = ray.remote(**options)(type("NextInLine", (), {}))
    with suppress(ValueError):  # The name is taken.
        waiting.callback(ray.kill, empty.remote())
        return True
    return False


def _nodes_of(group: PlacementGroup) -> list[str]:
    nodes = placement_group_table(group)["bundles_to_node_id"]
    return [nodes[bundle] for bundle in sorted(nodes)]
