"""The tools and fixtures that steps hold. Each copy is a resource."""

import re
from typing import Any

from htga_ray.errors import quote, suggestion
from htga_ray.files.tables.building.downtime import Spans
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.machine_lists import names_in
from htga_ray.problem.model import Model

_OR = re.compile(r" or | ?\| ?")


class Tools:
    def __init__(self, ledger: Ledger, machines: int) -> None:
        self._ledger, self._used = ledger, dict[str, None]()
        self._copies: dict[str, list[str]] = {}  # by folded name
        self._spelling = {folded(name): name for name in ledger.mapping.names("tools", "tool")}
        for table in ledger.mapping.of("tools"):
            for row, name in enumerate(ledger.cells(table, "tool")):
                count = ledger.value(ledger.times.number, table.one("count"), row)
                if not name or folded(name) in self._copies:
                    cause = f"{quote(name)} is listed twice" if name else "the tool is missing"
                    raise table.row_error(row, cause)
                if count is not None and count.denominator != 1:
                    raise table.row_error(row, f"the count of {quote(name)} is no whole number")
                # No more can be in use at once than there are machines.
                self._add(name, 1 if count is None else min(int(count), machines))

    def needs(self, step: Step) -> list[list[str]]:
        """For each tool that it lists, the copies that would do."""
        found = []
        for column in step.routing["tool"]:
            cell = self._ledger.agreed(self._ledger.text, column, step.rows, "one operation") or ""
            parts = [cell] if folded(cell) in self._copies else re.split("[,;+&]| and ", cell)
            for part in map(str.strip, parts):
                ways = [part] if folded(part) in self._copies else _OR.split(part)
                names = [name for way in ways for name in self._names(way)]
                copies = [each for name in names for each in self._of(name, column, step)]
                if names and not copies:
                    raise step.error(f"the step needs {quote(part)}, but there are 0 of that")
                found += [copies] * bool(copies)
        return found

    def add_to(self, model: Model, down: Spans) -> None:
        exact: Any = self._ledger.times.exact
        for key in self._used:
            spans = [(exact(a), exact(b)) for a, b in down.get(self._spelling[key], [])]
            for copy in self._copies[key]:
                model.add_resource(copy, down=spans)

    def _names(self, text: str) -> list[str]:
        """A slash means "or" only between listed tools, as a drill may be called 1/4."""
        names = names_in(text, self._copies)
        return names if all(folded(name) in self._spelling for name in names) else [text]

    def _add(self, name: str, count: int) -> None:
        self._spelling.setdefault(folded(name), name)
        own = name.replace(";", ",")
        self._copies[folded(name)] = [own + f" ({n + 1})" * bool(n) for n in range(count)]

    def _of(self, name: str, column: Column, step: Step) -> list[str]:
        if folded(name) not in self._copies:
            if self._ledger.mapping.of("tools"):
                hint = suggestion(name, self._spelling.values())
                raise step.error(f"under {column}, {quote(name)} is not among the tools.{hint}")
            self._add(name, 1)
        self._used[folded(name)] = None
        return self._copies[folded(name)]
