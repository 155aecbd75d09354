"""From a path to clean text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from htga_ray.errors import InputError, at_line, warn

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
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF": "a PDF document; save the table as .xlsx or CSV",
}
# Code pages carry no mark. One is taken if it reveals a header in its own script.
_HEADERS_BY_CODE_PAGE = {
    "gb18030": ("工件", "工序", "机器", "订单"),
    "cp932": ("ジョブ", "工程", "機械"),
    "cp949": ("작업", "공정", "기계"),
    "cp1251": ("заказ", "операция", "станок"),
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000\f\v]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b]")
# What comes along when text is copied from a terminal or from Markdown.
_PASTED = re.compile(r"\x1b\[[\d;]*m|^```\w*$", re.MULTILINE)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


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


def decode(content: bytes, source: str) -> str:
    """Text with plain spaces and newlines."""
    for magic, kind in _OTHER_FILES.items():
        if content.startswith(magic):
            raise InputError(f"this is {kind}")
    text = _unicode(content, source).replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = plain_spaces(_PASTED.sub("", text.replace("\r", "\n")).rstrip("\x1a\0\n"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise at_line(line, "binary data, where text or an xlsx workbook was expected")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def lines_of(text: str) -> Iterator[str]:
    """One at a time, with their ends. `io.StringIO` would copy the text at four times its size."""
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def plain_spaces(text: str) -> str:
    return text if text.isascii() else _SPACES.sub(" ", _INVISIBLE.sub("", text))


def _unicode(content: bytes, source: str) -> str:
    if encoding := _evident_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise at_line(line, f"the {encoding.upper()} text is damaged") from None
    try:
        return content.decode()
    except UnicodeDecodeError:
        pass
    for encoding, words in _HEADERS_BY_CODE_PAGE.items():
        opening = content[:2000].decode(encoding, errors="replace").casefold()
        if any(word in opening for word in words):
            return content.decode(encoding, errors="replace")
    warn(f"{source}: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")
    # The five bytes that Windows-1252 lacks stay distinct, or two names could become one.
    # Parts that are valid UTF-8 stay so, for a file that two programs have written to.
    return _STRAY_BYTE.sub(
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="backslashreplace"),
        content.decode(errors="surrogateescape"),
    )


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    opening = content[:400]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(odd - even) > len(opening) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
