"""What can be checked of docker/ without an engine. docker/rehearse.py runs the stack."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from itertools import product
from pathlib import Path

import pytest
import yaml

from htga_ray.cluster.quiet import NO_REPORTING
from htga_ray.tracking.quiet import QUIET_ENVIRONMENT, QUIET_SERVER_ENVIRONMENT

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
DOCKERFILE = (DOCKER / "Dockerfile").read_text()
SECRETS = {"RAY_AUTH_TOKEN": "token", "POSTGRES_PASSWORD": "password"}
read_compose = runpy.run_path(DOCKER / "compose_file.py")["read_compose"]


def test_the_compose_file_meets_the_compose_specification(tmp_path):
    (filled := tmp_path / "compose.json").write_text(json.dumps(read_compose(SECRETS)))
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec"]
    subprocess.run([*command, filled], check=True)


def test_ports_are_published_on_loopback_and_ray_wants_its_token():
    services = read_compose(SECRETS)["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:5050:5000", "127.0.0.1:8265:8265"]
    for node in ("head", "worker"):
        assert services[node]["environment"]["RAY_AUTH_MODE"] == "token"


def test_mlflow_leaves_port_5000_to_a_mac_unless_asked():
    def published(**variables):
        (port,) = read_compose(SECRETS | variables)["services"]["mlflow"]["ports"]
        return port.split(":")[1]

    assert published() not in ("5000", "7000")  # AirPlay's
    assert published(MLFLOW_PORT="5000") == "5000"
    assert f"http://127.0.0.1:{published()}" in (ROOT / "docs/researchers/clusters.md").read_text()


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(missing):
    with pytest.raises(ValueError, match=missing):
        read_compose({**SECRETS, missing: ""})


def test_secrets_are_private_and_made_once(tmp_path):
    def make():
        subprocess.run([DOCKER / "make-secrets", tmp_path / "env"], check=True)
        return dict(line.split("=") for line in (tmp_path / "env").read_text().split())

    secrets = make()
    assert secrets.keys() == SECRETS.keys()
    assert [len(secret) for secret in set(secrets.values())] == [64, 64]
    assert (tmp_path / "env").stat().st_mode & 0o077 == 0
    assert make() == secrets


@pytest.mark.parametrize(
    ("service", "program", "quiet"),
    [
        ("head", "htga-ray-start", NO_REPORTING),
        ("worker", "htga-ray-start", NO_REPORTING),
        ("mlflow", "mlflow", QUIET_SERVER_ENVIRONMENT),
    ],
)
def test_the_entry_scripts_hand_on_quiet_settings(tmp_path, service, program, quiet):
    (stand_in := tmp_path / program).write_text("#!/bin/sh\nenv\n")
    stand_in.chmod(0o755)
    described = read_compose(SECRETS)["services"][service]
    path = [tmp_path, DOCKER / "bin", Path(sys.executable).parent, os.defpath]
    environment = {key: str(value) for key, value in described["environment"].items()} | {
        "PATH": os.pathsep.join(map(str, path)),
        "HOME": str(tmp_path),
        "TMPDIR": str(tmp_path / "temporary"),
        "RAY_ADDRESS": "127.0.0.1:6379",
    }
    shown = subprocess.check_output(described["command"], env=environment, text=True)
    handed = dict(line.split("=", 1) for line in shown.splitlines())
    assert quiet.items() <= handed.items()
    if program == "htga-ray-start":
        assert Path(handed["HOME"], "ray_bootstrap_config.yaml").is_file()


def test_a_node_is_told_its_address_and_looks_up_no_route():
    without_starting = """
import os, runpy, sys
from ray._private import services
from ray.scripts import scripts
services.node_ip_address_from_perspective = lambda *_: sys.exit("Ray looked for a route")
scripts.main = lambda: print(
    services.get_node_ip_address(), os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"], *sys.argv
)
runpy.run_path(sys.argv.pop(1))
"""
    script = DOCKER / "bin" / "htga-ray-start"
    command = [sys.executable, "-c", without_starting, script, "127.0.0.7", "--head"]
    environment = os.environ | NO_REPORTING | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
    shown = subprocess.check_output(command, env=environment, text=True)
    assert shown == "127.0.0.7 0 ray start --node-ip-address=127.0.0.7 --head\n"


def test_every_container_of_the_kuberay_cluster_is_quiet_and_asks_for_the_token():
    spec, head, worker = kuberay_cluster()
    for container in (spec["autoscalerOptions"], head, worker):
        environment = {entry["name"]: entry.get("value") for entry in container["env"]}
        wanted = {**NO_REPORTING, "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": None}
        assert (dockerfile_settings("ENV") | environment).items() >= wanted.items()
    assert ">/home/htga/ray_bootstrap_config.yaml" in DOCKERFILE


def test_kuberay_states_the_images_ray_and_probes_as_the_rehearsed_nodes_do():
    spec, *containers = kuberay_cluster()
    assert spec["rayVersion"] == dockerfile_settings("ARG")["RAY"]
    assert spec["autoscalerOptions"]["version"] == "v2"
    rehearsed = (DOCKER / "bin" / "htga-node").read_text()
    for container, probe in product(containers, ("readinessProbe", "livenessProbe")):
        request = container[probe]["httpGet"]
        assert f'"127.0.0.1", {request["port"]},' in rehearsed
        assert f'"GET", "{request["path"]}"' in rehearsed


def test_any_command_in_the_image_is_quiet():
    assert dockerfile_settings("ENV").items() >= (NO_REPORTING | QUIET_ENVIRONMENT).items()


def test_the_image_is_given_all_that_the_wheel_is_built_from():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {project["project"]["readme"], *wheel["packages"], *wheel["force-include"]}
    assert {f"!{path}" for path in needed} <= set((ROOT / ".dockerignore").read_text().split())


def kuberay_cluster():
    """Its specification, and the containers of its head and its workers."""
    *_, cluster = yaml.safe_load_all((DOCKER / "kuberay.yaml").read_text())
    spec = cluster["spec"]
    groups = spec["headGroupSpec"], *spec["workerGroupSpecs"]
    return spec, *(group["template"]["spec"]["containers"][0] for group in groups)


def dockerfile_settings(instruction):
    lines = re.findall(rf"^{instruction} (.*)", DOCKERFILE.replace("\\\n", ""), re.MULTILINE)
    return dict(word.split("=", 1) for word in shlex.split(" ".join(lines)))
