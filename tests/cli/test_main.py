import subprocess
import sys

import pytest

from tests.cli.commands import ROOT


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_help_imports_no_heavy_library(arguments):
    script = (
        "import atexit, sys; from htga_ray.cli.main import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "stop.seconds=30" in done.stdout
    assert not {"numpy", "numba", "ray", "mlflow", "hydra"} & set(done.stderr.split())


def test_a_misspelt_command_gets_the_nearest(htga):
    assert htga("resum") == (2, "", "error: there is no command 'resum'. Did you mean 'resume'?\n")
