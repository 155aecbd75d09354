from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.sheet import cell_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (True, "TRUE"),
        (2.0, "2"),
        (0.125, "0.125"),
        ("1.125", "1.125"),
        (float("nan"), ""),
        (date(2027, 3, 8), "2027-03-08"),
        (datetime(2027, 3, 8), "2027-03-08"),
        (datetime(2027, 3, 8, 6), "2027-03-08 06:00:00"),
        (time(0, 30), "0:30:00"),
        (timedelta(hours=26), "26:00:00"),
        (timedelta(seconds=-1.5), "-0:00:01.5"),
    ],
)
def test_values_are_spelled_in_one_way(value, text):
    assert cell_text(value) == text


@pytest.mark.parametrize("value", [1.125, Decimal("1.125")])
def test_a_true_number_keeps_its_point_beside_a_decimal_comma(value):
    text = cell_text(value)
    assert Numerals([text, "2,5"]).number(text, 1) == Decimal("1.125")
