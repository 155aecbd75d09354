"""Gives one island the user's measures as C functions, and raises what they could not."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np

from htga_ray.errors import HtgaError, InputError
from htga_ray.problem.own_measure import OwnMeasure
from htga_ray.problem.schedule_view import read_only
from htga_ray.search.problem_data import ProblemData, own_measures

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)


class Binding:
    """`shop` is the one for kernels, for as long as this lives. Most shops need no change."""

    def __init__(self, shop: ProblemData) -> None:
        self.shop, own = shop, own_measures(shop)
        self._measures = own.functions if own and own.functions else ()
        if not (shop.objective and own and self._measures):
            return
        own = deepcopy(own._replace(functions=None))
        self._view, self._failed = read_only(own.schedule), own.failed
        self._error: BaseException | None = None
        self._callbacks = [*map(self._callback, self._measures)]
        own.address[:] = [ctypes.cast(each, ctypes.c_void_p).value or 0 for each in self._callbacks]
        self.shop = shop._replace(objective=shop.objective._replace(own=own))

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Around kernels. After a failure their costs are void, and so is any error they cause."""
        try:
            yield
        finally:
            if self._measures and self._failed[0] >= 0:
                measure = self._measures[self._failed[0]]
                if self._error is None:
                    measure(self._view)
                raise self._error or HtgaError(f"the objective {measure.name} failed only at times")

    def require_repeatable(self) -> None:
        """Of the last schedule. With fresh random numbers a search would only find lucky draws."""
        for measure in self._measures:
            first, second = measure(self._view), measure(self._view)
            if not math.isclose(first, second, rel_tol=1e-12):
                raise InputError(
                    f"the objective {measure.name} gave {first} and then {second} for one "
                    "schedule: draw any random numbers once, outside the function and with a seed"
                )

    def _callback(self, measure: OwnMeasure) -> Any:
        if measure.is_compiled:
            return _c_function(measure.runnable, numba.typeof(self._view)).ctypes
        return _CALLBACK(partial(self._call, measure))

    def _call(self, measure: OwnMeasure, _: int) -> float:
        try:
            return measure(self._view)
        except BaseException as error:  # It cannot pass through a kernel.
            self._error = error
            return math.nan


@lru_cache(maxsize=64)
def _c_function(function: Any, view_type: Any) -> Any:
    def call(view: Any) -> float:
        try:
            return float(function(view[0]))
        except Exception:
            return np.nan

    return numba.cfunc(numba.float64(numba.types.CPointer(view_type)))(call)
