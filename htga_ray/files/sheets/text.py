"""From a path to clean text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from htga_ray.errors import InputError, at_line, quote, warn
from htga_ray.files.sheets.code_pages import legacy_text, strictly

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook or another Office file, where text was expected",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF": "a PDF document; save the table as .xlsx or CSV",
}
# Python counts these as text encodings, but no program saves a table in them.
_NO_FILE_ENCODINGS = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000\f\v]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b]")
# What comes along when text is copied from a terminal or from Markdown.
_PASTED = re.compile(r"\x1b\[[\d;]*m|^```\w*$", re.MULTILINE)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                # Pipes have no size, so the limit is held while reading too.
                blocks = iter(lambda: file.read(2**20), b"")
                content = b"".join(islice(blocks, (MAX_FILE_BYTES >> 20) + 1))
            if len(content) <= MAX_FILE_BYTES:
                return content
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Text with plain spaces and newlines. `encoding` is the user's choice, if there is one."""
    for magic, kind in _OTHER_FILES.items():
        if content.startswith(magic):
            raise InputError(f"this is {kind}")
    return _cleaned(_unicode(content, source, encoding))


def lines_of(text: str) -> Iterator[str]:
    """One at a time, with their ends. `io.StringIO` would copy the text at four times its size."""
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def plain_spaces(text: str) -> str:
    return text if text.isascii() else _SPACES.sub(" ", _INVISIBLE.sub("", text))


def _cleaned(text: str) -> str:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = plain_spaces(_PASTED.sub("", text.replace("\r", "\n")).rstrip("\x1a\0\n"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise at_line(line, "binary data, where text or an xlsx workbook was expected")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def _unicode(content: bytes, source: str, chosen: str | None) -> str:
    if chosen is not None:
        chosen = _known_encoding(chosen)
    # A mark outranks the choice, which may be meant for another file of the same folder.
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return strictly(content, encoding)
    if chosen:
        if chosen not in ("utf-8", "utf-8-sig") and not content.isascii():
            with suppress(UnicodeDecodeError):
                content.decode()
                warn(f"{source}: read as {chosen}, as chosen, though it is valid UTF-8")
        return strictly(content, chosen)
    if unmarked := _unmarked_utf16(content):
        return strictly(content, unmarked)
    with suppress(UnicodeDecodeError):
        return content.decode()
    _cleaned(content.decode("latin-1"))  # Binary data is refused as such, not asked about.
    return legacy_text(content, source)


def _known_encoding(name: str) -> str:
    with suppress(LookupError, ValueError):
        "a".encode(name)  # Fails for codecs that are not for text, such as zlib.
        if (known := codecs.lookup(name).name) not in _NO_FILE_ENCODINGS:
            return known
    raise InputError(f"{quote(name)} is not an encoding, such as utf-8, cp1250 or gb18030")


def _unmarked_utf16(content: bytes) -> str | None:
    opening = content[:400]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(odd - even) > len(opening) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
