"""The answers about one plan, each worked out once and only when it is wanted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from htga_ray.answers.comparison import Comparison, replan_changes
from htga_ray.answers.dispatch import Dispatch
from htga_ray.answers.lateness import Lateness, lateness_by_name, why_late
from htga_ray.answers.load import Load, load_summary, loads
from htga_ray.answers.spans import Spans, work_spans
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.schedule import Schedule


@dataclass(frozen=True)
class Answers:
    schedule: Schedule  # a whole and valid one
    begun: FrozenPrefix | None = None

    @cached_property
    def late(self) -> dict[int, Lateness]:
        return why_late(self.schedule)

    @cached_property
    def loads(self) -> list[Load]:
        return loads(self.schedule, *self._spans) if self.schedule.instance.clock else []

    @cached_property
    def dispatch(self) -> Dispatch:
        return Dispatch(self.schedule, *self._spans)

    @cached_property
    def changes(self) -> Comparison | None:
        return replan_changes(self.schedule, self.begun)

    @property
    def why_late(self) -> dict[str, dict[str, Any]]:
        return lateness_by_name(self.schedule, self.late)

    def summary(self) -> dict[str, Any]:
        """Those of its keys of result.json that apply."""
        found: dict[str, Any] = {}
        if self.schedule.instance.constraints.due:
            found["why_late"] = self.why_late
        if self.loads:
            found["load"] = load_summary(self.loads)
        if self.changes:
            found["changes"] = self.changes.counts()
        return found

    @cached_property
    def _spans(self) -> tuple[Spans, Spans]:
        return work_spans(self.schedule)
