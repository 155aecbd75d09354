"""Asks in the terminal what a table leaves open, and keeps the answers in a mapping's file."""

import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import TypeVar

from htga_ray.cli.terminal import printable, tell
from htga_ray.errors import HtgaError, InputError, forwarding_warnings
from htga_ray.files.ambiguity import NONE_OF_THESE, Choice, Entries, UnansweredError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.cache import cache_folder
from htga_ray.files.source import read_with_mapping
from htga_ray.files.tables.entries import entries_of, file_text, joined, option_text
from htga_ray.files.tables.mapping import IGNORE

T = TypeVar("T")


def answered(
    read: Callable[[Entries], T],
    table: str,
    given: Entries,
    *,
    draft: str | None = None,
    earlier: Choice | None = None,
    has_mapping: bool = True,
) -> T:
    """What `read` returns once its questions are answered. Without a terminal, the first is raised.

    The answers are saved beside the table, or if there is a `draft`, only unfinished ones, there.
    `earlier` holds the answers for another table, which may fit this one. A table of results
    has no mapping's file, so its answers are shown as options.
    """
    try:
        return read(given)
    except UnansweredError as error:
        asked = [(given, error)]  # Each question on the way, with the answers that led to it.
    path, answers = Path(os.path.abspath(os.path.expanduser(table))), None
    try:
        # A pipe cannot be read a second time.
        if not (_is_interactive() and (path.is_file() or path.is_dir())):
            raise asked[0][1]
        tell(f"{printable(table)} leaves some questions open. Ctrl-C keeps the answers so far.")
        saved = [*_saved_mappings(path)] if has_mapping and not given else []
        offers = [*saved, *filter(None, [earlier])]
        while (tried := _next_answers(asked, offers)) is not None:
            try:
                result, answers = read(tried), tried
            except UnansweredError as further:
                asked.append((tried, further))
            except InputError as error:
                tell(f"That does not work: {error}")
            else:
                return result
        raise asked[-1][1]
    finally:
        so_far, question = (answers, None) if answers is not None else asked[-1]
        if draft and question:
            write_atomically(draft, _mapping_text(so_far, question))
            tell(f"Wrote a draft to complete. Then add {_argument(Path(draft))}")
        elif so_far != given and not has_mapping:
            pairs = (f"{key}={value}" for key, values in so_far.items() for value in values)
            options = " ".join(f"--column {shlex.quote(pair)}" for pair in pairs)
            tell(f"Next time, give {printable(options)}")
        elif so_far != given and not draft:
            _save(
                _mapping_text(so_far, question), path, "answers so far" if question else "answers"
            )


class TableQuestions:
    """For a plan, which may read several tables: each is offered the answers for the one before."""

    def __init__(self) -> None:
        self._earlier: Choice | None = None

    def __call__(self, table: str, format: str | None, given: Entries) -> Entries:
        def read(entries: Entries) -> Entries:
            with forwarding_warnings(lambda _: None):  # They come when it is read for the run.
                read_with_mapping(table, format, entries)
            return entries

        answers = answered(read, table, given, earlier=self._earlier)
        self._earlier = Choice(f"the same as for {table}", answers)
        return answers


def asker() -> TableQuestions | None:
    return TableQuestions() if _is_interactive() else None


def _is_interactive() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _next_answers(
    asked: list[tuple[Entries, UnansweredError]], offers: list[Choice]
) -> Entries | None:
    """The mapping to try next, or None if the user has no answer. The `offers` are made once."""
    if offers:
        choices = offers.copy()
        offers.clear()
        shown = [f"{meaning}: {option_text(entries)}" for meaning, entries in choices]
        reply = _reply("Do earlier answers hold?", [*shown, f"{NONE_OF_THESE}; ask me"])
        if not isinstance(reply, int):
            return None
        if reply < len(choices):
            return choices[reply].entries
    while True:
        so_far, doubt = asked[-1]
        choices = doubt.choices
        has_none = any(each.meaning.startswith(NONE_OF_THESE) for each in choices)
        ways_out = ["stop here" if has_none else NONE_OF_THESE, *["go back"] * (len(asked) > 1)]
        reply = _reply(doubt.question, [each.meaning for each in choices] + ways_out, doubt.key)
        if reply is None or reply == len(choices):
            return None
        if isinstance(reply, list):
            return joined(so_far, {str(doubt.key): reply})
        if reply < len(choices):
            return choices[reply].entries
        asked.pop()


