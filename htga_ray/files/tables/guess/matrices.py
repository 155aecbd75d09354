"""The roles in a table of changeovers or of transport. None where the values do not fit."""

from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.guess.names import Known, Roles, column_of, share, stated
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_harmless, kind_of


def changeovers(table: Table, known: Known) -> Roles | None:
    machine = column_of(known.machines, table, "machine", "group")
    machine = machine or next(iter(table.named("machine")), None)
    columns = [column for column in table.columns if column is not machine]
    if roles := _matrix(columns) or _pairs(columns):
        return stated({"machine": machine}) | roles
    # The corner of a matrix may name the machine, or say "Machine" over nothing of the kind.
    return None if machine and share(machine, known.machines) else _matrix(table.columns)


def transport(table: Table, known: Known) -> Roles | None:
    roles = _matrix(table.columns) or _pairs(table.columns)
    return roles if roles and share(roles["from"][0], known.machines) >= 0.5 else None


def _hinted(columns: list[Column], *roles: str) -> list[Column]:
    found = [each for each in columns if any(each.tier(role) is not None for role in roles)]
    return [column for column in found if column.given] or found


def _matrix(columns: list[Column]) -> Roles | None:
    """Its headers are the labels of its rows."""
    headers = {folded(column.name) for column in columns}
    for source in _hinted(columns, "from") + columns[:1]:
        if share(source, headers) >= 0.5:
            labels = set(map(folded, source.values))
            targets = [
                column
                for column in columns
                if column is not source and column.name and not column.given - {"to"}
                if folded(column.name) in labels
                or (column.is_times and not is_harmless(column.name))
            ]
            return {"from": [source], "to": targets} if targets else None
    return None


def _pairs(columns: list[Column]) -> Roles | None:
    """A row for each: where from, where to, and a time."""
    source = _hinted(columns, "from")[:1]
    ends = source + [column for column in _hinted(columns, "to") if column not in source][:1]
    if len(ends) < 2:
        ends = [column for column in columns if column.is_text and not is_harmless(column.name)]
        if len(ends) != 2 or not share(ends[0], set(map(folded, ends[1].values))):
            return None
    times = [c for c in columns if c.is_times and c not in ends and not is_harmless(c.name)]
    times = [column for column in times if column.given or kind_of(column.name) != "other"]
    times = _hinted(times, "duration", "setup") or times
    if len(times) != 1 or ends[0].is_dates:
        return None
    return {"from": ends[:1], "to": ends[1:], "duration": times}
