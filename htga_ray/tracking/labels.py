"""What tells runs apart: names, flattened parameters, and tags on where they came from."""

import json
import platform
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import metadata

from htga_ray import __version__
from htga_ray.tracking import names
from htga_ray.tracking.settings import without_credentials

_MAX_KEY, _MAX_NAME, _MAX_VALUE = 250, 250, 5000
_PACKAGES = ("numba", "numpy", "ray", "mlflow", "hydra-core")


def run_name(
    instance: str, algorithm: str, seed: int, varying: Mapping[str, object] | None = None
) -> str:
    """Such as `mk10 htga taguchi=false seed=3`. `varying` holds a sweep's keys, with dots."""
    rest = {k: v for k, v in (varying or {}).items() if k not in ("instance", "algorithm", "seed")}
    endings = [key.rpartition(".")[2] for key in rest]
    factors = [
        f"{ending if endings.count(ending) == 1 else key}={as_text(value)}"
        for ending, (key, value) in zip(endings, rest.items(), strict=True)
    ]
    last = f" seed={seed}"
    return " ".join([instance, algorithm, *factors])[: _MAX_NAME - len(last)] + last


def flatten(values: Mapping[str, object], prefix: str = "") -> dict[str, str]:
    """Nested values under dotted keys that MLflow accepts."""
    flat = {}
    for key, value in values.items():
        path = prefix + re.sub(r"[^\w.\- ]", "_", str(key))
        if isinstance(value, Mapping) and value:
            flat.update(flatten(value, f"{path}."))
        else:
            flat[path[:_MAX_KEY]] = as_text(value)
    return flat


def as_text(value: object) -> str:
    """A value as it is written on the command line, without credentials."""
    if value is None or isinstance(value, bool | list | tuple | dict):
        value = json.dumps(value, default=str, ensure_ascii=False, separators=(",", ":"))
    # File names can hold bytes that are no text, and PostgreSQL refuses NUL.
    text = str(value).encode(errors="replace").decode().replace("\0", "")
    return without_credentials(text)[:_MAX_VALUE]


def as_overrides(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={as_text(value)}" for key, value in values.items())


def as_name(name: str) -> str:
    return as_text(name)[:_MAX_NAME]


def plan_tags(planned: Sequence[str]) -> dict[str, str]:
    text = json.dumps([as_name(name) for name in planned]) if planned else ""
    return in_pieces(names.PLAN_PREFIX, text)


def in_pieces(prefix: str, text: str) -> dict[str, str]:
    """Tags that are numbered from 0, for a text that may be too long for one."""
    starts = range(0, len(text), _MAX_VALUE)
    return {f"{prefix}{n}": text[at : at + _MAX_VALUE] for n, at in enumerate(starts)}


@cache
def version_tags() -> Mapping[str, str]:
    tags = {names.VERSION: __version__, f"{names.VERSION_PREFIX}python": platform.python_version()}
    for package in _PACKAGES:
        try:
            tags[names.VERSION_PREFIX + package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            tags[names.VERSION_PREFIX + package] = "not installed"
    return tags
