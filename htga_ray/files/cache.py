"""The folder for what can be made again: benchmark files, compiled kernels and empty stores."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """`HTGA_CACHE_DIR`, or else the user's cache. It may not exist yet.

    The path is absolute, so that it holds in a process with another home or working folder.
    """
    named = os.path.expanduser(os.environ.get("HTGA_CACHE_DIR", ""))
    return Path(named).absolute() if named else user_cache_path("htga-ray")


def writable_cache(name: str) -> Path | None:
    """A folder in `cache_folder()`, or else in the user's cache. None if both are read-only."""
    for root in (cache_folder(), user_cache_path("htga-ray")):
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    return None
