from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

from htga_ray.files.sheets.arithmetic import evaluate


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("=20/60", "1/3"),
        ("=(2+3)*1.5", "7.5"),
        (" = 2 + 3 * 1,5 ", "6.5"),
        ("=8-3-2", "3"),
        ("=8/4/2", "1"),
        ("=-2*-3", "6"),
        ("=+010", "10"),
        ("=200*15%", "30"),
        ("=(1+1)%", "0.02"),
        ("=.5+1E+2", "100.5"),
        ("=0.1+0.2", "0.3"),
    ],
)
def test_arithmetic_is_exact(formula, value):
    assert evaluate(formula) == Fraction(value)


@pytest.mark.parametrize(
    "formula",
    [
        *("", "=", "20/60", "=1/0", "=1+", "=(1", "=1)", "=()", "=1 2", "=2(3)", "=2**3", "=2^3"),
        *("=A1", "=SUM(1,2)", "=5%3", "=1.250,5", "=1.5+2,5", "=1,2,3", "=1e999"),
        "=1e99*1e99",
        "=" + "(" * 400 + "1" + ")" * 400,
        "=" + "-" * 900 + "1",
        "=" + "1+" * 1000 + "1",
    ],
    ids=lambda formula: formula[:12],
)
def test_anything_else_has_no_value(formula):
    assert evaluate(formula) is None


@given(st.text("0123456789.,+-*/()%e ", max_size=12))
def test_no_text_raises(text):
    assert isinstance(evaluate(f"={text}"), Fraction | None)
