"""The formats of charts and figures. Importing this does not import matplotlib."""

FORMATS = ("png", "svg", "pdf")
