"""The line that shows how far a command has got. Nothing here reads text as markup."""

import sys
import time
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn
from rich.table import Column

from htga_ray.cli.terminal import harmless, say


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
            description = harmless(text).replace("\n", " ")
            self._bar.update(self._task, description=description, total=total, completed=fraction)
            return
        self._began = self._began or time.monotonic()
        if (elapsed := time.monotonic() - self._began) >= self._next_line:
            self._next_line = elapsed + min(60.0, max(2.0, elapsed / 10))
            say(text)
