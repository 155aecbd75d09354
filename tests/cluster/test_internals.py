"""Ray's internals are used in one module, and a cluster can be joined without them."""

import ast
import json
from pathlib import Path

import pytest

from tests.cluster.nodes import ROOT, error_of, running_cluster, running_driver
from tests.islands.toy import essence, search

PUBLIC_MODULES = {
    "ray",
    "ray.exceptions",
    "ray.util",
    "ray.util.placement_group",
    "ray.util.scheduling_strategies",
}

# Ray's own modules keep what they have imported, so only htga-ray misses these.
WITHOUT_HOOKS = """
import builtins, types
real_import = builtins.__import__
def public_import(name, importer=None, *others, **options):
    module = real_import(name, importer, *others, **options)
    if not (importer or {}).get("__name__", "").startswith("htga_ray"):
        return module
    if name.startswith("ray._"):
        raise ImportError(name)
    if name == "ray":
        public = {key: value for key, value in vars(module).items() if not key.startswith("_")}
        return types.SimpleNamespace(**public)
    return module
builtins.__import__ = public_import
"""

# To the driver, the nodes' processes and sockets are on other machines.
ELSEWHERE = """
import os, ray
exists = os.path.exists
os.path.exists = lambda path: "raylet" not in str(path) and exists(path)
ray._private.services.find_node_ids = set
"""


def internals_in(source):
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [(node.module or "", alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node).startswith("ray."):
            names = [("ray", node.attr)]
        for module, name in names:
            private = module not in PUBLIC_MODULES or (name[:1] == "_" and name[:2] != "__")
            if module.partition(".")[0] == "ray" and private:
                yield f"{module}.{name}"


def test_one_module_touches_rays_internals():
    folders = ("htga_ray", "hydra_plugins", "docker", "examples", "experiments")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    files += [f for f in (ROOT / "docker" / "bin").iterdir() if "env python" in f.read_text()]
    users = {file.relative_to(ROOT) for file in files if any(internals_in(file.read_text()))}
    assert users == {Path("htga_ray/cluster/internals.py")}


@pytest.fixture(scope="module", params=["token", "disabled"])
def cluster(request):
    with running_cluster(workers=1, auth_mode=request.param) as cluster:
        if request.param == "disabled":
            del cluster.environment["RAY_AUTH_TOKEN"]
        yield cluster


@pytest.mark.parametrize("prelude", ["", WITHOUT_HOOKS], ids=["with", "without"])
def test_a_cluster_is_joined_with_or_without_the_hooks(cluster, prelude):
    stop = {"generations": 30}
    settings = {"stop": stop, "address": cluster.address, "prelude": prelude}
    with running_driver(cluster.environment, **settings) as driver:
        output, noise = driver.communicate()
    assert noise == ""
    assert json.loads(output.splitlines()[-1]) == essence(search(stop))
    assert not Path(cluster.environment["HOME"], ".ray", "auth_token").exists()


def test_a_machine_that_is_no_node_is_told_so(cluster):
    error = error_of(cluster.environment, address=cluster.address, prelude=ELSEWHERE)
    assert "this machine is not a node" in error
