"""A report's tables and figures in the formats that users take away. Names stay text in each."""

import csv
import io
import math
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from htga_ray.files.spreadsheet_text import escape_formula

Cell = str | int | float | None
Rows = Sequence[Sequence[Cell]]
# Formats of columns. CSV keeps all digits, whatever the format.
TEXT, MAKESPAN, MEAN, COUNT = "", ".12g", ".2f", ",.0f"

_CAPTIONS = tomllib.loads(Path(__file__).with_name("captions.toml").read_text(encoding="utf-8"))


class ReportFigure(NamedTuple):
    name: str  # of its files
    title: str
    files: Mapping[str, bytes]  # by format


class PrintedCell(NamedTuple):
    """A cell as it is printed. `mark` is a superscript."""

    text: str
    is_bold: bool = False
    mark: str = ""


class ReportTable:
    """`columns` gives each heading its format, and `fields` fill in the caption of `name`.

    `bold` and `marks` name cells by row and heading, and `legend` says what they mean. They are for
    the page and for LaTeX. `layout` and `note` are explained in captions.toml.
    """

    def __init__(self, name: str, columns: Mapping[str, str], rows: Rows, **fields: object) -> None:
        self.name, self.columns, self.rows = name, columns, rows
        self.layout = _CAPTIONS[name]
        self.title = self.layout["title"]
        self.caption = self.layout["caption"].format(**fields)
        self.note = self.layout.get("note", self.layout["caption"]).format(**fields)
        self.bold: set[tuple[int, str]] = set()
        self.marks: dict[tuple[int, str], str] = {}
        self.legend = ""
        self.repeats: set[int] = set()  # rows that LaTeX leaves out

    def shown(self) -> list[list[str]]:
        """The headings and then the rows, as text for readers."""
        return [list(map(_shown, row, self.columns.values())) for row in (self.columns, *self.rows)]

    def embolden(self, rivals: Iterable[tuple[int, str]], sign: int = 1) -> None:
        """Those of these cells that are lowest, times `sign`, if there is anything to beat."""
        place = {heading: index for index, heading in enumerate(self.columns)}
        cells = {(row, heading): self.rows[row][place[heading]] for row, heading in rivals}
        values = {
            at: sign * float(f"{cell:.12g}")  # Equal means stay tied.
            for at, cell in cells.items()
            if isinstance(cell, int | float) and math.isfinite(cell)
        }
        if len(values) > 1:
            lowest = min(values.values())
            self.bold |= {at for at, value in values.items() if value == lowest}

    def emphasised(self) -> list[list[PrintedCell]]:
        """As `shown`. The headings are row -1."""
        return [
            [
                PrintedCell(text, (row, heading) in self.bold, self.marks.get((row, heading), ""))
                for text, heading in zip(texts, self.columns, strict=True)
            ]
            for row, texts in enumerate(self.shown(), -1)
        ]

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


def _shown(cell: Cell, style: str) -> str:
    if isinstance(cell, str):
        return cell
    return format(cell, style) if cell is not None and math.isfinite(cell) else ""


def _stored(cell: Cell) -> str:
    text = _shown(cell, ".16g" if isinstance(cell, float) else "")
    return text if re.fullmatch(r"-[0-9.]+(e[+-][0-9]+)?", text) else escape_formula(text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", " ".join(text.split()))
