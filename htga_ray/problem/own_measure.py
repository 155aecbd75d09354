"""A measure that is a user's function of a schedule. Its name alone never imports anything."""

import importlib
import math
import os
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from htga_ray.errors import HtgaError, InputError, explained, suggestion
from htga_ray.problem.schedule_view import ScheduleView, read_only

Function = Callable[[ScheduleView], float]


@dataclass(frozen=True)
class OwnMeasure:
    """`given` is the function, or its pickle from another process, or None to import it by name."""

    name: str
    given: Function | bytes | HtgaError | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, given: Function | str) -> Self:
        if not isinstance(given, str):
            named: Any = getattr(given, "func", given)  # A `partial` has no name of its own.
            named = named if hasattr(named, "__qualname__") else type(named)
            return cls(f"{named.__module__}.{named.__name__}", given)
        if given.endswith(".py") or not all(map(str.isidentifier, given.split("."))):
            raise InputError(f"objective: give MODULE.FUNCTION, as in energy.cost, not {given!r}")
        return cls(given)

    @cached_property
    def function(self) -> Function:
        """As the user has defined it."""
        if isinstance(self.given, HtgaError):
            raise self.given
        given = pickle.loads(self.given) if isinstance(self.given, bytes) else self.given
        return _imported(self.name) if given is None else given

    @property
    def is_compiled(self) -> bool:
        return bool(getattr(self.function, "targetoptions", {}).get("nopython"))

    @cached_property
    def runnable(self) -> Function:
        """What is called. Raises `InputError` if it cannot be imported or compiled."""
        return _compiled(self.name, self.function) if self.is_compiled else self.function

    def __call__(self, view: ScheduleView) -> float:
        """Of a read-only view."""
        function = self.runnable
        try:
            value = function(view)
        except Exception as error:
            raise self._failure(view, error) from error
        if isinstance(value, bool) or not isinstance(value, float | Real):
            raise _no_number(self.name, self.function, type(value).__name__)
        if not abs(value) <= sys.float_info.max:
            raise InputError(
                f"the objective {self.name}{_place_of(self.function)} returned {value}. It must be "
                "finite: give a schedule that you do not want a large penalty"
            )
        return float(value)

    def __reduce__(self) -> tuple[Any, ...]:
        """With the function's code if a script defines it. Only its use elsewhere can fail."""
        from numba import cloudpickle

        try:
            sent = self.given if isinstance(self.given, bytes) else cloudpickle.dumps(self.function)
        except (TypeError, pickle.PicklingError) as error:
            sent = HtgaError(f"the objective {self.name} cannot be sent to Ray's workers: {error}")
        return type(self), (self.name, sent)

    def _failure(self, view: ScheduleView, error: Exception) -> HtgaError:
        if self.is_compiled:  # Compiled code has no traceback, so Python repeats the call.
            try:
                getattr(self.function, "py_func")(view)  # noqa: B009
            except Exception as again:
                error = again
        return HtgaError(f"the objective {self.name} failed{explained(error)}")


def _imported(path: str) -> Function:
    module_name, _, name = path.rpartition(".")
    # As under `python script.py`, a module in the working folder can be named.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"objective: cannot import {path} ({cause})") from None
    if module_name == "__main__" and not hasattr(module, name):
        raise InputError(
            f"objective: {name} was defined in a script or a notebook. Call htga_ray.resume from "
            "there, or put it in a module"
        )
    function: Function | None = getattr(module, name, None)
    if not callable(function) or isinstance(function, type):
        hint = suggestion(name, {*vars(module)} - {name})
        raise InputError(f"objective: {module_name} has no function {name}.{hint}")
    return function


@lru_cache(maxsize=64)
def _compiled(name: str, function: Any) -> Any:
    """Again, with its indices checked: numba would silently read past the end of a table."""
    import numba

    reals, whole = np.zeros(2), np.zeros(2, np.int64)
    view = ScheduleView(reals, reals, reals, whole, whole, whole, whole, reals, reals, 0, 0)
    options = function.targetoptions | {"boundscheck": True}
    checked = numba.jit(function.py_func, locals=function.locals, **options)
    try:
        checked.compile((view_type := numba.typeof(read_only(view)),))
    except Exception as error:
        text = re.sub(r"\x1b\[\d+m", "", str(error)).replace(str(view_type), "ScheduleView")
        causes = (
            line for line in text.splitlines() if line.strip() and "mode pipeline" not in line
        )
        where = re.search(r'File "(.*)", line (\d+)', text)
        place = f" at {Path(where[1]).name}, line {where[2]}" if where else _place_of(function)
        raise InputError(
            f"numba cannot compile the objective {name}{place}: "
            f"{next(causes, type(error).__name__).strip()[:300].rstrip('.:')}. Without @numba.njit "
            "it runs as Python"
        ) from None
    returned = checked.nopython_signatures[0].return_type
    if not isinstance(returned, numba.types.Float | numba.types.Integer):
        raise _no_number(name, function, str(returned))
    return checked


def _no_number(name: str, function: Function, kind: str) -> InputError:
    return InputError(f"the objective {name}{_place_of(function)} must return a number, not {kind}")


def _place_of(function: Function) -> str:
    code = getattr(function, "__code__", None)
    return f" at {Path(code.co_filename).name}, line {code.co_firstlineno}" if code else ""


def level_of(value: float, bits: int) -> int:
    """A whole number of that many bits, in the order of the values: the float's highest bits."""
    size, dropped = int(np.float64(abs(value)).view(np.int64)), 64 - bits
    level = (size + (1 << dropped - 1)) >> dropped
    return (1 << bits - 1) + (-level if value < 0 else level)


def values_of(levels: Any, bits: int) -> Any:
    """The inverse of `level_of`, for one or an array."""
    signed = np.asarray(levels, np.int64) - (1 << bits - 1)
    return np.sign(signed) * (np.abs(signed) << 64 - bits).view(np.float64)


def digits_of(bits: int) -> int:
    """The significant digits that a level holds, besides a float's sign and exponent."""
    return int((bits - 12) * math.log10(2))
