"""How kernels are compiled and where the machine code is kept."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending

from htga_ray.files.cache import writable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate and pays for no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CONFIG: Any = numba.config  # its settings are made at run time


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one too large to inline. It cannot allocate."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not _CONFIG.DISABLE_JIT:
        users_folder = _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = str(_folder_for(Path(function.__code__.co_filename).parent))
        try:
            compiled.enable_caching()
        finally:
            _CONFIG.CACHE_DIR = users_folder
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it runs as Python."""
    # Most of the time to compile one would go on a wrapper that unpacks Python's arguments.
    return extending.register_jitable(forceinline=True, **_OPTIONS)(function)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    """Make a function for kernels from one that writes its LLVM code."""
    return cast(Callable[..., int], extending.intrinsic(definition))


@cache
def kernels_folder() -> Path:
    return writable_cache("kernels")


@cache
def _folder_for(package: Path) -> Path:
    # numba notices edits to a kernel's own file only, so key on all that it may call.
    digest = hashlib.sha256(numba.__version__.encode())
    root, own = Path(__file__).parent, sorted(package.glob("*.py"))
    texts = [text for source in own if b"\n@kernel" in (text := source.read_bytes())]
    imported = re.findall(rb"^from htga_ray\.search\.(\w+)\.", b"".join(texts), re.MULTILINE)
    packages = {root, package, *(root / name.decode() for name in imported)}
    for source in sorted(source for each in packages for source in each.glob("*.py")):
        digest.update(source.read_bytes())
    return kernels_folder() / digest.hexdigest()[:16]
