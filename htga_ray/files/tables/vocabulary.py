"""What the names of columns and sheets say. The names themselves are in data/names.toml."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from htga_ray.files.sheets.times import UNIT_OF_WORD

_MOST_WORDS = 12
_LEAST_COMPOUND = 6  # Letters of a name that is a hint even within a word, as in German.
_PER = re.compile(
    r"(?:(?:\bper|pro|je|por|par) (?:(?P<pieces>\d+)(?: (?:pieces|pcs|parts|units))?"
    r"|pieces?|pcs?|parts?|units?|items?|ea|stuck|stk|peca|pieza)\b|\beach\b)"
    r"|(?P<job>\b(?:per|pro|je) (?:job|order|batch|lot|auftrag)\b)"
)
_PER_PIECE = re.compile(r"\b(piece|unit) time|stuckzeit|unitaire|单件")
_PER_JOB = re.compile(r"\btotal|^duration|^dauer")
_NUMBERED = re.compile(r"(m|mc|mch|wc|machine|maschine|maquina|机器|设备)( m)?(( \d+)+| [a-z])")
# Columns that hold numbers, and that are no machines.
_AMOUNTS = {"quantity", "due", "release", "weight", "setup", "wait", "after", "count", "rate"}


class Vocabulary:
    """One section of the names: for columns, for sheets, or for tables of results."""

    def __init__(self, section: str) -> None:
        self._section = section
        self.named = lru_cache(maxsize=2**14)(self._named)
        self.hints = lru_cache(maxsize=2**14)(self._hints)

    def entry(self, role: str) -> dict[str, Any]:
        return dict(_names()[self._section].get(role, {}))

    def _named(self, name: str) -> dict[str, int]:
        """The roles that have this whole name, each with its rank: 0 is the surest."""
        found: dict[str, int] = {}
        for phrase, rest in _unglued(name):
            for role, rank in self._ranks.get(phrase, {}).items():
                if all(_forms(word) & self._qualifiers[role] for word in rest):
                    found[role] = min(rank, found.get(role, rank))
        # "Number of operations" counts them, where "Operation number" names one.
        is_count = re.match(r"(number|num|no|nr) of ", words(name))
        return {role: rank for role, rank in found.items() if role in _AMOUNTS or not is_count}

    def _hints(self, name: str) -> set[str]:
        """The roles that some part of the name suggests."""
        phrases, text = {phrase for phrase, _ in _phrases(name)}, words(name)
        return {
            role
            for hint, roles in self._roles_hinted.items()
            if hint in phrases or (hint in text and (hint[_LEAST_COMPOUND:] or not hint.isascii()))
            for role in roles
        }

    @cached_property
    def _ranks(self) -> dict[str, dict[str, int]]:
        ranks: dict[str, dict[str, int]] = defaultdict(dict)
        for role, entry in _names()[self._section].items():
            for rank, names in enumerate(entry["names"]):
                for name in names.split(","):
                    ranks["".join(name.split())].setdefault(role, rank)
        return ranks

    @cached_property
    def _roles_hinted(self) -> dict[str, set[str]]:
        roles = defaultdict(set, {name: set(ranks) for name, ranks in self._ranks.items()})
        for role, entry in _names()[self._section].items():
            for hint in entry.get("hints", "").split():
                roles[hint].add(role)
        return roles

    @cached_property
    def _qualifiers(self) -> dict[str, set[str]]:
        found = {}
        for role, entry in _names()[self._section].items():
            lists = [_names()["qualifiers"][each] for each in entry.get("qualifiers", "").split()]
            found[role] = set(" ".join([*lists, entry.get("also", "")]).split())
        return found


COLUMNS, FLOOR, SHEETS = Vocabulary("columns"), Vocabulary("floor"), Vocabulary("sheets")
named_roles = COLUMNS.named


@cache
def _names() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "data" / "names.toml").read_text("utf-8"))


@cache
def word_list(kind: str) -> frozenset[str]:
    return frozenset(_names()["words"][kind].split())


def urgency_of(word: str) -> int | None:
    """Of a priority such as "High". More is more urgent."""
    levels = enumerate(_names()["words"]["urgency"].split())
    return next((level for level, own in levels if words(word) in own.split("/")), None)


@lru_cache(maxsize=2**14)
def words(name: str) -> str:
    """In lower case, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", bare)))


def _with_per(name: str) -> str:
    """The words of "min/1,000" are "min per 1000"."""
    return words(re.sub(r"(?<=\d)[,. ](?=\d{3}\b)", "", name[:200]).replace("/", " per "))


