"""Importing MLflow without the libraries that it loads wherever they are, and never needs to track.

They take a third of its import time. Its model and dataset features then lack them, so only a
process that is ours alone does this.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_UNNEEDED = ("pandas", "polars", "pyarrow", "scipy")
_hiding = threading.local()


class _Finder(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, *arguments: Any, **options: Any) -> ModuleSpec | None:
        if fullname in getattr(_hiding, "names", ()):
            return None
        return super().find_spec(fullname, *arguments, **options)


def allow_lean_import() -> None:
    sys.meta_path[:] = [_Finder if each is PathFinder else each for each in sys.meta_path]


@contextmanager
def lean_import() -> Iterator[None]:
    """Where that is allowed, this thread does not find them. Other threads do."""
    _hiding.names = _UNNEEDED
    try:
        yield
    finally:
        _hiding.names = ()
