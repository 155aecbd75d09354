"""The workbook formats behind `sheets.workbook`."""

LOCKED = "the workbook has a password; save a copy without one"
