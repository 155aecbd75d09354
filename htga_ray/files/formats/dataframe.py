"""Tables in pandas DataFrames."""

from dataclasses import replace
from typing import TYPE_CHECKING

from htga_ray.errors import NO_LINE, InputError, naming, require_choice
from htga_ray.files.formats.grid import Grid
from htga_ray.files.formats.long_wide import LAYOUTS, read_table
from htga_ray.files.sheets.sheet import Row, cell_text
from htga_ray.problem.instance import Instance

if TYPE_CHECKING:
    import pandas as pd


def read_dataframe(frame: "pd.DataFrame", name: str, layout: str | None) -> Instance:
    """Errors count rows by position, from 0, as `iloc` does."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a pandas DataFrame is needed, not a {type(frame).__name__}")
    if layout is not None:
        require_choice("format", layout, LAYOUTS)
    names = [cell_text(column) for column in frame.columns]
    columns = [frame.iloc[:, index] for index in range(len(names))]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        is_counter = labels.name is None and pd.api.types.is_integer_dtype(labels)
        if not is_counter and cell_text(labels.name) not in filter(None, names):
            names.insert(0, cell_text(labels.name))
            columns.insert(0, labels.to_series())
    # Through text, so that a float32 of 0.1 stays 0.1.
    cells = [
        [
            "" if missing else cell_text(float(str(value)) if column.dtype.kind == "f" else value)
            for value, missing in zip(column.array, column.isna(), strict=True)
        ]
        for column in columns
    ]
    rows = [Row(line, list(row)) for line, row in enumerate(zip(*cells, strict=True)) if any(row)]
    with naming("DataFrame", line="row"):
        grid = Grid(Row(NO_LINE, names), rows, "dataframe", "DataFrame")
        return replace(read_table(grid, layout), name=name)
