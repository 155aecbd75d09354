"""The cheapest place for an operation on a machine, with all places tried at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from htga_ray.search.jit import intrinsic

SCAN_WIDTH = 32


@intrinsic
def shortest_path_through(
    typing_context: Any, ends: Any, tails: Any, slot: Any, ready: Any, remaining: Any
) -> Any:
    """The least `max(ends[s], ready) + max(tails[s + 1], remaining)` in `SCAN_WIDTH` slots.

    It is written as vector code because LLVM leaves loops this short to their scalar remainder.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_value_type(ends.dtype)
        vector = ir.VectorType(element, SCAN_WIDTH)

        def at_least(array: Any, offset: int, floor: Any) -> Any:
            data = context.make_array(ends)(context, builder, array).data
            address = builder.gep(data, [builder.add(arguments[2], arguments[2].type(offset))])
            values = builder.load(
                builder.bitcast(address, vector.as_pointer()), align=element.width // 8
            )
            first = builder.insert_element(vector(None), floor, ir.IntType(32)(0))
            floors = builder.shuffle_vector(
                first, first, ir.VectorType(ir.IntType(32), SCAN_WIDTH)(None)
            )
            return builder.select(builder.icmp_signed(">", values, floors), values, floors)

        paths = builder.add(
            at_least(arguments[0], 0, arguments[3]), at_least(arguments[1], 1, arguments[4])
        )
        least = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(element, [vector]),
            f"llvm.vector.reduce.smin.v{SCAN_WIDTH}i{element.width}",
        )
        return builder.call(least, [paths])

    return ends.dtype(ends, tails, types.int64, ends.dtype, ends.dtype), generate
