"""Which columns say the job and the operation of each row."""

import re
from itertools import pairwise, permutations

from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, filled_down, varies_within
from htga_ray.files.tables.fused_labels import is_position, split_labels
from htga_ray.files.tables.guess.roles import RoleFinder, sample
from htga_ray.files.tables.guess.rows import (
    counts_rows,
    counts_up,
    is_grouped,
    jobs_of,
    rises,
    steps_by_job,
)
from htga_ray.files.tables.job_columns import JOB_INDEX
from htga_ray.files.tables.vocabulary import is_idle, is_machine_name, named_roles

_KEYS_WITHIN = 10  # Columns that are tried as the job, where no name tells.
_RISES_NEEDED = 5  # Fewer rows may count up by chance.
_FRACTION = re.compile(r"\.(?!0$)")
_STEP_WORD = re.compile(r"(?:.*[\W\d_])?(?:o|op|operation|step)[\W_]*\d.*", re.IGNORECASE)


def find_job(finder: RoleFinder, reshapings: list[Choice]) -> None:
    """Leaves none where each row is a job, or where the user has named a product instead."""
    if finder.is_open("job"):
        finder.take("job", _job_by_name(finder))
    if finder["product"] or not finder.is_open("job"):
        return
    steps = (finder["operation"] or finder.named("operation"))[:1]
    free = [each for each in _possible_keys(finder) if each not in steps]
    first = (steps or finder.table.columns)[0]
    # Beside a column that may hold the jobs, 10 and 20 are steps, and not jobs 1 and 2.
    fused = [] if steps and first.numbers and free else _as_fused(finder, first)
    if fused and (steps or not first.name or first.mostly(_STEP_WORD.fullmatch)):
        finder.take("job", finder.take("operation", [first]))
        return
    if steps:
        found = [each for each in free if counts_up(filled_down(each.cells), first)]
    else:
        pairs = permutations(free[:_KEYS_WITHIN], 2)
        counted = [job for job, step in pairs if counts_up(filled_down(job.cells), step)]
        found = [each for each in counted if not counted[1:] and _sure_counter(finder, [each])]
    likely = [each for each in reshapings if "transposed" not in each.entries]
    if not (found or free[1:] or fused or likely):
        found = [each for each in free if each.is_text and is_grouped(each.cells)]
    if len(found) == 1 and (found[0].is_text or found[0].values[1:]):
        finder.take("job", found)
        return
    free += [each for each in steps if each in finder.named("job")]  # such as "Task"
    if free or not (steps or finder.mapping.setting("steps")):
        free.sort(key=lambda each: (each not in found, not is_grouped(each.cells)))
        more = fused + [each for each in reshapings if each not in likely]
        none = finder.none("job", meaning="" if steps else "each row is a job")
        raise finder.question("job", free, more, first=likely, none=none)


def _job_by_name(finder: RoleFinder) -> list[Column]:
    steps = finder["operation"] + finder.named("operation")
    named = finder.named("job") + finder.named("product")
    coarser = [filled_down(each.cells) for each in (*named, *finder["product"]) if each.repeats]

    def is_step(column: Column) -> bool:
        """As "Order" is where it counts a product's steps, and "Task" where nothing else does."""
        if column not in steps:
            return False
        is_task = steps == [column] and column.tier("operation") != 3
        return is_task or any(counts_up(jobs, column) for jobs in coarser)

    named = [each for each in named if not is_step(each)]
    if finder["product"]:  # Then only a finer name is the job.
        named = [each for each in named if not each.is_named("product")]
    elif made := [each for each in finder.table.columns if each.index == JOB_INDEX]:
        return made
    for rival in (each for each in named[1:] if each.is_named("job") and each not in steps):
        if varies_within(filled_down(named[0].cells), filled_down(rival.cells)):
            pair = [named[0], rival]
            both = finder.choice(f"{named[0]} and {rival} together name a job", job=pair)
            raise finder.question("job", pair, [both])
    return named[:1]


def find_operation(finder: RoleFinder, *, is_work_known: bool) -> None:
    """Leaves none where the rows or the columns are a job's steps."""
    key, jobs = finder.mapped.key, jobs_of(finder.mapped)
    if not key or not finder.is_open("operation") or finder.mapping.setting("steps"):
        return
    fused = [] if key[1:] else _as_fused(finder, key[0])
    # Under a job's header, 2027-1 and J11 are rather jobs than steps.
    sure = key if fused and key[0].mostly(_STEP_WORD.fullmatch) and not key[0].given else []
    if finder.take("operation", _by_name(finder, jobs) or sure or _sure_counter(finder, key)):
        return

    def may_hold_steps(column: Column) -> bool:
        if not is_work_known:
            is_index = not column.name and not column.index and counts_rows(column)
            is_number = counts_up(jobs, column) or rises(jobs, column)
            return column.is_text or (is_number and not is_index)
        # In a long table, rows with the same name would be alternatives.
        is_name = column.is_text and not finder["machines"]
        is_label = not is_idle(column.name) or column.is_named("label")
        is_step = counts_up(jobs, column) or (is_name and is_label)
        return is_step and varies_within(jobs, column.cells)

    found = sorted(filter(may_hold_steps, _possible_keys(finder)), key=lambda c: c.is_text)
    if found or fused:
        raise finder.question("operation", found, fused)


