"""Whether a checkpoint is that of the run at hand, by a description that any process repeats."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from enum import Enum
from functools import partial
from numbers import Real
from typing import Any

from htga_ray.compat.settings import EARLIER_VALUES
from htga_ray.files.instance_file import instance_from_dict
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.settings import IslandSettings
from htga_ray.problem.problem import Problem

Facts = dict[str, Any]


def identity_of(problem: Problem, spec: SearchSpec) -> Facts:
    """What a run must share with a checkpoint. Its budget may differ."""
    algorithms = [[each.name, describe_fields(each)] for each in spec.algorithms]
    islands = describe_fields(_arrangement(spec))
    kept = {"generations": spec.generations}  # An interval of None follows from the first budget.
    run = {"seed": spec.seed, "islands": islands, "algorithms": algorithms}
    return run | kept | {"problem": problem.identity()}


def _arrangement(spec: SearchSpec) -> IslandSettings:
    return replace(spec.settings, count=len(spec.algorithms))


def difference(facts: Facts, problem: Problem, spec: SearchSpec) -> str | None:
    """The first thing in which the saved run is not the one that `spec` describes."""
    saved = facts["run"]
    solved = saved.get("problem") or Problem(instance_from_dict(facts["instance"])).identity()
    own = problem.identity()
    if part := next((part for part in own | solved if solved.get(part) != own.get(part)), None):
        return part
    if field := differing_field(_arrangement(spec), saved["islands"]):
        return f"islands.{field}"
    for algorithm, (name, parameters) in zip(spec.algorithms, saved["algorithms"], strict=True):
        if algorithm.name != name:
            return "algorithm"
        # A run from before a switch was added may go on with it on or off.
        added = EARLIER_VALUES.get(name, {})
        either = {key: text for key, text in describe_fields(algorithm).items() if key in added}
        if field := differing_field(algorithm, either | parameters):
            return f"algorithm.{field}"
    return None if saved["seed"] == spec.seed else "seed"


def describe(value: object) -> str:
    """Like `repr`, without the memory addresses of a user's functions and objects."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if value is None or isinstance(value, str | Real | Enum):
        return str(value)
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(describe, value))}]"
    if isinstance(value, partial):
        return describe((value.func, value.args, sorted(value.keywords.items())))
    if is_dataclass(value) and not isinstance(value, type):
        parts = (f"{field.name}={describe(getattr(value, field.name))}" for field in fields(value))
        return f"{type(value).__qualname__}({', '.join(parts)})"
    return getattr(value, "__qualname__", type(value).__qualname__)


def describe_fields(parameters: object) -> dict[str, str]:
    return {field.name: describe(getattr(parameters, field.name)) for field in _fields(parameters)}


def differing_field(parameters: object, saved: Mapping[str, str]) -> str | None:
    """A field that is not as `describe_fields` gave it. One added since must have its default."""
    earlier = {field.name: describe(_default(field)) for field in _fields(parameters)} | dict(saved)
    present = describe_fields(parameters)
    return next((name for name, value in earlier.items() if present.get(name) != value), None)


def _fields(parameters: Any) -> tuple[Field[Any], ...]:
    return fields(parameters) if is_dataclass(parameters) else ()


def _default(field: Field[Any]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()
