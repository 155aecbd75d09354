"""tracking.json in a run's folder: what MLflow gets of the run, and what a report needs."""

import json
import re
import time
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from htga_ray.errors import HtgaError, InputError, require_known_format
from htga_ray.files.atomic import is_inside, write_json
from htga_ray.tracking import names
from htga_ray.tracking.store import MetricPoint

JOURNAL_FILE = "tracking.json"
STATE_FOLDER = ".htga"
CODE_FOLDER = f"{STATE_FOLDER}/code"  # Among the artifacts it is `code`.
_FORMAT_VERSION = 1


def now() -> int:
    """MLflow's clock: milliseconds since 1970."""
    return int(time.time() * 1000)


@dataclass
class Journal:
    """`metrics` and `files` come when the run ends."""

    name: str
    params: dict[str, str]
    tags: dict[str, str]
    parent_key: str | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    started: int = field(default_factory=now)
    status: str = names.RUNNING
    ended: int | None = None
    metrics: list[MetricPoint] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    uploaded: bool = False

    def save(self, folder: Path) -> None:
        write_json(folder / JOURNAL_FILE, self.content())

    def content(self) -> dict[str, object]:
        return {"format_version": _FORMAT_VERSION, **vars(self)}


def load_journal(folder: Path) -> Journal | None:
    path = folder / JOURNAL_FILE
    try:
        fields = json.loads(path.read_bytes())
        require_known_format(path, fields.pop("format_version"), _FORMAT_VERSION)
        journal = Journal(**fields)
        journal.metrics = [MetricPoint(*point) for point in journal.metrics]
        if not re.fullmatch("([0-9a-f]{32}){1,2}", journal.key + (journal.parent_key or "")):
            raise ValueError("bad key")
        if not all(map(is_inside, journal.files)):
            raise ValueError("a file outside the folder")
    except FileNotFoundError:
        return None
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise HtgaError(
            f"{path} is damaged ({error}): delete it to go on in a new MLflow run"
        ) from None
    return journal
