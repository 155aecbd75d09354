"""On Ray's own autoscaler, whose nodes are processes on this machine."""

import json
import subprocess
import sys

import pytest

from tests.cluster.nodes import ROOT, STORE_BYTES, Cluster

MOST_WORKERS = 3
CONFIG_FILE = "autoscaling.json"
PROVIDER = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
HEAD = "f" * 51 + "00000"

PROGRAM = """
import json, pathlib, sys, threading, ray
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from tests.cluster.nodes import wait_for
from tests.islands.toy import Toy, search

def workers():
    return sum(node["Alive"] and "CPU" in node["Resources"] for node in ray.nodes())

with open_cluster(RaySettings(sys.argv[1])) as host:
    host.wait_until_ready()
    from htga_ray.cluster import demand
    demand._IDLE_ACTOR_SECONDS = 1
    print(workers())

    # More islands than the cluster may ever have CPUs. It ends once all the nodes have joined in.
    cancel, leases, lease = threading.Event(), [], host.lease
    def counting(*arguments):
        leases.append(host.cpus)
        return lease(*arguments)
    def observe(progress):
        if leases[-1] == int(sys.argv[2]):
            cancel.set()
    host.lease = counting
    options = {"toy": Toy(step_seconds=0.01), "cancel": cancel, "observer": observe}
    outcome = search({"seconds": 150}, {"count": 8}, host=host, **options)
    print(len(set(outcome.nodes)), outcome.recoveries)

    # The autoscaler reads its file again at each turn.
    path = pathlib.Path(sys.argv[3])
    config = json.loads(path.read_text()) | {"idle_timeout_minutes": 0.05}
    (new := path.with_suffix(".new")).write_text(json.dumps(config))
    new.replace(path)
    wait_for(lambda: not workers(), "the cluster to shrink", 60)
    print(workers())
"""


@pytest.fixture(params=["1", "0"], ids=["autoscaler 2", "autoscaler 1"])
def cluster(short_tmp_path, request):
    """As Ray's `AutoscalingCluster` makes it, but that would end every Ray on the machine."""
    cluster = Cluster(short_tmp_path)
    worker = {"resources": {"CPU": 1, "object_store_memory": STORE_BYTES}, "node_config": {}}
    # As an external provider, since Ray's wheel lacks the defaults of its own type.
    provider = {"type": "external", "module": PROVIDER, "gcs_address": cluster.address}
    flags = ("use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check")
    config = {
        "cluster_name": "local",
        "provider": provider | dict.fromkeys((*flags, "launch_multiple"), True),
        "available_node_types": {
            "ray.head.default": {"resources": {}, "node_config": {}, "max_workers": 0},
            "worker": worker | {"min_workers": 0, "max_workers": MOST_WORKERS},
        },
        "head_node_type": "ray.head.default",
        "max_workers": MOST_WORKERS,
        # A new node idles until the run's next checkpoint. If it could be taken back so soon, the
        # run might just have moved to it, and lose a worker. So this is short only after the run.
        "idle_timeout_minutes": 10,
        "upscaling_speed": 1.0,
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{step}_start_ray_commands": [] for step in ("head", "worker")},
        **{f"{step}setup_commands": [] for step in ("", "head_", "worker_")},
        "initialization_commands": [],
    }
    (path := short_tmp_path / CONFIG_FILE).write_text(json.dumps(config))
    cluster.environment |= {
        "RAY_FAKE_CLUSTER": "1",
        "RAY_enable_autoscaler_v2": request.param,
        "RAY_CLOUD_INSTANCE_ID": HEAD,
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    }
    try:
        cluster.start_head(**{"autoscaling-config": path})
        yield cluster
    finally:
        cluster.stop()


def test_a_cluster_grows_from_nothing_to_its_limit_under_a_run_and_shrinks_again(
    cluster, short_tmp_path
):
    arguments = cluster.address, str(MOST_WORKERS), short_tmp_path / CONFIG_FILE
    command = [sys.executable, "-c", PROGRAM, *arguments]
    done = subprocess.run(
        command, env=cluster.environment, cwd=ROOT, capture_output=True, text=True
    )
    # Ray 2.52 adds lines of its own, on what is beyond the cluster's limit.
    printed = [line for line in done.stdout.splitlines() if line[:1].isdigit()]
    assert printed == ["0", f"{MOST_WORKERS} 0", "0"], done.stdout + done.stderr
