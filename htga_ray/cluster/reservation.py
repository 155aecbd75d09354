"""A run's claim on the cluster's CPUs, which other drivers respect."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import ray
from ray.util import placement_group, placement_group_table, remove_placement_group
from ray.util.placement_group import PlacementGroup

from htga_ray.cluster.pool import ActorPool
from htga_ray.errors import HtgaError
from htga_ray.islands.host import POLL_SECONDS, Announce, raise_if_cancelled

# How long a run waits for a cluster that has no CPU at all.
NO_CPUS_SECONDS = 120

_ANNOUNCE_AFTER_SECONDS = 3
_NAME = "htga-run-"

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
            _let_earlier_runs_go_first(check)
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


def _let_earlier_runs_go_first(check: _WaitCheck) -> None:
    """Ray places whichever group fits, so a sweep of small runs would starve a large one."""
    for key, entry in placement_group_table().items():
        if entry["state"] == "PENDING" and entry["name"].startswith(_NAME):
            earlier = PlacementGroup(ray.PlacementGroupID.from_hex(key))
            while placement_group_table(earlier)["state"] == "PENDING":
                check()
                time.sleep(POLL_SECONDS)


def _placed_group(pool: ActorPool, size: int, check: _WaitCheck) -> PlacementGroup:
    """Ray grants a placement group whole or not at all, so drivers cannot deadlock."""
    while True:
        name = _NAME + uuid.uuid4().hex
        group = placement_group([{"CPU": 1.0}] * size, strategy="SPREAD", name=name)
        try:
            while size <= max(1, pool.cpus()):
                if group.wait(1):
                    return group
                check()
        except BaseException:
            remove_placement_group(group)
            raise
        # The cluster has shrunk.
        remove_placement_group(group)
        size = max(1, pool.cpus())


def _nodes_of(group: PlacementGroup) -> list[str]:
    nodes = placement_group_table(group)["bundles_to_node_id"]
    return [nodes[bundle] for bundle in sorted(nodes)]
