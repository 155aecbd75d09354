import random
from datetime import datetime

import pytest
from openpyxl.chart import BarChart

from htga_ray.errors import InputError
from htga_ray.files.sheets import workbook
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from tests.files.sheets.books import SAVED, edited, ods, ods_number, ods_row, written, xlsx, zipped

KINDS = ["xlsx", "xls", "ods"]
TIMES = [
    *("2027-03-08", "2027-03-08 06:00:00", "2027-03-09", "1:30:00", "1:29:59.7", "0:00:00"),
    *("26:00:00", "26:00:00", "24:00:00", "1500:00:00", "1:30:00", "-1:30:00"),
]
XLS = (SAVED / "cells.xls").read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_what_libreoffice_saved_reads_alike_in_each_format(kind):
    content = (SAVED / f"cells.{kind}").read_bytes()
    assert is_workbook(content)
    _, values, empty, errors, merged = sheets = workbook_sheets(content)
    assert [sheet.title for sheet in sheets] == ["Times", "Values", "Empty", "Errors", "Merged"]
    assert [sheet for sheet in sheets if sheet.hidden] == [merged]
    assert [sheet for sheet in sheets if sheet.faults] == [errors]
    assert {sheet.container for sheet in sheets} == {kind}
    assert values.rows == [
        (3, ["", "Säge", "1.1250", "2,5", "TRUE"]),
        (5, ["", "Säge", "2.1250", "", "0"]),
    ]
    assert empty.rows == []
    assert errors.rows == [(1, ["1", "#DIV/0!", "#N/A"]), (2, ["#REF!"])]
    assert set(errors.faults) == {(1, 1), (1, 2), (2, 0)}
    assert errors.faults[1, 1] == "B1 holds the error '#DIV/0!'"
    assert [row.cells for row in merged.rows] == [
        ["Title"],
        ["A", "1", "both"],
        ["A", "2", "both"],
        ["A", "3", "4"],
    ]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["cells", "1904"])
def test_dates_and_durations(name, kind):
    sheet = workbook_sheets((SAVED / f"{name}.{kind}").read_bytes())[0]
    assert [row.cells for row in sheet.rows] == [[text] for text in TIMES]


@pytest.mark.parametrize(
    ("number", "code", "text"),
    [
        (1.5, '0.0 "days"', "1.5"),
        (1.5, r"[Red]0.0\h", "1.5"),
        (0.15, "0%", "0.15"),
        (1.5, 'd "d" h:mm', "36:00:00"),
        (60.5, "[$-F400]h:mm:ss AM/PM", "1452:00:00"),
        (1 / 1440, "mm:ss.00", "0:01:00"),
        (46454.25, "h:mm", "2027-03-08 06:00:00"),
        (46454, 'm"月"d"日"', "2027-03-08"),
    ],
)
def test_the_number_format_says_what_a_number_is(number, code, text):
    def formatted(book):
        book["Shop"]["A1"].number_format = code

    assert workbook_sheets(written({"Shop": [[number]]}, formatted))[0].rows == [(1, [text])]


def test_a_number_that_is_no_date_is_a_fault():
    def formatted(book):
        book["Shop"]["A1"].number_format = "yyyy-mm-dd"

    (sheet,) = workbook_sheets(written({"Shop": [[20270308]]}, formatted))
    assert "A1 is formatted as a date" in sheet.faults[1, 0]


def test_charts_are_no_sheets_and_dates_may_be_stored_as_text():
    def change(book):
        book.iso_dates = True
        book.create_chartsheet("Chart", 0).add_chart(BarChart())

    sheets = workbook_sheets(written({"Shop": [[datetime(2027, 3, 8, 6)]]}, change))
    assert [(sheet.title, sheet.rows) for sheet in sheets] == [
        ("Shop", [(1, ["2027-03-08 06:00:00"])])
    ]


def test_cells_need_no_addresses_and_styled_blanks_do_not_count():
    rows = (
        '<row><c t="s"><v></v></c><c t="s"><v>0</v></c></row><row><c/><c/><c t="e"><v>#N/A</v></c>'
        '</row><row r="1048576"><c r="XFD1048576" s="0"/></row>'
    )
    (sheet,) = workbook_sheets(xlsx(rows, texts=["Saw"]))
    assert sheet.rows == [(1, ["", "Saw"]), (2, ["", "", "#N/A"])]
    assert list(sheet.faults) == [(2, 2)]


def test_a_merged_range_spreads_its_fault_and_makes_no_rows():
    rows = '<row><c t="e"><v>#N/A</v></c></row><row r="3"><c/><c><v>1</v></c></row>'
    merged = '<mergeCells><mergeCell ref="A1:A1048576"/></mergeCells>'
    (sheet,) = workbook_sheets(xlsx(rows, merged))
    assert sheet.rows == [(1, ["#N/A"]), (3, ["#N/A", "1"])]
    assert set(sheet.faults) == {(1, 0), (3, 0)}
    assert sheet.merged == {(3, 0)}


def test_ods_repeats_cells_and_leaves_out_comments():
    cell = (
        "<table:table-cell><office:annotation><text:p>slow</text:p></office:annotation>"
        "<text:p>Big<text:s/><text:span>saw</text:span>s</text:p><text:p>2</text:p>"
        "</table:table-cell>"
    )
    (sheet,) = workbook_sheets(ods(ods_row("", 2) + ods_row(ods_number(5, 2) + cell, 2)))
    assert sheet.rows == [(line, ["5", "5", "Big saws 2"]) for line in (3, 4)]


@pytest.mark.parametrize("files", [{"jobs.csv": ""}, {"[Content_Types].xml": ""}, {}])
def test_an_ordinary_zip_is_no_workbook(files):
    assert not is_workbook(zipped(files))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"xl/workbook.bin": ""}), r"\.xlsb"),
        (XLS[:4], r"damaged.*\.xls"),
        (XLS[:3000], "damaged"),
        (written({"Shop": [[1]]})[:-200], "damaged"),
        (xlsx("<row><c>"), "damaged"),
        (xlsx('<row><c t="s"><v>7</v></c></row>'), "damaged"),
        (edited(xlsx(""), "xl/workbook.xml", lambda xml: "<!DOCTYPE a>" + xml), "DTD"),
        (edited(ods(""), "META-INF/manifest.xml", lambda _: "<encryption-data/>"), "password"),
        # The record of the code page becomes that of a password.
        (XLS.replace(b"\x42\0\x02\0", b"\x2f\0\x02\0", 1), "password"),
        (
            XLS.replace(
                "Workbook".encode("utf-16-le").ljust(64, b"\0") + b"\x12",
                "EncryptedPackage".encode("utf-16-le").ljust(64, b"\0") + b"\x22",
            ),
            "password",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(content, cause):
    assert is_workbook(content)
    with pytest.raises(InputError, match=cause):
        workbook_sheets(content)


def test_any_error_is_damage_but_an_interrupt_is_not(monkeypatch):
    errors = [RecursionError, KeyboardInterrupt]

    def fail(_):
        raise errors.pop(0)

    monkeypatch.setattr(workbook, "xlsx_drafts", fail)
    with pytest.raises(InputError, match="damaged"):
        workbook_sheets(xlsx(""))
    with pytest.raises(KeyboardInterrupt):
        workbook_sheets(xlsx(""))


def test_a_damaged_xls_file_is_read_or_refused():
    rng, outcomes = random.Random(0), set()
    for _ in range(60):
        content = bytearray(XLS)
        for _ in range(4):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            outcomes.add(type(workbook_sheets(bytes(content))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {list, InputError}
