"""Keeps names as text when a spreadsheet opens a CSV file."""

import re

# Names that already start with apostrophes get one more, so that escaping can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
