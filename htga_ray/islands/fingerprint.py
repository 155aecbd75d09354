"""Descriptions of parameters that are the same in every process."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from enum import Enum
from functools import partial
from numbers import Real
from typing import Any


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
