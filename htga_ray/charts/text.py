"""Users' names in a figure: never read as markup, and never drawn as empty boxes.

In PNG and PDF, right-to-left scripts need matplotlib 3.11 or later.
"""

import contextlib
import heapq
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from matplotlib import rcParams
from matplotlib.font_manager import FontEntry, FontProperties, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

_FONT = "DejaVu Sans"  # comes with matplotlib
_MOST_MEASURED = 500
_LONGEST = 200  # characters; no chart has room for more


@lru_cache(maxsize=4096)
def label(name: str, room: float = 34) -> str:
    """`name` as it can be drawn in `room` ems. The middle goes, since names differ at the ends."""
    keep = min(len(name), _LONGEST)
    while True:
        ends = f"{name[: (keep + 1) // 2]}…{name[len(name) - keep // 2 :]}"
        text = _drawable(name if keep == len(name) else ends)
        # No letter of ASCII is wider than an em, and measuring is slow.
        if keep <= 1 or (text.isascii() and len(text) < room) or ems(text) <= room:
            return text
        keep = max(1, min(keep - 1, int(keep * room / ems(text))))


@lru_cache(maxsize=4096)
def ems(text: str) -> float:
    """The width of a label, in units of its font size. Few fonts are wider than the default."""
    families = [_FONT, *_fallbacks(text)]
    font = FontProperties(family=families, style="normal", weight="normal", size=1)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def widest(labels: Iterable[str]) -> float:
    """In ems. Of very many, only those with the most letters are measured."""
    return max(map(ems, heapq.nlargest(_MOST_MEASURED, dict.fromkeys(labels), key=len)))


def verbatim(*labels: str) -> dict[str, Any]:
    """The properties of a `Text` that shows labels as they are, in fonts with their letters."""
    families = [*rcParams["font.family"], *_fallbacks("".join(labels))]
    return {"fontfamily": families, "parse_math": False, "usetex": False}


def _drawable(name: str) -> str:
    """On one line, with the code point in place of each character that no font has."""
    letters = " ".join(unicodedata.normalize("NFC", name).split())
    return "".join(letter if _family_with(letter) else f"[{ord(letter):X}]" for letter in letters)


def _fallbacks(text: str) -> list[str]:
    families = (_family_with(letter) for letter in text if not letter.isascii())
    return list(dict.fromkeys(filter(None, families)))


@cache
def _family_with(letter: str) -> str | None:
    if unicodedata.category(letter) in ("Cc", "Cs"):
        return None
    if letter.isascii():
        return _FONT
    return next((font.name for font in _fonts() if ord(letter) in _characters(font.fname)), None)


@cache
def _fonts() -> list[FontEntry]:
    """This machine's upright fonts of regular weight, the default first."""
    # matplotlib keeps its list on disk, and misses a font that was installed later.
    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError):
            fontManager.addfont(path)
    regular = [f for f in fontManager.ttflist if f.style == "normal" and f.weight in (400, 500)]
    # A last-resort font claims every character, and TeX's put other symbols in letters' places.
    usable = [font for font in regular if not font.name.lstrip(".").startswith(("Last", "cm"))]
    return sorted(usable, key=lambda font: (font.name != _FONT, font.name, font.fname))


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
