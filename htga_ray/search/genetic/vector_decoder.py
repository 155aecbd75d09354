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
from htga_ray.search.problem_data import ProblemData

TILE_ROWS = 256  # the rows that are decoded together; a smaller array repeats to fill a tile
_CACHE_LINE = 64

Ends = NDArray[np.signedinteger[Any]]


class Tile(NamedTuple):
    """The ends of each job and then each machine, with an entry for each row of a tile.

    Only the narrowest of the three that holds any makespan is used. The others are empty, so
    that one compilation serves every shop.
    """

    ends16: Ends
    ends32: Ends
    ends64: Ends
    levels: NDArray[np.uint8]  # the array that has one tile's rows, column by column
    cost: Times  # output, for each distinct row


def new_tile(shop: ProblemData, most_rows: int = TILE_ROWS) -> Tile:
    rows = min(most_rows, rows_for(shop.num_operations))
    widths = (np.int16, np.int32, np.int64)
    narrowest = next(width for width in widths if shop.horizon <= np.iinfo(width).max)
    resources = shop.num_jobs + shop.num_machines
    ends16, ends32, ends64 = (
        _aligned(resources * TILE_ROWS * (width is narrowest), width) for width in widths
    )
    return Tile(ends16, ends32, ends64, _tile_levels(), np.zeros(rows, np.int64))


def _aligned(length: int, dtype: type[np.generic]) -> NDArray[Any]:
    size = length * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype)


@cache
def _tile_levels() -> NDArray[np.uint8]:
    levels = _aligned(TILE_ROWS * TILE_ROWS, np.uint8)
    levels[:] = np.bitwise_count(np.arange(TILE_ROWS)[:, None] & np.arange(TILE_ROWS)).ravel() & 1
    return levels


@kernel
def decode_tile(
    shop: ProblemData, tile: Tile, order: Indices, options: Indices, first_row: int
) -> int:
    """Find the makespans of a tile's rows, where `options` is [level, operation].

    `first_row` is a multiple of the tile's size. Returns the work done.
    """
    if len(tile.ends16):
        return _decode(shop, tile, tile.ends16, order, options, first_row)
    if len(tile.ends32):
        return _decode(shop, tile, tile.ends32, order, options, first_row)
    return _decode(shop, tile, tile.ends64, order, options, first_row)


@helper
def _decode(
    shop: ProblemData, tile: Tile, ends: Ends, order: Indices, options: Indices, first_row: int
) -> int:
    time = ends.dtype.type
    for entry in range(len(ends)):
        ends[entry] = 0

    for place in range(shop.num_operations):
        operation = order[place]
        # An entry is the sum of two parities: one of the tile, and one of the row within it.
        swap = level(first_row, operation) if first_row else 0
        low, high = options[swap, operation], options[1 - swap, operation]
        job = _offset(shop.job_of[operation])
        low_machine = _offset(shop.num_jobs + shop.option_machine[low])
        low_duration = time(shop.option_duration[low])
        if low == high:
            for row in range(TILE_ROWS):
                end = time(max(ends[job + row], ends[low_machine + row]) + low_duration)
                ends[job + row] = ends[low_machine + row] = end
            continue
        high_machine = _offset(shop.num_jobs + shop.option_machine[high])
        high_duration = time(shop.option_duration[high])
        column = _offset((operation + 1) % TILE_ROWS)
        for row in range(TILE_ROWS):
            is_high = tile.levels[column + row] != 0
            low_free, high_free = ends[low_machine + row], ends[high_machine + row]
            start = max(ends[job + row], high_free if is_high else low_free)
            end = time(start + (high_duration if is_high else low_duration))
            ends[job + row] = end
            ends[low_machine + row] = low_free if is_high else end
            ends[high_machine + row] = end if is_high else high_free

    for other in range(1, shop.num_jobs):
        for row in range(TILE_ROWS):
            ends[row] = max(ends[row], ends[_offset(other) + row])
    for row in range(len(tile.cost)):
        tile.cost[row] = ends[row]
    return (shop.num_operations * TILE_ROWS + len(ends)) * ends.itemsize // 16


@helper
def _offset(index: int) -> int:
    """Flat tables, a constant stride and a sign that LLVM can see keep the loops' set-up short."""
    return int(np.int64(np.uint32(index)) * TILE_ROWS)