def _by_name(finder: RoleFinder, jobs: list[str]) -> list[Column]:
    """Beside a column of names, one of numbers decides the order, unless they may be codes."""
    named = finder.named("operation")
    varied = [column for column in named if varies_within(jobs, column.cells)]
    numbered = [column for column in varied if all(map(is_position, column.values))]
    if not numbered:
        return (varied or [each for each in named if each.tier("operation") != 3])[:1]
    best, *rivals = numbered
    if counts_up(jobs, best):
        rivals = [each for each in rivals if counts_up(jobs, each)]
    if rivals := [each for each in rivals if _ranks(jobs, each) != _ranks(jobs, best)]:
        raise finder.question("operation", [best, *rivals])
    routes, names = steps_by_job(jobs, best), [each for each in varied if each.is_text]
    has_no_alternatives = all(len(set(route)) == len(route) for route in routes)
    may_be_codes = names or (best.repeats and has_no_alternatives and is_grouped(jobs))
    falls = any(route != sorted(route) for route in routes)
    queues = any(_counts_along(machine, best) for machine in finder["machine"])
    if best.numbers and (queues or (falls and may_be_codes)) and not counts_up(jobs, best):
        none = finder.none("operation", meaning="the rows give the order")
        error = finder.question("operation", [best, *names], none=none)
        why = "count along each machine" if queues else "are not in the order of the rows"
        error.args = (f"{error} The numbers under {best} {why}",)
        raise error
    return [best]


def _counts_along(machine: Column, column: Column) -> bool:
    places = set(zip(machine.cells, column.cells, strict=True))
    return machine.repeats and len(places) == len(column.cells) and counts_up(machine.cells, column)


def _ranks(jobs: list[str], column: Column) -> list[list[int]]:
    """The place of each row among its job's different steps."""
    routes = steps_by_job(jobs, column)
    return [[*map(sorted(set(route)).index, route)] for route in routes]


def _sure_counter(finder: RoleFinder, key: list[Column]) -> list[Column]:
    """The one column that counts the steps of those jobs, if it cannot be a flow shop's machine."""
    jobs = filled_down(finder.mapped.joined(key))
    rising = [each for each in _possible_keys(finder) if each not in key and rises(jobs, each)]
    if len(found := [each for each in rising if counts_up(jobs, each)]) != 1:
        return []
    rows = pairwise(zip(jobs, filled_down(found[0].cells), strict=True))
    counted = [a[0] for a, b in rows if a[0] == b[0] and a != b]
    if counted and finder.table.has_header and not (key[0].name or found[0].name):
        return found  # Papers and pandas leave these two headers blank.
    others = [each for each in finder.free if each not in (*key, *found)]
    has_names = any(each.is_text and 2 * len(each.values) > len(each.cells) for each in others)
    may_be_machine = not (finder["machine"] or finder["machines"]) and (
        len(others + finder["duration"]) < 2 or rising[1:] or has_names
    )
    is_ample = len(counted) >= _RISES_NEEDED and len(set(counted)) > 1
    return found if is_ample and not may_be_machine else []


def _possible_keys(finder: RoleFinder) -> list[Column]:
    """Names or whole numbers, from the first row on."""
    return [
        column
        for column in finder.free
        if column.values and column.cells[0] and not column.is_dates
        if column.is_text or not (is_machine_name(column.name) or column.mostly(_FRACTION.search))
        if not named_roles(column.name).keys() & {"machine", "duration", "from", "to"}
    ]


def _as_fused(finder: RoleFinder, column: Column) -> list[Choice]:
    """The choice that its labels are like J2-O3, if they can be."""
    split = split_labels(column.cells) if finder.table.has_header else None
    is_worded = column.mostly(_STEP_WORD.fullmatch)
    if not (split and (split[0][0] != split[-1][0] or is_worded or not column.name)):
        return []
    meaning = f"{column} ({sample(column)}) holds both the job and its step"
    return [finder.choice(meaning, job=[column], operation=[column])]
