"""A pandas DataFrame as a sheet."""

from typing import TYPE_CHECKING

from htga_ray.errors import NO_LINE, InputError
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text

if TYPE_CHECKING:
    import pandas as pd


def dataframe_sheet(frame: "pd.DataFrame") -> Sheet:
    """Rows count by position, from 0, as for `iloc`."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a pandas DataFrame is needed, not a {type(frame).__name__}")
    names = [cell_text(column) for column in frame.columns]
    columns = [frame.iloc[:, index] for index in range(len(names))]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        is_counter = labels.name is None and pd.api.types.is_integer_dtype(labels)
        if not is_counter and cell_text(labels.name) not in filter(None, names):
            names.insert(0, cell_text(labels.name))
            columns.insert(0, labels.to_series())
    rows = enumerate(zip(*map(_cells, columns), strict=True))
    body = [Row(line, list(row)) for line, row in rows if any(row)]
    return Sheet("", [Row(NO_LINE, names), *body], "dataframe")


def _cells(column: "pd.Series") -> list[str]:
    # Floats go through text, so that a float32 of 0.1 stays 0.1.
    return [
        "" if missing else cell_text(float(str(value)) if column.dtype.kind == "f" else value)
        for value, missing in zip(column.array, column.isna(), strict=True)
    ]
