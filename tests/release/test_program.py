"""The Python interface of version 0.1.0."""

import os
import subprocess
import sys
from pathlib import Path

from tests.cli.commands import ROOT


def test_a_program_that_uses_all_of_it_still_runs(tmp_path):
    ended = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("program.py")],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
