"""A user's algorithm or other code in a config, where its name is the path that imports it."""

import dataclasses
import inspect
import sys
from collections.abc import Mapping
from itertools import chain
from typing import Any

from htga_ray.compat.digests import digest_of_own_module
from htga_ray.config.code_digest import SCRIPT, code_digest
from htga_ray.config.schema import convert, locate
from htga_ray.errors import InputError
from htga_ray.problem.objective import Objective
from htga_ray.search.algorithm import Algorithm

# The key of a digest, by which a report and a resume tell edited code apart.
SOURCE = "_source_"
_OPERATORS = ("crossover", "mutation", "selection", "operator")  # of htga and tga


def own_class(path: str, where: str) -> type[Algorithm]:
    module, _, name = path.partition(".")
    if module == SCRIPT and not hasattr(sys.modules[SCRIPT], name):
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


def path_of(code: Any) -> str:
    """A plan holds no pickles, so a class or a function must be found again by its name."""
    name = getattr(code, "__name__", type(code).__name__)
    if getattr(sys.modules.get(code.__module__), name, None) is not code:
        raise InputError(
            f"a study cannot find {name} by its name: define it once, at the top level of a module "
            "or a script"
        )
    return f"{code.__module__}.{name}"


def objective_by_paths(value: Any) -> Any:
    """An objective from Python, with each function's path in its place."""
    if isinstance(value, Mapping):
        return {objective_by_paths(measure): weight for measure, weight in value.items()}
    if isinstance(value, list | tuple):
        return [*map(objective_by_paths, value)]
    return path_of(value) if callable(value) else value


def plain_defaults(kind: Any) -> dict[str, Any]:
    """Those that a config can hold."""
    defaults = {field.name: field.default for field in dataclasses.fields(kind) if field.init}
    return {name: value for name, value in defaults.items() if _is_plain(value)}


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | None)


def code_named_in(config: Any, where: str = "") -> list[tuple[str, object]]:
    """Each dotted path of a user's code in a run's config, with what it names. It imports them."""
    if isinstance(config, list):
        return [code for item in config for code in code_named_in(item, where)]
    if not isinstance(config, dict):
        return []
    config = _spelled_out(config, where)
    within = (code_named_in(value, _within(where, key)) for key, value in config.items())
    return [*_code_named(config, where), *chain.from_iterable(within)]


def with_digests(config: Any, where: str = "") -> Any:
    """With a digest beside each name of a user's code: an algorithm, an operator, an objective."""
    if isinstance(config, list):
        return [with_digests(item, where) for item in config]
    if not isinstance(config, dict):
        return config
    config = _spelled_out(config, where)
    code, key = _code_named(config, where), _source_key(where)
    own = {k: with_digests(v, _within(where, k)) for k, v in config.items() if code or k != key}
    return own | ({key: _digest(code)} if code else {})


def without_digests(config: Any, where: str = "") -> Any:
    """Raises `InputError` if some code no longer has its digest."""
    if isinstance(config, list):
        return [without_digests(item, where) for item in config]
    if not isinstance(config, dict):
        return config
    config = _spelled_out(config, where)
    if (saved := config.get(key := _source_key(where))) and (code := _code_named(config, where)):
        paths = " or ".join(path for path, _ in code)
        if saved != _digest(code) and saved != digest_of_own_module(code[0][1]):
            raise InputError(
                f"the code of {paths} has changed since these runs were planned: restore it and "
                "the modules that it imports to go on with them, or start afresh"
            )
    return {k: without_digests(v, _within(where, k)) for k, v in config.items() if k != key}


def _source_key(where: str) -> str:
    """The objective may be a mere name, so its digest stands beside it and not within it."""
    return SOURCE if where else f"objective.{SOURCE}"


def _digest(code: list[tuple[str, object]]) -> str:
    return "-".join(code_digest(path, value) for path, value in code)


def _within(where: str, key: str) -> str:
    return f"{where}.{key}".lstrip(".")


def _spelled_out(values: dict[str, Any], where: str) -> dict[str, Any]:
    """`crossover: mine.pox` is short for a `_target_` that is not called."""
    is_own = "_target_" in values or "." in str(values.get("name"))
    if where not in ("algorithm", "islands.parameters") or is_own:
        return values
    return values | {
        key: {"_target_": path, "_partial_": True}
        for key in _OPERATORS
        if isinstance(path := values.get(key), str) and "." in path
    }


def _code_named(values: dict[str, Any], where: str) -> list[tuple[str, object]]:
    """The paths of the code that these values name, each with that code."""
    if not where:
        own = Objective.of(values.get("objective", "makespan")).own
        return [(measure.name, measure.function) for measure in own]
    if not where.startswith(("algorithm", "islands")):
        return []
    if (target := values.get("_target_")) is None:
        is_own = where in ("algorithm", "islands.parameters") and "." in str(values.get("name"))
        return [(values["name"], own_class(values["name"], where))] if is_own else []
    if str(target).startswith("hydra.utils.get_") and "path" in values:  # These look a path up.
        found = convert({"_target_": target, "path": values["path"]}, Any, where)
        return [(values["path"], found)]
    return [(target, locate(target, where))]
