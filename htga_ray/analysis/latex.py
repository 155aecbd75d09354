"""A table as LaTeX floats that fit a plain A4 article, with no package but booktabs.

longtable would break pages by itself, but not in the two columns that many journals have.
Names outside the Latin script need LuaLaTeX or XeLaTeX, with a font that has their letters.
"""

import re
import string
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from htga_ray.analysis import table_layout as layout
from htga_ray.analysis.export import PrintedCell, ReportTable
from htga_ray.analysis.wording import compact

# In points: article's narrowest text, and a journal's column.
_WIDTH, _COLUMN_WIDTH = 345, 240
_LINES, _RULES = 53, 2  # lines: of a float, beside its caption, and of the rules of a tabular
_LONGEST = 1400  # points of text in a cell, so that any row fits on a page
_PARTS_HELD = 3  # LaTeX can hold back only so many floats
_TYPE = r"\fontsize{8}{9.5}\selectfont"
_FOOT = [r"\bottomrule", r"\end{tabular}\par\medskip"]
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "†": r"$\dagger$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_GREEK += " omicron pi rho varsigma sigma tau upsilon phi chi psi omega"
_SIGNS |= {chr(at): f"$\\{n}$" for at, n in enumerate(_GREEK.split(), 0x3B1) if n != "omicron"}
# What else pdflatex can set in its default fonts: these, and letters with one of these accents.
_PLAIN = "ßæÆœŒøØłŁ…“”\u2013\u2014\u2018\u2019°±µ§£€"
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")


class _Row(NamedTuple):
    group: str
    cells: list[PrintedCell]


def latex(table: ReportTable) -> str:
    """What is too wide or too long for one float is continued in others."""
    rows, keys, remarks = _narrowed(table)
    numeric = [bool(table.columns[cell.text]) for cell in rows[0].cells]
    rows = [_Row(_cut(group), [c._replace(text=_cut(c.text)) for c in own]) for group, own in rows]
    by_column = zip(*(row.cells for row in rows), strict=True)
    columns = [*map(layout.measure, by_column, numeric)]
    note = " ".join(filter(None, [table.note, table.legend, *remarks]))
    note_lines = layout.lines_of(PrintedCell(note), _COLUMN_WIDTH)
    is_note_long = note_lines > _LINES // 2
    tabulars = []
    for part in layout.column_parts(columns, keys, _WIDTH):
        widths = layout.share_out([columns[at] for at in part], _WIDTH)
        own = [_Row(group, [cells[at] for at in part]) for group, cells in rows]
        tabulars.append(_Tabular(own, widths, [numeric[at] for at in part]))

    is_wide = any(tabular.width > _COLUMN_WIDTH for tabular in tabulars)
    kind, title = "table*" if is_wide else "table", escape(table.title)
    below = rf"{{\raggedright{_TYPE} {_breakable(PrintedCell(note), _COLUMN_WIDTH / 2)}\par}}"
    lines = [r"% Needs \usepackage{booktabs}."]
    for index, source in enumerate(_floats(tabulars, 0 if is_note_long else note_lines)):
        caption = rf"\caption{{{title}}}\label{{tab:{table.name}}}"
        lines += [rf"\begin{{{kind}}}[tp]", r"\centering"]
        lines += [rf"\tablename~\thetable: {title} (continued)\par" if index else caption]
        lines += [rf"\smallskip{_TYPE}\setlength{{\tabcolsep}}{{{layout.GAP / 2:g}pt}}", *source]
        lines += [below] * (not index and not is_note_long)
        lines += [rf"\end{{{kind}}}", *[r"\clearpage"] * ((index + 1) % _PARTS_HELD == 0)]
    if is_note_long:
        lines += [rf"\par\noindent{{{_TYPE}\tablename~\thetable:}}", below]
    return "\n".join(lines) + "\n"


def escape(text: str) -> str:
    letters = unicodedata.normalize("NFC", " ".join(text.split()))
    escaped = "".join(_escaped(letter) for letter in letters if letter.isprintable())
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # Two of these would join.


def _escaped(letter: str) -> str:
    if letter in _SIGNS or _is_plain(letter):
        return _SIGNS.get(letter, letter)
    return rf"\ifdefined\Umathcode {letter}\else{{}}{_stand_in(letter)}\fi{{}}"


def _is_plain(letter: str) -> bool:
    is_accented = letter < "\u0180" and _ACCENTED.fullmatch(unicodedata.normalize("NFD", letter))
    return letter.isascii() or letter in _PLAIN or bool(is_accented)


def _stand_in(letter: str) -> str:
    """What pdflatex shows for a letter that only a Unicode engine can set."""
    base = unicodedata.normalize("NFD", letter)[0]
    return base if base in string.ascii_letters else f"[{ord(letter):X}]"


def _cut(text: str) -> str:
    """The middle goes, since names differ at the ends."""
    text, half = compact(" ".join(text.split())), 150
    while layout.width_of(PrintedCell(text)) > _LONGEST:
        text, half = f"{text[:half]}…{text[-half:]}", half * 3 // 4
    return text


