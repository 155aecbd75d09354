"""The package as users install it. Its dependencies are borrowed from this environment."""

import os
import subprocess
import sys

import pytest

from tests.cli.commands import ROOT, result_in

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def installed_htga(target, *arguments, cwd):
    cwd.mkdir(exist_ok=True)
    script = (
        "import sys, htga_ray; from htga_ray.cli.main import main; "
        f"assert htga_ray.__file__.startswith({str(target)!r}); sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(target)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_the_wheel_holds_its_data_and_runs_in_an_empty_folder(tmp_path, experiment):
    target, empty = tmp_path / "site", tmp_path / "empty"
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, wheel], check=True)

    assert files_in(target / "htga_ray/conf") == files_in(ROOT / "conf")
    assert (target / "bin/htga").exists()
    assert (target / "hydra_plugins/htga_launcher.py").exists()
    assert "mk10" in installed_htga(target, "instances", cwd=empty)
    # numba keys its cache on a kernel's path, so take the algorithm that compiles soonest.
    installed_htga(
        target, "run", "algorithm=ega", "stop.generations=2", *experiment.overrides, cwd=empty
    )
    (out,) = empty.glob("outputs/*/*")
    assert result_in(out)["instance"] == "example"
    assert (out / "gantt.html").exists()


def test_an_install_from_a_git_url_finds_its_configs(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git clone")
    target, url = tmp_path / "site", f"git+{ROOT.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", target, url], check=True)
    assert "instance: example" in installed_htga(
        target, "run", "--cfg", "job", cwd=tmp_path / "empty"
    )
    assert (target / "htga_ray/files/data/example.txt").exists()
