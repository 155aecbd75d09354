"""The roles of a routing's columns: first the job, then its steps, then machines and times."""

import re
from collections import Counter

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.times import UNIT_OF_WORD, is_amount
from htga_ray.files.tables.column import Column, filled_down, folded, listed, varies_within
from htga_ray.files.tables.fused_labels import is_position, job_and_step
from htga_ray.files.tables.guess.keys import find_job, find_operation
from htga_ray.files.tables.guess.roles import Fits, RoleFinder, as_given, holds_moments
from htga_ray.files.tables.guess.rows import jobs_of
from htga_ray.files.tables.guess.work import find_work, numbered, work_by_names
from htga_ray.files.tables.machine_lists import options_in, parts_of
from htga_ray.files.tables.mapping import KINDS, MOMENTS, MappedTable, Mapping
from htga_ray.files.tables.shaping import reshapings
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import FLOOR, is_idle, mentions, named_roles, words

_LONG_COLUMNS = ("job", "operation", "machine", "duration")
_AMOUNTS = ("quantity", "setup", "wait", "batch_size", "base_quantity", "weight")
_STEPS = {
    "rows": "the rows of a job are its steps",
    "columns": "a job's steps go from left to right",
    "none": "each job is one operation, on any one of its machines",
}


def map_routing(mapping: Mapping, table: Table, format: str | None) -> MappedTable:
    if not table.columns[0].cells:
        raise table.error("no rows follow the header")
    finder = RoleFinder(mapping, as_given("routing", table))
    if format == "long":
        _take_in_usual_order(finder)
    own = [table.title or "true"]
    other_shapes = [
        each
        for each in reshapings(mapping.tables, mapping.given)
        if each.entries.get("transposed", own) == own
    ]
    if not (other_shapes or any(map(_may_hold_times, table.columns))):
        raise _no_shop(table, "duration", "times", [])
    take_details(finder)
    find_job(finder, other_shapes)
    if not finder.mapped.key and (finder["operation"] or finder.named("operation")):
        raise _no_shop(table, "job", "job column", other_shapes)
    find_operation(finder, is_work_known=work_by_names(finder, format))
    find_work(finder, format, [each for each in other_shapes if "job_in" not in each.entries])
    if not (finder.mapped.work or (finder["from"] and finder["to"])):
        raise _no_shop(table, "duration", "times", [])
    _settle_steps(finder, format)
    _require_own_machines(finder)
    take_links(finder)
    _take_descriptions(finder)
    return finder.mapped


def _may_hold_times(column: Column) -> bool:
    is_named = column.is_named("duration") or column.is_named("machines")
    is_other = any(map(column.is_named, ("job", "quantity"))) or mentions(column.name, "money")
    return bool(is_named or (holds_moments(column) and not is_other) or column.mostly(options_in))


def _no_shop(table: Table, role: str, missing: str, choices: list[Choice]) -> InputError:
    cause = f"this is no shop as it stands: it has no {missing} among {listed(table.columns)}"
    if choices:
        return table.doubt(cause, choices)
    return table.error(f"{cause}. If one holds that, name it with --column {role}=HEADER")


def _take_in_usual_order(finder: RoleFinder) -> None:
    """Four columns whose names say nothing against it."""
    pairs = [*zip(_LONG_COLUMNS, finder.table.columns, strict=False)]
    claims = [(role, column.given or named_roles(column.name)) for role, column in pairs]
    if len(finder.table.columns) == 4 and all(role in own or not own for role, own in claims):
        for role, column in pairs:
            finder.take(role, [column])


def take_details(finder: RoleFinder) -> None:
    """The dates and amounts that a known name gives to a routing or to its orders."""
    roles, releases = KINDS[finder.mapped.kind], finder.named("release")
    material = [each for each in releases if "material" in FLOOR.named(each.name)]
    if finder.is_open("material") and len(material) == 1 < len(releases + finder["release"]):
        finder.take("material", material)
    for role in filter(roles.__contains__, MOMENTS):
        take_moment(finder, role)
    for role in filter(roles.__contains__, _AMOUNTS):
        # Without due dates, a weight may well be a mass. Of two columns, each is asked about.
        if finder.is_open(role) and (role != "weight" or finder["due"]):
            finder.take(role, named if len(named := finder.named(role)) == 1 else [])


