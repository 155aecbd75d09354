"""For benchmarks that measure the `htga` command from outside."""

import json
import os
import platform
import sys
from pathlib import Path

from htga_ray.islands.host import usable_cpus

HTGA = [sys.executable, "-m", "htga_ray.cli.main"]


def environment() -> dict[str, str]:
    """The user's, less their cluster and their store."""
    theirs = ("RAY_ADDRESS", "MLFLOW_TRACKING_URI")
    return {name: value for name, value in os.environ.items() if name not in theirs}


def save(path: Path, figures: dict[str, object]) -> None:
    machine = {
        "cpus": usable_cpus(),
        "machine": platform.machine(),
        "python": sys.version.split()[0],
    }
    text = json.dumps(figures | machine, indent=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")
    print(text)
