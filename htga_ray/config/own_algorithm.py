"""A user's algorithm in a config, where its name is the path by which its class is imported."""

import ast
import dataclasses
import hashlib
import inspect
import sys
from contextlib import suppress
from functools import cache
from textwrap import dedent
from typing import Any

from htga_ray.config.schema import locate
from htga_ray.errors import InputError
from htga_ray.search.algorithm import Algorithm

# The key of a digest of its code, by which a report and a resume tell an edited algorithm apart.
SOURCE = "_source_"
_SCRIPT = "__main__"


def own_class(path: str, where: str) -> type[Algorithm]:
    module, _, name = path.partition(".")
    if module == _SCRIPT and not hasattr(sys.modules[_SCRIPT], name):
        raise InputError(
            f"{where}: {name} was defined in a script or a notebook. Call htga_ray.resume from "
            "there, or put it in a module"
        )
    if path.endswith(".py") or "/" in path:
        raise InputError(f"{where}: give MODULE.CLASS, as in evolution.Evolution, not '{path}'")
    kind = locate(path, where)
    if not (inspect.isclass(kind) and issubclass(kind, Algorithm)):
        raise InputError(f"{where}: {path} is no subclass of htga_ray.Metaheuristic")
    if missing := sorted(kind.__abstractmethods__):
        raise InputError(f"{where}: {path} lacks the method {' and '.join(missing)}")
    if not dataclasses.is_dataclass(kind):
        raise InputError(f"{where}: {path} needs @dataclass(frozen=True) above it")
    return kind


def path_of(kind: type[Algorithm]) -> str:
    """A plan holds no pickles, so a class must be found again by its name."""
    if getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is not kind:
        raise InputError(
            f"a study cannot find {kind.__name__} by its name: define it once, at the top level "
            "of a module or a script"
        )
    return f"{kind.__module__}.{kind.__qualname__}"


def plain_defaults(kind: Any) -> dict[str, Any]:
    """Those that a config can hold."""
    defaults = {field.name: field.default for field in dataclasses.fields(kind) if field.init}
    return {name: value for name, value in defaults.items() if _is_plain(value)}


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | None)


@cache
def source_digest(kind: type[Algorithm]) -> str:
    """Of the modules that define it and its bases, comments aside. Of a script, its methods."""
    digest = hashlib.sha256()
    for each in kind.__mro__:
        if each.__module__.partition(".")[0] in ("htga_ray", *sys.stdlib_module_names):
            continue
        methods = [value for value in vars(each).values() if inspect.isfunction(value)]
        for part in methods if each.__module__ == _SCRIPT else [sys.modules[each.__module__]]:
            with suppress(OSError, TypeError, SyntaxError):  # What was generated has no source.
                digest.update(ast.unparse(ast.parse(dedent(inspect.getsource(part)))).encode())
    return digest.hexdigest()[:8]
