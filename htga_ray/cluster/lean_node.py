"""A Ray node without the dashboard's processes.

They take most of the start-up time, and one of them probes for a cloud. `ray.init` has no switch
for them, so this reaches into Ray's internals, which is why Ray's minor version is pinned. Import
it only in a process that does nothing but keep a node.
"""

import random
import socket
from typing import Any

import ray._private.utils
from ray._private import services
from ray._private.node import Node
from ray._private.parameter import RayParams

# A node must have a dashboard agent. This one only waits for its pipe from the node to close.
_AGENT_FLAG = "--dashboard_agent_command="
_IDLE_AGENT = f"{_AGENT_FLAG}/bin/sh -c cat"


class _LeanNode(Node):
    def start_api_server(self, *_: Any, **__: Any) -> None:
        pass

    def start_raylet(self, *arguments: Any, **options: Any) -> None:
        native: Any = ray._raylet
        # The node waits to hear which ports its agent has opened.
        for name in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"):
            port_name = getattr(native, f"{name}_PORT_NAME")
            native.persist_port(self.get_session_dir_path(), self.node_id, port_name, -1)
        super().start_raylet(*arguments, **options)


def start_lean_node(**parameters: Any) -> str:
    """Start a head, or join the one at `gcs_address`, and return the head's address.

    On Linux, the node's processes die with the thread that called this.
    """

    def start_without_agent(command: list[str], *arguments: Any, **options: Any) -> Any:
        command = [_IDLE_AGENT if part.startswith(_AGENT_FLAG) else part for part in command]
        return start_process(command, *arguments, **options)

    start_process, services.start_ray_process = services.start_ray_process, start_without_agent
    # This check would import all of the dashboard's dependencies.
    ray._private.utils.get_dashboard_dependency_error = ImportError
    settings = RayParams(
        num_gpus=0,
        resources={"TPU": 0},  # Ray would ask the cloud about any that it detected.
        include_dashboard=False,
        include_log_monitor=False,  # type: ignore[arg-type]
        no_monitor=True,
        # Given no port, the node would wait for this agent to start and choose one.
        runtime_env_agent_port=_spare_port(),
        **parameters,
    )
    return _LeanNode(
        settings, head=settings.gcs_address is None, shutdown_at_exit=False
    ).gcs_address


def _spare_port() -> int:
    """A free port that stays free: the system hands out only higher ones by itself."""
    for port in random.sample(range(20_000, 32_000), 100):
        with socket.socket() as trial:
            try:
                trial.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise OSError("no port is free on the loopback interface")
