"""How much a workbook may hold. A few packed bytes can stand for any number of cells."""

from collections import Counter

from htga_ray.errors import InputError
from htga_ray.problem.limits import MAX_COUNT

MAX_UNPACKED_BYTES = 256 * 2**20

LIMITS = {
    "unpacked bytes": MAX_UNPACKED_BYTES,
    "sheets": 1000,
    "filled rows": 2_000_000,
    "cells": MAX_COUNT["cells"],
    "different texts": 5_000_000,
    "characters": 64 * 2**20,
    "hidden columns": 4_000_000,
    "merged ranges": 500_000,
    "merged cells": MAX_COUNT["cells"],
    "errors and uncalculated formulas": 500_000,
}


class Budget:
    """Counts what all sheets of one workbook hold, before the memory for it is taken."""

    def __init__(self) -> None:
        self._spent: Counter[str] = Counter()

    def spend(self, kind: str, count: int = 1, hint: str = "") -> None:
        self._spent[kind] += count
        if self._spent[kind] > LIMITS[kind]:
            raise InputError(
                f"the workbook has more {kind} than the limit of {LIMITS[kind]:,}{hint}"
            )