def _narrowed(table: ReportTable) -> tuple[list[_Row], int, list[str]]:
    """The headings and rows without the columns that groups or the note can stand for.

    With the number of key columns that remain, and the sentences for the note.
    """
    headings, shown = [*table.columns], table.emphasised()
    body = [row for at, row in enumerate(shown[1:]) if at not in table.repeats]
    group, omitted = table.layout.get("group", ""), table.layout.get("omit", [])
    kept = [
        at for at, one in enumerate(headings) if one not in omitted and f"{{{one}}}" not in group
    ]
    keys, remarks = sum(at < table.layout.get("keys", 1) for at in kept), []
    for at in kept[keys:]:
        if headings[at] in ("Runs", "Over") and len({row[at] for row in body}) == 1:
            remarks += [f"{headings[at]}: {body[0][at].text}, in every row."] * any(body[0][at])
            kept.remove(at)
    omitted = [*omitted, *["variants that repeat another"] * bool(table.repeats)]
    remarks += [f"{table.name}.csv also has: {', '.join(omitted)}."] * bool(omitted)
    rows = [_Row("", [shown[0][at] for at in kept])]
    for row in body:
        name = group.format_map({key: cell.text for key, cell in zip(headings, row, strict=True)})
        cells = [_signed(row[at]) if table.columns[headings[at]] else row[at] for at in kept]
        rows.append(_Row(name, cells))
    return rows, keys, remarks


def _signed(number: PrintedCell) -> PrintedCell:
    return number._replace(text=number.text.replace("-", "\N{MINUS SIGN}"))


class _Tabular:
    """The source and the height, in lines, of each row of some columns."""

    def __init__(
        self, rows: Sequence[_Row], widths: Sequence[int], numeric: Sequence[bool]
    ) -> None:
        self.rows, self._widths, self._numeric = rows[1:], widths, numeric
        self._hangs = [*map(layout.mark_room, zip(*(row.cells for row in self.rows), strict=True))]
        longest = max(layout.width_of(PrintedCell(row.group, True)) for row in rows)
        self.width = max(sum(widths) + layout.GAP * (len(widths) - 1), min(longest, _COLUMN_WIDTH))
        alignment = "".join("r" if one else "l" for one in numeric)
        heading = map(_box, rows[0].cells, widths, numeric, "b" * len(widths))
        self.head = [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule"]
        self.head += [" & ".join(heading) + r" \\", r"\midrule"]
        self.head_height = _RULES + self.height(rows[0])

    def height(self, row: _Row) -> int:
        return max(map(layout.lines_of, row.cells, self._widths))

    def group_height(self, group: str) -> float:
        return 0.5 + layout.lines_of(PrintedCell(group, True), self.width) if group else 0

    def group_line(self, group: str) -> str:
        name = _box(PrintedCell(group), self.width, False, "t")
        return rf"\multicolumn{{{len(self._widths)}}}{{@{{}}l@{{}}}}{{\itshape {name}}} \\"

    def line(self, row: _Row) -> str:
        return " & ".join(map(_cell, row.cells, self._widths, self._numeric, self._hangs)) + r" \\"


def _floats(tabulars: Sequence[_Tabular], taken: float) -> list[list[str]]:
    """The source within each. `taken` lines of the first are for the note."""
    floats, used = [list[str]()], taken
    for tabular in tabulars:
        is_open = False
        for group, grouped in groupby(tabular.rows, lambda row: row.group):
            rows = [*grouped]
            heights = [*map(tabular.height, rows)]
            for index, row in enumerate(rows):
                # A short group stays together.
                needed: float = (
                    sum(heights) if not index and sum(heights) < _LINES / 2 else heights[index]
                )
                needed += tabular.group_height(group) * (not index)
                if floats[-1] and used + needed + tabular.head_height * (not is_open) > _LINES:
                    floats[-1] += _FOOT * is_open
                    floats.append([])
                    used, is_open = 0, False
                if not (index and is_open):
                    floats[-1] += [r"\addlinespace"] if is_open else tabular.head
                    floats[-1] += [tabular.group_line(group)] * bool(group)
                    used += tabular.group_height(group) + tabular.head_height * (not is_open)
                floats[-1].append(tabular.line(row))
                used, is_open = used + heights[index], True
        floats[-1] += _FOOT
    return floats


def _cell(cell: PrintedCell, room: int, is_numeric: bool, hang: int) -> str:
    """SignificanceMarks hang to the right of a column of numbers, so that the digits line up."""
    if not (is_numeric and hang) or hang + layout.width_of(bare := cell._replace(mark="")) > room:
        return _box(cell, room, is_numeric, "t")
    return _box(bare, room, True, "t") + rf"\makebox[{hang}pt][l]{{{_mark(cell)}}}"


def _box(cell: PrintedCell, room: float, is_numeric: bool, place: str) -> str:
    """`place` is "b" for a heading, which wraps upwards, and otherwise "t"."""
    fits = layout.width_of(cell) <= room
    text = escape(cell.text) if fits else _breakable(cell, room)
    text = (rf"\textbf{{{text}}}" if cell.is_bold else text) + _mark(cell)
    side = r"\raggedleft" if is_numeric else r"\raggedright"
    side += rf"\hangindent={layout.INDENT}pt" * (place == "t" and not is_numeric)
    return text if fits else rf"\parbox[{place}]{{{room:.0f}pt}}{{{side}\strut {text}\strut}}"


def _mark(cell: PrintedCell) -> str:
    return rf"\textsuperscript{{{escape(cell.mark)}}}" * bool(cell.mark)


def _breakable(cell: PrintedCell, room: float) -> str:
    return " ".join(r"\allowbreak{}".join(map(escape, word)) for word in layout.pieces(cell, room))
