"""The front door for Python: `solve` and what it returns."""
