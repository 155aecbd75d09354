"""The Ray actor that is a run's worker, its coordinator or both, and how it is called."""

import pickle
import sys
import traceback
from collections.abc import Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import ray
from ray import cloudpickle
from ray.exceptions import RayTaskError

from htga_ray.errors import HtgaError
from htga_ray.islands.coordinator import Coordinator
from htga_ray.islands.host import WorkerLostError
from htga_ray.islands.messages import Readiness, SearchSpec
from htga_ray.islands.worker import IslandWorker

# A coordinator's turn, a report and a stop may all be waiting, and migrants must still get in.
THREADS = 4

# By name, the actors that this process has made. Asking Ray for one blocks if its GCS has died.
OWN_HANDLES: WeakValueDictionary[str, Any] = WeakValueDictionary()
_awaited: set["_Reply"] = set()


class IslandActor:
    """Messages are pickled here: Ray's own packing is slower, and makes arrays read-only."""

    def __init__(self, search_path: Sequence[str] = ()) -> None:
        # Ray puts the driver's working folder first, where a namesake may hide the user's module.
        sys.path[:0] = search_path
        self._roles: dict[str, Any] = {"actor": self}

    def call(self, role: str, method: str, arguments: bytes) -> bytes:
        try:
            answer = getattr(self._roles[role], method)(*pickle.loads(arguments))
        except HtgaError as error:
            answer = error
        except BaseException as error:
            answer = _failure(traceback.format_exception_only(error)[0])
            answer.add_note(traceback.format_exc())
        return pickle.dumps(answer, protocol=5)

    # Nobody learns of its failure, so it is repeated until the actor is known to be dead.
    @ray.method(max_task_retries=-1)
    def tell(self, role: str, method: str, arguments: bytes) -> None:
        self.call(role, method, arguments)

    def prepare(self, spec: SearchSpec | None, drivers_version: str | None) -> Readiness:
        """Turn to a new run. Without `spec`, it only coordinates."""
        # Another htga-ray would search differently.
        version = installed_version()
        if version and drivers_version and version != drivers_version:
            raise HtgaError(
                f"a node of the Ray cluster has htga-ray {version}, and this machine has "
                f"{drivers_version}: install the same version on both"
            )
        self._roles["coordinator"] = Coordinator()
        if spec is None:
            return "ready"
        self._roles["worker"] = worker = IslandWorker(spec)
        return worker.readiness()

    def finish(self) -> None:
        """Returns once the CPU is free."""
        self._roles["coordinator"].interrupt()
        if worker := self._roles.get("worker"):
            worker.stop()


class RayPeer(NamedTuple):
    """By name, so that a worker connects only to the actors that it sends to."""

    actor: str
    role: str

    def call(self, method: str, *arguments: object) -> Future[Any]:
        if (handle := OWN_HANDLES.get(self.actor) or _handle(self.actor)) is None:
            raise WorkerLostError("its actor has died")
        return call_actor(handle, self.role, method, *arguments)

    def tell(self, method: str, *arguments: object) -> None:
        if handle := OWN_HANDLES.get(self.actor) or _handle(self.actor):
            handle.tell.remote(self.role, method, pickle.dumps(arguments, protocol=5))


def call_actor(handle: Any, role: str, method: str, *arguments: object) -> Future[Any]:
    call = handle.call.remote(role, method, _packed(arguments))
    _awaited.add(reply := _Reply())
    # Not Ray's future itself, whose object would stay in a node's store and keep that node up.
    call.future().add_done_callback(lambda done: reply.settle(done.exception() or done.result()))
    return reply


def fail_awaited_calls() -> None:
    for reply in _awaited.copy():
        reply.settle(ConnectionError("Ray has died"))


class _Reply(Future[Any]):
    """It holds bytes or Ray's error, and unpacks them in the thread that asks."""

    def settle(self, content: object) -> None:
        _awaited.discard(self)
        with suppress(InvalidStateError):  # It has been given up.
            self.set_result(content)

    def result(self, timeout: float | None = None) -> Any:
        content = super().result(timeout)
        answer = pickle.loads(content) if isinstance(content, bytes) else _explained(content)
        if isinstance(answer, HtgaError):
            raise answer
        return answer


@lru_cache(maxsize=2**14)
def _handle(name: str) -> Any:
    with suppress(ValueError):  # A dead actor has no name.
        return ray.get_actor(name)
    return None


def _packed(arguments: tuple[object, ...]) -> bytes:
    try:
        return cloudpickle.dumps(arguments, protocol=5)
    except (TypeError, pickle.PicklingError) as error:
        raise HtgaError(f"the algorithm cannot be sent to Ray's workers: {error}") from error


def _explained(error: Exception) -> HtgaError:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()] or [repr(error)]
    # `call` raises nothing, unless the node has another htga-ray.
    if isinstance(error, RayTaskError) or getattr(error, "actor_init_failed", False):
        missing = (line for line in lines if line.startswith("ModuleNotFoundError"))
        return _failure(next(missing, lines[-1]))
    return WorkerLostError(lines[0])


def _failure(cause: str) -> HtgaError:
    if cause.startswith("ModuleNotFoundError"):
        return HtgaError(
            f"a Ray worker cannot import what the run needs ({cause.strip()}). Install htga-ray "
            "and any plug-in on every node"
        )
    return HtgaError(f"an island failed on a Ray worker: {cause.strip()}")


@cache
def installed_version() -> str | None:
    try:
        return metadata.version("htga-ray")
    except metadata.PackageNotFoundError:
        return None  # The sources came in a job's working directory.
