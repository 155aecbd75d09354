"""What users are told of bad input and known failures: short messages, without a traceback."""

import difflib
import re
import traceback
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import FrozenInstanceError
from numbers import Integral
from pathlib import Path
from typing import Self

NO_LINE = -1  # The place of what stands on no line, such as a DataFrame's column names.
_RULES_SHOWN = 10


class HtgaError(Exception):
    """A failure with a known cause, such as a full disk or an unreachable cluster.

    Catch it to handle every error that htga-ray expects, `InputError` included. Its message is
    short and fit to show to a user. A command that ends with one has exit status 1.
    """


class InputError(HtgaError, ValueError):
    """A bad file, name or parameter.

    The message names the cause and the place, such as a file's line, a sheet's row or a config
    key. It is also a `ValueError`. A command that ends with one has exit status 2.
    """


class NoScheduleError(HtgaError):
    """The search has ended without a schedule that keeps every rule, though there may be one.

    A command that ends with one has exit status 4.

    Attributes:
        rules: A line for each fault of the schedule that came nearest.
    """

    reason = "not_found"
    _headline = (
        "no schedule that keeps every rule was found in time. There may be one, so try a longer "
        "search. The nearest breaks these rules"
    )

    def __init__(self, message: str, rules: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.rules = list(rules)

    @classmethod
    def of(cls, rules: Sequence[str]) -> Self:
        rest = [f"and {len(rules) - _RULES_SHOWN} more"] * (len(rules) > _RULES_SHOWN)
        return cls("\n  ".join([f"{cls._headline}:", *rules[:_RULES_SHOWN], *rest]), rules)


class InfeasibleError(NoScheduleError):
    """It has been proved that the shop has no valid schedule.

    It is also a `NoScheduleError`. A command that ends with one has exit status 3.

    Attributes:
        rules: A line for each of a few rules that no schedule can keep together.
    """

    reason = "infeasible"
    _headline = "there is no valid schedule, since the work cannot be done within these rules"


class InputWarning(UserWarning):
    """Part of an input was left out or adjusted. The message is one line."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def at_line(line: int, cause: str) -> InputError:
    return InputError(cause if line == NO_LINE else f"line {line}: {cause}")


class naming:  # noqa: N801
    """Put a file or a part of one before any input error raised inside.

    Readers enter one for every operation, and a class is several times as quick as a generator.
    """

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            joint = ", " if re.match(r"(line|row|entry) \d+:|sheet ", str(error)) else ": "
            error.args = (f"{self._place}{joint}{error}",)


def explained(error: Exception) -> str:
    """Of an error in a user's function that was just called: where it arose, and what it says."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    # A function from a config is called through Hydra.
    frames = [frame for frame in frames if "hydra" not in Path(frame.filename).parts[-3:-2]]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    cause = str(error) if isinstance(error, HtgaError) else f"{type(error).__name__}: {error}"
    if isinstance(error, FrozenInstanceError):
        cause += ". Keep what changes in island.memory"
    elif "read-only" in cause:
        cause += ". Work on a copy"
    return f"{place}: {cause}"


def quote(value: object) -> str:
    """The user's text for a message: short, on one line, with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote_all(values: Iterable[object], most: int = 12) -> str:
    quoted = [quote(value) for value in values]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def summarise(faults: Sequence[str]) -> str:
    return faults[0] + (f" (and {len(faults) - 1} more)" if len(faults) > 1 else "")


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or nothing if none is near."""
    nearest = difflib.get_close_matches(name, list(valid), n=1, cutoff=0.55)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    names = sorted(valid)
    # A key is often right but for its section: `seconds` for `stop.seconds`.
    last_part = name.rpartition(".")[2].lower()
    moved = [other for other in names if other.rpartition(".")[2].lower() == last_part]
    nearest = difflib.get_close_matches(name, moved or names, n=1, cutoff=0 if moved else 0.6)
    return nearest[0] if nearest else None


def did_you_mean(name: str, valid: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest name, or else all of them."""
    names = sorted(valid)
    if nearest := nearest_name(name, names):
        return f" Did you mean '{nearest}'?"
    return f" Choose from: {', '.join(names)}." if names else ""


def require_range(name: str, value: float, low: float, high: float | None = None) -> None:
    """Refuse a parameter outside `low` to `high`, both included. NaN is in no range."""
    if not (value >= low and (high is None or value <= high)):
        allowed = f"at least {low}" if high is None else f"between {low} and {high}"
        raise InputError(f"{name} must be {allowed}, not {value}")


def require_whole(name: str, value: object, low: int, high: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    require_range(name, int(value), low)  # Too low a value is not told of a huge upper limit.
    require_range(name, int(value), low, high)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        hint = suggestion(str(value), choices)
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.{hint}")


def require_known_format(what: object, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(f"{what} has format {version}, from a newer htga-ray: upgrade to read it")


@contextmanager
def forwarding_warnings(receiver: Callable[[str], None]) -> Iterator[None]:
    """Hand on each `InputWarning` afterwards. After an error they would only hide it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        yield
    for warning in caught:
        receiver(str(warning.message))
