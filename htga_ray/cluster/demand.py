"""Tells an autoscaler how many more CPUs the runs could use.

It grows only for what is pending, and grants a placement group whole or not at all. So the missing
CPUs are asked for in groups of 1, 1, 2, 4 and so on, of which it can take whichever fit under its
limit. They hold no work: one that gets placed is given up at once. `request_resources` is no use
here, since it too is all or nothing, and it outlives a driver that is killed.
"""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress

from ray.exceptions import RayError
from ray.util import placement_group, placement_group_table, remove_placement_group
from ray.util.placement_group import PlacementGroup

from htga_ray.cluster.pool import ActorPool
from htga_ray.islands.host import in_background

_LOOK_SECONDS = 0.25
# A small group may get placed between two runs. It is asked for again after this long.
_AGAIN_SECONDS = 30
_IDLE_ACTOR_SECONDS = 20
_CLOSING_SECONDS = 5
# More are asked for once these have come.
_MOST_AT_ONCE = 1024
_log = logging.getLogger(__name__)


class Demand:
    def __init__(self, pool: ActorPool, cleanup: ExitStack) -> None:
        self.expected = 0  # by runs that have yet to ask for a lease
        self._pool, self._closed = pool, threading.Event()
        self._leases: dict[object, int] = {}
        cleanup.callback(wait, [in_background(self._keep_asking)], _CLOSING_SECONDS)
        cleanup.callback(self._closed.set)

    @contextmanager
    def including(self, cpus: int) -> Iterator[None]:
        self._leases[key := object()] = cpus
        try:
            yield
        finally:
            del self._leases[key]

    def _missing(self) -> int:
        wanted = self.expected + sum(self._leases.copy().values())
        # On an empty cluster, the first run is asking for one itself.
        missing = min(wanted, self._pool.most_cpus or wanted) - max(1, self._pool.cpus())
        return max(0, min(missing, _MOST_AT_ONCE))

    def _keep_asking(self) -> None:
        while self._pause():
            try:
                if missing := self._missing():
                    self._ask_for(missing)
            except Exception as error:
                _log.warning("Could not ask the Ray cluster for more CPUs: %s", error)
                self._closed.wait(_AGAIN_SECONDS)

    def _pause(self) -> bool:
        """Returns whether to go on."""
        with suppress(RayError):
            self._pool.discard_idle(_IDLE_ACTOR_SECONDS)
        return not self._closed.wait(_LOOK_SECONDS)

    def _ask_for(self, missing: int) -> None:
        """Until the cluster has changed, or the demand has changed much."""
        cpus, pending = self._pool.cpus(), list[PlacementGroup]()
        sizes, ask_at = list(_sizes(missing)), 0.0
        try:
            while self._pool.cpus() == cpus and missing / 2 < self._missing() < 2 * missing:
                if time.monotonic() >= ask_at:
                    ask_at = time.monotonic() + _AGAIN_SECONDS
                    while sizes:
                        pending.append(placement_group([{"CPU": 1.0}] * sizes.pop()))
                if not self._pause():
                    return
                for group in [group for group in pending if group.bundle_count <= cpus]:
                    if placement_group_table(group)["state"] != "PENDING":
                        pending.remove(group)
                        sizes.append(group.bundle_count)
                        remove_placement_group(group)
        finally:
            for group in pending:
                remove_placement_group(group)


def _sizes(total: int) -> Iterator[int]:
    """Some of them add up to any number from 1 to `total`."""
    given = 0
    while given < total:
        yield (size := min(max(1, given), total - given))
        given += size
