"""Writes the generated pages of docs/reference/: `python -m docs.tools.reference`."""

from docs.tools.commands_page import commands_page
from docs.tools.configuration_page import configuration_page
from docs.tools.page import DOCS
from docs.tools.python_page import python_page

FOLDER = DOCS / "reference"
PAGES = {
    "python.md": python_page,
    "commands.md": commands_page,
    "configuration.md": configuration_page,
}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (FOLDER / name).write_text(str(make()), encoding="utf-8")
