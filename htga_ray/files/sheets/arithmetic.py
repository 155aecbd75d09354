"""Formulas of plain arithmetic, such as =20/60, calculated exactly and without running any code."""

import ast
import operator
import re
from fractions import Fraction

MAX_LENGTH = 1000
_MAX_BITS = 512  # Products of products would otherwise fill the memory.
_MAX_DEPTH = 500

_NUMBER = re.compile(r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def evaluate(formula: str) -> Fraction | None:
    """The value of "=", then numbers, + - * /, brackets and %. None for anything else.

    No spreadsheet groups thousands in a formula, so a point or a comma is the decimal mark.
    """
    formula = " ".join(formula.split())
    is_plain = re.fullmatch(r"=[-+*/()% ]*", _NUMBER.sub("", formula)) and formula[0] == "="
    if not is_plain or len(formula) > MAX_LENGTH or {".", ","} <= set(formula):
        return None
    # Python parses it. Numbers pass as names, to stay exact, and % as an attribute, to bind first.
    numbers = {f"n{found.start()}": found[0] for found in _NUMBER.finditer(formula)}
    source = _NUMBER.sub(lambda found: f" n{found.start()} ", formula).replace("%", ".percent ")
    try:
        return _value(ast.parse(source[1:].strip(), mode="eval").body, numbers, 0)
    except (ArithmeticError, SyntaxError, RecursionError, MemoryError):  # Python's "too deep"
        return None


def _value(node: ast.expr, numbers: dict[str, str], depth: int) -> Fraction:
    match node if depth < _MAX_DEPTH else None:
        case ast.Name(name):
            value = Fraction(numbers[name].replace(",", "."))
        case ast.Attribute(inner):
            value = _value(inner, numbers, depth + 1) / 100
        case ast.UnaryOp(sign, inner):
            value = _value(inner, numbers, depth + 1) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            operands = _value(left, numbers, depth + 1), _value(right, numbers, depth + 1)
            value = _OPERATORS[type(sign)](*operands)
        case _:
            raise ArithmeticError
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MAX_BITS:
        raise OverflowError
    return value
