"""Formulas of plain arithmetic, such as =20/60, calculated exactly and without running any code."""

import operator
import re
from collections.abc import Iterable
from fractions import Fraction

MAX_LENGTH = 1000
_MAX_BITS = 512  # Products of products would otherwise fill the memory.
_MAX_DEPTH = 50

_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_TOKEN = re.compile(rf"({_NUMBER})|(\S)")
# From the loosest to the tightest.
_LEVELS = (
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
)

Token = Fraction | str


def evaluate(formula: str) -> Fraction | None:
    """The value of "=", then numbers, + - * /, brackets and %. None for anything else.

    No spreadsheet groups thousands in a formula, so a point or a comma is the decimal mark.
    """
    formula = formula.strip()
    if not formula.startswith("=") or len(formula) > MAX_LENGTH or {".", ","} <= set(formula):
        return None
    return calculate(
        Fraction(number.replace(",", ".")) if number else sign
        for number, sign in _TOKEN.findall(formula[1:])
    )


def calculate(tokens: Iterable[Token]) -> Fraction | None:
    """The value of a sequence of numbers and signs, or None if it has none."""
    rest: list[Token] = ["", *reversed(list(tokens))]  # The next one is last, and "" ends them.
    try:
        value = _chain(rest, level=0, depth=0)
    except ArithmeticError:
        return None
    return value if rest == [""] else None


def _chain(rest: list[Token], level: int, depth: int) -> Fraction:
    if level == len(_LEVELS):
        return _bounded(_operand(rest, depth))
    value = _chain(rest, level + 1, depth)
    while isinstance(sign := rest[-1], str) and sign in _LEVELS[level]:
        rest.pop()
        value = _bounded(_LEVELS[level][sign](value, _chain(rest, level + 1, depth)))
    return value


def _operand(rest: list[Token], depth: int) -> Fraction:
    token = rest.pop()
    if depth > _MAX_DEPTH:
        raise OverflowError
    if isinstance(token, Fraction):
        value = token
    elif token in ("+", "-"):
        return _operand(rest, depth + 1) * (1 if token == "+" else -1)
    elif token == "(":
        value = _chain(rest, 0, depth + 1)
        if rest.pop() != ")":
            raise ArithmeticError
    else:
        raise ArithmeticError
    while rest[-1] == "%":
        rest.pop()
        value /= 100
    return value


def _bounded(value: Fraction) -> Fraction:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MAX_BITS:
        raise OverflowError
    return value
