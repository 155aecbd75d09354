"""The largest inputs that are accepted. All lie far above real use."""

from htga_ray.errors import NO_LINE, InputError, at_line

MAX_DECIMALS = 9

# The longest options of all operations must add up to no more, so that every time in a schedule
# is exact as a float and kernels have headroom in 64 bits.
MAX_HORIZON = 2**53
# Of an operation or a batch, without its decimal point. Those of all operations add up in 64 bits.
MAX_SIZE = 2**40

MAX_COUNT = {
    "jobs": 100_000,
    "machines": 10_000,
    "operations": 1_000_000,
    "options": 5_000_000,
    "resources": 10_000,
    "needs": 16,  # of one operation
    "combinations of machines and resources": 5_000_000,
    "columns": 16_384,  # of a table, as in Excel
    # What groups, stars and weekly shifts in a table stand for, once they are spelt out.
    "changeovers": 2_000_000,
    "routes of transport": 2_000_000,
    "spans of downtime": 2_000_000,
    "cells": 20_000_000,
}


def require_within_limit(kind: str, count: int, line: int = NO_LINE) -> None:
    if count > MAX_COUNT[kind]:
        raise at_line(line, f"{count:,} {kind} are more than the limit of {MAX_COUNT[kind]:,}")


def require_counted_within_limits(operations: int, options: int = 0, jobs: int = 0) -> None:
    """Counting stops at a limit, so the message gives no total."""
    for kind, count in (("operations", operations), ("options", options), ("jobs", jobs)):
        if count > MAX_COUNT[kind]:
            raise InputError(f"there are more {kind} than the limit of {MAX_COUNT[kind]:,}")
