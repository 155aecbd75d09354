"""A generated page of Markdown."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1]


class Page:
    """Collects blocks of text, and in `gaps` the names that lack a description."""

    def __init__(self, title: str, source: str) -> None:
        self._blocks = [f"<!-- `make docs` writes this page from {source}. -->", f"# {title}"]
        self.gaps: list[str] = []

    def add(self, *blocks: str) -> None:
        self._blocks += filter(None, blocks)

    def add_code(self, language: str, code: str) -> None:
        self.add(f"```{language}\n{code}\n```")

    def add_table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, *rows)]
        if len(lines) > 1:
            lines.insert(1, " | ".join(["---"] * len(header)))
            self.add("\n".join(f"| {line} |" for line in lines))

    def described(self, name: str, text: str | None) -> str:
        """The description of `name` as Markdown. A default alone describes nothing."""
        if not re.sub(r"(?s)\(?default:.*", "", text or "").strip():
            self.gaps.append(name)
        return paragraphs(text or "")

    def __str__(self) -> str:
        return "\n\n".join(self._blocks) + "\n"


def paragraphs(text: str) -> str:
    """Several paragraphs, in which a line that begins with a dash is an item of a list."""
    blocks = (re.split(r"\n(?=- )", block) for block in text.split("\n\n"))
    return "\n\n".join("\n".join(map(markdown, lines)) for lines in blocks)


def markdown(text: str) -> str:
    """A paragraph on one line. Flags become code, and paths of the manual's pages become links."""
    parts = re.split(r"(`.*?`|(?<!\S)\*\w+\*)", " ".join(text.split()))
    for n in range(0, len(parts), 2):
        plain = re.sub(r"[*<]", r"\\\g<0>", parts[n])
        plain = re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", plain)
        parts[n] = re.sub(r"\bdocs/([\w/-]+\.md)", lambda match: _link(match[1]), plain)
    return "".join(parts)


def _link(page: str) -> str:
    title = (DOCS / page).read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
    return f"[{title}](../{page})"
