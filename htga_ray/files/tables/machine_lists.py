"""Cells that name several machines: "Lathe, Mill", "M1-M3", "any" or "Saw (4), Mill (6)"."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple

from htga_ray.files.tables.column import folded, is_blank, rough
from htga_ray.files.tables.mapping import ROUTINGS, Mapping
from htga_ray.files.tables.vocabulary import is_equipment

ANY = ("any", "all", "*", ".*")
ONLY_MACHINE = "Machine"  # of a routing that names none
BLANK = "blank"  # How `no_machine` spells an empty cell, or a dash.
# Whether a mark is a tick.
MARKS = dict.fromkeys(("x", "1", "y", "yes", "true", "\u2713", "\u2714"), True)
MARKS |= dict.fromkeys(("0", "n", "no", "false"), False)

# In a column of machines, these raise the question whether a step needs none.
_NONE = {"n/a", "none", "null", "nan", "no machine", "keine", "aucune", "ninguna", "nenhuma", "无"}
_NOTHING = re.compile("[-\u2013\u2014\u2212\uff0d]*")
# Not the comma of "Press 1,5t".
_COMMAS = r"(?<!\d),|,(?!\d+[a-z])|[;|\u3001\uff0c\uff1b]| or "
_RANGE = re.compile(r"(\D*?)(\d{1,4}) ?(?:-|\u2013|\.\.|~| to ) ?\1?(\d{1,4})")
_LONGEST_RANGE = 100
_TIME = r"(\d[\d.:]*(?: ?[a-z]+)?)"
_NAME = r"([^\W\d][^,;():=]*?)"
_CODE = rf"(?:{_NAME}|(\d+))"
_OPTION = re.compile(
    rf"(?:\( ?{_CODE} ?, ?{_TIME} ?\)|{_CODE} ?\( ?{_TIME} ?\)|{_NAME} ?[:=] ?{_TIME})"
    r"(?: ?[,;/|])? ?"
)


class _Verdict(NamedTuple):
    names: list[str]  # the machines in a cell; none for all
    is_sure: bool


class MachineLists:
    """Tells lists from names, by what else the cells hold."""

    def __init__(self, cells: Iterable[str]) -> None:
        distinct = list(dict.fromkeys(cells))
        self._alone = set(map(folded, distinct))
        self._places = defaultdict(list)  # of each part, in the cells that have it
        for cell in distinct:
            for place, part in enumerate(parts_of(cell)):
                self._places[folded(part)].append(place)
        judged = {cell: self._judge(cell) for cell in distinct}
        self.members = {cell: names for cell, (names, _) in judged.items() if names != [cell]}
        self.doubtful = [cell for cell, (_, is_sure) in judged.items() if not is_sure]

    def _judge(self, cell: str) -> _Verdict:
        if folded(cell) in ANY:
            return _Verdict([], is_sure=False)
        ways = (self._by_commas, self._by_range, self._by_spaces, self._by_signs)
        return next(filter(None, (way(cell) for way in ways)), _Verdict([cell], is_sure=True))

    def _by_commas(self, cell: str) -> _Verdict | None:
        if (parts := parts_of(cell)) == [cell]:
            return None
        names = [name for part in parts for name in self._range(part) or [part]]
        # In "Press, large" and "Press, small", a part recurs but never changes places.
        places = {key: self._places[key] for key in map(folded, parts)}
        recurs = any(key in self._alone or len({*own}) > 1 for key, own in places.items())
        are_kinds = all(map(is_equipment, names)) and not any(own[1:] for own in places.values())
        return _Verdict(names, recurs or are_kinds or _is_series(names) or len(names) == 1)

    def _by_range(self, cell: str) -> _Verdict | None:
        return _Verdict(names, is_sure=False) if (names := self._range(cell)) else None

    def _by_spaces(self, cell: str) -> _Verdict | None:
        if len(names := cell.split()) > 1 and _is_series(names):
            return _Verdict(names, is_sure=True)
        has_or = len(names) > 2 and names[1].isalpha() and self._are_known(names[::2])
        return _Verdict(names[::2], is_sure=False) if has_or else None  # In some language.

    def _by_signs(self, cell: str) -> _Verdict | None:
        """Beside "Cut", "Cut & bend" may be one machine. "Saw + Mill" may need both at once."""
        if len(names := [part.strip() for part in re.split(r"[/+&]| and ", cell)]) == 1:
            return None
        if (are_known := self._are_known(names)) or _is_series(names):
            return _Verdict(names, "/" in cell and (are_known or not names[0].isdecimal()))
        is_likely = all(map(is_equipment, names)) or ("/" in cell and min(map(len, names)) > 2)
        return _Verdict(names, is_sure=False) if is_likely else None

    def _are_known(self, names: list[str]) -> bool:
        return self._alone.issuperset(map(folded, names))

    def _range(self, text: str) -> list[str]:
        found = _RANGE.fullmatch(text)
        if not found or not 0 < int(found[3]) - int(found[2]) < _LONGEST_RANGE:
            return []
        stem, width = found[1], len(found[2])
        names = [f"{stem}{n:0{width}}" for n in range(int(found[2]), int(found[3]) + 1)]
        # "Line 1-2" is rather a name, unless its stem comes twice or a member stands alone.
        is_range = (stem and text.count(stem) > 1) or self._alone.intersection(map(folded, names))
        return names if is_range else []


def members_by_cell(mapping: Mapping) -> dict[str, list[str]]:
    """The machines in each cell of the routing that is read as a list."""
    if mapping.setting("machine_lists") != "true":
        return {}
    cells = cells_of_machines(mapping)
    members = MachineLists(cells).members
    every = list(dict.fromkeys(name for cell in cells for name in members.get(cell, [cell])))
    return {cell: names or every for cell, names in members.items()}


def cells_of_machines(mapping: Mapping) -> list[str]:
    """Each once, row by row. Where a row has several, 0 and -1 with no time are padding."""
    routings = mapping.of(*ROUTINGS)
    times = [column for each in routings for column in each.work]
    cells: dict[str, None] = {}
    for each in routings:
        columns, own = each["machine"], each["duration"] or times
        if len(columns) == 1:
            cells |= dict.fromkeys(columns[0].cells)
            continue
        for row, found in enumerate(zip(*(column.cells for column in columns), strict=True)):
            for slot, cell in enumerate(found):
                if not (own and is_padding(cell, own[slot % len(own)].cells[row])):
                    cells[cell] = None
    return [cell for cell in cells if cell not in ("", "-") and not is_no_machine(mapping, cell)]


def is_no_machine(mapping: Mapping, cell: str) -> bool:
    """As the mapping says, or else as it may."""
    stated = mapping.settings.get("no_machine")
    marks = {*map(folded, stated)} - {"-"} if stated else {*_NONE, BLANK}
    return (BLANK if _NOTHING.fullmatch(cell) else folded(cell)) in marks


def is_padding(machine: str, time: str) -> bool:
    return (is_blank(machine) or machine in ("0", "-1")) and rough(time) <= 0


def machines_used(mapping: Mapping) -> list[str]:
    """The machines and groups that the routing names, in each of their spellings."""
    members, routings = members_by_cell(mapping), mapping.of(*ROUTINGS)
    cells = (cell for each in routings for column in each["options"] for cell in column.values)
    roles = ("machine", "machines", "options")
    return [
        *(ONLY_MACHINE for each in mapping.of("routing") if not any(each[r] for r in roles)),
        *(column.label for each in mapping.of("routing") for column in each["machines"]),
        *(name for cell in cells_of_machines(mapping) for name in members.get(cell, [cell])),
        *(name for cell in cells for name, _ in options_in(cell)),
    ]


def parts_of(cell: str) -> list[str]:
    """Split at commas and the like, without the brackets and quotes that a program puts round."""
    bare = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "{}", "()") else cell
    parts = re.split(_COMMAS, bare)
    if bare == cell and len(parts) == 1:
        return [cell]
    return [name for part in parts if (name := part.strip(" '\""))] or [cell]


def names_in(cell: str, known: Container[str] = ()) -> list[str]:
    """Of skills or tools, which a slash or a plus may also part. A known name stays whole."""
    if is_blank(cell) or folded(cell) in known:
        return [] if is_blank(cell) else [cell]
    names = []
    for part in parts_of(cell):
        own = [part] if folded(part) in known else re.split(r"[/+&,]| and ", part)
        for name in filter(None, map(str.strip, own)):
            is_list = folded(name) not in known and all(folded(w) in known for w in name.split())
            names += name.split() if is_list else [name]
    return names


def options_in(cell: str) -> list[tuple[str, str]]:
    """Each machine with its time, or none if the cell holds anything else."""
    bare = cell.strip("[]{} ")
    if len(bare) > 2000 or _OPTION.sub("", bare):
        return []
    pairs = ([*filter(None, groups)] for groups in _OPTION.findall(bare))
    return [(name.strip(), time) for name, time in pairs]


def _is_series(names: list[str]) -> bool:
    stems = {re.sub(r"\d+", "0", name.casefold()) for name in names}
    return len(stems) == 1 and "0" in stems.pop()
