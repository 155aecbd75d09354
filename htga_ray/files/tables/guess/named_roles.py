"""The roles that a column has by its name, where its values agree."""

import re

from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.fused_labels import job_and_step
from htga_ray.files.tables.machine_lists import parts_of
from htga_ray.files.tables.mapping import KINDS, MOMENTS, MappedTable
from htga_ray.files.tables.vocabulary import is_equipment, time_per, words

_AMOUNTS = ("quantity", "weight", "setup", "wait", "count")
LINKS = ("after", "before")

_CODE = re.compile(r"\b(id|no|code|group|type|family|class|status|key|max|maximum)\b")


def add_named_roles(mapped: MappedTable) -> None:
    slots = max(len(mapped[role]) for role in ("machine", "machines"))
    for role in (*MOMENTS, *_AMOUNTS, *LINKS):
        if role not in KINDS[mapped.kind] or mapped[role]:
            continue
        named = mapped.table.named(role)
        found = [column for column in named if column.given]
        if not found and (role != "weight" or mapped["due"]):  # Else it may well be a mass.
            found = [each for each in named if each in mapped.free and _suits(mapped, each, role)]
            is_one = len(found) == 1 or (role == "setup" and len(found) == slots)
            found = found if is_one or (role in MOMENTS and is_date_and_time(found)) else []
        if found:
            mapped.roles[role] = sorted(found, key=lambda column: not column.is_dates)


def is_date_and_time(columns: list[Column]) -> bool:
    return sorted((each.is_dates, each.is_clock_time) for each in columns) == [
        (False, True),
        (True, False),
    ]


def _suits(mapped: MappedTable, column: Column, role: str) -> bool:
    if role in LINKS:
        names = {folded(cell) for key in (*mapped.key, *mapped["operation"]) for cell in key.values}
        parts = (part for value in column.values for part in parts_of(value))
        return column.is_times or any(
            name in names for part in parts for name in (folded(part), job_and_step(part)[0])
        )
    # "Setup group" holds codes, and "Release press" is a machine.
    if is_equipment(column.name) or (role != "count" and _CODE.search(words(column.name))):
        return False
    if role == "setup" and time_per(column.name) not in (None, "job"):
        return False
    return column.is_times or (role in MOMENTS and column.is_dates)
