"""Where a job of `ray job submit --working-dir` must not keep anything."""

import os
from pathlib import Path

from htga_ray.errors import InputError

TEMPORARY = "Ray's temporary copy of the job's working directory, which Ray deletes"


def is_temporary(path: str | os.PathLike[str]) -> bool:
    return "/runtime_resources/working_dir_files/" in Path(path).resolve().as_posix()


def require_lasting(path: str | os.PathLike[str], key: str) -> None:
    """`key` is how the user names another place."""
    if is_temporary(path):
        raise InputError(f"{path} would be in {TEMPORARY}. Give {key} an absolute path that lasts")
