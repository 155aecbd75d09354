"""An experiment's runs as plain records, for reports."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from htga_ray.errors import require_known_format
from htga_ray.tracking import names
from htga_ray.tracking.convergence import Convergence, decode_convergence
from htga_ray.tracking.failures import explaining
from htga_ray.tracking.fronts import front_of_objective
from htga_ray.tracking.journal import Journal
from htga_ray.tracking.store import Store

if TYPE_CHECKING:
    from mlflow.entities import Run


@dataclass(frozen=True)
class RunRecord:
    """One run. `metrics` holds the last value of each; `started` is in seconds since 1970."""

    id: str
    parent: str | None
    name: str
    status: str
    params: dict[str, str]
    tags: dict[str, str]
    metrics: dict[str, float]
    convergence: Convergence | None = None
    started: float = 0.0
    planned: tuple[str, ...] = ()  # of a sweep: the names of all the runs it set out to make
    points: Sequence[
        Sequence[float]
    ] = ()  # of its front, with the measures in the order of `front`

    @property
    def is_sweep(self) -> bool:
        return self.tags.get(names.KIND) == names.SWEEP

    @property
    def objective(self) -> str:
        return self.tags.get(names.OBJECTIVE, "makespan")

    @property
    def chosen(self) -> dict[str, str]:
        """What its parameters at `auto` became, as far as they were used and are on record."""
        overrides = (text.partition("=") for text in self.tags.get(names.CHOSEN, "").split())
        chosen = {key: value for key, _, value in overrides if key in self.params}
        if self.params.get("algorithm.taguchi") == "auto":
            # Before 0.4.0 there is no record, but it was always off for the makespan.
            step = self.tags.get(names.TAGUCHI_STEP, "false" * (self.objective == "makespan"))
            chosen |= {"algorithm.taguchi": step} if step else {}
        return chosen

    @property
    def front(self) -> tuple[str, ...]:
        """The measures of its front, if it sought one."""
        return front_of_objective(self.objective)

    @property
    def sign(self) -> int:
        """Times this, a lower value is better."""
        return -1 if self.front else 1

    @property
    def value(self) -> float:
        """Of its objective, or its front's hypervolume. NaN if it logged none."""
        if self.front:
            return self.metrics.get(names.HYPERVOLUME, math.nan)
        return self.metrics.get(names.OBJECTIVE_VALUE, self.metrics.get(names.MAKESPAN, math.nan))


def read_runs(store: Store) -> list[RunRecord]:
    """Every run that is not deleted, oldest first, sweeps' parents included."""
    with explaining(store.settings, "read"):
        # By id, because a run that starts meanwhile shifts the pages.
        records = {run.info.run_id: _record(run) for run in store.search()}
    return sorted(records.values(), key=lambda record: (record.started, record.id))


def _record(run: "Run") -> RunRecord:
    info, data = run.info, run.data
    name, parent = info.run_name or info.run_id, data.tags.get(names.PARENT)
    record = RunRecord(info.run_id, parent, name, info.status, data.params, data.tags, data.metrics)
    return _completed(record, info.start_time or 0)


def record_of_journal(journal: Journal, run_id: str) -> RunRecord:
    """As a store would give it, but that a parent's id is its key."""
    metrics = {point.key: point.value for point in sorted(journal.metrics, key=lambda p: p.step)}
    parent, name, status = journal.parent_key, journal.name, journal.status
    record = RunRecord(run_id, parent, name, status, journal.params, journal.tags, metrics)
    return _completed(record, journal.started)


def _completed(record: RunRecord, started: int) -> RunRecord:
    """With what its tags hold in code."""
    tags = dict(record.tags)
    require_known_format(f"run {record.id}", int(tags.get(names.FORMAT, 1)), names.FORMAT_VERSION)
    return replace(
        record,
        convergence=decode_convergence(tags.pop(names.CONVERGENCE, None)),
        planned=tuple(_take_list(tags, names.PLAN_PREFIX)),
        points=_take_list(tags, names.FRONT_PREFIX),
        tags=tags,
        started=started / 1000,
    )


def _take_list(tags: dict[str, str], prefix: str) -> list[Any]:
    pieces: list[str] = []
    while piece := tags.pop(f"{prefix}{len(pieces)}", None):
        pieces.append(piece)
    return list(json.loads("".join(pieces) or "[]"))