def take_moment(finder: RoleFinder, role: str, fits: Fits = holds_moments) -> None:
    """From one column, or from a date and its time of day."""
    named = finder[role] or finder.named(role, fits)
    if sorted((each.is_dates, each.is_clock_time) for each in named) == [(0, 1), (1, 0)]:
        finder.take(role, sorted(named, key=lambda each: not each.is_dates))
    finder.by_name(role, fits)


def take_links(finder: RoleFinder) -> None:
    keys = (*finder.mapped.key, *finder["operation"])
    names = {folded(cell) for key in keys for cell in key.values}

    def fits(column: Column) -> bool:
        parts = (part for value in column.values for part in parts_of(value))
        return column.is_times or any({folded(p), job_and_step(p)[0]} & names for p in parts)

    for role in ("after", "before"):
        finder.by_name(role, fits)


def _settle_steps(finder: RoleFinder, format: str | None) -> None:
    """Without an operation column, rows or columns may be a job's steps, or its alternatives."""
    if finder["operation"] or finder.mapping.setting("steps"):
        return
    jobs = jobs_of(finder.mapped)
    slots = len(finder["machine"] or finder["machines"] or finder["options"])
    if len(set(jobs)) == len(jobs):
        has_several = slots > 1 or any(map(_lists_times, finder.mapped.work))
        ways = ["columns", "none"] if has_several and not format else ["rows"]
    else:
        ways = ["rows", "none"] if len(finder["machine"]) == 1 and not finder["from"] else ["rows"]
    if ways[1:]:
        choices = [Choice(_STEPS[way], {"steps": [way]}) for way in ways]
        raise finder.table.doubt("no column numbers the steps. What are a job's steps?", choices)
    finder.mapping.settings["steps"] = ways


def _lists_times(column: Column) -> bool:
    return any(
        (options_in(cell) or re.findall(r"[\d.]+", cell))[1:] and not is_amount(cell)
        for cell in column.values
    )


def _require_own_machines(finder: RoleFinder) -> None:
    """A hybrid flow shop may count or number its machines anew in each stage."""
    stage, machine = finder.mapped.one("operation"), finder.mapped.one("machine")
    if not stage or not machine or stage.given or "stage" not in words(stage.name):
        return
    stages = filled_down(stage.cells)
    uses = Counter(zip(stages, machine.cells, strict=True))
    is_flow = set(uses.values()) == {len(set(jobs_of(finder.mapped)))} != {1}
    if is_flow and varies_within(machine.cells, stages):
        question = "several stages have the same machines. If each has its own, name them apart"
        raise finder.table.doubt(question, [finder.choice("they are shared", operation=[stage])])


def _take_descriptions(finder: RoleFinder) -> None:
    """The names of the steps and the products, and what each row's time means."""
    jobs, steps = jobs_of(finder.mapped), finder.mapped.one("operation")
    if not finder["label"]:
        is_name = steps and steps.is_text and not all(map(is_position, steps.values))
        named = (*finder.named("label"), *finder.named("operation"))
        labels = [each for each in named if each.is_text and varies_within(jobs, each.cells)]
        is_own = is_name and finder.mapped.key != [steps]
        finder.take("label", finder["operation"] if is_own else labels[:1])
    if not finder["product"]:
        finder.take("product", finder.named("product")[:1])
    if not finder["time_unit"]:
        finder.take("time_unit", [each for each in finder.free if _holds_units(finder, each)])
    finder.by_name("fixed_time", lambda column: column.is_text or column.top <= 1)
    slots = finder["machine"] or finder["machines"]
    if slots[1:] and not any(each.given for each in finder["setup"]):
        own = numbered(finder, "setup", " ".join(each.name for each in finder["machines"]))
        if len(own := sorted(finder["setup"] + own, key=lambda c: c.index)) == len(slots):
            finder.take("setup", own)


def _holds_units(finder: RoleFinder, column: Column) -> bool:
    """Under a name that says so, or just after the times."""
    are_units = column.values and all(value.casefold() in UNIT_OF_WORD for value in column.values)
    times = (*finder.mapped.work, *finder["setup"], *finder["wait"])
    is_named = words(column.name) in ("unit", "units") or "time_unit" in named_roles(column.name)
    is_beside = any(column.index == each.index + 1 for each in times) and not is_idle(column.name)
    return bool(are_units and (is_named or (is_beside and max(map(len, column.values)) > 1)))
