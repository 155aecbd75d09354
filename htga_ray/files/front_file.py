"""front.csv: a column for each measure, and the path of each point's schedule beside the file."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from htga_ray.errors import InputError, at_line, naming, quote
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.schedule_reader import audit_schedule
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.sheet import Row
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.tables.reading import split_sheet
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import MEASURES, measures_in_units
from htga_ray.problem.schedule import Schedule

FRONT_FILE, POINTS_FOLDER = "front.csv", "front"
_SCHEDULE = "schedule"


class StatedPoint(NamedTuple):
    line: int
    measures: dict[str, float]
    schedule: Path


def front_files(points: Sequence[tuple[Mapping[str, float], Schedule]]) -> dict[str, bytes]:
    """By their paths. front.csv comes after the files that it names."""
    files, lines = {}, [",".join([*points[0][0], _SCHEDULE])]
    for number, (measures, schedule) in enumerate(points, 1):
        files[path := f"{POINTS_FOLDER}/{number:03}.csv"] = schedule_csv(schedule)
        lines.append(",".join([*map(str, measures.values()), path]))
    return files | {FRONT_FILE: "\n".join([*lines, ""]).encode()}


def point_files(folder: Path) -> list[str]:
    """The schedules of points in a run's folder, by their paths within it."""
    found = (path.name for path in folder.glob(f"{POINTS_FOLDER}/*.csv") if path.is_file())
    return [f"{POINTS_FOLDER}/{name}" for name in sorted(found) if re.fullmatch(r"\d+\.csv", name)]


def is_front(path: str | os.PathLike[str]) -> bool:
    """By its first line. A pipe is none, as looking would use it up."""
    if not (file := Path(os.path.expanduser(path))).is_file():
        return False
    with file.open("rb") as opened:
        return _is_header(re.findall(r"[a-z_]+", opened.readline(1000).decode(errors="ignore")))


def read_front(path: str | os.PathLike[str]) -> list[StatedPoint]:
    def find_header(rows: Sequence[Row]) -> int | None:
        return 0 if rows and _is_header(rows[0].cells) else None

    file = Path(os.path.expanduser(path))
    with naming(path):
        sheet = split_sheet(decode(read_bytes(file), str(path)), find_header)
        if sheet is None or len(sheet.rows) < 2:
            raise InputError("a front needs a header of measures and schedule, and a row below it")
        header, *rows = sheet.rows
        numerals = Numerals({cell for row in rows for cell in row.cells}, sheet.decimal_mark)
        points = []
        for row in rows:
            cells = {name: row.cell(at) for at, name in enumerate(header.cells)}
            if not (schedule := file.parent / (named := cells.pop(_SCHEDULE))).is_file():
                raise at_line(row.line, f"there is no schedule {quote(named)}")
            values = {name: float(numerals.number(cell, row.line)) for name, cell in cells.items()}
            points.append(StatedPoint(row.line, values, schedule))
    return points


def audit_front(
    instance: Instance, points: Sequence[StatedPoint], now: str | None = None
) -> list[str]:
    """The rules that the schedules break, the measures that are misstated, and beaten points."""
    found, values = [], np.array([[*point.measures.values()] for point in points])
    for point, own in zip(points, values, strict=True):
        schedule, broken = audit_schedule(instance, point.schedule, now)
        found += [f"{violation}, in {point.schedule.name}" for violation in broken]
        for name, figure in ({} if broken else measures_in_units(schedule)).items():
            if not math.isclose(stated := point.measures.get(name, figure), figure, rel_tol=1e-12):
                found.append(f"measure: line {point.line} has {name} {stated:.15g}, not {figure}")
        if len(better := np.flatnonzero((values <= own).all(axis=1) & (values < own).any(axis=1))):
            found.append(f"dominated: line {points[better[0]].line} beats line {point.line}")
    return found


def _is_header(names: Sequence[str]) -> bool:
    others = set(names) - set(MEASURES)
    return others == {_SCHEDULE} and others != set(names)
