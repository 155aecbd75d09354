"""Every use of Ray's internals, which any release may change.

Joining a cluster works without them. Starting a private Ray does not: where they have changed, it
is refused before a process starts that might contact the outside. So that one changed name breaks
nothing else, each function imports its own.
"""

import os
import random
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import AuthenticationError

from htga_ray.errors import HtgaError

_native: Any = getattr(ray, "_raylet", None)

_SYSTEM_CONFIG = {
    # Searching is the whole job, so it should not yield to everything else on the machine.
    "worker_niceness": 0,
    # Nothing reads these, and they add to the cost of every call.
    "enable_metrics_collection": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
    # An island of up to this size travels in the call itself, which is cheaper than the store.
    "max_direct_call_object_size": 2**21,
    # Workers start with the node, while the driver is still busy with its imports.
    "enable_worker_prestart": True,
    "prestart_worker_first_driver": False,
}

# Ray's programs that contact nobody, and those that a raylet is given a command for.
_QUIET_PROGRAMS = {"gcs_server", "raylet", "ray_process_reaper.py"}
_WORKERS = {"python_worker", "java_worker", "cpp_worker"}

# A raylet must have these agents. Ours only wait for their pipes from the raylet to close.
_AGENTS = {"dashboard_agent", "runtime_env_agent"}
_AGENT_COMMAND = re.compile(rf"(--(?:{'|'.join(_AGENTS)})_command=).*", re.DOTALL)


def reload_environment(undo: ExitStack) -> None:
    """Have Ray read its token and `RAY_AUTH_MODE` afresh, now and when `undo` closes."""
    with suppress(Exception):
        _reload_environment()
        undo.callback(_reload_environment)


def keep_to_loopback(undo: ExitStack) -> None:
    """Until `undo` closes. Ray would swap a loopback address for this machine's on the network."""
    with suppress(Exception):
        from ray._private import ray_constants

        earlier = _replace(ray_constants, "ENABLE_RAY_CLUSTER", False)
        undo.callback(setattr, ray_constants, "ENABLE_RAY_CLUSTER", earlier)


def ignore_published_errors(undo: ExitStack) -> None:
    """Until `undo` closes. A driver that joins would print pages of a dead raylet's log."""
    with suppress(Exception):
        from ray._private import worker

        earlier = _replace(worker, "listen_error_messages", lambda *_: None)
        undo.callback(setattr, worker, "listen_error_messages", earlier)


def probe_cluster(address: str) -> list[str]:
    """The raylet sockets of the cluster's nodes, or none if they cannot be learnt.

    It raises Ray's own error for a refused token or another version, which `ray.init` may take a
    minute to notice, or mistake for something else.
    """
    try:
        from ray._common.usage.usage_lib import get_cluster_metadata
        from ray._private import services, utils
        from ray._private.authentication import authentication_token_setup as tokens

        # Without a token, the first call to the cluster would end this process.
        tokens.ensure_token_if_auth_enabled(create_token_if_missing=False)
        gcs = _native.GcsClient(address=services.canonicalize_bootstrap_address(address))
        utils.check_version_info(get_cluster_metadata(gcs) or {}, "this machine")
        return [node.raylet_socket_name for node in gcs.get_all_node_info(timeout=5).values()]
    except Exception as error:
        if isinstance(error, AuthenticationError) or str(error).startswith("Version mismatch"):
            raise
        return []


def container_limits() -> tuple[int, int]:
    """The CPUs and bytes of memory that Ray finds, which respect a container's quota."""
    with _refusal_if_changed():
        from ray._common.utils import get_system_memory
        from ray._private.utils import get_num_cpus

        return int(get_num_cpus()), int(get_system_memory())


