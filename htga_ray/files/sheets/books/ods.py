"""Workbooks in OpenDocument format. Styled blanks, which come by the thousand, take no memory."""

import re
from itertools import product

from htga_ray.errors import InputError
from htga_ray.files.sheets.books import LOCKED
from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.books.draft import Draft, Formula
from htga_ray.files.sheets.books.package import Attributes, Package, parse_xml
from htga_ray.files.sheets.serials import from_iso, from_serial
from htga_ray.files.sheets.times import ISO_DURATION

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_PARAGRAPHS = ("p", "h")
_NO_CELL_TEXT = ("annotation", "frame", "shapes", "dde-links", "tracked-changes")
_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|Err:\d+")
_REFERENCE = re.compile(r"\[\$?('(?:[^']|'')+'|[^.'\[\]]*)\.([$A-Z0-9]+)\]")


def ods_drafts(package: Package) -> list[Draft]:
    if _MANIFEST in package and b"encryption-data" in package.read(_MANIFEST):
        raise InputError(LOCKED)
    reader = _Reader(package.budget)
    parse_xml(package.read("content.xml"), reader.start, reader.end, reader.text)
    return reader.drafts


class _Reader:
    def __init__(self, budget: Budget) -> None:
        self.drafts: list[Draft] = []
        self._budget = budget
        self._style = ""  # The one that is being defined.
        self._hidden: set[str] = set()
        self._has_time_styles = self._has_default_styles = False
        self._line, self._column, self._row_count = 1, 0, 1
        self._is_row_hidden = False
        self._cell: Attributes | None = None
        self._words: list[str] = []
        self._depth = 0  # Inside a cell's paragraph.
        self._skipped = 0  # The depth inside a comment or a drawing.

    def start(self, tag: str, attributes: Attributes) -> None:
        if attributes.get("table:default-cell-style-name", "Default") != "Default":
            self._has_default_styles = True
        if self._skipped or tag in _NO_CELL_TEXT:
            self._skipped += 1
        elif self._cell is not None:
            if self._depth or tag in _PARAGRAPHS:
                self._depth += 1
                if tag in (*_PARAGRAPHS, "s", "tab", "line-break"):
                    self._words.append(" ")
            else:
                self._skipped = 1
        elif tag in _CELLS:
            self._cell, self._words = attributes, []
        elif tag == "table-row":
            self._column, self._row_count = 0, _count(attributes, "rows-repeated")
            self._is_row_hidden = _is_hidden(attributes)
        elif tag == "table-column":
            first = self._column
            self._column += _count(attributes, "columns-repeated")
            if _is_hidden(attributes):
                self.drafts[-1].hide_columns(first, self._column)
        elif tag == "table":
            hidden = attributes.get("table:style-name") in self._hidden
            self.drafts.append(Draft(attributes.get("table:name", ""), hidden, self._budget))
            self._line, self._column = 1, 0
        elif tag == "style":
            self._style = attributes.get("style:name", "")
        elif tag == "table-properties" and attributes.get("table:display") == "false":
            self._hidden.add(self._style)
        elif tag in ("time-style", "date-style"):
            self._has_time_styles = True

    def text(self, text: str) -> None:
        if self._depth and not self._skipped:
            self._words.append(text)

    def end(self, tag: str) -> None:
        if self._skipped:
            self._skipped -= 1
        elif self._depth:
            self._depth -= 1
        elif (cell := self._cell) is not None:
            count = _count(cell, "columns-repeated")
            try:
                self._take(self.drafts[-1], cell, count)
            except InputError:
                with self.drafts[-1].naming():
                    raise
            self._cell, self._column = None, self._column + count
        elif tag == "table-row":
            self._line += self._row_count

    def _take(self, draft: Draft, cell: Attributes, count: int) -> None:
        lines = range(self._line, self._line + self._row_count)
        columns = range(self._column, self._column + count)
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            draft.merge((lines[0], columns[0]), (lines[0] + height - 1, columns[0] + width - 1))
        text, formula = "".join(self._words).strip(), cell.get("table:formula")
        value = _value(cell, text)
        is_error = cell.get("calcext:value-type") == "error" or (formula and _ERROR.fullmatch(text))
        # Empty text is a true result, and is stored as an empty paragraph or string.
        has_result = self._words if "office:value-type" not in cell else value is not None
        if value in (None, "") and not is_error and (has_result or not formula):
            return
        draft.reach((lines[-1], columns[-1]))
        draft.hidden_lines.update(lines if self._is_row_hidden else ())
        for place in product(lines, columns):
            if is_error:
                draft.put_error(place, text)
            elif formula and not has_result:
                draft.put_formula(place, self._formula(formula, cell))
            else:
                draft.put(place, value)

    def _formula(self, text: str, cell: Attributes) -> Formula:
        text = "=" + _REFERENCE.sub(
            lambda found: f"{found[1]}!{found[2]}".removeprefix("!"), text.partition("=")[2][:2000]
        )
        # In a cell that shows a time, the result would be days. Braces make it a fault.
        is_styled = self._has_default_styles or "table:style-name" in cell
        return Formula(f"{{{text}}}" if self._has_time_styles and is_styled else text)


def _count(attributes: Attributes, name: str) -> int:
    count = int(attributes.get(f"table:number-{name}", 1))
    if not 0 < count < 2**31:
        raise ValueError(name)
    return count


def _is_hidden(attributes: Attributes) -> bool:
    return attributes.get("table:visibility", "visible") != "visible"


def _value(cell: Attributes, text: str) -> object:
    """None where the cell stores nothing."""
    kind = cell.get("office:value-type")
    if kind in ("float", "percentage", "currency") and (stored := cell.get("office:value")):
        is_truth = cell.get("table:formula", "").endswith(("=TRUE()", "=FALSE()"))
        return bool(float(stored)) if is_truth else float(stored)
    if kind == "boolean" and (stored := cell.get("office:boolean-value")):
        return stored.lower() in ("true", "1")
    if kind == "date" and (stored := cell.get("office:date-value")):
        has_time = ":" in text or (not text and "T" in stored)
        return from_iso(stored, "dhms" if has_time else "d")
    if kind == "time" and (stored := cell.get("office:time-value")):
        return _duration(stored, text)
    return text or cell.get("office:string-value")


def _duration(stored: str, text: str) -> object:
    """Its text tells what its format shows."""
    if not (found := ISO_DURATION.fullmatch(stored.removeprefix("-"))):
        raise ValueError(stored)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    days += (hours + (minutes + seconds / 60) / 60) / 24
    if text.count(":") > 1 or not text:
        shown = "[hms"
    else:
        shown = "[hm" if re.match(rf"-?0?{hours:.0f}:{minutes:02.0f}", text) else "[ms"
    return from_serial(-days if stored[0] == "-" else days, shown)
