"""Which columns say the job and the operation of each row."""

import re
from collections import defaultdict
from itertools import groupby, pairwise

from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, filled_down, listed, varies_within
from htga_ray.files.tables.fused_labels import is_position, split_labels
from htga_ray.files.tables.guess.roles import RoleFinder, holds_labels, sample
from htga_ray.files.tables.job_columns import JOB_INDEX
from htga_ray.files.tables.mapping import IGNORE, MappedTable
from htga_ray.files.tables.vocabulary import is_idle, is_machine_name, named_roles
from htga_ray.problem.labels import numbering

_KEYS_WITHIN = 10  # Columns that are tried as keys, where no name tells.
_RISES_NEEDED = 5  # Fewer rows may count up by chance.
_STEP_WORD = re.compile(r"(?:.*[\W\d_])?(?:o|op|operation|step)[\W_]*\d.*", re.IGNORECASE)
_STEP_LABEL = re.compile(r"(?:o|op|operation|step)[\W_]*\d[\W_\d]*", re.IGNORECASE)


def jobs_of(mapped: MappedTable) -> list[str]:
    """Of each row. In labels such as J2-O3, one column is both the job and the operation."""
    if not mapped.key:
        return [*map(str, range(len(mapped.cells("job"))))]
    if mapped.key == mapped["operation"] and (split := split_labels(mapped.key[0].cells)):
        return [job for job, _ in split]
    return [*map(" ".join, zip(*(filled_down(each.cells) for each in mapped.key), strict=True))]


def operations_of(mapped: MappedTable) -> list[tuple[str, object]]:
    jobs = jobs_of(mapped)
    steps = filled_down(mapped.cells("operation")) if mapped["operation"] else range(len(jobs))
    return [*zip(jobs, steps, strict=True)]


def find_job(finder: RoleFinder, reshapings: list[Choice]) -> None:
    """Leaves none where each row is a job."""
    made = [each for each in finder.table.columns if each.index == JOB_INDEX]
    if finder.is_open("job") and not finder["product"]:
        finder.take("job", made)
    if not finder.is_open("job") or _job_by_name(finder) or finder["product"]:
        return
    steps = finder["operation"] or finder.named("operation")[:1]
    free = [each for each in _possible_keys(finder) if each not in steps]
    first = (steps or finder.table.columns)[0]
    # Beside a column that may hold the jobs, 10 and 20 are steps, and not jobs 1 and 2.
    is_fused = _may_be_fused(finder, first) and not (steps and first.numbers and free)
    if is_fused and (steps or not first.name or all(map(_STEP_WORD.fullmatch, first.values))):
        finder.take("job", finder.take("operation", [first]))
        return
    found = [each for each in free if steps and counts_up(filled_down(each.cells), first)]
    if not steps:
        found = [each for each in free[:_KEYS_WITHIN] if _sure_counter(finder, [each], free)]
    if not (found or free[1:] or is_fused or any("join" in each.entries for each in reshapings)):
        found = [each for each in free if each.is_text and is_grouped(each)]
    if len(found) == 1 and (found[0].is_text or found[0].values[1:]):
        finder.take("job", found)
        return
    free += [each for each in steps if each in finder.named("job")]  # such as "Task"
    if free or not (steps or finder.mapping.setting("steps")):
        free.sort(key=lambda each: (each not in found, not is_grouped(each)))
        likely = [each for each in reshapings if "transposed" not in each.entries]
        raise finder.question(
            "job",
            free,
            [_fused(finder, first)] * is_fused + [c for c in reshapings if c not in likely],
            first=likely,
            none=finder.none("job", meaning="each row is a job" * (not steps)),
        )


def _job_by_name(finder: RoleFinder) -> bool:
    named, steps = finder.named("job"), finder["operation"] + finder.named("operation")
    # "Order" may be the order of a product's steps, and a lone "Task" holds operations.
    others = [each for each in (*named, *finder["product"]) if each.repeats]
    named = [
        column
        for column in named
        if column not in steps
        or not any(counts_up(filled_down(each.cells), column) for each in others)
        if steps != [column] or named_roles(column.name)["operation"] > 2
    ]
    if finder["product"]:  # Then only a finer name is the job.
        named = [each for each in named if "product" not in named_roles(each.name)]
    if not (named := named or finder.named("product") * (not finder["product"])):
        return False
    best, *rivals = named
    for rival in rivals:
        if rival not in steps and varies_within(filled_down(best.cells), filled_down(rival.cells)):
            both = finder.choice(f"{best} and {rival} together name a job", job=[best, rival])
            raise finder.question("job", [best, rival], [both])
    return bool(finder.take("job", [best]))