def _phrases(name: str) -> Iterator[tuple[str, list[str]]]:
    """Each run of its words, joined, with the words round it."""
    text = _PER.sub(lambda found: "<whole>" if found["job"] else "<each>", _with_per(name))
    text = re.sub(r"\b(dd|mm|yy|yyyy) per ", r"\1 ", text)
    parts = [word for word in text.split() if word not in word_list("fillers")]
    parts = parts[:_MOST_WORDS] if any(map(str.isalpha, text)) else []
    for start in range(len(parts)):
        for stop in range(start + 1, len(parts) + 1):
            phrase, rest = "".join(parts[start:stop]), parts[:start] + parts[stop:]
            yield phrase, rest
            if phrase.endswith("s"):
                yield phrase[:-1], rest


def _unglued(name: str) -> Iterator[tuple[str, list[str]]]:
    """Also with a qualifier that is written without a space, as in "jobid" or "orderqty"."""
    for phrase, rest in _phrases(name):
        yield phrase, rest
        for at in range(2, len(phrase) - phrase.isascii()) if len(phrase) < 25 else ():
            yield phrase[:at], [*rest, phrase[at:]]
            yield phrase[at:], [*rest, phrase[:at]]


def _forms(word: str) -> set[str]:
    """The word, and the classes by which a list of qualifiers may name it."""
    classes = {"<unit>": word in UNIT_OF_WORD, "<number>": word.isdecimal()}
    classes["<letter>"] = len(word) == 1
    return {word, *(each for each, holds in classes.items() if holds)}


@lru_cache(maxsize=2**14)
def mentions(name: str, *kinds: str) -> bool:
    """Whether it has a word from one of those lists."""
    known = frozenset[str]().union(*map(word_list, kinds))
    is_within = any(word in name for word in known if not word.isascii())
    return is_within or any(phrase in known for phrase, _ in _phrases(name))


def is_idle(name: str) -> bool:
    """Whether a column of this name never bears on a plan."""
    is_plain = name == "#" or mentions(name, "idle") or is_description(name)
    return mentions(name, "money") or (is_plain and not mentions(name, "telling"))


def is_description(name: str) -> bool:
    """Less a unit, as in "Weight (lb)"."""
    parts = words(re.sub(r"[(\[]\D*[)\]]$", "", name[:200])).split()
    return bool(parts) and all(mentions(word, "descriptive") or word == "of" for word in parts)


def is_done(status: str) -> bool | None:
    """What a step's status says, if it is known. "Not complete" and "partly done" are not done."""
    if status.casefold() in ("", "-", "0", "n", "no", "false") or mentions(status, "under_way"):
        return False
    is_ticked = status.casefold() in ("x", "1", "y", "yes", "true", "\u2713", "\u2714")
    return True if is_ticked or words(status) in word_list("finished") else None


def is_break(name: str) -> bool:
    return "breaks" in COLUMNS.hints(name)


def is_machine_name(name: str) -> bool:
    """As a whole: "M1" or "Saw 2 (min)", but not "Saw blade"."""
    bare = " ".join(word for word in words(name).split() if word not in ("min", "h", "s", "time"))
    return "machines" in named_roles(name) or bool(_NUMBERED.fullmatch(bare))


def is_equipment(name: str) -> bool:
    return "machines" in COLUMNS.hints(name) or is_machine_name(name)


def is_no_machine(name: str) -> bool:
    """Whether numbers under this name are more likely something else than a machine's times."""
    is_key = named_roles(name).keys() & {"job", "product", "duration"}
    is_other = is_key or is_idle(name) or COLUMNS.hints(name) & _AMOUNTS
    return bool(is_other) and not is_machine_name(name)


def unit_of(name: str) -> str | None:
    """The unit of time in "Minutes", "Saw (min)", "time_h" or "Run [s/piece]"."""
    parts = words(name).split()
    if found := [UNIT_OF_WORD[word] for word in parts if word in UNIT_OF_WORD and word[1:]]:
        return found[-1]
    # A lone letter may be a machine's, as in "Line D".
    inside = re.search(r"[(\[/] ?(\w)\b|(?:time|duration|setup)[ _](\w)$|^(\w)$", name.casefold())
    return UNIT_OF_WORD.get(inside[inside.lastindex or 0]) if inside and name[1:] else None


def time_per(name: str) -> str | None:
    """What the name says that a time is for: "piece", a number of pieces, or the whole "job"."""
    found = list(_PER.finditer(text := _with_per(name)))
    if each := next((each for each in found if not each["job"]), None):
        return each["pieces"] or "piece"
    return "piece" if _PER_PIECE.search(text) else "job" if found or _PER_JOB.search(text) else None
