"""The workbook formats behind `sheets.workbook`."""
