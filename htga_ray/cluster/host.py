"""A Ray cluster as a host for runs. Importing this module imports neither Ray nor numba."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from typing import TYPE_CHECKING

from htga_ray.cluster.connection import connected, import_ray, is_connected
from htga_ray.cluster.private_ray import PrivateRay
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError
from htga_ray.islands.host import Announce, Cancelled, Lease, WorkerLostError, raise_if_cancelled

if TYPE_CHECKING:
    from htga_ray.cluster.demand import Demand
    from htga_ray.cluster.pool import ActorPool
    from htga_ray.islands.messages import SearchSpec


@contextmanager
def open_cluster(settings: RaySettings | None = None) -> Iterator["RayHost"]:
    """Start a private Ray in the background, or prepare to join an existing one.

    A process that has joined a cluster already keeps it, and is still joined afterwards.
    """
    with ExitStack() as cleanup:
        yield RayHost(settings or RaySettings(), cleanup)


class RayHost:
    """Any number of runs, in any threads, share its actors."""

    can_lose_workers = True

    def __init__(self, settings: RaySettings, cleanup: ExitStack) -> None:
        self._settings, self._cleanup = settings, cleanup
        self._joining = threading.Lock()
        self._pool: ActorPool | None = None
        self._demand: Demand | None = None
        self._failure: HtgaError | None = None
        self._private: PrivateRay | None = None
        if settings.remote_address is None and not is_connected():
            self._private = PrivateRay(settings.num_cpus, cleanup)
        self.can_grow = self._private is None

    @property
    def cpus(self) -> int:
        return max(1, self._ready_pool(None).cpus())

    def expect(self, cpus: int) -> None:
        if self._demand:
            self._demand.expected = cpus

    def wait_until_ready(self, cancel: threading.Event | None = None) -> None:
        """Join the cluster, or raise `HtgaError` with the reason why that is impossible."""
        self._ready_pool(cancel)

    @contextmanager
    def lease(
        self, spec: "SearchSpec", cancel: threading.Event, announce: Announce
    ) -> Iterator[Lease]:
        pool = self._ready_pool(cancel)
        from htga_ray.cluster.lease import LeasedActors
        from htga_ray.cluster.reservation import reserve

        wanted = len(spec.algorithms)
        with (
            self._demand.including(wanted) if self._demand else nullcontext(),
            reserve(pool, wanted, cancel, announce) as nodes,
            closing(LeasedActors(pool, nodes, spec, announce)) as actors,
        ):
            try:
                yield actors.lease(cancel)
            except WorkerLostError:
                pool.require_alive()
                raise

    def _ready_pool(self, cancel: threading.Event | None) -> "ActorPool":
        with self._joining:
            raise_if_cancelled(cancel)
            if self._failure is not None:
                raise self._failure
            if self._pool is None:
                try:
                    self._pool = self._join(cancel)
                except HtgaError as error:
                    # The other runs of a sweep need not wait to fail in the same way.
                    self._failure = None if isinstance(error, Cancelled) else error
                    raise
            return self._pool

    def _join(self, cancel: threading.Event | None) -> "ActorPool":
        if (private := self._private) is not None:
            import_ray()  # while the node boots
            self._cleanup.enter_context(connected(private.address(cancel), private.credentials))
        elif (address := self._settings.remote_address) is not None and not is_connected():
            self._cleanup.enter_context(connected(address))
        from htga_ray.cluster.demand import Demand
        from htga_ray.cluster.pool import ActorPool

        pool = ActorPool(self._settings.num_cpus, private, self._cleanup)
        self._demand = Demand(pool, self._cleanup) if pool.shared else None
        return pool
