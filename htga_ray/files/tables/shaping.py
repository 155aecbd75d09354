"""From sheets to tables with a row for each step or option, before any column has a role."""

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import Choice, Entries
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.tables import job_columns, joins
from htga_ray.files.tables.column import Column, folded, listed
from htga_ray.files.tables.mapping import IGNORE, KINDS, ROLES, ROUTINGS
from htga_ray.files.tables.references import column_and_value, columns_named, tables_named
from htga_ray.files.tables.table import Table, one_below_the_other, tables_on, transposed
from htga_ray.files.tables.vocabulary import SHEETS, is_equipment, named_roles

_MOST_TRIED = 10  # Sheets on which jobs are sought across the top.
# With one of these, a mapping has said where the routing is.
_OF_A_WHOLE_ROUTING = (*ROUTINGS, "machine", "machines", "options", "duration", "rate")


def shaped(sheets: list[Sheet], given: Entries) -> list[Table]:
    """As the settings `header`, `transposed`, `job_in`, `skip` and `join` say."""
    parts = [part for sheet in sheets for part in _parts(sheet, given)]
    tables = [table for sheet in parts for table in _tables(sheet, given)]
    if not tables:
        raise InputError("no sheet holds a table")
    named = [each.rpartition("!")[0] for each in given.get("header", [])]
    for name in named + given.get("transposed", []):
        if folded(name) not in ("", "true", "false") and not tables_named(tables, name):
            raise InputError(f"the mapping names a sheet {quote(name)}, but there is none")
    if "job_in" in given:
        tables = _with_job_column(tables, given)
    for entry in given.get("skip", []):
        columns, value = column_and_value(tables, "skip", entry)
        for at, table in enumerate(tables):
            if found := [column for column in columns if column in table.columns]:
                table.write_out_keys(*(_stated(table, given, key) for key in ("job", "operation")))
                cells = enumerate(found[0].cells)
                tables[at] = table.with_rows([r for r, c in cells if folded(c) != folded(value)])
    if "join" in given:
        tables = joins.joined(tables, given["join"], given.get("routing", []))
    return tables


def reshapings(tables: list[Table], given: Entries) -> list[Choice]:
    """Those that the tables' form allows and the mapping does not state, the likeliest first."""
    free, choices = _free(tables, given), []
    is_plain = given.keys().isdisjoint({"job_in", "transposed"})
    if is_plain and (sheets := job_columns.sheets_of_jobs(free, headers_in(given)))[1:]:
        titles = quote_all((table.title for table in sheets), 3)
        choices.append(Choice(f"each of the sheets {titles} is a job", {"job_in": ["title"]}))
    for table in free[:_MOST_TRIED] if is_plain else ():
        if across := job_columns.jobs_across(table):
            jobs = quote_all(across.blocks, 3)
            meaning = (
                f"{_on(table, tables)}{jobs} across the top are jobs, and the rows their steps"
            )
            sheet = {"routing": [table.title]} if table.title and tables[1:] else {}
            choices.append(Choice(meaning, {"job_in": ["header"]} | sheet))
    for chain in [] if "join" in given else joins.chains(_free(tables, given, False))[:3]:
        titles = quote_all(table.title for table in chain.tables)
        keys = listed([left for link in chain.links for left, _ in link])
        meaning = f"the sheets {titles} hold the operations together, linked by {keys}"
        choices.append(Choice(meaning, {"join": chain.entries()}))
    for table in filter(_may_be_transposed, free[:_MOST_TRIED] if is_plain else ()):
        machines = quote_all(table.columns[0].values, 3)
        meaning = f"{_on(table, tables)}each column is a job, and the rows {machines} are machines"
        choices.append(Choice(meaning, {"transposed": [table.title or "true"]}))
    return choices


