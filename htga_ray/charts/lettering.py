"""Users' names as pixels: never read as markup, and never drawn as empty boxes."""

import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

_LONGEST = 200  # characters; no chart has room for more


@cache
def _house_font(bold: bool) -> str:
    """DejaVu Sans from matplotlib's data, found without the cost of importing it."""
    spec = find_spec("matplotlib")
    assert spec is not None
    assert spec.origin is not None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return str(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name)


@cache
def _repertoire(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _system_fonts() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    # A last-resort font claims every character, and draws boxes.
    return sorted(path for path in findSystemFonts() if "lastresort" not in path.lower())


@lru_cache(maxsize=8192)
def font_for(character: str, bold: bool = False) -> str | None:
    """The file of a font that can draw `character`, if this machine has one."""
    house = _house_font(bold)
    if character.isascii() or ord(character) in _repertoire(house):
        return house
    return next((path for path in _system_fonts() if ord(character) in _repertoire(path)), None)


def drawable(text: str) -> str:
    """`text` on one line, with the code point in place of each character that no font has."""
    if text.isascii() and text.isprintable():
        return text
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(
        letter
        if unicodedata.category(letter) not in ("Cc", "Cs") and font_for(letter)
        else f"[{ord(letter):X}]"
        for letter in text
    )


@lru_cache(maxsize=64)
def _font(path: str, size: int, shaped: bool) -> ImageFont.FreeTypeFont:
    # Shaping joins Arabic letters and orders right-to-left scripts, but is slower.
    return ImageFont.truetype(path, size, layout_engine=None if shaped else ImageFont.Layout.BASIC)


def _pieces(text: str, size: int, bold: bool) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """`text`, cut wherever it needs another font."""
    text = drawable(text[:_LONGEST])
    return [
        ("".join(letters), _font(path or _house_font(bold), size, not text.isascii()))
        for path, letters in groupby(text, lambda letter: font_for(letter, bold))
    ]


@lru_cache(maxsize=4096)
def width(text: str, size: int, bold: bool = False) -> int:
    return round(sum(font.getlength(piece) for piece, font in _pieces(text, size, bold)))


@lru_cache(maxsize=1024)
def stencil(text: str, size: int, bold: bool = False) -> Image.Image:
    """A mask of the text, with the middle of its capitals half way down."""
    mask = Image.new("L", (width(text, size, bold) + 2, 2 * size))
    pen, left = ImageDraw.Draw(mask), 0.0
    for piece, font in _pieces(text, size, bold):
        pen.text((round(left) + 1, round(1.36 * size)), piece, 255, font, anchor="ls")
        left += font.getlength(piece)
    return mask


def shortened(text: str, size: int, room: float, bold: bool = False) -> str:
    """`text` within `room` pixels. The middle goes, since names tend to differ at their ends."""
    keep, short = min(len(text), _LONGEST), text
    while keep > 1 and (len(short) > _LONGEST or width(short, size, bold) > room):
        keep = max(1, min(keep - 1, int(keep * room / max(1, width(short, size, bold)))))
        short = f"{text[: (keep + 1) // 2]}…{text[len(text) - keep // 2 :]}"
    return short
