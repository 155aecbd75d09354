"""A result.json that lacks the keys of later releases."""

from typing import Any


def with_added_keys(saved: dict[str, Any]) -> dict[str, Any]:
    return {
        **{"objective": "makespan", "objective_value": saved["makespan"]},
        **{name: {} for name in ("chosen", "measures", "late_jobs", "why_late")},
        **dict.fromkeys(("start_date", "end_date", "unit", "load", "changes")),
        **dict.fromkeys(("front", "front_points", "hypervolume", "reference_point")),
        **saved,
    }
