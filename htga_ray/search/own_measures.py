"""How kernels call a user's measures: through an address, so none is compiled for one function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from htga_ray.problem.own_measure import OwnMeasure
from htga_ray.problem.schedule_view import ScheduleView
from htga_ray.search.arrays import Indices, Integers, Reals, signed
from htga_ray.search.constraints import ConstraintData, latest_start
from htga_ray.search.jit import helper, intrinsic, kernel


class OwnMeasures(NamedTuple):
    """An objective's part in them. An island needs a copy of its own, which a `Binding` makes."""

    functions: tuple[OwnMeasure, ...] | None  # None once they have addresses
    address: Integers  # of C functions that take a pointer to the view, and return NaN on failure
    bits: Integers  # by rank: those of its level if it has such a measure, and otherwise 0
    price: Reals  # [rank, built-in measure]
    weight: Reals  # [rank, function]
    work: int  # of an evaluation, in nominal nanoseconds
    time_scale: int
    operations: Indices  # the view's number for each of the shop's
    rules: ConstraintData
    schedule: ScheduleView  # the last one, with what has begun
    last: Integers  # scratch, by machine
    part: Reals  # by rank: the functions' weighted sum for the last schedule
    failed: Integers  # one number: the function that has, or -1. The view then stays as it is


@kernel
def measure_own(own: OwnMeasures, option: Indices, end: NDArray[Any]) -> None:
    """Set `part`."""
    if own.failed[0] >= 0:
        return
    _show(own, option, end)
    for rank in range(len(own.part)):
        own.part[rank] = 0.0
    for function in range(len(own.address)):
        value = _call(own.address[function], own.schedule)
        if not np.isfinite(value):
            own.failed[0] = function
            return
        for rank in range(len(own.part)):
            own.part[rank] += own.weight[rank, function] * value


@helper
def own_level(own: OwnMeasures, rank: int, measures: tuple[Any, ...]) -> int:
    """As `problem.own_measure.level_of`."""
    value, bits = own.part[rank], own.bits[rank]
    for column in range(len(measures)):
        value += own.price[rank, column] * measures[column]
    size = signed(np.float64(abs(value)).view(np.int64))
    level = (size + (1 << 63 - bits)) >> 64 - bits
    return signed((1 << bits - 1) + (-level if value < 0 else level))


@helper
def _show(own: OwnMeasures, option: Indices, end: NDArray[Any]) -> None:
    view, scale, rules = own.schedule, own.time_scale, own.rules
    for operation in range(len(own.operations)):
        shown, ends, chosen = own.operations[operation], signed(end[operation]), option[operation]
        view.start[shown] = latest_start(rules, chosen, ends, rules.duration[chosen]) / scale
        view.end[shown], view.duration[shown] = ends / scale, rules.workload[chosen] / scale
        view.machine[shown] = rules.machine[chosen]
    _sort(view)
    for machine in range(len(own.last)):
        own.last[machine] = -1
    for operation in view.order:
        view.previous[operation] = own.last[view.machine[operation]]
        own.last[view.machine[operation]] = operation


@helper
def _sort(view: ScheduleView) -> None:
    """Shell's sort, which needs no memory, and is quick on the order of a similar schedule."""
    order, gap = view.order, len(view.order)
    while gap > 1:
        gap = gap // 4 | 1
        for position in range(gap, len(order)):
            operation, place = order[position], position
            while place >= gap and _is_before(view, operation, order[place - gap]):
                order[place] = order[place - gap]
                place -= gap
            order[place] = operation


@helper
def _is_before(view: ScheduleView, one: int, other: int) -> bool:
    if view.start[one] != view.start[other]:
        return bool(view.start[one] < view.start[other])
    return bool((view.end[one], one) < (view.end[other], other))


@intrinsic
def _call(_: Any, address: Any, view: Any) -> tuple[Any, Callable[..., Any]]:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, arguments[1])
        kind = ir.FunctionType(ir.DoubleType(), [pointer.type])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [pointer])

    return types.float64(address, view), write