def _reply(question: str, choices: list[str], key: str | None = None) -> int | list[str] | None:
    """A choice's index, the values typed for the key, or None at the end of input."""
    tell("\n" + "\n".join(map(printable, question.split("\n"))))
    numbers = [str(number) for number in range(1, len(choices) + 1)]
    for number, meaning in zip(numbers, choices, strict=True):
        tell(f"{number:>4}. {printable(meaning)}")
    typed = f', or type the {key} (several as [a, b], a number as "1")' if key else ""
    while True:
        print(f"Choose a number{typed}: ", end="", file=sys.stderr, flush=True)
        line = b""
        try:
            line = sys.stdin.buffer.readline()
        finally:
            if not line.endswith(b"\n"):  # The user pressed Ctrl-C or Ctrl-D.
                tell("")
        if not line:
            return None
        if (text := line.decode(sys.stdin.encoding, "replace").strip()) in numbers:
            return numbers.index(text)
        if key and text and text[0] + text[-1] not in ("[]", '""', "''"):
            return [text]
        try:  # As in a mapping, under a key that takes any values.
            if key and (values := entries_of(f"{{{IGNORE}: {text}}}").get(IGNORE)):
                return values
        except InputError as error:
            tell(f"That does not work: {error}")


def _mapping_text(answers: Entries, doubt: UnansweredError | None) -> str:
    """An open question follows as comments, with the lines that each of its choices would set."""
    if doubt is None:
        return file_text(answers)
    lines = doubt.question.split("\n")
    lines.append("Uncomment the lines of the choice that fits, in place of any with their keys.")
    for meaning, entries in doubt.choices:
        new = {key: values for key, values in entries.items() if values != answers.get(key)}
        lines += ["", f"If {meaning}:", *file_text(new).splitlines()[1:]]
    if doubt.key:
        lines += ["", "Or give your own answer:", f"{doubt.key}:"]
    comments = (f"# {printable(line)}" if line else "" for line in ["", *lines])
    return file_text(answers) + "\n".join(comments) + "\n"


def _places(table: Path) -> list[Iterator[Path]]:
    """For each folder that may hold the table's mappings, the names that they take in turn."""

    def names(folder: Path) -> Iterator[Path]:
        yield folder / f"{table.name}.columns.yaml"
        yield from (folder / f"{table.name}.columns-{number}.yaml" for number in count(2))

    return [*map(names, dict.fromkeys([table.parent, Path.cwd(), cache_folder() / "mappings"]))]


def _saved_mappings(table: Path) -> Iterator[Choice]:
    """The latest in each folder."""
    for names in _places(table):
        for path in [*takewhile(os.path.lexists, names)][-1:]:
            try:
                yield Choice(f"those in {_short(path)}", entries_of(path))
            except InputError as error:
                tell(f"warning: {error}")


def _save(text: str, table: Path, what: str) -> None:
    for names in _places(table):
        with suppress(HtgaError, OSError):
            for path in names:
                if not os.path.lexists(path):
                    write_atomically(path, text)
                    tell(f"Saved the {what}. Next time, add {_argument(path)}")
                if path.is_file() and path.read_bytes() == text.encode(errors="replace"):
                    return
    tell(f"No folder would take the {what}. Put them in a file for columns=FILE:\n{text}")


def _argument(path: Path) -> str:
    return printable(shlex.quote(f"columns={_short(path)}"))


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
