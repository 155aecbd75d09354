"""What the keys of other programs' JSON mean."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.tables.vocabulary import COLUMNS, named_roles

_COUNT = r"(?:n|nb|nr|num|number|no|total)(?:of)?{0}s?|{0}s?(?:count|nb|num)"
# Matched against a key's letters and digits, in lower case.
_MEANINGS = {
    "jobs": r"jobs|jobs?(data|list)|orders",
    "job count": _COUNT.format("job"),
    "machine count": _COUNT.format("machine"),
    "operation count": _COUNT.format("(?:op|operation|task)"),
    "operations": r"operations|ops|tasks|steps|route|routing|activities|processes|op\w*list",
    "options": r"options|alternatives|alts|modes|candidates|choices|eligible|"
    r"(machine|processing)(options|alternatives|times)|machinedurations",
    "machine": r"m|(eligible|candidate|available|alternative|compatible|allowed|possible)machines|"
    r"machines?(matrix|order|sequences?|ids|list)",
    "duration": r"[dpt]|(durations?|(processing)?times?)matrix",
    "name": r"name|label",
    "id": r"id|index|idx|number|no|(option|alt|alternative|mode)(id|index)",
    "position": r"sequence|seq|step|position|pos|order",
    "due": r"due(date|time)?s?",
    "release": r"(release|arrival|ready)(date|time)?s?",
    "weight": r"(tardiness)?weights?",
    "note": r"meta(data)?|(lower|upper)?bounds?|[lu]b|optimum|(optimal|bestknown)(makespan)?|"
    r"seed|year|version|colou?r",
}

Fields = dict[str, Any]


@lru_cache(maxsize=1024)
def meanings(key: str) -> tuple[str, ...]:
    """All that a key may mean, the likeliest first. Its place in the document decides."""
    bare = re.sub(r"[\W_]", "", key[:200].casefold())
    own = [meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, bare)]
    tiers = {} if any(each.endswith("count") for each in own) else named_roles(key)
    known = [role for role in ("machine", "duration", "job", "operation") if role in tiers]
    return (*own, *sorted(known, key=tiers.__getitem__))


def has(record: Any, meaning: str, kind: Any = object) -> bool:
    """Whether it is an object with such a key, whose value is of that type."""
    return isinstance(record, dict) and any(
        meaning in meanings(key) and isinstance(value, kind) for key, value in record.items()
    )


def fields(record: dict[str, Any], wanted: Collection[str], notes: dict[str, None]) -> Fields:
    """The values by their meanings. Other keys join the `notes`, unless they may state a rule."""
    found: Fields = {}
    keys: dict[str, str] = {}
    for key in sorted(record, key=_is_a_name):
        if (value := record[key]) is None:
            continue
        meaning = next((each for each in meanings(key) if each in wanted), None)
        is_own = meaning == "operation" or (meaning == "job" and "operation" not in wanted)
        if is_own and _is_a_name(key):
            meaning = "name"
        # A thing may be labelled twice, but a second machine or duration would be a rule.
        if meaning in found and (meaning in ("id", "operation") or _is_a_name(key)):
            notes[key] = None
            continue
        if meaning in found:
            raise InputError(f"{quote(keys[meaning])} and {quote(key)} both give the {meaning}")
        if meaning:
            found[meaning], keys[meaning] = value, key
        elif _is_note(key, value):
            notes[key] = None
        else:
            raise InputError(
                f"the key {quote(key)} is not known here, and may change the problem; state that "
                "in a shop file, or remove it if it does not matter"
            )
    return found


def _is_a_name(key: str) -> bool:
    return key.casefold().endswith("name")


def _is_note(key: str, value: Any) -> bool:
    if {"note", "id"}.intersection(meanings(key)) or value in ([], {}, ""):
        return True
    return isinstance(value, str) and not (is_numeral(value) or _names_a_rule(key))


@lru_cache(maxsize=1024)
def _names_a_rule(key: str) -> bool:
    is_rule = {"setup", "after", "before"} & COLUMNS.hints(key)
    return bool(is_rule or {"due", "release", "machine"} & {*meanings(key)})
