"""Turn a config into the dataclasses it describes, checking keys and types on the way."""

import collections.abc
import dataclasses
import os
import sys
import types
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

from hydra.errors import HydraException
from hydra.utils import instantiate

from htga_ray.config.values import escaped
from htga_ray.errors import InputError, did_you_mean

Section = TypeVar("Section")

_DESCRIPTIONS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    type(None): "null",
}


class UnknownKeyError(InputError):
    """Lets a caller who knows more keys suggest a nearer one. `stem` ends at the wrong part."""

    def __init__(self, key: str, valid: list[str], stem: str) -> None:
        super().__init__(f"there is no key '{key}'.{did_you_mean(key, valid)}")
        self.key, self.valid, self.stem = key, valid, stem


class _WrongTypeError(Exception):
    pass


def build(kind: type[Section], values: Any, where: str = "") -> Section:
    """An instance of the dataclass `kind`. `where` is the key of `values`, for messages."""
    prefix = f"{where}." if where else ""
    hints = _field_types(typing.cast(Any, kind))
    if not isinstance(values, dict):
        keys = ", ".join(prefix + name for name in hints)
        raise InputError(f"{where} takes no value itself. Its keys are: {keys}")
    for name, value in values.items():
        if name not in hints:
            key = next(dotted_keys({name: value}, prefix, leaves_only=True))
            raise UnknownKeyError(key, [prefix + other for other in hints], f"{prefix}{name}")
    for field in dataclasses.fields(typing.cast(Any, kind)):
        has_default = not (field.default is field.default_factory is dataclasses.MISSING)
        if field.init and not has_default and field.name not in values:
            raise InputError(f"{prefix}{field.name} needs a value")
    fields = {name: convert(value, hints[name], prefix + name) for name, value in values.items()}
    return kind(**fields)


def convert(value: Any, hint: Any, key: str) -> Any:
    """`value` as the type `hint`. A map with a `_target_` becomes the user's own object."""
    try:
        return _convert(value, hint, key)
    except _WrongTypeError:
        shown = "null" if value is None else repr(value)
        raise InputError(f"{key} must be {_describe(hint)}, not {shown}") from None


def dotted_keys(
    values: dict[str, Any], prefix: str = "", leaves_only: bool = False
) -> Iterator[str]:
    for name, value in values.items():
        is_section = isinstance(value, dict) and bool(value)
        if not (is_section and leaves_only):
            yield f"{prefix}{name}"
        if is_section:
            yield from dotted_keys(value, f"{prefix}{name}.", leaves_only)


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.init}


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (typing.Union, types.UnionType) else (hint,)


def _convert(value: Any, hint: Any, key: str) -> Any:
    if isinstance(value, dict) and "_target_" in value:
        if not any(map(_takes_objects, _alternatives(hint))):
            raise InputError(f"{key} cannot be replaced by a _target_")
        return _instantiate(value, key)
    if hint is Any:
        return value
    for alternative in _alternatives(hint):
        try:
            return _convert_to_one(value, alternative, key)
        except _WrongTypeError:
            continue
    raise _WrongTypeError


def _convert_to_one(value: Any, hint: Any, key: str) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    is_number = type(value) in (int, float) and abs(value) < 2**63
    if hint is int and is_number and value == int(value):
        return int(value)
    if hint is float and is_number:
        return float(value)
    if hint is str and (is_number or isinstance(value, str)):  # YAML reads `2024` as a number
        return str(value)
    if hint in (bool, type(None)) and type(value) is hint:
        return value
    if origin is Literal and value in arguments:
        return value
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return build(hint, value, key)
    if origin is dict and isinstance(value, dict):
        return {
            str(name): convert(item, arguments[1], f"{key}.{name}") for name, item in value.items()
        }
    if origin in (list, tuple, collections.abc.Sequence) and isinstance(value, list):
        items = (convert(item, arguments[0], f"{key}.{index}") for index, item in enumerate(value))
        return list(items) if origin is list else tuple(items)
    raise _WrongTypeError


def _takes_objects(hint: Any) -> bool:
    if get_origin(hint) is not None:
        return get_origin(hint) is collections.abc.Callable
    return hint not in _DESCRIPTIONS


def _describe(hint: Any) -> str:
    words = []
    for kind in _alternatives(hint):
        if kind in _DESCRIPTIONS:
            words.append(_DESCRIPTIONS[kind])
        elif _takes_objects(kind):
            words.append("a map with a _target_")
        elif get_origin(kind) is Literal:
            words += map(str, get_args(kind))
        else:
            words.append("a map" if get_origin(kind) is dict else "a list")
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def locate(path: str, key: str) -> Any:
    """What a dotted path names, such as a user's class."""
    with _importing(f"{key}: cannot import {path}"):
        return instantiate({"_target_": path, "_partial_": True}).func


def _instantiate(values: dict[str, Any], key: str) -> Any:
    with _importing(f"{key}: cannot make {values['_target_']}"):
        return instantiate(escaped(values, str), _convert_="all")


@contextmanager
def _importing(failure: str) -> Iterator[None]:
    # As under `python script.py`, a module in the working folder can be named.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        yield
    except HydraException as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        reason = f"{type(cause).__name__}: {str(cause).splitlines()[0] if str(cause) else ''}"
        raise InputError(f"{failure} ({reason})") from None
