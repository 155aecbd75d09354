"""Workbooks in xlsx and xlsm format, read by calamine once a scan has found them small enough."""

import io
import posixpath
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from python_calamine import CalamineSheet, CalamineWorkbook

from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.books.draft import Draft
from htga_ray.files.sheets.books.package import Attributes, Package, parse_xml
from htga_ray.files.sheets.books.serials import Shown, shown_as, to_the_second
from htga_ray.files.sheets.books.xlsx_scan import Book, SheetScan

WORKBOOK = "xl/workbook.xml"
_LINKS = "xl/_rels/workbook.xml.rels"
_TRUE = ("1", "true")

_Elements = dict[str, list[Attributes]]


def xlsx_drafts(package: Package) -> list[Draft]:
    # calamine gets a copy of only the parts that were scanned, so no header can mislead it.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        drafts = _scan(package, copy)
    buffer.seek(0)
    with CalamineWorkbook.from_filelike(buffer) as workbook:
        for index, draft in drafts.items():
            _fill(draft, workbook.get_sheet_by_index(index))
    return list(drafts.values())


def _scan(package: Package, copy: zipfile.ZipFile) -> dict[int, Draft]:
    """The worksheets, by their index among sheets of all kinds."""
    budget, copied = package.budget, set()

    def part(name: str, copied_as: str = "") -> bytes:
        content = package.read(name)
        if (name := copied_as or name).lower() in copied:
            raise ValueError(name)
        copied.add(name.lower())
        copy.writestr(name, content)
        return content

    if "_rels/.rels" in package:
        part("_rels/.rels")
    settings = _elements(part(WORKBOOK), budget)
    links = _elements(part(_LINKS), budget)["Relationships/Relationship"]
    by_id = {link["Id"]: _target(link) for link in links}
    usual = [(kind, f"xl/{kind}.xml") for kind in ("sharedStrings", "styles")]
    by_kind = {kind: name for kind, name in (*usual, *by_id.values()) if name in package}
    book = Book(budget, [], {}, _is_set(settings["workbook/calcPr"], "fullCalcOnLoad"))
    if name := by_kind.get("sharedStrings"):
        book.text_lengths = _text_lengths(part(name, "xl/sharedStrings.xml"), budget)
    if name := by_kind.get("styles"):
        # Not copied: without them, calamine leaves every number a number.
        book.styles = _styles(_elements(package.read(name), budget))
    from_1904 = _is_set(settings["workbook/workbookPr"], "date1904")
    sheets = settings["sheets/sheet"]
    if len({sheet["name"] for sheet in sheets}) < len(sheets):
        raise ValueError("calamine finds sheets by their names")
    drafts = {}
    for index, sheet in enumerate(sheets):
        link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
        kind, name = by_id[link]
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            draft = drafts[index] = Draft(sheet["name"], hidden, budget, from_1904)
            with draft.naming():
                SheetScan(draft, book).run(part(name))
    return drafts


def _fill(draft: Draft, sheet: CalamineSheet) -> None:
    if sheet.start is None:
        return
    # Its rows begin with the sheet's first, but its columns with the first that is filled.
    margin: list[object] = [""] * sheet.start[1]
    for line, values in enumerate(sheet.iter_rows(), 1):
        if values.count("") < len(values):
            cells = [to_the_second(v) if isinstance(v, datetime) else v for v in values]
            draft.fill(line, margin + cells)


def _elements(content: bytes, budget: Budget) -> _Elements:
    """The attributes of each element of a small part, by "parent/tag"."""
    elements: _Elements = defaultdict(list)
    path = [""]

    def start(tag: str, attributes: Attributes) -> None:
        if tag in ("sheet", "workbookPr", "calcPr", "Relationship", "numFmt", "xf"):
            budget.spend("styles and links")
            elements[f"{path[-1]}/{tag}"].append(attributes)
        path.append(tag)

    def end(_: str) -> None:
        path.pop()

    parse_xml(content, start, end)
    return elements


def _is_set(elements: list[Attributes], flag: str) -> bool:
    return any(element.get(flag) in _TRUE for element in elements)


def _target(link: Attributes) -> tuple[str, str]:
    """The kind and the name of the part that a link leads to."""
    name = posixpath.normpath(posixpath.join("/xl", link["Target"]))
    return link["Type"].rpartition("/")[2], name.lstrip("/")


def _styles(elements: _Elements) -> dict[str, Shown]:
    codes = {fmt.get("numFmtId"): fmt.get("formatCode") for fmt in elements["numFmts/numFmt"]}
    numbers = [style.get("numFmtId", "0") for style in elements["cellXfs/xf"]]
    return {str(at): shown_as(int(number), codes.get(number)) for at, number in enumerate(numbers)}


def _text_lengths(content: bytes, budget: Budget) -> Sequence[int]:
    """Of the shared strings, which calamine copies into each cell that uses them."""
    lengths = array("L")

    def start(tag: str, _: Attributes) -> None:
        if tag == "si":
            budget.spend("different texts")
            lengths.append(0)

    def text(characters: str) -> None:
        if lengths:
            lengths[-1] += len(characters)

    parse_xml(content, start, text=text)
    return lengths
