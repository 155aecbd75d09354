"""What the terminal shows while a command works. Nothing here reads text as markup."""

import re
import shlex
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self, TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn
from rich.table import Column

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_printing = threading.Lock()


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def warn(text: str) -> None:
    _print(f"warning: {text}", sys.stderr)


def complain(text: str) -> None:
    _print(text, sys.stderr)


def short_path(path: Path) -> str:
    """From the working folder where it lies within, and ready to paste into a shell."""
    with suppress(OSError, ValueError):
        path = path.relative_to(Path.cwd())
    return shlex.quote(str(path))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


class StatusLine:
    """A live bar on a terminal. When piped, plain lines that grow rarer as time goes by."""

    def __init__(self) -> None:
        self._began = 0.0
        self._next_line = 0.0
        self._bar: Progress | None = None
        console = Console(markup=False, emoji=False, highlight=False)
        if sys.stdout.isatty() and console.is_interactive:
            text = Column(no_wrap=True, overflow="ellipsis", ratio=1)
            self._bar = Progress(
                SpinnerColumn("line"),
                BarColumn(bar_width=14),
                TextColumn("{task.description}", markup=False, table_column=text),
                console=console,
                expand=True,
                transient=True,
                refresh_per_second=4,
                redirect_stderr=sys.stderr.isatty(),
            )
            self._task = self._bar.add_task("starting", total=None)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()

    def show(self, text: str, fraction: float | None) -> None:
        if self._bar:
            total = None if fraction is None else 1.0
            description = _harmless(text).replace("\n", " ")
            self._bar.update(self._task, description=description, total=total, completed=fraction)
            return
        self._began = self._began or time.monotonic()
        if (elapsed := time.monotonic() - self._began) >= self._next_line:
            self._next_line = elapsed + min(60.0, max(2.0, elapsed / 10))
            say(text)


def _harmless(text: str) -> str:
    """Names come from files, and must not be able to steer the terminal."""
    return _CONTROL.sub("?", text)


def _print(text: str, stream: TextIO) -> None:
    # A reader that has gone away, like `head` or a closed terminal, must not end a search.
    with _printing, suppress(OSError):
        stream.write(f"{_harmless(text)}\n")
        stream.flush()
