"""The errors that users see as a short message, without a traceback."""


class HtgaError(Exception):
    """A failure with a known cause, such as a full disk or an unreachable cluster."""


class InputError(HtgaError, ValueError):
    """A bad file, name or parameter. The message names the cause and the place."""


def require_range(name: str, value: float, low: float, high: float | None = None) -> None:
    """Refuse a parameter outside `low` to `high`, both included. NaN is in no range."""
    if not (value >= low and (high is None or value <= high)):
        allowed = f"at least {low}" if high is None else f"between {low} and {high}"
        raise InputError(f"{name} must be {allowed}, not {value}")
