"""What a calibration sets out to do, and calibration.json, which adds what its runs found."""

import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_json

RECORD_FILE = "calibration.json"
_FORMAT_VERSION = 1
# The parameter that marks a sweep in MLflow as a calibration.
ARRAY_PARAMETER = "study.array"
# The labels of the variants that are no rows.
DEFAULTS, CHOSEN = "defaults", "chosen"


def row_label(row: int) -> str:
    return f"row {row + 1}"


class Layout(NamedTuple):
    """For each factor's key its levels, each as overrides; and each row's level of each factor."""

    factors: dict[str, list[list[str]]]
    rows: list[list[int]]

    @property
    def array(self) -> str:
        return f"L{len(self.rows)}"

    def overrides(self, levels: Sequence[int]) -> list[str]:
        chosen = zip(self.factors.values(), levels, strict=True)
        return [text for own, level in chosen for text in own[level]]

    def level_names(self) -> dict[str, list[str]]:
        return {
            key: [
                " ".join(text.removeprefix(f"{key}=").removeprefix(f"{key}.") for text in level)
                for level in levels
            ]
            for key, levels in self.factors.items()
        }


class Observation(NamedTuple):
    """One finished run."""

    variant: str
    instance: str
    seed: int
    value: float


class Record(NamedTuple):
    """`runs` has every row and the defaults, on every instance with every seed."""

    name: str
    layout: Layout
    measure: str
    greater_is_better: bool
    runs: list[Observation]
    confirmation: list[Observation]
    chosen: list[int]  # each factor's level

    def save(self, folder: Path) -> None:
        content = self._asdict() | {"layout": self.layout._asdict()}
        write_json(folder / RECORD_FILE, {"format_version": _FORMAT_VERSION, **content})


def read_record(content: bytes, where: object) -> Record:
    try:
        saved: dict[str, Any] = json.loads(content)
        require_known_format(str(where), saved.pop("format_version"), _FORMAT_VERSION)
        saved["layout"] = Layout(**saved["layout"])
        saved |= {
            key: [Observation(*run) for run in saved[key]] for key in ("runs", "confirmation")
        }
        return _checked(Record(**saved))
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError(
            f"{where} is damaged: `htga resume` on its folder writes it again"
        ) from None


def _checked(record: Record) -> Record:
    rows = record.layout.rows
    for levels in (*rows, record.chosen):
        record.layout.overrides(levels)
    labels = [*map(row_label, range(len(rows))), DEFAULTS]
    instances, seeds = ({run[field] for run in record.runs} for field in (1, 2))
    present = {run[:3] for run in record.runs if run.value >= 0}
    if not present or present != set(product(labels, instances, seeds)):
        raise ValueError("the array is incomplete")
    return record
