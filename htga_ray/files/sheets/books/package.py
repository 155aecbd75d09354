"""The XML parts of a zipped workbook, parsed as streams and within the budget."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from htga_ray.errors import InputError
from htga_ray.files.sheets.archive import open_zip, unpack
from htga_ray.files.sheets.books.budget import Budget

_MAX_DEPTH = 100
_MAX_WITHIN = 500_000  # Elements in one that is kept whole, such as the list of styles.
_CHUNK = 2**18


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

    def elements(self, name: str, *whole: str) -> Iterator[Element]:
        """Those of a part, in order. Only those with one of the tags `whole` have their content.

        Tags come without their prefixes, and attributes with them.
        """
        content, splitter, parser = self.read(name), _Splitter(whole), expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = splitter.start, splitter.end
        parser.CharacterDataHandler = splitter.text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        for at in range(0, len(content) + 1, _CHUNK):
            parser.Parse(content[at : at + _CHUNK], at + _CHUNK > len(content))
            yield from splitter.ready
            splitter.ready.clear()

    def find(self, name: str, *tags: str) -> list[Element]:
        """The first element with each tag, or an empty one."""
        found: dict[str, Element] = {}
        for element in self.elements(name, *tags):
            if element.tag in tags:
                found.setdefault(element.tag, element)
        return [found.get(tag, Element(tag)) for tag in tags]


class _Splitter:
    """Builds a small tree at a time. `iterparse` would keep the whole, and accept a DTD."""

    def __init__(self, whole: tuple[str, ...]) -> None:
        self.ready: list[Element] = []
        self._whole = whole
        self._tree: TreeBuilder | None = None
        self._depth = self._root_depth = self._size = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self._tree:
            self._size += 1
        elif tag in self._whole:
            self._tree, self._root_depth, self._size = TreeBuilder(), self._depth, 0
        self._depth += 1
        if self._depth > _MAX_DEPTH or self._size > _MAX_WITHIN:
            raise ValueError(tag)
        if self._tree:
            self._tree.start(tag, attributes)
        else:
            self.ready.append(Element(tag, attributes))

    def text(self, text: str) -> None:
        if self._tree:
            self._tree.data(text)

    def end(self, tag: str) -> None:
        self._depth -= 1
        if self._tree:
            element = self._tree.end(tag.rpartition(":")[2])
            if self._depth == self._root_depth:
                self.ready.append(element)
                self._tree = None


def _refuse_doctype(*_: object) -> None:
    raise InputError("the workbook's XML has a DTD, which no spreadsheet program writes")
