"""The best schedule found for each benchmark whose listed upper bound has been beaten."""

import json
from pathlib import Path

from htga_ray.files.catalogue import Entry
from htga_ray.files.schedule_file import write_schedule
from htga_ray.problem.schedule import Schedule

RECORDS = Path(__file__).parent / "records"
INDEX = RECORDS / "index.json"


def records() -> dict[str, dict[str, int | str]]:
    return json.loads(INDEX.read_text()) if INDEX.exists() else {}


def keep_if_record(entry: Entry, schedule: Schedule, command: str) -> None:
    book = records()
    to_beat = int(book[entry.name]["makespan"]) if entry.name in book else entry.upper_bound
    if schedule.makespan < to_beat:
        RECORDS.mkdir(exist_ok=True)
        write_schedule(schedule, RECORDS / f"{entry.name}.csv")
        book[entry.name] = {
            "makespan": schedule.makespan,
            "listed_upper_bound": entry.upper_bound,
            "command": command,
        }
        INDEX.write_text(json.dumps(dict(sorted(book.items())), indent=2) + "\n")
