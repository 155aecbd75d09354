"""The machines that nested JSON declares, and how its operations refer to them."""

from typing import Any

from htga_ray.errors import InputError, naming, quote_all
from htga_ray.files.formats.json_keys import fields
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.pairs import machine_label


class DeclaredMachines:
    """A count, a list of names or of objects, both, or nothing."""

    def __init__(self, listed: Any, count: Any, notes: dict[str, None]) -> None:
        if isinstance(listed, dict):
            listed = [
                {**(own if isinstance(own, dict) else {"name": own}), "id": key}
                for key, own in listed.items()
            ]
        is_list = isinstance(listed, list)
        stated = ((len(listed) or None) if is_list else listed, count)
        counts = {cell_text(each) or str(each) for each in stated if each is not None}
        if len(counts) > 1 or not all(each.isdecimal() and len(each) < 19 for each in counts):
            raise InputError(f"the number of machines cannot be {quote_all(sorted(counts))}")
        self._count = int(counts.pop()) if counts else None
        require_within_limit("machines", self._count or 0)
        # Each is a way to refer to all machines, the likeliest as their labels first.
        self._spellings = _spellings(listed, notes) if is_list and listed else []
        self.names = {name for spelling in self._spellings for name in spelling}
        # They may also be counted from 1 or from 0, unless they have numbers of their own.
        firsts = () if any(map(str.isdecimal, self.names)) else (1, 0)
        self._positions = [[str(n + first) for n in range(self._count or 0)] for first in firsts]

    def could_be(self, used: set[str]) -> bool:
        if self._count is not None and (self._spellings or all(map(str.isdecimal, used))):
            return any(map(used.issubset, self._spellings + self._positions))
        return self._count is None or len(used) <= self._count

    def labels(self, used: list[str]) -> dict[str, str]:
        """For what the operations call each machine, idle ones included, its label."""
        if not self.could_be(set(used)):
            known = self.names or set().union(*self._positions)
            strays = [name for name in used if name not in known] or in_natural_order(used)
            raise InputError(
                f"the operations use the machines {quote_all(strays)}, which do not fit the "
                f"{self._count} that are declared"
            )
        ways = [*filter(set(used).issubset, self._spellings + self._positions)]
        if self._spellings and ways[0] not in self._spellings and ways[1:]:
            raise InputError(
                "the operations do not show whether machines count from 0 or from 1; refer to "
                "them by name"
            )
        names = ways[0] if ways else in_natural_order(used)
        return dict(zip(names, next(iter(self._spellings), names), strict=True))


def _spellings(listed: list[Any], notes: dict[str, None]) -> list[list[str]]:
    keys = ("name", "machine", "id")
    columns: dict[str, list[str]] = {key: [] for key in keys}
    for number, machine in enumerate(listed, 1):
        with naming(f"entry {number} of the machines"):
            found = fields(machine, keys, notes) if isinstance(machine, dict) else {"id": machine}
            for key, value in found.items():
                columns[key].append(machine_label(value))
    spellings = [names for names in columns.values() if len(set(names)) == len(listed)]
    if not spellings:
        raise InputError("each of the machines needs a name or an id of its own")
    return spellings
