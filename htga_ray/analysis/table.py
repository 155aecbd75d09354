"""A table, and its text as CSV, Markdown and LaTeX. Names stay text in each."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from htga_ray.files.spreadsheet_text import escape_formula

Cell = str | int | float | None

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


class Column(NamedTuple):
    """`style` formats numbers for readers; CSV keeps their precision. Text columns have none."""

    heading: str
    style: str = ""


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    def shown_rows(self) -> list[list[str]]:
        return [
            [_shown(cell, column.style) for cell, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def csv(self) -> str:
        text = io.StringIO()
        # With this line ending, the writer quotes a name that holds either character.
        writer = csv.writer(text, lineterminator="\r\n")
        writer.writerow(escape_formula(column.heading) for column in self.columns)
        writer.writerows(map(_stored, row) for row in self.rows)
        return text.getvalue()

    def markdown(self) -> str:
        rule = ["---:" if column.style else "---" for column in self.columns]
        heading, *body = [list(map(_markdown, row)) for row in self._with_heading()]
        lines = [f"| {' | '.join(row)} |" for row in (heading, rule, *body)]
        return "\n".join([*lines, "", _markdown(self.caption), ""])

    def latex(self) -> str:
        heading, *body = [" & ".join(map(_latex, row)) + r" \\" for row in self._with_heading()]
        alignment = "".join("r" if column.style else "l" for column in self.columns)
        lines = [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(self.title)}. {_latex(self.caption)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", heading, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _with_heading(self) -> list[list[str]]:
        return [[column.heading for column in self.columns], *self.shown_rows()]


def _is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def _shown(cell: Cell, style: str) -> str:
    if _is_blank(cell):
        return ""
    return cell if isinstance(cell, str) else format(cell, style)


def _stored(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell if re.fullmatch(r"-[0-9.]+", cell) else escape_formula(cell)
    return "" if _is_blank(cell) else format(cell, ".16g" if isinstance(cell, float) else "")


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", " ".join(text.split()))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()) if sign.isprintable())
