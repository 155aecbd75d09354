"""Counts and lists, for the sentences of a report."""

from collections.abc import Iterable

_MOST_NAMED = 6


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    """Such as "a, b and c". Where a name has a comma of its own, all are in quotes."""
    shown = list(dict.fromkeys(names))
    if any("," in name for name in shown):
        shown = [f'"{name}"' for name in shown]
    if len(shown) > _MOST_NAMED + 1:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
