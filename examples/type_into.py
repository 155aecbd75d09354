"""Types into a workbook as you would in Excel, so that the planner's tutorial can be pasted.

python type_into.py shop.xlsx Holidays Date=2027-03-19 Name=Outing       adds a row
python type_into.py plan.xlsx 'By job' job=WO-1 step=10 --set done=yes   changes the row with those
"""

import argparse
from contextlib import suppress
from datetime import date, datetime, time

import openpyxl


def cell_of(text: str) -> object:
    for kind in int, date.fromisoformat, datetime.fromisoformat, time.fromisoformat:
        with suppress(ValueError):
            return kind(text)
    return text


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("workbook")
parser.add_argument("sheet")
parser.add_argument("cells", nargs="+", metavar="HEADER=VALUE")
parser.add_argument("--set", nargs="+", metavar="HEADER=VALUE")
options = parser.parse_args()

book = openpyxl.load_workbook(options.workbook)
sheet = book[options.sheet]
column = {cell.value: cell.column for cell in sheet[1]}
given = [each.split("=", 1) for each in options.cells]
row = sheet.max_row + 1
if options.set:
    (row,) = (
        number
        for number in range(2, row)
        if all(str(sheet.cell(number, column[header]).value) == text for header, text in given)
    )
    given = [each.split("=", 1) for each in options.set]
for header, text in given:
    sheet.cell(row, column[header], cell_of(text))
book.save(options.workbook)
