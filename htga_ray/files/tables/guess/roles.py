"""Gives a table's columns their roles, one at a time: as stated, by name, or by a question.

A silent misread is worse than a question. So a name counts only if the whole header is known and
the values fit: `Setup (min)` is a setup time, but `Setup crew size` is asked about.
"""

from collections.abc import Callable, Sequence

from htga_ray.errors import quote, quote_all
from htga_ray.files.ambiguity import NONE_OF_THESE, AmbiguityError, Choice
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.mapping import KINDS, ROUTINGS, MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import COLUMNS, FLOOR, Vocabulary, is_idle, mentions

Fits = Callable[[Column], object]

_HOLDS: dict[str, Fits] = {
    "times": lambda column: column.is_times,
    "moments": lambda column: column.is_times or column.is_dates,
    "numbers": lambda column: column.numbers,
}
holds_times, holds_moments = _HOLDS["times"], _HOLDS["moments"]
_RIVALS = {"setup", "wait", "quantity", "due", "release", "weight", "count", "from", "to"}
_MOST_OFFERED = 24  # Columns. Any other can still be named.


def as_given(kind: str, table: Table) -> MappedTable:
    """With the roles that the user has given to its columns."""
    found = {r: [c for c in table.columns if r in c.given] for r in KINDS.get(kind, ())}
    return MappedTable(kind, table, {role: own for role, own in found.items() if own})


class RoleFinder:
    """Adds roles to a mapped table."""

    def __init__(
        self, mapping: Mapping, mapped: MappedTable, vocabulary: Vocabulary = COLUMNS
    ) -> None:
        self.mapping, self.table, self.mapped = mapping, mapped.table, mapped
        self._vocabulary = vocabulary

    def __getitem__(self, role: str) -> list[Column]:
        return self.mapped[role]

    @property
    def free(self) -> list[Column]:
        return [column for column in self.mapped.free if not column.given]

    def take(self, role: str, columns: list[Column]) -> list[Column]:
        if columns:
            self.mapped.roles[role] = columns
        return columns

    def is_open(self, role: str) -> bool:
        """Whether no column has the role yet, and the user has not said that none has."""
        absent = map(folded, self.mapping.given.get("none", []))
        return not self[role] and folded(self._scoped(role)) not in absent

    def named(self, role: str, fits: Fits = bool) -> list[Column]:
        """The free columns with a whole name of that role and values that fit, the surest first."""
        ranks = {each: self._vocabulary.named(each.name).get(role, -1) for each in self.free}
        found = (c for c, rank in ranks.items() if rank >= 0 and self.suits(role, c) and fits(c))
        return sorted(found, key=ranks.__getitem__)

    def suits(self, role: str, column: Column) -> bool:
        """Whether its values are of the kind that the role takes."""
        return bool(_HOLDS.get(self._vocabulary.entry(role).get("holds", ""), bool)(column))

    def meaning(self, role: str) -> str:
        entry = self._vocabulary.entry(role) or COLUMNS.entry(role) or FLOOR.entry(role)
        return str(entry["means"])

    def hints(self, column: Column) -> set[str]:
        return self._vocabulary.hints(column.name)

    def by_name(self, role: str, fits: Fits = bool) -> list[Column]:
        """Takes the one column that is named for a role, and asks if several are."""
        if self.is_open(role) and (named := self.named(role, fits)):
            if named[1:]:
                raise self.question(role, named)
            self.take(role, named)
        return self[role]

    def require(self, role: str, fits: Fits) -> list[Column]:
        """Also takes the only column that can have the role, and asks if there is doubt."""
        if not self.by_name(role, fits) and self.is_open(role):
            fitting = [column for column in self.free if column.values and fits(column)]
            if fitting and not self.take(role, self.lone(role, fitting)):
                raise self.question(role, fitting)
        return self[role]

    def lone(self, role: str, fitting: list[Column]) -> list[Column]:
        """The only one that bears on a plan. Beside a known name, its own must hint at the role."""
        likely = [each for each in fitting if role in self.hints(each) or not is_idle(each.name)]
        if len(likely) != 1 or is_idle(name := likely[0].name) or mentions(name, "limit"):
            return []
        hints = self.hints(likely[0])
        names = (self._vocabulary.named(each.name) for each in self.table.columns)
        is_plain = self.mapped.kind == "routing" and any(names)
        return [] if hints & (_RIVALS - {role}) or (is_plain and role not in hints) else likely

    def choice(self, meaning: str, **roles: list[Column]) -> Choice:
        return Choice(meaning, self.mapping.entries_for(roles))

    def question(
        self,
        role: str,
        columns: Sequence[Column],
        more: Sequence[Choice] = (),
        *,
        first: Sequence[Choice] = (),
        none: Choice | None = None,
    ) -> AmbiguityError:
        """`first` and `more` hold other answers than one column, before those and after them."""

        def unlikeliness(column: Column) -> tuple[bool, bool, bool]:
            hints = self.hints(column)
            return role not in hints, mentions(column.name, "idle", "money"), bool(hints)

        choices = [
            self.choice(f"it is {column} ({sample(column)})", **{role: [column]})
            for column in sorted(columns, key=unlikeliness)[:_MOST_OFFERED]
        ]
        question = f"which column holds {self.meaning(role)}?"
        error = self.table.doubt(question, [*first, *choices, *more, none or self.none(role)])
        error.key = role
        return error

    def none(self, *roles: str, meaning: str = "") -> Choice:
        entries = {"none": [*map(self._scoped, roles)]}
        return Choice(f"{NONE_OF_THESE}: {meaning}" if meaning else NONE_OF_THESE, entries)

    def _scoped(self, role: str) -> str:
        is_main = self.mapped.kind in ROUTINGS or not self.mapping.tables[1:]
        return role if is_main else f"{self.table.title}!{role}"


def sample(column: Column) -> str:
    return quote_all(column.values, 3)


def described(table: Table) -> str:
    """Its title, with its first headers or values."""
    firsts = [column.name or next(iter(column.cells), "") for column in table.columns]
    return f"{quote(table.title)} ({quote_all(firsts, 5)})"
