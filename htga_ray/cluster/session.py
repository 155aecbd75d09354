"""A Ray cluster as a host for runs. Importing this module imports neither Ray nor numba."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from htga_ray.cluster.connection import connected, import_ray, is_connected
from htga_ray.cluster.embedded import EmbeddedRay
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError
from htga_ray.islands.host import Announce, Cancelled, Crew, raise_if_cancelled

if TYPE_CHECKING:
    from htga_ray.cluster.pool import ActorPool
    from htga_ray.islands.worker import Plan


@contextmanager
def open_cluster(settings: RaySettings | None = None) -> Iterator["RayHost"]:
    """Start a private Ray in the background, or prepare to attach to a running one.

    A process that has joined a cluster already keeps it, and is still joined afterwards.
    """
    with ExitStack() as cleanup:
        yield RayHost(settings or RaySettings(), cleanup)


class RayHost:
    """Any number of runs, in any threads, share its actors."""

    def __init__(self, settings: RaySettings, cleanup: ExitStack) -> None:
        self._settings, self._cleanup = settings, cleanup
        self._joining = threading.Lock()
        self._pool: ActorPool | None = None
        self._failure: HtgaError | None = None
        self._embedded: EmbeddedRay | None = None
        if settings.remote_address is None and not is_connected():
            self._embedded = EmbeddedRay(settings.num_cpus)
            cleanup.callback(self._embedded.close)

    @property
    def cpus(self) -> int:
        return max(1, self._ready_pool(None).cpus())

    def wait_until_ready(self, cancel: threading.Event | None = None) -> None:
        """Join the cluster, or raise `HtgaError` with the reason why that is impossible."""
        self._ready_pool(cancel)

    @contextmanager
    def lease(self, plan: "Plan", cancel: threading.Event, announce: Announce) -> Iterator[Crew]:
        pool = self._ready_pool(cancel)
        from htga_ray.cluster.crew import lease_crew

        with lease_crew(pool, plan, cancel, announce) as crew:
            yield crew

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
        if self._embedded is not None:
            import_ray()  # while the node boots
            private = self._embedded
            self._cleanup.enter_context(connected(private.address(cancel), private.credentials))
        elif (address := self._settings.remote_address) is not None and not is_connected():
            self._cleanup.enter_context(connected(address))
        from htga_ray.cluster.pool import ActorPool

        pool = ActorPool(self._settings.num_cpus, shared=self._embedded is None)
        self._cleanup.callback(pool.close)
        return pool
