"""The sheets of a workbook in xlsx, xlsm, xls or ods format."""

from htga_ray.errors import InputError
from htga_ray.files.sheets.archive import refusing_damage
from htga_ray.files.sheets.books.formulas import settle_formulas
from htga_ray.files.sheets.books.ods import ods_drafts
from htga_ray.files.sheets.books.package import Package
from htga_ray.files.sheets.books.xls import xls_drafts
from htga_ray.files.sheets.books.xlsx import WORKBOOK, xlsx_drafts
from htga_ray.files.sheets.sheet import Sheet

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"
# How a workbook begins, for one that is cut off before its list of parts.
_FIRST_PARTS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"mimetype")
_DAMAGED = "the workbook is damaged, or is no .xlsx, .xls or .ods file"


def is_workbook(content: bytes) -> bool:
    """True also for those that `workbook_sheets` refuses by name: xlsb, locked and damaged."""
    if not content.startswith(_ZIP):
        return content.startswith(_OLD_OFFICE)
    try:
        with refusing_damage(_DAMAGED):
            return _container(Package(content)) is not None
    except InputError:
        return content.startswith(_FIRST_PARTS, 30)


def workbook_sheets(content: bytes) -> list[Sheet]:
    """All worksheets in the workbook's order, hidden and empty ones too."""
    with refusing_damage(_DAMAGED):
        if content.startswith(_OLD_OFFICE):
            container, drafts = "xls", xls_drafts(content)
        elif (found := _container(package := Package(content))) == "xlsb":
            raise InputError("workbooks in .xlsb format are not read; save it as .xlsx")
        elif found == "ods":
            container, drafts = "ods", ods_drafts(package)
        else:
            container, drafts = "xlsx", xlsx_drafts(package)
    if not drafts:
        raise InputError("the workbook has no worksheets")
    settle_formulas(drafts)
    return [draft.finish(container) for draft in drafts]


def _container(package: Package) -> str | None:
    if WORKBOOK in package:
        return "xlsx"
    if "xl/workbook.bin" in package:
        return "xlsb"
    return "ods" if "mimetype" in package and package.read("mimetype").startswith(_ODS) else None
