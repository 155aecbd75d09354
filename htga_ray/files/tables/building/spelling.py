"""Names that are spelled in several ways, or mistyped."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.column import folded

_WORD = re.compile("[a-z\u00df-\u04ff]{4,}")  # In other scripts, one sign is a word.
_OTHER_SIGNS = re.compile(r"\D+")
_JOINT = re.compile(r"(?<=[^\W\d])[ _.-]+(?=\w)|(?<=\d)[ _.-]+(?=[^\W\d])")


def one_spelling(labels: list[str], kind: str, ledger: Ledger) -> list[str]:
    """Names that differ only in case, width or a full stop are one, spelled as it first appears."""
    first: dict[str, str] = {}
    spelling = {label: first.setdefault(folded(label), label) for label in dict.fromkeys(labels)}
    if changed := sorted(label for label, own in spelling.items() if own != label):
        ledger.warn(f"taken as other spellings of earlier {kind}: {quote_all(changed)}")
    return [spelling[label] for label in labels]


def report_spare(
    ledger: Ledger,
    what: str,
    spare: Collection[str],
    unmatched: Iterable[str],
    roles: Iterable[str],
) -> None:
    """For a list with `spare` names that nothing uses. One may be what an `unmatched` name meant.

    The unmatched names stand in columns with those `roles`.
    """
    for name, meant in near_pairs(unmatched, spare) if spare else ():
        cause = f"{quote(name)} is not among the listed {what}, and nothing uses {quote(meant)}"
        cause += f". Did you mean {meant}? If not, list both"
        for column in ledger.mapping.columns(*roles):
            for row, cell in enumerate(column.cells):
                if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", cell):
                    raise column.error(row, cause)
        raise InputError(cause)
    if spare:
        ledger.warn(f"{what} that are listed but not used: {quote_all(spare)}")


def near_pairs(names: Iterable[str], others: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Those that differ by one slip within a word. J1 and J2, or Line A and Line B, do not."""
    names, others = list(names), list(others)
    # Most names differ in their digits, which is far quicker to see.
    digits = {name: _OTHER_SIGNS.sub("", name) for name in {*names, *others}}
    counts, by_variant = Counter(digits.values()), defaultdict(list)
    for other in (each for each in others if counts[digits[each]] > 1):
        for variant in _variants(other):
            by_variant[variant].append(other)
    for name in (each for each in names if counts[digits[each]] > 1):
        for other in sorted({each for v in _variants(name) for each in by_variant.get(v, ())}):
            a, b = _bare(name), _bare(other)
            changes = [at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y]
            is_mistyped = len(changes) == 1 and changes != [len(a) - 1]
            if name != other and (len(a) != len(b) or is_mistyped or sorted(a) == sorted(b)):
                yield name, other


def _variants(name: str) -> set[str]:
    """Itself, and itself less any one letter that does not begin a word."""
    text = folded(name)
    cuts = (at for word in _WORD.finditer(text) for at in range(word.start() + 1, word.end()))
    return {_bare(text), *(_bare(text[:at] + text[at + 1 :]) for at in cuts)}


def _bare(name: str) -> str:
    return _JOINT.sub("", folded(name))
