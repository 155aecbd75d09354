"""What a cell says reaches the shop, however it is spelled or saved."""

import warnings
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from htga_ray.errors import InputError, InputWarning
from htga_ray.files.ambiguity import AmbiguityError
from htga_ray.files.formats.detect import parse
from htga_ray.files.sheets.dates import common_orders, is_date, moment
from htga_ray.files.sheets.workbook import workbook_sheets
from htga_ray.files.source import Instance
from tests.files.sheets.books import SAVED, ods, ods_number, ods_row, written, xlsx

ROUTING = [["Job", "Operation", "Machine", "Minutes"], ["A", 1, "Saw", 30], ["B", 1, "Saw", 20]]
START = "2027-03-01 06:00"


def shop(given=(), change=lambda book: None, **sheets):
    entries = {key: [value] for key, value in dict(given).items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!.*(zones|hidden))", InputWarning)
        content = written({"Routing": ROUTING} | sheets, change)
        return parse(content, "shop", None, entries).instance


def dated(start=START, **sheets):
    return shop({"start": start}, **sheets)


def due(*cells, header="Due", start=START):
    return dated(start, Orders=[["Job", header], *zip("AB", cells, strict=True)]).fingerprint


def down(*rows):
    return dated(Downtime=[["Machine", "From", "To"], *(["Saw", *row] for row in rows)]).fingerprint


def shifts(*rows, given=()):
    header = ["Day", "From", "To"] if rows[0][1:] else ["Day", "Hours"]
    sheet = [header, *(["Mon-Fri", *row] for row in rows)]
    return shop({"start": START, **dict(given)}, Shifts=sheet).fingerprint


def timed(header, cell, code="General"):
    def formatted(book):
        book["Routing"]["D2"].number_format = code

    routing = [[*ROUTING[0][:3], header], ["A", 1, "Saw", cell], ["B", 1, "Saw", "1 s"]]
    return shop({"unit": "days"}, formatted, Routing=routing).fingerprint


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-04T14:30", "2027-03-04T14:30:00.000Z", "2027-03-04 14:30:00-05:00"),
        *("2027-03-04T14:30+0100", "04.03.2027 14:30", "4.3.27 14.30", "Do, 04.03.2027 14:30 Uhr"),
        *("4. März 2027 14:30", "March 4th, 2027 2:30 PM", "04-Mar-27 14:30", "2027/3/4 14:30"),
        *(datetime(2027, 3, 4, 14, 30), 46450.604166667, 46450.60417, "46450,604167"),
    ],
    ids=str,
)
def test_a_moment_may_be_spelled_in_many_ways(cell):
    assert due(cell, "2027-03-09") == due("2027-03-04 14:30", "2027-03-09")


@pytest.mark.parametrize("header", ["Due", "Due date"])
def test_serial_numbers_are_dates(header):
    assert due(46450, 46451, header=header) == due("2027-03-04", "2027-03-05")
    assert due(46450, 46451.5, header=header) == due("2027-03-04 00:00", "2027-03-05 12:00")


def test_numbers_far_apart_are_no_serials():
    with pytest.raises(InputError, match=r"row 2.*could be a date or a time"):
        due(46450, 55000, header="Due date")


def test_the_column_says_whether_midnight_is_a_time_of_day():
    first, second, noon = datetime(2027, 3, 2), datetime(2027, 3, 3), datetime(2027, 3, 1, 12)
    assert due(first, second) == due("2027-03-02 24:00", "2027-03-03 24:00")
    assert due(first, noon) == due("2027-03-02 00:00", noon)
    assert due(first.date(), noon) == due("2027-03-02 24:00", noon)
    assert down([noon, first]) == down([noon, "2027-03-02 00:00"])
    assert down([first, second]) == down(["2027-03-02 00:00", "2027-03-03 24:00"])
    assert down([noon, first], [second, second]) == down([noon, first], [second.date()] * 2)
    assert due(first, datetime(9999, 12, 31, 23, 59)) == due(first.date(), "9999-12-31 23:59")


def test_a_lone_date_that_was_saved_with_its_midnight_is_that_day():
    saved, day = "2027-03-02 00:00:00", date(2027, 3, 2)
    assert down([saved, saved]) == down([day, day])
    holidays = [dated(Holidays=[["Date"], [cell]]).fingerprint for cell in (saved, day)]
    assert holidays[0] == holidays[1] != dated().fingerprint


def test_several_zones_are_converted_to_that_of_the_start():
    with pytest.warns(InputWarning, match=r"several time zones.*UTC\+01:00"):
        found = due("2027-03-04T12:00Z", "2027-03-04T12:00:00-05:00", start="2027-03-01T06:00+01")
    assert found == due("2027-03-04 13:00", "2027-03-04 18:00")
    assert not is_date("2027-03-06 06:00-12:00")


def test_dots_put_the_day_first_unless_a_date_cannot_be_so():
    assert moment("01.02.2027").at == datetime(2027, 2, 1)
    assert moment("01.02.2027", "month_first").at == datetime(2027, 1, 2)
    assert common_orders(["01.02.2027", "2027-03-01"]) == ["day_first"]
    assert common_orders(["01.02.2027", "03.25.2027"]) == ["month_first"]
    assert common_orders(["01.02.2027", "03/04/2027"]) == ["day_first", "month_first"]


