"""Printing. Names come from files, and must not be able to steer the terminal."""

import re
import sys
import threading
from contextlib import suppress
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_printing = threading.Lock()


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def tell(text: str) -> None:
    """Beside the output, which may be going to a file."""
    _print(text, sys.stderr)


def printable(text: str) -> str:
    """A name on one line, with whatever cannot be seen spelt out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def table(lines: list[tuple[str, ...]], text_columns: int = 2) -> str:
    from rich.cells import cell_len  # Most commands need no table, and start sooner without it.

    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < text_columns else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(line)) for line in lines)


def harmless(text: str) -> str:
    return _CONTROL.sub("?", text)


def _print(text: str, stream: TextIO) -> None:
    # A reader that has gone away, like `head` or a closed terminal, must not end a search.
    with _printing, suppress(OSError):
        stream.write(f"{harmless(text)}\n")
        stream.flush()
