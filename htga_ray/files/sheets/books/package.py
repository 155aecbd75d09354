"""The XML parts of a zipped workbook, parsed as streams and within the budget."""

from collections.abc import Callable
from xml.parsers import expat

from htga_ray.errors import InputError
from htga_ray.files.sheets.archive import open_zip, unpack
from htga_ray.files.sheets.books.budget import Budget

Attributes = dict[str, str]

_MAX_DEPTH = 100


class Package:
    def __init__(self, content: bytes) -> None:
        self.budget = Budget()
        self._archive = open_zip(content)
        self._members = {
            member.filename.replace("\\", "/").lower(): member
            for member in self._archive.infolist()
        }

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._members

    def read(self, name: str) -> bytes:
        member = self._members[name.lower()]
        self.budget.spend("unpacked bytes", member.file_size)
        return unpack(self._archive, member)


def parse_xml(
    content: bytes,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], object],
    text: Callable[[str], None] | None = None,
) -> None:
    """Tags come without their prefixes, and attributes with them."""
    depth = 0

    def on_start(tag: str, attributes: Attributes) -> None:
        nonlocal depth
        depth += 1
        if depth > _MAX_DEPTH:
            raise ValueError(tag)
        start(tag.rpartition(":")[2], attributes)

    def on_end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag.rpartition(":")[2])

    def on_doctype(*_: object) -> None:
        raise InputError("the workbook's XML has a DTD, which no spreadsheet program writes")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = on_doctype
    parser.Parse(content, True)
