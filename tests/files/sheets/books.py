"""Workbooks for tests, from openpyxl or from bare XML."""

import io
import zipfile
from pathlib import Path

from openpyxl import Workbook

SAVED = Path(__file__).parent / "saved"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def edited(content, name, edit):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        files = {member: packed.read(member) for member in packed.namelist()}
    return zipped(files | {name: edit(files.get(name, b"").decode())})


def written(sheets, change=lambda book: None):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx(rows, after="", texts=(), calculated=False):
    """One sheet, named Shop."""
    sheet = f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>"
    content = edited(written({"Shop": []}), "xl/worksheets/sheet1.xml", lambda _: sheet)
    shared = "".join(f"<si><t>{text}</t></si>" for text in texts)
    content = edited(content, "xl/sharedStrings.xml", lambda _: f"<sst>{shared}</sst>")
    flag = 'fullCalcOnLoad="1"'
    return edited(content, "xl/workbook.xml", lambda xml: xml.replace(flag * calculated, ""))


def ods(rows, styles=""):
    """One sheet, named Shop."""
    table = f'<table:table table:name="Shop">{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<office:document-content>{styles}{table}</office:document-content>",
        }
    )


def ods_row(cells, repeated=1):
    return f'<table:table-row table:number-rows-repeated="{repeated}">{cells}</table:table-row>'


def ods_number(number, repeated=1):
    value = f'office:value-type="float" office:value="{number}"'
    return f'<table:table-cell {value} table:number-columns-repeated="{repeated}"/>'
