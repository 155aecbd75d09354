"""The reference of the commands, from their parsers.

argparse's own help is not used, since it changes with the terminal and the version of Python.
"""

import importlib
import textwrap
from argparse import Action, ArgumentParser
from itertools import groupby

from docs.tools.page import Page
from htga_ray.cli.main import COMMANDS


def commands_page() -> Page:
    page = Page("Commands", "the parsers in htga_ray/cli/")
    page.add(
        "`htga COMMAND --help` prints a command's part of this page, and `htga --version` the "
        "version. [Outputs](outputs.md#exit-statuses) lists the exit statuses."
    )
    page.add_table(
        ("Command", "Use it to"),
        [(f"[`{n}`](#htga-{n})", page.described(n, text)) for n, text in COMMANDS.items()],
    )
    for name in COMMANDS:
        _add_command(page, importlib.import_module(f"htga_ray.cli.{name}").make_parser())
    return page


def _add_command(page: Page, parser: ArgumentParser) -> None:
    actions = [action for action in parser._actions if action.dest != "help"]
    actions.sort(key=lambda action: bool(action.option_strings))
    usage = [_spelling(each) for each in actions if each.required or not each.option_strings]
    options = ["[OPTIONS]"] if len(usage) < len(actions) else []
    page.add(f"## {parser.prog}")
    page.add_code("text", " ".join([parser.prog, *usage, *options]))
    _add_prose(page, parser.prog, parser.description or "")
    rows = []
    for action in actions:
        name = _spelling(action)
        meaning = page.described(f"{parser.prog} {name}", (action.help or "") % vars(action))
        rows.append((f"`{name}`", meaning))
    page.add_table(("Argument", "Meaning"), rows)
    if parser.epilog:
        _add_prose(page, parser.prog, parser.epilog)


def _add_prose(page: Page, command: str, text: str) -> None:
    """Indented lines are examples."""
    for is_example, lines in groupby(text.split("\n"), lambda line: line.startswith(" ")):
        block = "\n".join(lines)
        if is_example:
            page.add_code("text", textwrap.dedent(block))
        else:
            page.add(page.described(command, block.strip()))


def _spelling(action: Action) -> str:
    value = str(action.metavar or "|".join(action.choices or ()) or action.dest.upper())
    forms: dict[object, str] = {
        0: "",
        "?": f"[{value}]",
        "*": f"[{value} ...]",
        "+": f"{value} ...",
    }
    return f"{', '.join(action.option_strings)} {forms.get(action.nargs, value)}".strip()
