"""The reference of the config keys, from the comment above each in conf/."""

from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import yaml

from docs.tools.page import Page
from htga_ray.config.conf_folder import bundled_conf
from htga_ray.search.registry import ALGORITHMS

_HEADER = ("Key", "Default", "Meaning")


def configuration_page() -> Page:
    page = Page("Configuration keys", "the comments in conf/")
    page.add(
        "Set any of these keys as in `htga run instance=mk10 stop.seconds=30`. "
        "[Configuring a run](../researchers/configuring.md) shows other ways."
    )
    conf = bundled_conf()
    lines, keys = _read(conf / "config.yaml")
    groups = [item.value[0] for item in keys.pop("defaults")[1].value if _is_section(item)]
    sections = {name: entry for name, entry in keys.items() if _is_section(entry[1])}
    plain = [entry for name, entry in keys.items() if name not in sections]
    page.add("## General keys")
    page.add_table(_HEADER, _rows(page, lines, [*plain, *groups], ""))
    for name, (key, section) in sections.items():
        page.add(f"## {name}", page.described(name, _comment_above(lines, key)))
        page.add_table(_HEADER, _rows(page, lines, section.value, f"{name}."))

    page.add("## Algorithms", "Choose one with `algorithm=NAME`. Each has its own keys.")
    for name in [*ALGORITHMS, "own"]:
        lines, keys = _read(conf / "algorithm" / f"{name}.yaml")
        page.add(f"### {name}", page.described(f"algorithm={name}", _comment(lines)))
        own = [entry for key, entry in keys.items() if key not in ("defaults", "name")]
        page.add_table(_HEADER, _rows(page, lines, own, "algorithm."))

    page.add("## Experiments", "Run one with `htga run experiment=NAME`.")
    rows = []
    for path in sorted(conf.glob("experiment/*.yaml")):
        text = _comment([line for line in _read(path)[0] if "@package" not in line])
        link = f"[`{path.stem}`](../../conf/experiment/{path.name})"
        rows.append((link, page.described(f"experiment={path.stem}", text)))
    page.add_table(("Name", "What it does"), rows)
    return page


Entry = tuple[yaml.Node, yaml.Node]  # a key and its value


def _read(path: Path) -> tuple[list[str], dict[str, Entry]]:
    text = path.read_text(encoding="utf-8")
    root = yaml.compose(text)
    return text.splitlines(), {entry[0].value: entry for entry in (root.value if root else ())}


def _is_section(node: yaml.Node) -> bool:
    return isinstance(node, yaml.MappingNode) and bool(node.value)


def _rows(page: Page, lines: list[str], entries: list[Entry], prefix: str) -> Iterator[list[str]]:
    for key, value in entries:
        name = prefix + key.value
        written = lines[value.start_mark.line][value.start_mark.column : value.end_mark.column]
        default = "" if _is_section(value) else f"`{written}`"
        yield [f"`{name}`", default, page.described(name, _comment_above(lines, key))]
        if _is_section(value):
            yield from _rows(page, lines, value.value, f"{name}.")


def _comment_above(lines: list[str], key: yaml.Node) -> str:
    above = takewhile(_is_comment, reversed(lines[: key.start_mark.line]))
    return _comment([*above][::-1])


def _comment(lines: list[str]) -> str:
    """The comment with which these lines begin."""
    return " ".join(line.lstrip(" #") for line in takewhile(_is_comment, lines))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")
