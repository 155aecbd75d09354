"""A mapping says what each sheet and column is. Nothing else turns cells into a shop."""

from dataclasses import dataclass, field

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.dates import DATE_ORDERS
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.references import reference_to
from htga_ray.files.tables.table import Table
from htga_ray.problem.clock import SECONDS_IN

IGNORE = "ignore"

_OF_JOBS = ("job", "product", "quantity", "release", "due", "weight", "family")
_OF_STEPS = ("operation", "label", "machine", "machines", "options", "duration", "rate", "setup")
_OF_LINKS = ("wait", "after", "before")
_OF_LOTS = ("batch_size", "base_quantity", "fixed_time")
_OF_SHIFTS = ("machine", "person", "shift", "day", "from", "to", "hours", "breaks", "label")
_DOWN = ("down_from", "down_to")
_OF_ORDERS = ("priority", "material")
_PAUSES = ("pauses", "no_pause")
_OF_NEEDS = ("skill", "tool", "outside", *_PAUSES)
ACTUALS = ("quantity_done", "scrapped", "actual_start", "actual_end", "actual_machine")
POSITIONS = ("last_done", "current_step")  # of an order, in its route
PROGRESS = ("status", *POSITIONS, *ACTUALS)
# The kinds of sheet, with the roles that their columns may have.
KINDS = {
    "routing": (
        *(*_OF_JOBS, *_OF_STEPS, *_OF_LINKS, *_OF_LOTS, *_DOWN, "from", "to", "time_unit"),
        *(*_OF_ORDERS, *_OF_NEEDS, *PROGRESS),
    ),
    "routes": ("job", "machine"),  # With `times`, a routing in two matrices.
    "times": ("job", "duration", "machines"),
    "orders": (*_OF_JOBS, "after", "before", *_OF_ORDERS, *POSITIONS, *ACTUALS),
    "products": ("product", "family"),
    "groups": ("machine", "group", "count", "shift", "capacity", "needs_setter", *_PAUSES),
    "changeovers": ("machine", "from", "to", "duration"),
    "transport": ("from", "to", "duration"),
    "shifts": _OF_SHIFTS,
    "overtime": _OF_SHIFTS,
    "holidays": ("machine", "person", *_DOWN),
    "downtime": ("machine", "person", *_DOWN, "duration"),
    "operators": ("person", "badge", "shift", "skills", "max_machines"),
    "tools": ("tool", "count"),
    "bom": ("assembly", "component", "per_assembly"),
    "progress": ("job", "operation", *PROGRESS),
    "settings": (),
}
ROUTINGS = ("routing", "routes", "times")
OF_TIMES = ("transport", "changeovers", "shifts", "holidays", "downtime", "overtime")
CARRIED = ("routing", "orders", "products")  # The plan shows their unused columns.
OF_THE_FLOOR = ("operators", "tools", "bom", "progress")
MOMENTS = ("release", "due", *_DOWN, "material", "actual_start", "actual_end")
_OF_LENGTHS = ("changeovers", "transport", "downtime")
ROLES = tuple(dict.fromkeys(role for roles in KINDS.values() for role in roles))
# The settings, with their values where those are fixed.
SETTINGS: dict[str, tuple[str, ...]] = {
    "steps": ("rows", "columns", "none"),
    "machine_lists": ("true", "false"),
    "cannot_run": (),
    "skip": (),
    "blank_machine": ("above", "all"),
    "decimal_mark": (".", ","),
    "time_per": (),
    "unit": tuple(SECONDS_IN),
    "start": (),
    "dates": tuple(DATE_ORDERS),
    "time_of_day": ("clock", "hours", "days"),
    "workdays": (),
    "weekdays": (),
    "encoding": (),
    "header": (),
    "transposed": (),
    "none": (),
    "job_in": ("title", "header"),
    "join": (),
    "same_step": ("alternatives", "parallel", "sequence"),
    "no_machine": (),
    "wait_days": ("calendar", "working"),
    "working_days": (),
    "urgent": ("lowest", "highest"),
    "posts": ("true", "false"),
    "setter": (),
    "setter_at": (),
    "skill_at": (),
    "outside_days": ("working", "calendar"),
    "capacity_in": ("orders", "pieces"),
    "feeds": ("clear", "earliest"),
    "order_progress": ("step", "order"),
    "done": (),
    "not_done": (),
}