def evident_reshaping(tables: list[Table], given: Entries) -> Entries:
    """The one that may be taken unasked, if any: a join that alone makes a whole routing."""
    free = _free(tables, given, False)
    is_stated = given.keys() & {*_OF_A_WHOLE_ROUTING, "join", "job_in", "transposed"}
    if is_stated or not free[1:] or any(map(joins.is_whole, tables)):
        return {}
    found = [chain for chain in joins.chains(free) if joins.is_whole(*chain.tables)]
    return {"join": found[0].entries()} if len(found) == 1 and found[0].is_evident else {}


def headers_in(given: Entries) -> set[str]:
    return {folded(name.rpartition("!")[2]) for role in ROLES for name in given.get(role, [])}


def _parts(sheet: Sheet, given: Entries) -> list[Sheet]:
    """Tables one below the other count as sheets, unless the sheet is known to be no routing."""
    others = [
        name for key in (IGNORE, *KINDS) if key not in ROUTINGS for name in given.get(key, [])
    ]
    is_other = SHEETS.named(sheet.title).keys() - {"routing"} or sheet.title in others
    is_stated = any(
        each.rpartition("!")[0] in ("", sheet.title) for each in given.get("header", [])
    )
    is_whole = is_other or is_stated or "transposed" in given
    return [sheet] if is_whole else one_below_the_other(sheet, headers_in(given))


def _tables(sheet: Sheet, given: Entries) -> list[Table]:
    if sheet.rows and {"true", folded(sheet.title)} & {*map(folded, given.get("transposed", []))}:
        return [transposed(sheet)]
    places = (each.rpartition("!") for each in given.get("header", []))
    rows = [row for title, _, row in places if folded(title) in ("", folded(sheet.title))]
    return tables_on(sheet, next(iter(rows), None), headers_in(given))


def _stated(table: Table, given: Entries, role: str) -> list[Column]:
    return [column for name in given.get(role, []) for column in columns_named([table], name)]


def _on(table: Table, tables: list[Table]) -> str:
    return f"on {quote(table.title)}, " * (len(tables) > 1)


def _free(tables: list[Table], given: Entries, only_routing: bool = True) -> list[Table]:
    """Those that the mapping calls the routing, or else those that it calls nothing else."""

    def named(*keys: str) -> list[Table]:
        found = {
            t for key in keys for name in given.get(key, []) for t in tables_named(tables, name)
        }
        return [table for table in tables if table in found]

    others = named(IGNORE, *KINDS.keys() - {"routing"})
    return named("routing") * only_routing or [table for table in tables if table not in others]


def _with_job_column(tables: list[Table], given: Entries) -> list[Table]:
    free = _free(tables, given)
    if given["job_in"] == ["title"]:
        is_named = any(tables_named(free, name) for name in given.get("routing", []))
        used = free if is_named else job_columns.sheets_of_jobs(free, headers_in(given))
        if not used or not all(table.title for table in used):
            raise InputError("job_in is title, but there are no sheets of steps, named after jobs")
        new = job_columns.jobs_from_titles(used)
        # The rows above a job's table have become columns.
        spent = {f"{table.title} above row {table.line}" for table in used}
        used += [table for table in tables if table.title in spent]
    else:
        if not (across := next(filter(None, map(job_columns.jobs_across, free)), None)):
            raise InputError("job_in is header, but no row names jobs over blocks of like columns")
        new = job_columns.jobs_from_header(across)
        # Empty columns between the jobs may have parted them into several tables.
        beside = f"{across.table.title} from column".strip()
        used = [t for t in tables if t.source is across.table.source or t.title.startswith(beside)]
    return [new if table is used[0] else table for table in tables if table not in used[1:]]


def _may_be_transposed(table: Table) -> bool:
    """A matrix of times, whose labels do not say that the rows are jobs or the columns machines."""
    first, *rest = table.columns
    if any(column.given for column in table.columns):
        return False
    if not (rest and first.values) or first.repeats or not all(c.is_times for c in rest):
        return False
    names = {column.label for column in rest if not named_roles(column.name)}
    names -= {*filter(is_equipment, names)}
    is_other = named_roles(first.name) and "machine" not in named_roles(first.name)
    return len(names) == len(rest) and (not is_other or all(map(is_equipment, first.values)))
