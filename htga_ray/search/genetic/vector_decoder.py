"""The appending decoder for many rows of an MS experiment at once.

The rows share one order of operations, and each operation has one of two options. With times laid
out as [job or machine, row], decoding is max, add and select along a row, which LLVM vectorises.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Times
from htga_ray.search.jit import helper, kernel
from htga_ray.search.orthogonal_array import level, rows_for
from htga_ray.search.shop import Shop

TILE = 256  # the most rows that are decoded together
_CACHE_LINE = 64

Ends = NDArray[np.signedinteger[Any]]


class Lanes(NamedTuple):
    """The ends of each job and then each machine, with a lane for each row of a tile.

    Only the narrowest of the three that holds any makespan is used. The others are empty, so
    that one compilation serves every shop.
    """

    ends16: Ends
    ends32: Ends
    ends64: Ends
    levels: NDArray[np.uint8]  # [column, row] of the array that has one tile's rows
    makespan: Times  # output


def new_lanes(shop: Shop) -> Lanes:
    rows = min(TILE, rows_for(shop.num_operations))
    horizon = np.maximum.reduceat(shop.option_duration, shop.first_option[:-1]).sum()
    widths = (np.int16, np.int32, np.int64)
    narrowest = next(width for width in widths if horizon <= np.iinfo(width).max)
    resources = shop.num_jobs + shop.num_machines
    ends16, ends32, ends64 = (
        _aligned((resources * (width is narrowest), rows), width) for width in widths
    )
    return Lanes(ends16, ends32, ends64, _tile_levels(), np.zeros(rows, np.int64))


def _aligned(shape: tuple[int, int], dtype: type[np.generic]) -> NDArray[Any]:
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


@cache
def _tile_levels() -> NDArray[np.uint8]:
    levels = _aligned((TILE, TILE), np.uint8)
    levels[:] = np.bitwise_count(np.arange(TILE)[:, None] & np.arange(TILE)) & 1
    return levels


@kernel
def decode_tile(shop: Shop, lanes: Lanes, order: Indices, options: Indices, first_row: int) -> int:
    """Find the makespans of a tile's rows, where `options` is [level, operation].

    `first_row` is a multiple of the tile's size. Returns the work done.
    """
    if len(lanes.ends16):
        return _decode(shop, lanes, lanes.ends16, order, options, first_row)
    if len(lanes.ends32):
        return _decode(shop, lanes, lanes.ends32, order, options, first_row)
    return _decode(shop, lanes, lanes.ends64, order, options, first_row)


@helper
def _decode(
    shop: Shop, lanes: Lanes, ends: Ends, order: Indices, options: Indices, first_row: int
) -> int:
    resources, rows = ends.shape
    time = ends.dtype.type
    for resource in range(resources):
        for row in range(rows):
            ends[resource, row] = 0

    for place in range(shop.num_operations):
        operation = np.int64(order[place])
        # An entry is the sum of two parities: one of the tile, and one of the row within it.
        swap = level(first_row, operation)
        low, high = options[swap, operation], options[1 - swap, operation]
        job = ends[shop.job_of[operation]]
        low_machine = ends[shop.num_jobs + shop.option_machine[low]]
        low_duration = time(shop.option_duration[low])
        if low == high:
            for row in range(rows):
                job[row] = low_machine[row] = max(job[row], low_machine[row]) + low_duration
            continue
        high_machine = ends[shop.num_jobs + shop.option_machine[high]]
        high_duration = time(shop.option_duration[high])
        is_high = lanes.levels[(operation + 1) % TILE]
        for row in range(rows):
            low_free, high_free, chosen = low_machine[row], high_machine[row], is_high[row] != 0
            start = max(job[row], high_free if chosen else low_free)
            end = time(start + (high_duration if chosen else low_duration))
            job[row] = end
            low_machine[row] = low_free if chosen else end
            high_machine[row] = end if chosen else high_free

    for other in range(1, shop.num_jobs):
        for row in range(rows):
            ends[0, row] = max(ends[0, row], ends[other, row])
    for row in range(rows):
        lanes.makespan[row] = ends[0, row]
    return (shop.num_operations + resources) * rows * ends.itemsize // 8
