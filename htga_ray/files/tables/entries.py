"""A mapping as users write it, in full or in part: a dict, its text, or a small YAML file."""

import json
import os
import re
from collections import Counter, abc
from pathlib import Path
from typing import Any

import yaml

from htga_ray.errors import (
    InputError,
    at_line,
    did_you_mean,
    naming,
    quote,
    require_choice,
    require_known_format,
)
from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.tables.mapping import IGNORE, KINDS, ROLES, SETTINGS

Columns = abc.Mapping[str, Any] | str | os.PathLike[str]

FORMAT_VERSION = 1
_KEYS = (*ROLES, IGNORE, *KINDS, *SETTINGS)
_ADDED_UP: tuple[str, ...] = ("skip", "header", "transposed", "none", "join", "working_days")
_ADDED_UP += ("skill_at", "setter", "done", "not_done")
_OF_SEVERAL = (*_ADDED_UP, "cannot_run", "weekdays", "no_machine", "setter_at")
_KEY_OR_QUOTED = r"""(?<!\w)"(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|([{,]\s*\w+:)"""
_LONGEST = 2**20  # Characters of a mapping's file.


def entries_of(columns: Columns | None) -> Entries:
    if columns is None or columns == "null":
        return {}
    if isinstance(columns, abc.Mapping):
        return _checked(columns)
    if not isinstance(columns, str | os.PathLike) or "\0" in str(columns):
        raise InputError(f"columns must be a dict or a file's path, not {quote(columns)}")
    if isinstance(columns, str) and columns.lstrip().startswith("{"):
        # YAML wants a space after each key, which a command line does without.
        spaced = re.sub(_KEY_OR_QUOTED, lambda found: found[0] + " " * bool(found[1]), columns)
        with naming("columns"):
            return _checked(_loaded(spaced))
    with naming(columns):
        text = decode(read_bytes(Path(os.path.expanduser(columns))), str(columns))
        if len(text) > _LONGEST:
            raise InputError("this is too long to be a mapping")
        return _checked(_loaded(text))


def joined(first: Entries, second: Entries) -> Entries:
    """Lists add up, and a setting with one value is replaced."""
    both = {key: [*dict.fromkeys(first.get(key, []) + second[key])] for key in second}
    return first | {k: second[k] if k in SETTINGS and k not in _ADDED_UP else both[k] for k in both}


def option_text(entries: Entries) -> str:
    """One line that is JSON, YAML and Python alike."""
    pairs = (f"{json.dumps(key)}:{_value(values, ',')}" for key, values in entries.items())
    return "{" + ",".join(pairs) + "}"


def file_text(entries: Entries) -> str:
    lines = (f"{key}: {_value(values, ', ')}\n" for key, values in entries.items())
    return f"format_version: {FORMAT_VERSION}\n" + "".join(lines)


def _value(values: list[str], comma: str) -> str:
    def escaped(text: str) -> str:
        quoted = json.dumps(text, ensure_ascii=False)
        return "".join(each if each.isprintable() else _code(each) for each in quoted)

    return escaped(values[0]) if len(values) == 1 else f"[{comma.join(map(escaped, values))}]"


def _code(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) < 2**16 else f"\\U{ord(letter):08x}"


def _loaded(text: str) -> Any:
    """With every value as text, so that a header such as `No` or `010` stays what it is."""
    try:
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError("a mapping takes no aliases; put quotation marks round a *")
        node = yaml.compose(text, yaml.BaseLoader)
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        for key, count in Counter(str(key.value) for key, _ in pairs).most_common(1):
            if count > 1:
                raise InputError(f"{quote(key)} is given twice; list its values in brackets")
        return yaml.load(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise at_line(line, f"{error.problem}; put quotation marks round each header") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise InputError("this is not a mapping") from None


def _checked(document: Any) -> Entries:
    if not isinstance(document, abc.Mapping):
        raise InputError("a mapping must be lines or pairs of ROLE: HEADER")
    entries = {}
    for key, value in document.items():
        values = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(each, abc.Mapping | list) for each in values):
            raise InputError(f"the mapping's {quote(key)} takes a name or a list of names")
        texts = [
            str(each).lower() if isinstance(each, bool) else str(each).strip()
            for each in values
            if each is not None
        ]
        if key == "format_version":
            version = int(texts[0][:9]) if texts and texts[0].isdecimal() else 1
            require_known_format("the mapping", version, FORMAT_VERSION)
        elif key not in _KEYS:
            raise InputError(f"a mapping has no {quote(key)}.{did_you_mean(str(key), _KEYS)}")
        elif texts:
            for text in texts if SETTINGS.get(key) else ():
                require_choice(f"the mapping's {key}", text, SETTINGS[key])
            if texts[1:] and key in SETTINGS and key not in _OF_SEVERAL:
                raise InputError(f"the mapping's {key} takes one value")
            entries[key] = texts
    return entries
