"""What readers tell the user: warnings, and errors that name their place."""

import difflib
import warnings
from collections.abc import Iterable

from htga_ray.errors import InputError


class InputWarning(UserWarning):
    """Part of an input was left out or adjusted. The message is one line."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def at_line(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def quote(value: object) -> str:
    """The user's text for a message: short, on one line, with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote_all(values: Iterable[object], most: int = 12) -> str:
    quoted = [quote(value) for value in values]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or nothing if none is near."""
    nearest = difflib.get_close_matches(name, list(valid), n=1, cutoff=0.55)
    return f" Did you mean {nearest[0]}?" if nearest else ""
