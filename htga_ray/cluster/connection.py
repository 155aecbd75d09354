"""Joining a Ray cluster as a driver, with a quick and clear error where that cannot work."""

import ctypes
import importlib
import logging
import os
import signal
import socket
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from functools import partial
from urllib.parse import urlsplit

from htga_ray.cluster.quiet import NO_REPORTING
from htga_ray.errors import HtgaError, InputError
from htga_ray.islands.host import in_background

_PROBE_SECONDS = 5
_CHECK_SECONDS = 15
_JOIN_SECONDS = 60

# A head speaks gRPC, so it answers this greeting with a frame of this type.
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_HTTP2_SETTINGS = b"\x04"

_LOOPBACK = ("127.0.0.1", "::1", "localhost")

_DRIVER_DEFAULTS = {
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")


def is_connected() -> bool:
    """Whether this process has joined a cluster already, as a user's own Ray program has."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextmanager
def _driver_environment(credentials: Mapping[str, str]) -> Iterator[None]:
    """Ray reads these variables on import and on joining. Afterwards, all are as they were."""
    wanted = {name: os.environ.get(name, value) for name, value in _DRIVER_DEFAULTS.items()}
    wanted |= {**NO_REPORTING, **credentials}
    earlier = {name: os.environ.get(name) for name in (*wanted, *_SET_BY_RAY)}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name, value in earlier.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _require_listener(address: str) -> None:
    """Ray itself would retry a dead address, or the wrong port, for minutes."""
    if address == "auto":
        return
    try:
        with socket.create_connection(_host_and_port(address), _PROBE_SECONDS) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            connection.sendall(_HTTP2_GREETING)
            answer = connection.recv(4, socket.MSG_WAITALL)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise HtgaError(f"cannot reach a Ray cluster at {address}: {cause}") from None
    if answer[3:] != _HTTP2_SETTINGS:
        raise HtgaError(
            f"what listens at {address} is not a Ray head. Give the head's own port, "
            "6379 by default, not its dashboard's"
        )


def import_ray() -> None:
    with _driver_environment({}):
        importlib.import_module("ray")


@contextmanager
def connected(address: str, credentials: Mapping[str, str] | None = None) -> Iterator[None]:
    """Join a private Ray with its `credentials`, or else a cluster as the environment says."""
    if credentials is None:
        _require_listener(address)
    with ExitStack() as undo:
        with _driver_environment(credentials or {}):
            import ray

            from htga_ray.cluster import internals

            internals.reload_environment(undo)
            if address != "auto" and _host_and_port(address)[0] in _LOOPBACK:
                internals.keep_to_loopback(undo)
            if credentials is None:
                with _standard_error_discarded():
                    _attempt(partial(_require_local_node, address), address, _CHECK_SECONDS)
            else:
                internals.ignore_published_errors(undo)
            undo.callback(_sigterm_handler_kept()(ray.shutdown))
            join = partial(ray.init, address, logging_level=logging.CRITICAL, log_to_driver=False)
            with _sigterm_handler_kept():
                _attempt(join, address, _JOIN_SECONDS)
        yield


def _attempt(step: Callable[[], object], address: str, seconds: float) -> None:
    """Off the main thread, `ray.init` can be timed out, and sets no signal handler in Python."""
    if wait([future := in_background(step)], seconds).not_done:
        raise HtgaError(f"the Ray cluster at {address} gave no answer in {seconds} s")
    if error := future.exception():
        raise _explained(error, address) from error


def _require_local_node(address: str) -> None:
    """A driver works through a node on its own machine. Ray waits a minute for one to appear."""
    from htga_ray.cluster.internals import probe_cluster

    sockets = probe_cluster(address)
    if sockets and not any(map(os.path.exists, sockets)):
        raise HtgaError(
            f"this machine is not a node of the Ray cluster at {address}. Use `ray job submit`, "
            f"or join it first with `ray start --address={address} --num-cpus=0`"
        )


@contextmanager
def _sigterm_handler_kept() -> Iterator[None]:
    """Ray 2.52 replaces it in native code, where `signal` cannot see, with one that aborts."""
    get_handler = ctypes.pythonapi["PyOS_getsig"]
    get_handler.restype = ctypes.c_void_p
    handler = get_handler(signal.SIGTERM)
    try:
        yield
    finally:
        ctypes.pythonapi.PyOS_setsig(signal.SIGTERM, ctypes.c_void_p(handler))


@contextmanager
def _standard_error_discarded() -> Iterator[None]:
    """Until it has joined, Ray's native code logs straight to the terminal."""
    original = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


def _explained(error: BaseException, address: str) -> HtgaError:
    from ray.exceptions import AuthenticationError

    text = " ".join(str(error).split())
    if isinstance(error, HtgaError):
        return HtgaError(text)
    if isinstance(error, AuthenticationError):
        return HtgaError(
            f"the Ray cluster at {address} refused this token, or there is none. Set "
            "RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to what `ray get-auth-token` prints on its "
            "head; or RAY_AUTH_MODE=disabled if it uses no token"
        )
    if text.startswith("Version mismatch"):
        return HtgaError(f"the Ray cluster at {address} needs the same Ray and Python. {text}")
    if address == "auto" and isinstance(error, ConnectionError):
        return HtgaError("ray.address is auto, but no Ray cluster is running on this machine")
    return HtgaError(f"cannot join the Ray cluster at {address}: {text[:200] or repr(error)}")


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if "/" not in address and parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    hint = ". From outside the cluster, use `ray job submit`" if "://" in address else ""
    raise InputError(
        f"ray.address (or RAY_ADDRESS) must be HOST:PORT, auto or local, not {address!r}{hint}"
    )
