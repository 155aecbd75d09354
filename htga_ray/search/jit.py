"""How kernels are compiled and where the machine code is kept."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba import extending
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.datamodel import models
from numba.core.runtime import rtsys

from htga_ray.errors import HtgaError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.cache import cache_folder, writable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate and pays for no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CONFIG: Any = numba.config  # its settings are made at run time
_DIGEST_BYTES = 32


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one too large to inline. It cannot allocate."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not _CONFIG.DISABLE_JIT:
        compiled._cache = _KernelCache(function)
        name = f"{function.__module__}.{function.__name__}"
        compiled.compile = partial(_compile_in_turn, compiled.compile, name)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it runs as Python."""
    # Most of the time to compile one would go on a wrapper that unpacks Python's arguments.
    options = {"forceinline": True, "pipeline_class": _HelperCompiler, **_OPTIONS}
    return extending.register_jitable(**options)(function)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    """Make a function for kernels from one that writes its LLVM code."""
    return cast(Callable[..., int], extending.intrinsic(definition))


@cache
def kernels_folder() -> Path | None:
    """Where newly compiled kernels are kept."""
    return writable_cache("kernels")


def _compile_in_turn(compile_kernel: Callable[[Any], Any], name: str, signature: Any) -> Any:
    """One compilation serves every process on the node, while others compile other kernels."""
    with global_compiler_lock, ExitStack() as turn:
        if folder := kernels_folder():
            with suppress(OSError):  # Another user's lock file only costs a second compilation.
                turn.enter_context(FileLock(folder / f"{name}.lock"))
        return compile_kernel(signature)


class _WholeTuple(models.TupleModel):
    """Passed as one value. numba passes each field of each array, which is slow to compile."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@extending.register_model(numba.types.NamedTuple)
def _model_of(manager: Any, kind: Any) -> Any:
    is_ours = kind.instance_class.__module__.startswith(f"{__package__}.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


class _HelperLibrary(JITCodeLibrary):
    """Code that is only ever inlined.

    numba would optimise it and make machine code of it, and again in each helper that calls it.
    """

    def _optimize_final_module(self) -> None:
        self._set_linkage("linkonce_odr")
        self._shared_module = self._final_module.clone()
        self._set_linkage("available_externally")

    def _set_linkage(self, linkage: str) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = linkage


class _HelperCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), "helper")


class _KernelCache(NullCache):
    """A file for each compiled signature, which begins with the SHA-256 of the rest.

    numba's own cache must be writable even to be read, and trusts its files: damaged machine code
    would be run.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # At import, since the files may have been edited by the time that a kernel is compiled.
        self._sources = _digest_of_sources(Path(function.__code__.co_filename).parent)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own cache would import all that it can compile, which loading does not need.
        rtsys.initialize(target_context)
        file = self._file(sig, target_context.codegen())
        for folder in filter(None, (cache_folder() / "kernels", kernels_folder())):
            with suppress(OSError):
                content = (folder / file).read_bytes()
                digest, compiled = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if digest == hashlib.sha256(compiled).digest():
                    return CompileResult._rebuild(target_context, *serialize.loads(compiled))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses in this process.
        if (folder := kernels_folder()) and not cres.library.has_dynamic_globals:
            compiled = serialize.dumps(cres._reduce())
            with suppress(HtgaError):  # The cache only saves time.
                content = hashlib.sha256(compiled).digest() + compiled
                write_atomically(folder / self._file(sig, cres.codegen), content)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function, name = self._function, self._function.__name__
        enclosed = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        place = function.__module__, function.__code__.co_firstlineno
        types = [*map(str, sigutils.normalize_signature(signature)[0])]
        key = repr((place, enclosed, types, codegen.magic_tuple(), _CONFIG.BOUNDSCHECK)).encode()
        return Path(self._sources, f"{name}-{hashlib.sha256(key).hexdigest()[:16]}")


@cache
def _digest_of_sources(package: Path) -> str:
    """Of all that the package's kernels may call, and of what compiles them."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    root, own = Path(__file__).parent, sorted(package.glob("*.py"))
    texts = [text for source in own if b"\n@kernel" in (text := source.read_bytes())]
    imported = re.findall(rb"^from htga_ray\.search\.(\w+)\.", b"".join(texts), re.MULTILINE)
    packages = {root, package, *(root / name.decode() for name in imported)}
    for source in sorted(source for each in packages for source in each.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