def find_operation(finder: RoleFinder, *, is_work_known: bool) -> None:
    """Leaves none where the rows or the columns are a job's steps."""
    key, jobs = finder.mapped.key, jobs_of(finder.mapped)
    if not key or not finder.is_open("operation") or finder.mapping.setting("steps"):
        return
    if _operation_by_name(finder, jobs):
        return
    is_fused = not key[1:] and _may_be_fused(finder, key[0])
    # Under a job's header, 2027-1 and 2027-2 are rather two orders than two steps.
    is_marked = all(_STEP_WORD.fullmatch(cell) or cell.isalnum() for cell in key[0].values)
    if is_fused and is_marked and not key[0].given:
        finder.take("operation", key)
        return
    free = _possible_keys(finder)
    if finder.take("operation", _sure_counter(finder, key, free)):
        return
    found = [each for each in free if counts_up(jobs, each)]
    has_steps = len(set(jobs)) < len(jobs)
    if not is_work_known:
        free = [each for each in free if each.index or each.name or not counts_rows(each)]
        found += [each for each in free if each.is_text or _rises(jobs, each)]
    elif has_steps and not finder["machines"]:  # Rows with the same name would be alternatives.
        found += [each for each in free if each.is_text and _has_runs(jobs, each)]
    found = [each for each in dict.fromkeys(found) if has_steps or not is_work_known]
    if found or is_fused:
        raise finder.question("operation", found, [_fused(finder, key[0])] * is_fused)


def _operation_by_name(finder: RoleFinder, jobs: list[str]) -> bool:
    """Beside a column of names, one of positions decides the order."""
    named = finder.named("operation")
    varied = [column for column in named if varies_within(jobs, column.cells)]
    numbered = [column for column in varied if all(map(is_position, column.values))]
    named = [column for column in named if "job" not in named_roles(column.name) or not varied]
    if not (found := numbered or varied or [c for c in named if c.tier("operation") != 3]):
        return False
    best = next((each for each in numbered if counts_up(jobs, each)), found[0])
    for rival in numbered:
        # Numbers that do not count a job's steps may be codes for its kinds of work.
        is_code = counts_up(jobs, best) and not counts_up(jobs, rival) and best is numbered[0]
        if not is_code and _ranks(jobs, rival) != _ranks(jobs, best):
            ignored = {best: rival, rival: best}
            choices = [
                finder.choice(f"it is {one} ({sample(one)})", operation=[one], **{IGNORE: [other]})
                for one, other in ignored.items()
            ]
            raise finder.question("operation", [], choices)
    _require_order(finder, jobs, best, [each for each in varied if each.is_text][:1])
    return bool(finder.take("operation", [best]))


def _require_order(
    finder: RoleFinder, jobs: list[str], column: Column, names: list[Column]
) -> None:
    """Numbers that neither count the steps nor rise down the rows may be codes for the work."""
    if not column.numbers or not column.is_full or counts_up(jobs, column):
        return
    rows = [*zip(jobs, _places(column), strict=True)]
    falls = [at for at, (a, b) in enumerate(pairwise(rows), 1) if a[0] == b[0] and a[1] > b[1]]
    is_grouped = sum(1 for _ in groupby(jobs)) == len(set(jobs)) and len(set(rows)) == len(rows)
    if falls and (names or (is_grouped and column.repeats)):
        by_rows = finder.choice("the rows do", operation=names, **{IGNORE: [column]})
        if not names:
            by_rows = finder.choice("the rows do", label=[column])
            by_rows.entries["steps"] = ["rows"]
        raise column.doubt(
            falls[0],
            f"the numbers under {column} are not in the order of the rows. Which gives the order?",
            [finder.choice("the numbers do", operation=[column]), by_rows],
        )


def counts_up(jobs: list[str], column: Column) -> bool:
    """Whether its values number each job's steps: 1, 2, 3 or 10, 20, 30, in any order of rows."""
    if column.values and all(map(_STEP_LABEL.fullmatch, column.values)):
        return True
    if not column.numbers or not column.cells[0]:
        return False
    number_of = dict(zip(column.values, column.numbers, strict=True))
    found = defaultdict(set)
    for job, cell in zip(jobs, filled_down(column.cells), strict=True):
        found[job].add(number_of.get(cell, -1))
    first = min(column.numbers)
    step = first or min((number for number in column.numbers if number), default=1)
    return step in (1, 5, 10, 100) and all(
        numbers == set(range(first, first + step * len(numbers), step))
        for numbers in found.values()
    )


