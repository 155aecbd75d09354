"""Keeps names as text when a spreadsheet opens a file."""

import re

# Names that already start with apostrophes get one more, so that escaping can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")
# XML has no way to hold these, and reads a carriage return as a line feed.
_NOT_IN_A_CELL = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def escape_for_xlsx(text: str) -> str:
    """Spell them as _x000D_, and keep a name that has such a code in it from being decoded."""
    return _NOT_IN_A_CELL.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