@pytest.mark.parametrize(
    ("header", "cell", "code", "seconds"),
    [
        ("Time (mm:ss)", "02:30", "@", 150),
        ("Time (min:sec)", "75:00", "@", 4500),
        ("Time (mm:ss)", 2.5 / 24, "h:mm", 150),
        ("Time (mm:ss)", 150 / 86400, "mm:ss", 150),
        ("Time (hh:mm)", "02:30", "@", 9000),
        ("Time (hh.mm)", 2.3, "0.00", 9000),
        ("Time", "02:30.5", "@", 150.5),
        ("Time", 2.4 / 86400, "mm:ss.0", 2.4),
        ("Time", 0.020833, "h:mm", 1800),
        ("Minutes", 90 / 1440, "[m]", 5400),
        ("Minutes", 1500 / 1440, "[mm]:ss", 90000),
        ("Seconds", 7200 / 86400, "[s]", 7200),
        ("Time", "PT1H30M", "@", 5400),
        ("Time", "P1DT0.5S", "@", 86400.5),
    ],
)
def test_lengths_of_time(header, cell, code, seconds):
    assert timed(header, cell, code) == timed("Time", f"{seconds} s")


@pytest.mark.parametrize(("cell", "code"), [("02:30", "@"), ("00:45", "@"), (2.5 / 24, "h:mm")])
def test_a_clock_time_under_minutes_is_refused(cell, code):
    with pytest.raises(InputError, match=r"row 2.*hours or minutes.*mm:ss"):
        timed("Minutes", cell, code)


def test_a_dataframe_keeps_its_times():
    def read(lengths, dues):
        frame = pd.DataFrame(ROUTING[1:], columns=ROUTING[0]).assign(Minutes=lengths, Due=dues)
        return Instance.from_dataframe(frame, columns={"start": START}).fingerprint

    lengths, texts = [timedelta(hours=2), timedelta(seconds=2.4)], ["2 h", "2.4 s"]
    dues = ["2027-03-02 00:00", "2027-03-02 14:30"]
    assert read(lengths, pd.to_datetime(dues)) == read(texts, dues)
    assert read(lengths, pd.to_datetime(dues, utc=True)) == read(texts, dues)
    assert read(lengths, pd.to_datetime([date(2027, 3, 2)] * 2)) == read(texts, ["2027-03-02"] * 2)


@pytest.mark.parametrize(
    "rows",
    [
        [[8.5, 12], [12.75, 17.25]],
        [["8,5", "12"], ["12,75", "17:15"]],
        [["8.30", "12.00"], ["12.45", "17.15"]],
        [[8.5 / 24, 0.5], [0.53125, 0.7188]],
        [["8.5-12, 12.75-17.25"]],
        [["8,5-12"], ["12,75-17,25"]],
        [["8.30-12.00 Uhr; 12.45-17.15 Uhr"]],
    ],
    ids=str,
)
def test_the_hours_of_shifts_may_be_decimals(rows):
    assert shifts(*rows) == shifts(["08:30", "12:00"], ["12:45", "17:15"])


@pytest.mark.parametrize(
    ("cell", "readings"),
    [(8.3, ("8:30", "8:18")), ("8.50", ("8:50", "8:30")), (0.25, ("6:00", "0:15", "0:25"))],
)
def test_a_decimal_that_could_be_minutes_is_asked_about(cell, readings):
    with pytest.raises(AmbiguityError, match=r"row 2.*several times of day") as caught:
        shifts([cell, 16])
    for choice, reading in zip(caught.value.choices, readings, strict=True):
        assert reading in choice.meaning
        given = {key: value for key, (value,) in choice.entries.items()}
        assert shifts([cell, 16], given=given) == shifts([reading, "16:00"])


def test_what_is_hidden_is_read_and_named():
    def hide(book):
        book["Routing"].row_dimensions[3].hidden = book["Routing"].row_dimensions[9].hidden = True
        book["Routing"].column_dimensions.group("C", "XFD", hidden=True)
        book["Orders"].sheet_state = book["Old"].sheet_state = "hidden"

    sheets = {"Orders": [["Job", "Due"], ["A", 5], ["B", 7]], "Old": [["Note"], ["none"]]}
    parts = "row 3 and columns C-D of sheet 'Routing'; all of sheet 'Orders'$"
    with pytest.warns(InputWarning, match=f"hidden, but read like the rest: {parts}"):
        found = shop({"ignore": "Old"}, hide, **sheets)
    assert found.fingerprint == shop({"ignore": "Old"}, **sheets).fingerprint


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_each_format_keeps_what_its_cells_show(kind):
    with pytest.warns(InputWarning, match="rows 2-3 and column D of sheet 'Routing'"):
        found = parse((SAVED / f"shown.{kind}").read_bytes(), "shop", None, {"start": [START]})
    routing = [[*ROUTING[0][:3], "Time"], ["A", 1, "Saw", "150 s"], ["A", 2, "Saw", "2.4 s"]]
    orders = [["Job", "Due"], ["A", "2027-03-02 00:00"], ["B", "2027-03-02 14:30"]]
    expected = dated(
        Routing=[*routing, ["B", 1, "Saw", "90 min"], ["C", 1, "Saw", "90 min"]],
        Orders=[*orders, ["C", "2027-03-02 24:00"]],
    )
    assert found.instance.fingerprint == expected.fingerprint


def test_text_is_whole_and_without_its_pronunciation():
    rich = '<r><t>Big </t></r><r><t>saw_x000D_</t></r><rPh sb="0"><t>so</t></rPh>'
    row = f'<row><c t="s"><v>0</v></c><c t="inlineStr"><is>{rich}</is></c><c><v>A1</v></c></row>'
    (sheet,) = workbook_sheets(xlsx(row, texts=[f"</t>{rich}<t>"]))
    assert sheet.rows == [(1, ["Big saw", "Big saw", "A1"])]


def test_a_filter_hides_rows_too():
    filtered = ods_row(ods_number(2), 3).replace(">", ' table:visibility="filter">', 1)
    (sheet,) = workbook_sheets(ods(ods_row(ods_number(1)) + filtered))
    assert (len(sheet.rows), sheet.hidden_parts) == (4, "rows 2-4")