def counts_rows(column: Column) -> bool:
    """As the index that pandas writes."""
    first, count = column.numbers[0] if column.numbers else 2, len(column.cells)
    is_run = first < 2 and column.numbers == [*range(first, first + count)]
    return is_run and (count > 5 or column.index == 0)


def orders_steps(operations: list[tuple[str, object]], column: Column) -> bool:
    """Whether it gives each step of a job a place of its own, in another order than the rows."""
    if not all(map(is_position, column.values)) or not all(places := _places(column)):
        return False
    steps = [*dict.fromkeys(zip(operations, places, strict=True))]
    routes = defaultdict(list)
    for (job, _), place in steps:
        routes[job].append(place)
    is_each_once = len({*operations}) == len(steps) == len({(op[0], at) for op, at in steps})
    return is_each_once and any(route != sorted(route) for route in routes.values())


def _sure_counter(finder: RoleFinder, key: list[Column], free: list[Column]) -> list[Column]:
    """The one column that counts the steps of those jobs, if it cannot be a flow shop's machine."""
    jobs, rest = filled_down(finder.mapped.joined(key)), [c for c in free if c not in key]
    found = [each for each in rest if counts_up(jobs, each) and _rises(jobs, each)]
    if len(found) != 1:
        return []
    rows = pairwise(zip(jobs, filled_down(found[0].cells), strict=True))
    rises = [a[0] for a, b in rows if a[0] == b[0] and a != b]
    if finder.table.has_header and not (key[0].name or found[0].name):
        return found * bool(rises)  # Papers and pandas leave these two headers blank.
    others = [each for each in finder.free if each not in (*key, *found)]
    has_rival = not (finder["machine"] or finder["machines"]) and (
        len(others) + len(finder["duration"]) < 2
        or any(_rises(jobs, each) for each in rest if each not in found)
        or any(each.is_text and 2 * len(each.values) > len(each.cells) for each in others)
    )
    return found * (len(rises) >= _RISES_NEEDED and len(set(rises)) > 1 and not has_rival)


def _possible_keys(finder: RoleFinder) -> list[Column]:
    return [
        column
        for column in finder.free
        if holds_labels(column) and not (column.is_times and is_machine_name(column.name))
        if not named_roles(column.name).keys() & {"machine", "duration", "from", "to"}
    ]


def _places(column: Column) -> list[tuple[int, ...]]:
    """Of each row, by the numbers in its label."""
    places = dict(zip(column.values, numbering(column.values) or [], strict=False))
    return [places.get(cell, ()) for cell in filled_down(column.cells)]


def _ranks(jobs: list[str], column: Column) -> list[int]:
    """The place of each row among the different steps."""
    rows = [*zip(jobs, _places(column), strict=True)]
    rank = {row: at for at, row in enumerate(sorted(set(rows)))}
    return [rank[row] for row in rows]


def _rises(jobs: list[str], column: Column) -> bool:
    """Whether its numbers never fall within a job, or run through all jobs without a gap."""
    if not all(places := _places(column)):
        return False
    rows = [(a, b) for a, b in pairwise(zip(jobs, places, strict=True)) if a[0] == b[0]]
    is_run = column.numbers and max(column.numbers) - min(column.numbers) < len(column.numbers)
    if is_run and not varies_within(column.cells, jobs):
        return True
    return all(a <= b for a, b in rows) if rows else len(column.values) == 1


def _has_runs(jobs: list[str], column: Column) -> bool:
    is_label = not is_idle(column.name) or "label" in named_roles(column.name)
    return is_label and varies_within(jobs, column.cells)


def is_grouped(column: Column) -> bool:
    return sum(1 for _ in groupby(filled_down(column.cells))) == len(column.values)


def _may_be_fused(finder: RoleFinder, column: Column) -> bool:
    split = split_labels(column.cells) if finder.table.has_header else None
    is_worded = all(map(_STEP_WORD.fullmatch, column.values))
    return bool(split and (split[0][0] != split[-1][0] or is_worded or not column.name))


def _fused(finder: RoleFinder, column: Column) -> Choice:
    meaning = f"{listed([column])} ({sample(column)}) holds both the job and its step"
    return finder.choice(meaning, job=[column], operation=[column])
