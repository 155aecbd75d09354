from datetime import date, datetime, time, timedelta
from io import BytesIO

from openpyxl import load_workbook

from htga_ray.files.sheet_writer import workbook_bytes


def written(*sheets):
    return load_workbook(BytesIO(workbook_bytes(sheets)))


def test_values_keep_their_types():
    row = (
        "=1+1",
        " #N/A <&> {0}",
        1.5,
        None,
        datetime(2027, 3, 1, 6),
        time(6, 30),
        timedelta(hours=30),
    )
    odd = ("a\0\ufffe", date(2027, 3, 1), 2, date(1800, 1, 1), datetime(2027, 3, 1, 6, 0, 5))
    sheet = written(("Sheet", [["=A", *"bcdefg"], row, odd])).active
    assert [*sheet.values][1] == row
    assert [*sheet.values][2][:4] == ("a  ", datetime(2027, 3, 1), 2, "1800-01-01")
    assert {sheet[place].data_type for place in ("A1", "A2", "B2")} == {"s"}
    assert [sheet[place].number_format for place in ("B3", "C2", "E2", "F2")] == [
        *("ddd yyyy-mm-dd", "General", "ddd yyyy-mm-dd hh:mm:ss", "hh:mm")
    ]
    assert sheet.column_dimensions["E"].width > len("Mon 2027-03-01 06:00:00")


def test_a_sheet_is_fit_to_print():
    sheet = written(("Q&A: 1/2", [["job"], ["Table"]])).active
    assert (sheet.title, sheet.oddHeader.left.text) == ("Q&A 1 2", "Q&&A: 1/2")
    assert (sheet.freeze_panes, sheet.print_title_rows, sheet["A1"].font.b) == ("A2", "$1:$1", True)
    assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_titles_are_legal_and_unique():
    titles = {
        "Saw": "Saw",
        "saw": "saw (2)",
        "History": "History (2)",
        "'=a'!B1,[c]:*?/\\": "a B1 c",
        "-+ 1": "1",
        "\0?": "Sheet",
        "x" * 40: "x" * 15 + "…" + "x" * 15,
        "x" * 41: "x" * 13 + "…" + "x" * 13 + " (2)",
        "\U00020000" * 20: "…".join(["\U00020000" * 7] * 2),
    }
    assert written(*((name, [["a"], [1]]) for name in titles)).sheetnames == [*titles.values()]
