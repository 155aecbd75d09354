"""Exact conversion between the user's decimal times and whole ticks."""

import numbers
from decimal import Decimal, InvalidOperation

from htga_ray.errors import InputError, quote
from htga_ray.problem.limits import MAX_DECIMALS, MAX_HORIZON

Exact = int | Decimal


def exact(value: object) -> Exact:
    """A finite number as it was written, an int where it is whole.

    Floats keep 15 digits, as in a spreadsheet, so that 0.1 + 0.2 is 0.3.
    """
    if type(value) is int:  # Nearly all are, and the tests below are slow.
        return value
    if isinstance(value, bool):
        raise InputError(f"{value} is not a number")
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float):
        value = repr(float(value)) if value.is_integer() else f"{value:.15g}"
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise InputError(f"{quote(value)} is not a number") from None
    if not number.is_finite():
        raise InputError(f"{quote(value)} is not a finite number")
    # Checked before any arithmetic, since 1e999999999 would fill the memory.
    if number and not -40 < number.adjusted() < 40:
        raise InputError(f"{quote(value)} is outside the limits on times")
    if number == number.to_integral_value():
        return int(number)
    return Decimal(f"{number:f}".rstrip("0"))


def decimals(number: Exact) -> int:
    return 0 if isinstance(number, int) else len(f"{number:f}".rstrip("0").partition(".")[2])


def exact_duration(value: object) -> Exact:
    return exact_amount(value, "duration")


def exact_amount(value: object, meaning: str, *, signed: bool = False) -> Exact:
    """A time or a weight, within the limits. `meaning` names it in errors."""
    if type(value) is int and 0 <= value <= MAX_HORIZON:
        return value
    try:
        amount = exact(value)
    except InputError as error:
        raise error if meaning == "duration" else InputError(f"the {meaning} {error}") from None
    if amount < 0 and not signed:
        raise InputError(f"the {meaning} {quote(value)} is negative")
    if not -MAX_HORIZON <= amount <= MAX_HORIZON:
        raise InputError(f"a {meaning} is above the limit of {MAX_HORIZON:,}")
    if decimals(amount) > MAX_DECIMALS:
        raise InputError(
            f"the {meaning} {quote(value)} has more than the limit of {MAX_DECIMALS} decimals; "
            "round it, or use a smaller unit"
        )
    return amount


def scaled(number: Exact, scale: int) -> int:
    """`number` times `scale`, rounded down, whatever the decimal context's precision."""
    numerator, denominator = number.as_integer_ratio()
    return numerator * scale // denominator


def in_units(ticks: int, scale: int) -> int | float:
    whole, part = divmod(int(ticks), scale)
    return int(ticks) / scale if part else whole


def format_ticks(ticks: int, scale: int) -> str:
    """Exact text, with no exponent and no trailing zeros. `scale` is a power of ten."""
    if scale == 1:
        return str(ticks)
    whole, part = divmod(abs(ticks), scale)
    fraction = "." + str(scale + part)[1:].rstrip("0") if part else ""
    return f"{'-' if ticks < 0 else ''}{whole}{fraction}"
