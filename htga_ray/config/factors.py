"""The factors of a calibration, from a config to the rows of an orthogonal array."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from htga_ray.analysis.calibration.arrays import MOST_LEVELS, MOST_ROWS, smallest_array
from htga_ray.analysis.calibration.record import Layout
from htga_ray.config.from_python import overrides_of
from htga_ray.errors import InputError

# They say what is solved or where, so they are no way of solving it.
_NO_FACTOR = re.compile(
    r"(instance|seed|format|columns|objective|front|now|frozen|ray|tracking|output|study|experiment|hydra)\b"
)


def lay_out(factors: Mapping[str, Any], array: str | None) -> Layout:
    # A key may come both dotted and nested. The later one holds, and null drops it.
    given = {key: levels for key, levels in dict(_flattened(factors)).items() if levels is not None}
    if not given:
        raise InputError("study.factors has no factor left")
    checked = {key: _levels(key, levels) for key, levels in given.items()}
    for key in checked:
        # A choice of algorithm goes with parameters that all its levels have.
        if key != "algorithm" and (
            part := next((k for k in checked if k.startswith(f"{key}.")), "")
        ):
            raise InputError(f"study.factors: {part} is a part of the factor {key}")
    rows = smallest_array([len(levels) for levels in checked.values()], _rows_of(array))
    return Layout(checked, rows.tolist())


def _flattened(factors: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in factors.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _levels(key: str, levels: Any) -> list[list[str]]:
    if not re.fullmatch(r"\w+(\.\w+)*", key):
        raise InputError(f"study.factors: '{key}' is no config key, such as algorithm.population")
    if _NO_FACTOR.match(key):
        raise InputError(f"study.factors: {key} cannot be a factor, as all rows must share it")
    if not isinstance(levels, list) or not 2 <= len(levels) <= MOST_LEVELS:
        raise InputError(
            f"study.factors: {key} needs a list of 2 to {MOST_LEVELS} levels, not {levels!r}"
        )
    if twice := [level for place, level in enumerate(levels) if level in levels[:place]]:
        raise InputError(f"study.factors: {key} has the level {twice[0]!r} twice")
    return [overrides_of({key: level}) for level in levels]


def _rows_of(array: str | None) -> int | None:
    if array is None:
        return None
    if (name := re.fullmatch(r"[Ll]?([0-9]{1,3})", array)) and 2 <= int(name[1]) <= MOST_ROWS:
        return int(name[1])
    raise InputError(f"study.array must be a name such as L18, up to L{MOST_ROWS}, not '{array}'")
