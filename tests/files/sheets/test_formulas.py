"""Formulas that no spreadsheet program has calculated."""

import struct
from datetime import time

import pytest

from htga_ray.files.sheets.workbook import workbook_sheets
from tests.files.sheets.books import SAVED, ods, ods_number, ods_row, written, xlsx


def beside_values(formula):
    """The formula stands in A2."""
    sheets = {
        "Shop": [[2, 1.5, "2,5", time(1, 30), "#N/A", "=A2"], [formula]],
        "Al's times": [[10, "=Shop!A1*A1"]],
    }
    return workbook_sheets(written(sheets))[0]


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("=20/60*3", "1"),
        ("=A1*$B$1+Z9", "3"),
        ("='Al''s times'!B1+shop!a1", "22"),
        ("=9/8", "1.1250"),
        ("=C1", "2,5"),
        ("=D1", "1:30:00"),
    ],
)
def test_arithmetic_is_calculated(formula, text):
    sheet = beside_values(formula)
    assert sheet.rows[1].cells == [text]
    assert list(sheet.faults) == [(1, 4)]


@pytest.mark.parametrize(
    "formula",
    [
        *("=SUM(A1:B1)", "=A1/0", "=A2", "=F1+1", "=C1*2", "=D1*2", "=E1", "=Gone!A1", "=rate"),
        *("=[1]Shop!A1", "=LOG10(A1)", "=ZZZ1", "=A1:B1", "=1,5", "=A1 B1"),
    ],
)
def test_the_rest_are_faults(formula):
    sheet = beside_values(formula)
    assert sheet.rows[1].cells == [formula]
    assert "the formula in A2 has no stored result" in sheet.faults[2, 0]
    assert (1, 5) in sheet.faults


def test_a_result_takes_the_format_of_its_cell():
    def formatted(book):
        book["Shop"]["A1"].number_format = "h:mm"

    assert workbook_sheets(written({"Shop": [["=1/24"]]}, formatted))[0].rows == [(1, ["1:00:00"])]


def test_a_long_chain_that_was_filled_down():
    first = '<row><c><f t="shared" si="0">A2+$B$2001</f></c></row>'
    copies = '<row><c><f t="shared" si="0"/></c></row>' * 1999
    (sheet,) = workbook_sheets(xlsx(first + copies + "<row><c/><c><v>2</v></c></row>"))
    assert [row.cells[0] for row in sheet.rows[:-1]] == [str(n) for n in range(4000, 0, -2)]


def test_an_array_formula_makes_faults_of_its_whole_range():
    rows = '<row><c><f t="array" ref="A1:A2">B1:B2</f><v>0</v></c></row><row><c><v>0</v></c></row>'
    assert set(workbook_sheets(xlsx(rows))[0].faults) == {(1, 0), (2, 0)}


@pytest.mark.parametrize(("calculated", "cells"), [(True, ["0", "7"]), (False, ["6", "7", "8"])])
def test_a_stored_blank_or_zero_is_trusted_once_calculated(calculated, cells):
    row = '<c><f>2*3</f><v>0</v></c><c><f>1</f><v>7</v></c><c t="str"><f>8</f><v></v></c>'
    assert workbook_sheets(xlsx(f"<row>{row}</row>", calculated=calculated))[0].rows == [(1, cells)]


def test_the_zeros_of_xlsxwriter(shared_dir):
    content = (shared_dir / "samples/tables/uncalculated_formulas.xlsx").read_bytes()
    rows = workbook_sheets(content)[0].rows
    assert [row.cells[2:] for row in rows[1:3]] == [["30", "60"], ["3", "40"]]


def test_ods():
    formulas = ["[.A1]*[$Shop.$A$1]", "SUM([.A1:.B1])"]
    cells = "".join(f'<table:table-cell table:formula="of:={text}"/>' for text in formulas)
    (sheet,) = workbook_sheets(ods(ods_row(ods_number(3) + cells)))
    assert sheet.rows[0].cells[:2] == ["3", "9"]
    assert list(sheet.faults) == [(1, 2)]


def test_xls_from_a_script():
    content = bytearray((SAVED / "cells.xls").read_bytes())
    content[content.index(b"\xc1\x01\x08\0")] = 0xFF  # No program has calculated it.
    assert not workbook_sheets(bytes(content))[1].faults
    # xlwt stores empty text as the result of every formula.
    for at in range(len(content) - 18):
        kind, size, row, column = struct.unpack_from("<4H", content, at)
        if kind == 6 and 22 < size < 60 and row < 5 and column < 5:
            content[at + 10 : at + 18] = b"\x03\0\0\0\0\0\xff\xff"
    values = workbook_sheets(bytes(content))[1]
    assert values.rows[1].cells == ["", "=?", "=?", "=?", "=?"]
    assert "formula in C5" in values.faults[5, 2]