@dataclass(eq=False)
class MappedTable:
    kind: str
    table: Table
    roles: dict[str, list[Column]] = field(default_factory=dict)

    def __getitem__(self, role: str) -> list[Column]:
        return self.roles.get(role, [])

    def one(self, role: str) -> Column | None:
        return next(iter(self[role]), None)

    def cells(self, role: str) -> list[str]:
        return self.joined(self[role])

    def joined(self, columns: list[Column]) -> list[str]:
        """Row by row, and blank if there are no columns."""
        if len(columns) < 2:
            return columns[0].cells if columns else [""] * len(self.table.sheet.rows)
        rows = zip(*(column.cells for column in columns), strict=True)
        return [" ".join(filter(None, row)) for row in rows]

    def row_error(self, row: int, cause: str) -> InputError:
        return self.table.columns[0].error(row, cause)

    @property
    def key(self) -> list[Column]:
        """The columns that name a row's job, or else its product."""
        return self["job"] or self["product"]

    @property
    def work(self) -> list[Column]:
        """The columns of a routing's processing times."""
        times = self["rate"] or self["duration"] or self["machines"] or self["options"]
        return times if self.kind in ROUTINGS else []

    @property
    def is_stated(self) -> bool:
        """As by a saved mapping, which must meet no question that is newer than itself."""
        return all(c.given for role, own in self.roles.items() if role != IGNORE for c in own)

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        taken = {column for columns in self.roles.values() for column in columns}
        return [column for column in self.table.columns if column not in taken]


@dataclass
class Mapping:
    tables: list[Table]  # all that the file has
    given: Entries  # by the user
    settings: Entries
    mapped: list[MappedTable] = field(default_factory=list)
    start: str | None = None  # of the plan; not a setting if the file itself says

    def of(self, *kinds: str) -> list[MappedTable]:
        return [each for each in self.mapped if each.kind in kinds]

    def columns(self, *roles: str) -> list[Column]:
        return [column for each in self.mapped for role in roles for column in each[role]]

    def names(self, kind: str, role: str) -> list[str]:
        """Those that the sheets of a kind list, each in its first spelling."""
        found: dict[str, str] = {}
        for cell in (cell for each in self.of(kind) for cell in each.cells(role) if cell):
            found.setdefault(folded(cell), cell)
        return [*found.values()]

    def people(self) -> dict[str, str]:
        """The operators' names, by those names and their numbers, folded.

        Where one sheet has shifts, those whom it lacks do not work.
        """
        sheets = self.of("operators")
        timed = [each.table for each in self.of("shifts")]
        found: dict[str, str] = {}
        for each in sorted(sheets, key=lambda each: not each["badge"]):
            for name, badge in zip(each.cells("person"), each.cells("badge"), strict=True):
                if name:
                    own = found.setdefault(folded(name), name)
                    found |= {folded(badge): own} if badge else {}
        rosters = [each for each in sheets if each["shift"] or each.table in timed] or sheets
        listed = {found[folded(name)] for each in rosters for name in each.cells("person") if name}
        return {key: name for key, name in found.items() if name in listed}

    def time_columns(self) -> list[tuple[MappedTable, Column]]:
        """Those whose numbers are in a unit of time."""
        found = []
        for each in self.mapped:
            between = (each["duration"] or each["to"]) * (each.kind in _OF_LENGTHS)
            # Beside a date, a second column is its time of day.
            moments = [c for role in MOMENTS for c in each[role][:1] if not c.is_dates]
            if each.kind == "routing":  # An earlier plan, where it gives durations or the order.
                ends = (
                    each["from"] * (not each["operation"])
                    if each.work
                    else each["from"] + each["to"]
                )
                moments += [column for column in ends if not column.is_dates]
            columns = (*each.work, *each["setup"], *each["wait"], *between, *moments)
            found += [(each, column) for column in (*columns, *each["outside"])]
        return found

    def setting(self, name: str) -> str | None:
        return next(iter(self.settings.get(name, [])), None)

    def reference(self, column: Column) -> str:
        """The shortest way to name a column: `Header`, `#3` or `Sheet!Header`."""
        return reference_to(self.tables, column)

    def entries_for(self, roles: dict[str, list[Column]]) -> Entries:
        return {role: [*map(self.reference, found)] for role, found in roles.items() if found}

    def entries(self) -> Entries:
        """As a user would give it. It ignores only what the user did: an empty sheet may fill."""
        entries: Entries = {}
        for each in self.mapped:
            own = {each.kind: [each.table.title]} if each.table.title and self.tables[1:] else {}
            roles = {role: columns for role, columns in each.roles.items() if role in ROLES}
            for key, names in (*own.items(), *self.entries_for(roles).items()):
                entries[key] = [*dict.fromkeys(entries.get(key, []) + names)]
        entries[IGNORE] = self.given.get(IGNORE, [])
        return {key: names for key, names in (entries | self.settings).items() if names}
