"""Descriptions of parameters that are the same in every process."""

from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from numbers import Real


def describe(value: object) -> str:
    """Like `repr`, without the memory addresses of a user's functions and objects."""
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
