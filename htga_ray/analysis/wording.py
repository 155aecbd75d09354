"""Counts, lists and figures, for the sentences of a report."""

import re
from collections.abc import Iterable, Sequence

_MOST_NAMED = 6


def compact(name: str) -> str:
    """For paper: "islands.count=4, islands.interval=5" says "islands." only once."""
    return re.sub(r"(?:islands\.\w+=[^ ]+, )+islands\.", _without_repeats, name)


def _without_repeats(settings: re.Match[str]) -> str:
    return settings[0].replace(", islands.", ", ")


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c". Where a name has a comma of its own, all are in quotes."""
    shown = list(dict.fromkeys(names))
    if any("," in name for name in shown):
        shown = [f'"{name}"' for name in shown]
    if len(shown) > _MOST_NAMED + 1:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def first_few(names: Sequence[str], most: int, separator: str) -> str:
    """Such as "a; b and 3 more"."""
    return separator.join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def percent(value: float) -> str:
    decimals = 1 if abs(value) >= 1 else 3 if 0 < abs(value) < 0.01 else 2
    return f"{value:+z.{decimals}f}%"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
