"""Has LibreOffice save the workbooks in this folder again. It needs `soffice` on the path.

python -m tests.files.sheets.saved.remake
"""

import subprocess
import tempfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import PatternFill
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.planner_book import fill

# A value and its number format.
TIMES = [
    (date(2027, 3, 8), "dd.mm.yyyy"),
    (datetime(2027, 3, 8, 6), "yyyy-mm-dd hh:mm"),
    (datetime(2027, 3, 8, 23, 59, 59, 700_000), "yyyy-mm-dd hh:mm:ss"),
    (time(1, 30), "h:mm"),
    (time(1, 29, 59, 700_000), "h:mm:ss"),
    (time(0, 0), "h:mm"),
    (timedelta(hours=26), "[h]:mm"),
    (timedelta(hours=26), "h:mm"),
    (timedelta(hours=24), "h:mm"),
    (timedelta(hours=1500), "h:mm"),
    (timedelta(minutes=90), "[mm]:ss"),
    (timedelta(minutes=-90), "[h]:mm"),
]


def times(book):
    sheet = book.create_sheet("Times")
    for line, (value, style) in enumerate(TIMES, 1):
        sheet.cell(line, 1, value).number_format = style


def others(book):
    sheet = book.create_sheet("Values")
    sheet["B3"], sheet["C3"], sheet["D3"], sheet["E3"] = "Säge", 1.125, "2,5", True
    sheet["B5"], sheet["C5"], sheet["D5"], sheet["E5"] = "=B3", "=SUM(C3,1)", '=""', "=1-1"
    for dimension in (sheet.column_dimensions["H"], sheet.row_dimensions[9], sheet["Z900"]):
        dimension.fill = PatternFill("solid", fgColor="FFFF00")
    book.create_sheet("Empty")
    sheet = book.create_sheet("Errors")
    sheet.append([1, "=1/0", "=NA()"])
    sheet.append(["=#REF!"])
    sheet = book.create_sheet("Merged")
    for row in (["Title"], ["A", 1, "both"], [None, 2], [None, 3, 4]):
        sheet.append(row)
    for area in ("A1:C1", "A2:A4", "C2:D3"):
        sheet.merge_cells(area)
    sheet.sheet_state = "hidden"


def shown(book):
    """A shop that needs what its cells' formats show."""
    routing, orders = map(book.create_sheet, ("Routing", "Orders"))
    routing.append(["Job", "Operation", "Machine", "Time (mm:ss)"])
    orders.append(["Job", "Due"])
    for sheet, row, style in (
        (routing, ["A", 1, "Saw", time(2, 30)], "h:mm"),
        (routing, ["A", 2, "Saw", timedelta(seconds=2.4)], "mm:ss.0"),
        (routing, ["B", 1, "Saw", timedelta(minutes=90)], "[m]"),
        (routing, ["C", 1, "Saw", timedelta(minutes=90)], "[mm]:ss"),
        (orders, ["A", datetime(2027, 3, 2)], "dd.mm.yyyy hh:mm"),
        (orders, ["B", datetime(2027, 3, 2, 14, 30)], "dd.mm.yyyy hh:mm"),
        (orders, ["C", date(2027, 3, 2)], "dd.mm.yyyy"),
    ):
        sheet.append(row)
        sheet.cell(sheet.max_row, len(row)).number_format = style
    routing.row_dimensions.group(2, 3, hidden=True)
    routing.column_dimensions["D"].hidden = True


BOOKS = {"cells": (times, others), "1904": (times,), "orders": (fill,), "shown": (shown,)}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, parts in BOOKS.items():
            book = Workbook()
            book.remove(book.active)
            book.properties.creator = None
            if name == "1904":
                book.epoch = CALENDAR_MAC_1904
            for part in parts:
                part(book)
            book.save(source := Path(folder, f"{name}.xlsx"))
            soffice = ["soffice", f"-env:UserInstallation={Path(folder).as_uri()}", "--headless"]
            for kind in ("xlsx", "xls", "ods"):
                options = ["--convert-to", kind, "--outdir", Path(__file__).parent]
                subprocess.run([*soffice, *options, source], check=True)


if __name__ == "__main__":
    main()
