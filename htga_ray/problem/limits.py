"""The largest inputs that are accepted. All lie far above real use."""

from htga_ray.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_DECIMALS = 9

# The longest options of all operations must add up to no more, so that every time in a schedule
# is exact as a float and kernels have headroom in 64 bits.
MAX_HORIZON = 2**53

MAX_COUNT = {
    "jobs": 100_000,
    "machines": 10_000,
    "operations": 1_000_000,
    "options": 5_000_000,
    "cells": 20_000_000,
}


def require_within_limit(kind: str, count: int, place: str = "") -> None:
    if count > MAX_COUNT[kind]:
        raise InputError(f"{place}{count:,} {kind} are more than the limit of {MAX_COUNT[kind]:,}")


def past_limit(kind: str) -> InputError:
    """For a count that was given up at the limit."""
    return InputError(f"there are more {kind} than the limit of {MAX_COUNT[kind]:,}")