def start_node(**parameters: Any) -> str:
    """Start a head, or join the one at `gcs_address`, and return the head's address.

    The node has no dashboard, whose processes take most of the start-up time and probe for a
    cloud. `ray.init` has no switch for them, so this alters Ray and `subprocess` for good: call it
    only in a process that does nothing else. On Linux, the node dies with the calling thread.
    """

    def start_vetted(process: Any, args: Any, *others: Any, **options: Any) -> None:
        start_process(process, _vetted(args), *others, **options)

    def start_raylet_alone(node: Any, *arguments: Any, **options: Any) -> None:
        # Since Ray 2.54, a raylet waits to hear which ports its dashboard agent has opened.
        for name in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"):
            if port_name := getattr(_native, f"{name}_PORT_NAME", None):
                _native.persist_port(node.get_session_dir_path(), node.node_id, port_name, -1)
        start_raylet(node, *arguments, **options)

    with _refusal_if_changed():
        from ray._private import ray_constants, utils
        from ray._private.authentication.authentication_utils import is_token_auth_enabled
        from ray._private.node import Node
        from ray._private.parameter import RayParams

        # The driver will need these two hooks to join.
        _reload_environment()
        _replace(ray_constants, "ENABLE_RAY_CLUSTER", False)
        if os.environ["RAY_AUTH_MODE"] == "token" and not is_token_auth_enabled():
            raise _refusal("it would not ask for its token")
        start_process = _replace(subprocess.Popen, "__init__", start_vetted)
        start_raylet = _replace(Node, "start_raylet", start_raylet_alone)
        _replace(Node, "start_api_server", lambda *_, **__: None)
        # This check would import all of the dashboard's dependencies.
        utils.get_dashboard_dependency_error = ImportError
        head = "gcs_address" not in parameters
        settings = RayParams(
            num_gpus=0,
            resources={"TPU": 0},  # Ray would ask the cloud about any that it detected.
            include_dashboard=False,
            include_log_monitor=False,  # type: ignore[arg-type]
            no_monitor=True,
            # Given no port, the node would wait for this agent to start and choose one.
            runtime_env_agent_port=_spare_port(),
            _system_config=dict[str, Any](_SYSTEM_CONFIG if head else {}),
            **parameters,
        )
        return Node(settings, head=head, shutdown_at_exit=False).gcs_address


def ray_start(node_ip_address: str, options: list[str]) -> None:
    """`ray start`, which would look up its route to a public name server despite the address."""
    from ray._private import services
    from ray.scripts import scripts

    services.node_ip_address_from_perspective = lambda address=None: node_ip_address
    # No server for `ray://`, whose fixed port the heads on one machine would share.
    scripts.get_ray_client_dependency_error = ImportError
    # Spares the node's own processes the same look-up. They get the address as an argument.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    sys.argv = ["ray", "start", f"--node-ip-address={node_ip_address}", *options]
    sys.exit(scripts.main())


def _reload_environment() -> None:
    _native.Config.initialize("")
    _native.AuthenticationTokenLoader.instance().reset_cache()


def _vetted(command: Any) -> Any:
    """A command that is about to run, with idle agents. One that may be noisy is refused."""
    parts = [str(part) for part in command] if isinstance(command, list | tuple) else [str(command)]
    line, package = " ".join(parts), os.path.dirname(ray.__file__)
    if package not in line and sys.executable not in line:
        return command  # One of the system's tools, such as sysctl.
    program = next((Path(part).name for part in parts if part.startswith(package)), line[:100])
    unknown = set(re.findall(r"--([\w-]+).command=", line)) - _WORKERS - _AGENTS
    if unknown or program not in _QUIET_PROGRAMS:
        raise _refusal(f"it would start {', '.join(sorted(unknown)) or program}")
    if exposed := set(re.findall(r"--node.ip.address=(\S+)", line)) - {"127.0.0.1", "::1"}:
        raise _refusal(f"it would listen on {exposed.pop()}")
    return [_AGENT_COMMAND.sub(r"\1/bin/sh -c cat", part) for part in parts]


@contextmanager
def _refusal_if_changed() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        raise _refusal(f"its internals have changed: {str(error)[:100]}") from error


def _refusal(reason: str) -> HtgaError:
    return HtgaError(
        f"Ray {ray.__version__} cannot be kept private and quiet ({reason}). Run "
        "`pip install 'ray[default]<2.62'`, or start a cluster yourself and set ray.address"
    )


def _replace(owner: object, name: str, value: object) -> Any:
    """Set an attribute that must exist already, and return what it was."""
    earlier = getattr(owner, name)
    setattr(owner, name, value)
    return earlier


def _spare_port() -> int:
    """A free port that stays free: the system hands out only higher ones by itself."""
    for port in random.sample(range(20_000, 32_000), 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no port is free on the loopback interface")
