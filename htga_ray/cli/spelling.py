"""The nearest valid name to one that was misspelt."""

from collections.abc import Iterable
from difflib import get_close_matches


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest name, or else all of them."""
    names = sorted(valid)
    # A key is often right but for its section: `seconds` for `stop.seconds`.
    last_part = name.rpartition(".")[2].lower()
    nearest = [other for other in names if other.rpartition(".")[2].lower() == last_part]
    nearest = get_close_matches(name, nearest or names, n=1, cutoff=0 if nearest else 0.6)
    if nearest:
        return f" Did you mean '{nearest[0]}'?"
    choices = sorted({other.partition(".")[0] for other in names})
    return f" Choose from: {', '.join(choices)}." if choices else ""
