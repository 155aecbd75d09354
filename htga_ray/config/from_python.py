"""Python's values as overrides, so that a study from Python is planned as the command's is."""

import inspect
import json
import os
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from htga_ray.cluster.settings import RaySettings
from htga_ray.config.overrides import quoted
from htga_ray.config.own_algorithm import objective_by_paths, path_of
from htga_ray.errors import InputError
from htga_ray.files.tables.entries import entries_of, option_text
from htga_ray.islands.settings import IslandSettings
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.registry import ALGORITHMS


def overrides_of(settings: Any) -> list[str]:
    """From a mapping of config keys, a list of overrides, or an algorithm or its name."""
    if isinstance(settings, str):
        return [settings if "=" in settings else f"algorithm={settings}"]
    if isinstance(settings, Algorithm):
        settings = {"algorithm": settings}
    if isinstance(settings, Mapping):
        return [text for key, value in settings.items() for text in _overrides(key, value)]
    if isinstance(settings, list | tuple):
        return [text for item in settings for text in overrides_of(item)]
    raise InputError(f"{settings!r} is no algorithm, list of overrides or dict of config keys")


def given_overrides(keys: Mapping[str, Any]) -> list[str]:
    """From a function's arguments, where None means that one was not given."""
    return overrides_of({key: value for key, value in keys.items() if value is not None})


def _overrides(key: str, value: Any) -> list[str]:
    if isinstance(value, Algorithm):
        kind: Any = type(value)
        name = next((name for name, each in ALGORITHMS.items() if each is kind), "") or path_of(
            kind
        )
        # Only what it changes, so that it means the same as its name with those overrides.
        changes = {k: v for k, v in vars(value).items() if repr(v) != repr(getattr(kind, k, ...))}
        return [f"{key}={name}", *_overrides(key, changes)]
    if key == "objective":
        return [f"{key}={_literal(objective_by_paths(value))}"]
    if key == "columns" and isinstance(value, Mapping):
        return [f"{key}={option_text(entries_of(value))}"]
    value = vars(value) if isinstance(value, IslandSettings | RaySettings) else value
    if isinstance(value, Mapping) and "_target_" not in value:
        return overrides_of({f"{key}.{name}": item for name, item in value.items()})
    return [f"{key}={_literal(value)}"]


def _literal(value: Any) -> str:
    if isinstance(value := _plain(value), int | float | None):
        return json.dumps(value)
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(_literal, value))}]"
    function, keywords = (value.func, value.keywords) if isinstance(value, partial) else (value, {})
    if inspect.isfunction(function) and not getattr(value, "args", ()):
        module, name = function.__module__, function.__qualname__
        # A plan holds no pickles: the resuming process and every node import it by this name.
        if module != "__main__" and getattr(sys.modules[module], name, None) is function:
            return _literal({"_target_": f"{module}.{name}", "_partial_": True, **keywords})
    raise InputError(
        f"a study cannot save {value!r}: give a function of an importable module, or a dict "
        "with a _target_"
    )


def study_section(
    instances: list[str] | None, variants: Any, seeds: Any, common: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The config's `study`, and the common overrides that nothing in it contradicts."""
    if not isinstance(variants, Mapping | None):
        is_one = isinstance(variants, str) or not isinstance(variants, Iterable)
        names = [variants] if is_one else list(variants)
        if not all(isinstance(name, str) for name in names):
            raise InputError('variants need labels, as in {"small": Htga(population=20)}')
        variants = {name: name for name in names}
    seeds = [*dict.fromkeys(map(_plain, seeds))] if isinstance(seeds, Iterable) else _plain(seeds)
    section = {"instances": instances, "seeds": seeds, "variants": variants}
    given = {key: value for key, value in section.items() if value is not None}
    if empty := next((key for key, value in given.items() if value in ([], {})), None):
        raise InputError(f"{empty} is empty, so there is nothing to run")
    common = [text for text in common if f"{_key(text)}s" not in given]
    if variants is None:
        return given, common
    own = {str(label): overrides_of(variant) for label, variant in variants.items()}
    varied = {_key(text).partition(".")[0] for texts in own.values() for text in texts}
    # On the command line these would beat the variants, so they go first in each instead.
    defaults = [text for text in common if _key(text).partition(".")[0] in varied]
    given["variants"] = {label: defaults + texts for label, texts in own.items()}
    return given, [text for text in common if text not in defaults]


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
