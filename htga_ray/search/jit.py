"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate and pays for no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CONFIG: Any = numba.config  # its settings are made at run time


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one too large to inline. It cannot allocate."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not _CONFIG.DISABLE_JIT:
        users_folder = _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = str(_cache_folder(Path(function.__code__.co_filename).parent))
        try:
            compiled.enable_caching()
        finally:
            _CONFIG.CACHE_DIR = users_folder
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it works, but is not cached."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    """Make a function for kernels from one that writes its LLVM code."""
    return cast(Callable[..., int], extending.intrinsic(definition))


@cache
def cache_root() -> Path:
    """The first writable of `HTGA_CACHE_DIR`, the user's cache and a new temporary folder."""
    for base in filter(None, (os.environ.get("HTGA_CACHE_DIR"), user_cache_dir("htga-ray"))):
        root = Path(base) / "kernels"
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return Path(tempfile.mkdtemp(prefix="htga-kernels-"))


@cache
def _cache_folder(package: Path) -> Path:
    # numba notices edits to a kernel's own file only, so key on all that it may call.
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(source.read_bytes())
    return cache_root() / digest.hexdigest()[:16]
