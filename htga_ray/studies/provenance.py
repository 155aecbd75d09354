"""provenance.json: the software with which a folder's runs were made."""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from htga_ray import __version__
from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_json
from htga_ray.tracking import names

PROVENANCE_FILE = "provenance.json"
_FORMAT_VERSION = 1
_GIT_SECONDS = 5

Environment = dict[str, Any]


def record_provenance(folder: Path, own_files: Sequence[Path]) -> dict[str, str]:
    """Add this environment, unless it is the last one. Returns its tags for MLflow.

    `own_files` are the user's code and configs, where they were read from.
    """
    earlier = read_provenance(folder)
    if earlier and all(file.is_relative_to(folder) for file in own_files):
        git = earlier[-1].get("git")  # The folder's copies are those of that commit.
    else:
        git = _git_state(own_files)
    now = {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "cpus": os.cpu_count(),
        "git": git,
        "packages": _packages(),
    }
    if not earlier or {key: earlier[-1].get(key) for key in now} != now:
        environments = [*earlier, {"from": datetime.now(UTC).isoformat(timespec="seconds"), **now}]
        content = {"format_version": _FORMAT_VERSION, "environments": environments}
        write_json(folder / PROVENANCE_FILE, content, indent=2)
    return {names.GIT_COMMIT: git["commit"], names.GIT_DIRTY: git["dirty"]} if git else {}


def read_provenance(folder: Path) -> list[Environment]:
    """Oldest first. A folder from before version 0.4 has none."""
    path = folder / PROVENANCE_FILE
    try:
        saved = json.loads(path.read_bytes())
        require_known_format(path, saved["format_version"], _FORMAT_VERSION)
        return [dict(environment) for environment in saved["environments"]]
    except FileNotFoundError:
        return []
    except InputError:
        raise
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path} is damaged: delete it to go on without it") from None


def _packages() -> dict[str, str]:
    """By their folders' names, since reading each one's metadata would slow every start."""
    found = {}
    for entry in reversed(sys.path):
        with suppress(OSError):
            for folder in os.listdir(entry or "."):
                if folder.endswith(".dist-info"):
                    name, _, version = folder.removesuffix(".dist-info").partition("-")
                    found[name.lower().replace("_", "-")] = version
    return dict(sorted((found | {"htga-ray": __version__}).items()))


def _git_state(own_files: Sequence[Path]) -> dict[str, Any] | None:
    """Of the repository that holds the user's files, or else the working folder."""
    where = own_files[0].parent if own_files else Path()

    def git(*arguments: str | Path) -> "subprocess.CompletedProcess[str]":
        command = ["git", "--no-optional-locks", "--literal-pathspecs", *map(str, arguments)]
        return subprocess.run(
            command, cwd=where, capture_output=True, errors="replace", timeout=_GIT_SECONDS
        )

    with suppress(OSError, subprocess.TimeoutExpired):
        if not (head := git("rev-parse", "--verify", "HEAD")).returncode:
            # The results themselves are usually untracked, so only the user's files count as such.
            changed = git("status", "--porcelain", "--untracked-files=no").stdout
            untracked = own_files and git("ls-files", "--error-unmatch", *own_files).returncode
            return {"commit": head.stdout.strip(), "dirty": bool(changed or untracked)}
    return None
