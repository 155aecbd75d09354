"""A digest of the code that a user's dotted path names, and of all the user's code that it uses."""

import ast
import dis
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import lru_cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

SCRIPT = "__main__"
_NOT_USERS = ("htga_ray", *sys.stdlib_module_names)
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def code_digest(path: str, value: object) -> str:
    """Of `value`, which `path` names. Files are read each time, since workers import them anew."""
    walk = _walk_of(path, value)
    parts = [path, *walk.parts, *(code for _, code in sorted(walk.modules.items()))]
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:10]


def code_files(path: str, value: object) -> dict[str, Path]:
    """The modules of that digest that are in no installed package, by their paths for import."""
    return {
        "/".join(file.parts[-module.count(".") - 1 - (file.stem == "__init__") :]): file
        for module, file in _walk_of(path, value).files.items()
        if not _is_installed(file)
    }


def _walk_of(path: str, value: object) -> "_Walk":
    walk = _Walk(path.partition(".")[0])
    if path.startswith(f"{SCRIPT}."):
        walk.add_value(value)
    else:
        walk.add_module(path)
    return walk


class _Walk:
    """Modules count whole. A script also starts and resumes studies, so only what is used counts.

    Installed packages do not count, but for `own_package`, which the user has named.
    """

    def __init__(self, own_package: str) -> None:
        self.modules: dict[str, str] = {}
        self.files: dict[str, Path] = {}
        self.parts: list[str] = []
        self._own_package = own_package
        self._seen: dict[int, object] = {}

    def add_module(self, name: str) -> None:
        """With the packages above it. `name` may go on to something within the module."""
        waiting = [name]
        while waiting:
            for module, file in self._files(waiting.pop()):
                if module not in self.modules:
                    package = module if file.stem == "__init__" else module.rpartition(".")[0]
                    self.modules[module], imports = _code_and_imports(file.read_bytes(), package)
                    self.files[module] = file
                    waiting += imports

    def add_value(self, value: Any) -> None:
        if isinstance(value, str | bytes | Number | range | np.generic | None):
            self.parts.append(repr(value))
        elif isinstance(value, np.ndarray):
            self.add_value([value.shape, value.tolist()])
        elif isinstance(value, ModuleType):
            self.parts.append(value.__name__)
            self.add_module(value.__name__)
        elif isinstance(value, type | FunctionType) and value.__module__ != SCRIPT:
            self.parts.append(f"{value.__module__}.{value.__qualname__}")
            self.add_module(str(value.__module__))
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for part in self._contents(value):
                self.add_value(part)
            if not isinstance(value, type | FunctionType):  # Equal data may or may not be shared.
                del self._seen[id(value)]
            self.parts.append("end")

    def _contents(self, value: Any) -> Iterator[object]:
        if isinstance(value, FunctionType):
            yield from (value.__defaults__, value.__kwdefaults__)
            yield from (cell.cell_contents for cell in value.__closure__ or ())
            yield from self._steps(value.__code__, value.__globals__)
        elif isinstance(value, type):
            yield from value.__bases__
            for name, member in vars(value).items():
                # Python's own entries hold addresses, line numbers and caches.
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield from (name, member)
        elif isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        else:
            # What a decorator wraps. A library's state, as of a random generator, would not repeat.
            yield type(value)
            for name in ("__name__", "__wrapped__", "__func__", "__self__", "fget"):
                yield getattr(value, name, None)
            is_own = type(value).__module__ in (SCRIPT, *self.modules)
            if is_own or is_dataclass(value) or isinstance(value, SimpleNamespace):
                yield object.__getstate__(value)

    def _steps(self, code: CodeType, names: Mapping[str, object]) -> Iterator[object]:
        """Bytecode, since a notebook's cells have no file."""
        for step in dis.get_instructions(code):
            yield step.opname
            if isinstance(step.argval, CodeType):
                yield from self._steps(step.argval, names)
                continue
            # Python 3.11 leaves the names of a call's keywords out of `argval`.
            yield code.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval
            if step.opname == "LOAD_GLOBAL":
                yield names.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                self.add_module(step.argval)

    def _files(self, name: str) -> Iterator[tuple[str, Path]]:
        """Found without importing, so it does not matter what has been imported so far."""
        top, *rest = name.split(".")
        try:
            spec = importlib.util.find_spec(top) if top not in ("htga_ray", SCRIPT) else None
        except (ImportError, ValueError):
            return
        if spec is None:
            return
        file = Path(spec.origin) if spec.has_location and spec.origin else None
        folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
        if top != self._own_package and any(map(_is_installed, [file] if file else folders)):
            return
        for depth in range(len(rest) + 1):
            if depth:
                folders = [folder / rest[depth - 1] for folder in folders]
                ends = ("/__init__.py", *EXTENSION_SUFFIXES, ".py")
                files = (Path(f"{folder}{end}") for folder in folders for end in ends)
                file = next(filter(Path.is_file, files), None)
            if file and file.is_file():
                yield ".".join([top, *rest[:depth]]), file


def _is_installed(path: Path) -> bool:
    in_python = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_python or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


@lru_cache(maxsize=1024)
def _code_and_imports(source: bytes, package: str) -> tuple[str, list[str]]:
    """The code without its comments and layout, and every name that it imports anywhere."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # such as a compiled extension
        return hashlib.sha256(source).hexdigest(), []
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                imports += [f"{base}.{alias.name}" for alias in node.names]
    return ast.unparse(tree), imports
