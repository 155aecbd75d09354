"""A report's tables and figures in the formats that users take away. Names stay text in each."""

import csv
import io
import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from htga_ray.files.spreadsheet_text import escape_formula

Cell = str | int | float | None
Rows = Sequence[Sequence[Cell]]
# Formats of columns. CSV keeps all digits, whatever the format.
TEXT, MAKESPAN, MEAN, COUNT = "", ".12g", ".2f", ",.0f"

_CAPTIONS = tomllib.loads(Path(__file__).with_name("captions.toml").read_text(encoding="utf-8"))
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


class ReportFigure(NamedTuple):
    name: str  # of its files
    title: str
    files: Mapping[str, bytes]  # by format


class ReportTable:
    """`columns` gives each heading its format, and `fields` fill in the caption of `name`."""

    def __init__(self, name: str, columns: Mapping[str, str], rows: Rows, **fields: object) -> None:
        self.name, self.columns, self.rows = name, columns, rows
        self.title = _CAPTIONS[name]["title"]
        self.caption = _CAPTIONS[name]["caption"].format(**fields)

    def shown(self) -> list[list[str]]:
        """The headings and then the rows, as text for readers."""
        return [list(map(_shown, row, self.columns.values())) for row in (self.columns, *self.rows)]

    def to_dataframe(self) -> pd.DataFrame:
        """With the headings in snake case."""
        names = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading in self.columns]
        return pd.DataFrame(self.rows, columns=names)

    def csv(self) -> str:
        text = io.StringIO()
        # With this line ending, the writer quotes a name that holds either character.
        writer = csv.writer(text, lineterminator="\r\n")
        writer.writerows(map(_stored, row) for row in (self.columns, *self.rows))
        return text.getvalue()

    def markdown(self) -> str:
        rule = ["---:" if style else "---" for style in self.columns.values()]
        heading, *body = [list(map(_markdown, row)) for row in self.shown()]
        lines = [f"| {' | '.join(row)} |" for row in (heading, rule, *body)]
        return "\n".join([*lines, "", _markdown(self.caption), ""])

    def latex(self) -> str:
        heading, *body = [" & ".join(map(_latex, row)) + r" \\" for row in self.shown()]
        alignment = "".join("r" if style else "l" for style in self.columns.values())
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


def _shown(cell: Cell, style: str) -> str:
    if isinstance(cell, str):
        return cell
    return format(cell, style) if cell is not None and math.isfinite(cell) else ""


def _stored(cell: Cell) -> str:
    text = _shown(cell, ".16g" if isinstance(cell, float) else "")
    return text if re.fullmatch(r"-[0-9.]+(e[+-][0-9]+)?", text) else escape_formula(text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", " ".join(text.split()))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()) if sign.isprintable())
