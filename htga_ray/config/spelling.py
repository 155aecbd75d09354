"""The nearest valid name to one that was misspelt."""

from collections.abc import Iterable
from difflib import get_close_matches


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    names = sorted(valid)
    # A key is often right but for its section: `seconds` for `stop.seconds`.
    last_part = name.rpartition(".")[2].lower()
    moved = [other for other in names if other.rpartition(".")[2].lower() == last_part]
    nearest = get_close_matches(name, moved or names, n=1, cutoff=0 if moved else 0.6)
    return nearest[0] if nearest else None


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest name, or else all of them."""
    names = sorted(valid)
    if nearest := nearest_name(name, names):
        return f" Did you mean '{nearest}'?"
    return f" Choose from: {', '.join(names)}." if names else ""
