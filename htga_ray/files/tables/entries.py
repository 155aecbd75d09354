"""A mapping as users write it, in full or in part: a dict, its text, or a small YAML file."""

import json
import os
import re
from collections.abc import Mapping as Dict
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
from htga_ray.files.doubt import Entries
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.tables.mapping import IGNORE, KINDS, ROLES, SETTINGS

Columns = Dict[str, Any] | str | os.PathLike[str]

FORMAT_VERSION = 1
_KEYS = (*ROLES, IGNORE, *KINDS, *SETTINGS)
_LONGEST = 2**20  # Characters of a mapping's file.


def entries_of(columns: Columns | None) -> Entries:
    if columns is None:
        return {}
    if isinstance(columns, Dict):
        return _checked(columns)
    if not isinstance(columns, str | os.PathLike):
        raise InputError(f"columns must be a dict or a file's path, not {quote(columns)}")
    if isinstance(columns, str) and columns.lstrip().startswith("{"):
        # YAML wants a space after each key, which a command line does without.
        spaced = re.sub(r"""("(?:\\.|[^"\\])*"|'[^']*')|([{,]\s*\w+:)""", r"\1\2 ", columns)
        with naming("columns"):
            return _checked(_loaded(spaced))
    with naming(columns):
        text = decode(read_bytes(Path(os.path.expanduser(columns))), str(columns))
        if len(text) > _LONGEST:
            raise InputError("this is too long to be a mapping")
        return _checked(_loaded(text))


def option_text(entries: Entries) -> str:
    """One line that is JSON, YAML and Python alike."""
    pairs = (f"{json.dumps(key)}:{_value(values, ',')}" for key, values in entries.items())
    return "{" + ",".join(pairs) + "}"


def file_text(entries: Entries) -> str:
    lines = (f"{key}: {_value(values, ', ')}\n" for key, values in entries.items())
    return f"format_version: {FORMAT_VERSION}\n" + "".join(lines)


def _value(values: list[str], comma: str) -> str:
    def escaped(text: str) -> str:
        letters = (json.dumps(each, ensure_ascii=not each.isprintable())[1:-1] for each in text)
        return f'"{"".join(letters)}"'

    return escaped(values[0]) if len(values) == 1 else f"[{comma.join(map(escaped, values))}]"


def _loaded(text: str) -> Any:
    """With every value as text, so that a header such as `No` or `010` stays what it is."""
    try:
        node = yaml.compose(text, yaml.BaseLoader)
        keys = [key.value for key, _ in node.value] if isinstance(node, yaml.MappingNode) else []
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise InputError(f"{quote(twice)} is given twice; list its values in brackets")
        return yaml.load(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise at_line(line, f"{error.problem}; put quotation marks round each header") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError("this is not a mapping") from None


def _checked(document: Any) -> Entries:
    if not isinstance(document, Dict):
        raise InputError("a mapping must be lines or pairs of ROLE: HEADER")
    entries = {}
    for key, value in document.items():
        values = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(each, Dict | list) for each in values):
            raise InputError(f"the mapping's {quote(key)} takes a name or a list of names")
        texts = [
            str(each).lower() if isinstance(each, bool) else str(each).strip()
            for each in values
            if each is not None
        ]
        if key == "format_version":
            version = int(texts[0]) if texts and texts[0][:9].isdecimal() else 1
            require_known_format("the mapping", version, FORMAT_VERSION)
        elif key not in _KEYS:
            raise InputError(f"a mapping has no {quote(key)}.{did_you_mean(str(key), _KEYS)}")
        elif texts:
            for text in texts if SETTINGS.get(key) else ():
                require_choice(f"the mapping's {key}", text, SETTINGS[key])
            entries[key] = texts
    return entries
